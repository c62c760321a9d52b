//! The `model!` macro of mcdsl.
//!
//! There is one module per phase. `parse` reads statements, `resolve` turns them into a `model`,
//! `check` judges its structure, and `expand` emits the struct, its handles and the builder calls.
//!
//! Invariant: no phase stops at a mistake. It reports the mistake once and marks what it spoils, so
//! that later phases find the independent mistakes and say nothing more of this one.
//! Invariant: the macro knows no distribution. What depends on one is checked by the constants that
//! `expand` emits, when rustc evaluates them.

mod builtin;
mod check;
mod diagnostics;
mod expand;
#[cfg(test)]
mod fuzz;
mod model;
mod parse;
mod resolve;

use proc_macro2::TokenStream;

use diagnostics::Diagnostics;

/// Expands a `model!` block. The first token is the path of the `mcdsl` crate.
#[proc_macro]
pub fn model(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand_block(input.into()).into()
}

fn expand_block(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let facade: TokenStream = tokens.next().into_iter().collect();
    let structs = match parse::structs(tokens.collect()) {
        Ok(structs) => structs,
        Err(error) => return error.into_compile_error(),
    };
    let mut output = TokenStream::new();
    for (header, body) in structs {
        let mut diagnostics = Diagnostics::default();
        let items = parse::items(body, &mut diagnostics);
        let mut model = resolve::model(&header.name, &items, &mut diagnostics);
        check::structure(&mut model, &mut diagnostics);
        output.extend(expand::model(&facade, &header, &items, &model, diagnostics));
    }
    output
}

/// Works with as much stack as rustc gives a macro.
#[cfg(test)]
fn on_rustc_stack<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let thread = std::thread::Builder::new().stack_size(8 << 20).spawn(work);
    thread.unwrap().join().unwrap()
}
