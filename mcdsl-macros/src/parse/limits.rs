//! Refuses a block that is nested so deep that the later phases, which recurse, would overflow the compiler's stack.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use super::split::{group, is_any, is_punct};

const MAX_DEPTH: usize = 64;

/// The most tokens in one expression and those around it, where what stands in brackets counts as one. Each could be an
/// operator, and so one more level of the tree.
const MAX_TOKENS: usize = 1_024;

pub fn check(block: TokenStream) -> syn::Result<()> {
    // Each list of tokens comes with its depth, and the length of the expressions around it.
    let mut waiting = vec![(block, 0, 0)];
    while let Some((stream, depth, around)) = waiting.pop() {
        let tokens = Vec::from_iter(stream);
        let is_end = |last: &TokenTree, next: &TokenTree| {
            let opens_item = matches!(next, TokenTree::Ident(_)) && !is_any(next, &["else", "as"]);
            is_punct(last, ';')
                || is_punct(last, ',')
                || (group(last, Delimiter::Brace).is_some() && opens_item)
        };
        for run in tokens.chunk_by(|last, next| !is_end(last, next)) {
            if depth > MAX_DEPTH {
                let message = format!(
                    "this is nested more than {MAX_DEPTH} deep; name some of its parts with `let`"
                );
                return Err(syn::Error::new(run[0].span(), message));
            } else if around + run.len() > MAX_TOKENS {
                let message = format!(
                    "this expression has more than {MAX_TOKENS} tokens; write it with `sum` or `dot`, or name some of its parts"
                );
                return Err(syn::Error::new(run[0].span(), message));
            }
            for token in run {
                if let TokenTree::Group(inner) = token {
                    waiting.push((inner.stream(), depth + 1, around + run.len()));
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

    #[test]
    fn many_statements_are_no_long_expression() {
        let block = format!(
            "struct M {{ {} }}",
            "for i in 0..3 { x[i] ~ Normal(0, 1); }".repeat(1_000)
        );
        assert!(super::check(block.parse().unwrap()).is_ok());
    }
}
