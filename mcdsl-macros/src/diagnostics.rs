//! Errors, and the places in the user's source that they point at.

use std::fmt::Display;

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};

/// A run of the user's tokens. Stable Rust cannot join spans, so both ends are kept.
#[derive(Clone, Copy)]
pub struct Site {
    pub first: Span,
    pub last: Span,
}

impl Site {
    pub fn of(tokens: impl ToTokens) -> Self {
        let mut spans = tokens.into_token_stream().into_iter().map(|t| t.span());
        let first = spans.next().unwrap_or_else(Span::call_site);
        Self {
            first,
            last: spans.last().unwrap_or(first),
        }
    }

    /// Its start as the compiler knows it; `None` in a test, where there is no compiler.
    fn start(self) -> Option<proc_macro::Span> {
        proc_macro::is_available().then(|| self.first.unwrap())
    }

    pub fn file(self) -> String {
        self.start().map(|own| own.file()).unwrap_or_default()
    }

    pub fn line(self) -> usize {
        self.position().0
    }

    /// The line and column of its start.
    pub fn position(self) -> (usize, usize) {
        self.start()
            .map_or((0, 0), |own| (own.line(), own.column()))
    }
}

/// The mistakes found in one model.
#[derive(Default)]
pub struct Diagnostics {
    errors: Vec<syn::Error>,
    /// The names in the lines that could not be read.
    unread: Vec<Ident>,
}

impl Diagnostics {
    pub fn report(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.report_at(Site::of(tokens), message);
    }

    pub fn report_at(&mut self, site: Site, message: impl Display) {
        let mut ends = quote_spanned!(site.first=> _);
        ends.extend(quote_spanned!(site.last=> _));
        self.push(syn::Error::new_spanned(ends, message));
    }

    pub fn push(&mut self, error: syn::Error) {
        self.errors.extend(error);
    }

    /// Notes that `tokens` could not be read, so that they might define any name in them.
    pub fn skip(&mut self, tokens: impl IntoIterator<Item = TokenTree>) {
        for token in tokens {
            match token {
                TokenTree::Ident(name) => self.unread.push(name),
                TokenTree::Group(group) => self.skip(group.stream()),
                TokenTree::Punct(_) | TokenTree::Literal(_) => {}
            }
        }
    }

    pub fn was_skipped(&self, name: &Ident) -> bool {
        self.unread.contains(name)
    }

    /// One `compile_error!` per mistake, in the order of the source.
    pub fn into_compile_errors(mut self) -> Vec<TokenStream> {
        self.errors
            .sort_by_key(|error| Site::of(error.to_compile_error()).position());
        let errors = self.errors.into_iter();
        errors.map(syn::Error::into_compile_error).collect()
    }
}

/// A type that raises `error`. Once it has, rustc accepts any use of a value of this type.
pub fn poisoned_type(error: &TokenStream) -> TokenStream {
    quote!([(); #error])
}

/// The candidate that `name` is most likely a misspelling of, if any is close enough.
pub fn nearest<S: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let name = name.to_lowercase();
    let length = name.chars().count();
    // Any two single letters are one edit apart, so for them only the case may differ.
    let tolerance = if length == 1 { 0 } else { length.div_ceil(3) };
    candidates
        .into_iter()
        .map(|c| (strsim::osa_distance(&name, &c.as_ref().to_lowercase()), c))
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}
