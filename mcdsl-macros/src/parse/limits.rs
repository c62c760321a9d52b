//! Refuses a block that is nested so deep that the later phases, which recurse, would overflow the compiler's stack.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use super::split::{group, is_any, is_punct};

const MAX_DEPTH: usize = 64;

/// The most tokens in one expression and those around it, where what stands in brackets counts as one. Each could be an
/// operator, and so one more level of the tree.
const MAX_TOKENS: usize = 1_024;

/// Words that can be repeated with no brackets between them, each a level deeper.
const KEYWORDS: &[&str] = &[
    "become", "break", "const", "dyn", "fn", "for", "if", "impl", "let", "match", "mut", "return",
    "while", "yield",
];

/// What a token counts. It is more if it can begin a type, a pattern or a closure, whose parsers take more stack.
fn weight(token: &TokenTree) -> usize {
    if is_punct(token, '<') || is_any(token, KEYWORDS) {
        8
    } else if "&|@".chars().any(|own| is_punct(token, own)) {
        6
    } else {
        1
    }
}

/// Cuts a list where no expression, type or pattern can go on.
fn runs(tokens: &[TokenTree]) -> impl Iterator<Item = &[TokenTree]> {
    // Commas also stand within `A<B, C>` and `|a, b| ..`, which can be nested.
    let mut may_be_open = false;
    tokens.chunk_by(move |last, next| {
        let opens_item =
            matches!(next, TokenTree::Ident(_)) && !is_any(next, &["else", "as", "in"]);
        let is_end = is_punct(last, ';')
            || (is_punct(last, ',') && !may_be_open)
            || (group(last, Delimiter::Brace).is_some() && opens_item);
        let is_arm = is_punct(last, '=') && is_punct(next, '>');
        may_be_open =
            !is_end && !is_arm && (may_be_open || is_punct(last, '<') || is_punct(last, '|'));
        !is_end
    })
}

pub fn check(block: TokenStream) -> syn::Result<()> {
    // Each list of tokens comes with its depth, and the length of the expressions around it.
    let mut waiting = vec![(block, 0, 0)];
    while let Some((stream, depth, around)) = waiting.pop() {
        let tokens = Vec::from_iter(stream);
        for run in runs(&tokens) {
            let length = around + run.iter().map(weight).sum::<usize>();
            if depth > MAX_DEPTH {
                let message = format!(
                    "this is nested more than {MAX_DEPTH} deep; name some of its parts with `let`"
                );
                return Err(syn::Error::new(run[0].span(), message));
            } else if length > MAX_TOKENS {
                let message = format!(
                    "this expression has more than {MAX_TOKENS} tokens; write it with `sum` or `dot`, or name some of its parts"
                );
                return Err(syn::Error::new(run[0].span(), message));
            }
            for token in run {
                if let TokenTree::Group(inner) = token {
                    waiting.push((inner.stream(), depth + 1, length));
                }
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    /// Expands a model whose mean is `before` so many times, then `x`, then `after` as often.
    fn expansion(before: &str, times: usize, after: &str) -> String {
        let (before, after) = (before.repeat(times), after.repeat(times));
        let block = format!("mcdsl struct M {{ data x: f64; y ~ Normal({before} x {after}, 1); }}");
        crate::on_rustc_stack(move || crate::expand_block(block.parse().unwrap()).to_string())
    }

    #[test]
    fn deep_expressions_expand_up_to_the_limits_and_are_refused_beyond() {
        for (before, times, after, words) in [
            ("(", 60, ")", "nested more than"),
            ("- ", 1_000, "", "tokens"),
            ("x + ", 500, "", "tokens"),
            ("", 330, ".exp()", "tokens"),
        ] {
            assert!(
                !expansion(before, times, after).contains("compile_error"),
                "{before}{after}"
            );
            assert!(
                expansion(before, 2_000, after).contains(words),
                "{before}{after}"
            );
        }
    }

    /// Each link nests the rest with no brackets, and is tried in each place at the greatest length that is let through.
    #[test]
    fn no_chain_that_is_let_through_overflows_the_stack() {
        let links = "<;A<;A<B,;A::<B,;A<B=;A<B:;A<fn() ->;&;&mut;*const;*;!;-;fn() ->;dyn A<;impl Fn() ->;for<'a>;||;|a, b|;a | |a, b|;\
                     |a: A<;a @;a =;a +=;..;a ..;return;break;yield;become;if;if let a =;if a {} else;match;while;for S {} in;let a =;\
                     x as;x.f::<;#[a];'a:;async ||;&raw const;box";
        let places = [
            "data x: $;",
            "x = $;",
            "x = y as $;",
            "x = match y { $ => 1 };",
            "x = { $ };",
            "x ~ $;",
            "$;",
            &format!("data x: {}${};", "[".repeat(60), "; 1]".repeat(60)),
            &format!("x = {}${};", "{".repeat(60), "}".repeat(60)),
        ];
        for (link, place) in links
            .split(';')
            .flat_map(|link| places.map(|place| (link, place)))
        {
            let (link, place) = (link.to_owned(), place.to_owned());
            let case = format!("`{link}` in `{place}`");
            let block = move |times: usize| {
                let body = place.replace('$', &format!("{}x", format!("{link} ").repeat(times)));
                format!("mcdsl struct M {{ {body} }}").parse().unwrap()
            };
            let lengths = Vec::from_iter(1..=super::MAX_TOKENS);
            let longest = lengths.partition_point(|&own| super::check(block(own)).is_ok());
            assert!(
                (30..lengths.len()).contains(&longest),
                "{longest} of {case}"
            );
            crate::on_rustc_stack(move || drop(crate::expand_block(block(longest))));
        }
    }

    #[test]
    fn many_arms_are_no_long_expression() {
        let block = format!("x = match k {{ {} }};", "0 | 1 => 2, ".repeat(1_000));
        assert!(super::check(block.parse().unwrap()).is_ok());
    }

    #[test]
    fn many_statements_are_no_long_expression() {
        let block = format!(
            "struct M {{ {} }}",
            "for i in 0..3 { x[i] ~ Normal(0, 1); }".repeat(1_000)
        );
        assert!(super::check(block.parse().unwrap()).is_ok());
    }
}
