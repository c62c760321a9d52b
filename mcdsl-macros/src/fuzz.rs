//! Expands mutations of the models in the tests and examples. The macro must answer with tokens, and never panic or hang.
//!
//! `MCDSL_FUZZ_SECONDS` runs it for so long, in place of a fixed number of inputs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs};

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

const INPUTS: usize = 600;

/// In a timed run, an input that takes longer counts as a hang.
const PATIENCE: Duration = Duration::from_secs(30);

/// Tokens that the models seldom have.
const ODD: &str = "r#for r#x _ self Self crate gen 'a 1e999 99999999999999999999999999999999999999999 0x10 1u8 1f32 b'a' \"\" é \
                   ..= :: -> => ? @ # $ <> || &mut *x [] () {} |a, a| x.0 x.0.1 ~";

/// Every list of tokens in a stream, at any depth, but for empty ones. Those of `model!` blocks go to `models` too.
fn collect(
    stream: TokenStream,
    inside: bool,
    lists: &mut Vec<Vec<TokenTree>>,
    models: &mut Vec<TokenStream>,
) {
    let tokens = Vec::from_iter(stream);
    for (place, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let is_model = matches!(&tokens[..place], [.., TokenTree::Ident(name), TokenTree::Punct(_)] if name == "model");
            models.extend(is_model.then(|| group.stream()));
            collect(group.stream(), inside || is_model, lists, models);
        }
    }
    lists.extend((inside && !tokens.is_empty()).then_some(tokens));
}

/// Makes one change, here or in a group. New tokens come from the `lists`.
fn mutate(stream: TokenStream, lists: &[Vec<TokenTree>], rng: &mut Rng) -> TokenStream {
    let mut tokens = Vec::from_iter(stream);
    let groups =
        Vec::from_iter((0..tokens.len()).filter(|&own| matches!(tokens[own], TokenTree::Group(_))));
    if !groups.is_empty() && rng.random_bool(if tokens.len() < 5 { 0.9 } else { 0.5 }) {
        if let TokenTree::Group(group) = &mut tokens[groups[rng.random_range(0..groups.len())]] {
            *group = Group::new(group.delimiter(), mutate(group.stream(), lists, rng));
        }
        return tokens.into_iter().collect();
    }
    let other = &lists[if rng.random_bool(0.2) {
        0
    } else {
        rng.random_range(0..lists.len())
    }];
    let mut part = |len: usize| {
        let (start, longest) = (rng.random_range(0..=len), 1 << rng.random_range(0..4));
        start..len.min(start + rng.random_range(0..=longest))
    };
    let (here, there) = (part(tokens.len()), part(other.len()));
    let (own, times) = (tokens[here.clone()].to_vec(), 1 << rng.random_range(0..12));
    let delimiter = [
        Delimiter::Parenthesis,
        Delimiter::Bracket,
        Delimiter::Brace,
        Delimiter::None,
    ][rng.random_range(0..4)];
    let new = match rng.random_range(0..20) {
        0..3 => Vec::new(),
        3 => (0..times).flat_map(|_| own.clone()).collect(),
        4 => (0..times).fold(own, |inner, _| {
            vec![Group::new(delimiter, inner.into_iter().collect()).into()]
        }),
        5..9 => [&own, &other[there]].concat(),
        _ => other[there].to_vec(),
    };
    tokens.splice(here, new);
    tokens.into_iter().collect()
}

fn fuzz() {
    let (mut lists, mut models) = (
        vec![Vec::from_iter(ODD.parse::<TokenStream>().unwrap())],
        Vec::new(),
    );
    for folder in ["tests/ui", "tests/suite/syntax", "examples"] {
        let entries = fs::read_dir(
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("..")
                .join(folder),
        )
        .unwrap();
        let mut paths = Vec::from_iter(entries.map(|own| own.unwrap().path()));
        paths.sort();
        for path in paths
            .iter()
            .filter(|own| own.extension().is_some_and(|own| own == "rs"))
        {
            collect(
                fs::read_to_string(path).unwrap().parse().unwrap(),
                false,
                &mut lists,
                &mut models,
            );
        }
    }
    let seconds = env::var("MCDSL_FUZZ_SECONDS")
        .ok()
        .map(|own| own.parse().unwrap());
    let mut slowest = Duration::ZERO;
    let (start, mut rng, mut outcomes, mut failures) =
        (Instant::now(), Rng::seed_from_u64(1), [0; 2], Vec::new());
    while failures.len() < 8
        && seconds.map_or(outcomes[0] + outcomes[1] < INPUTS, |own| {
            start.elapsed().as_secs() < own
        })
    {
        let model = models[rng.random_range(0..models.len())].clone();
        let input = (0..rng.random_range(1..4)).fold(model, |own, _| mutate(own, &lists, &mut rng));
        let begun = Instant::now();
        let output = catch_unwind(AssertUnwindSafe(|| {
            super::expand_block(quote!(mcdsl #input)).to_string()
        }));
        slowest = slowest.max(begun.elapsed());
        match output
            .ok()
            .filter(|_| seconds.is_none() || begun.elapsed() < PATIENCE)
        {
            Some(text) => outcomes[usize::from(text.contains("compile_error"))] += 1,
            None => failures.push(format!(
                "after {:?}: {:.1500}",
                begun.elapsed(),
                input.to_string()
            )),
        }
    }
    println!(
        "macro: {} expanded, {} refused, the slowest in {slowest:.1?}",
        outcomes[0], outcomes[1]
    );
    assert!(
        failures.is_empty(),
        "these panic or hang:\n{}",
        failures.join("\n\n")
    );
    assert!(outcomes.iter().all(|&count| count > 0));
}

#[test]
fn no_input_breaks_the_macro() {
    super::on_rustc_stack(fuzz);
}
