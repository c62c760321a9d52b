//! Reads a `model!` block into declarations and statements, which keep their source tokens.
//!
//! Expressions stay as `syn` parsed them, and no name is looked up.

mod branch;
mod declaration;
mod limits;
mod split;
mod statement;

use proc_macro2::{Span, TokenStream};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Expr, Ident, Pat, Token, Visibility, braced};

pub use declaration::{Declaration, Element, Keyword, Kind};
pub use statement::items;

/// `#[attrs] pub struct Name`.
pub struct Header {
    pub attrs: Vec<Attribute>,
    pub visibility: Visibility,
    pub struct_token: Token![struct],
    pub name: Ident,
    pub braces: Span,
}

/// One line of a model, or a block of them.
pub enum Item {
    Declaration(Box<Declaration>),
    Statement(Box<Statement>),
    /// `let name = value;`, with no value if that could not be read.
    Let(Ident, Option<Box<Expr>>),
    /// `require(value);` or `factor(value);`.
    Potential(Potential, Box<Expr>),
    Plate(Box<Plate>),
    If(Box<If>),
    Match(Box<Match>),
    /// Something that could not be read, with the variables that it seems to define.
    Unreadable(Vec<Ident>),
}

/// `name[indices] ~ right;` or `name[indices] = right;`.
pub struct Statement {
    pub docs: Vec<Attribute>,
    pub name: Ident,
    /// The name with its indices.
    pub target: Expr,
    pub relation: Relation,
    pub right: Expr,
}

/// What stands between the two sides of a statement.
#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    /// `~`.
    Drawn,
    /// `=`.
    Equal,
}

/// `for index in range { body }`.
pub struct Plate {
    pub index: Ident,
    pub range: Expr,
    pub body: Vec<Item>,
}

/// A statement that weighs the joint density and defines nothing.
#[derive(Clone, Copy)]
pub enum Potential {
    Require,
    Factor,
}

/// `if condition { then } else { otherwise }`, with no items for a missing `else`.
pub struct If {
    pub condition: Expr,
    pub then: Vec<Item>,
    pub otherwise: Vec<Item>,
}

/// `match value { arms }`.
pub struct Match {
    pub value: Expr,
    pub arms: Vec<MatchArm>,
}

/// `pattern if guard => { body }`.
pub struct MatchArm {
    pub pattern: Pat,
    pub guard: Option<Expr>,
    pub body: Vec<Item>,
}

/// The structs of a block, each with the tokens between its braces.
pub fn structs(input: TokenStream) -> syn::Result<Vec<(Header, TokenStream)>> {
    let all = |input: ParseStream| {
        let mut structs = Vec::new();
        while !input.is_empty() {
            structs.push(one_struct(input)?);
        }
        Ok(structs)
    };
    limits::check(input.clone())?;
    all.parse2(input)
}

fn one_struct(input: ParseStream) -> syn::Result<(Header, TokenStream)> {
    let attrs = input.call(Attribute::parse_outer)?;
    let visibility = input.parse()?;
    if !input.peek(Token![struct]) {
        return Err(input.error("a model is a struct: write `struct Name { .. }` around it"));
    }
    let (struct_token, name) = (input.parse()?, input.parse()?);
    if input.peek(Token![<]) {
        return Err(input.error("a model takes no generic parameters; declare `data` instead"));
    }
    let body;
    let braces = braced!(body in input).span.join();
    let header = Header {
        attrs,
        visibility,
        struct_token,
        name,
        braces,
    };
    Ok((header, body.parse()?))
}

/// Every item, those inside plates and arms included, in the order of the source.
pub fn flatten(items: &[Item]) -> Vec<&Item> {
    let mut all = Vec::new();
    for item in items {
        all.push(item);
        match item {
            Item::Plate(plate) => all.extend(flatten(&plate.body)),
            Item::If(branch) => all.extend(
                [&branch.then, &branch.otherwise]
                    .into_iter()
                    .flat_map(|arm| flatten(arm)),
            ),
            Item::Match(choice) => {
                all.extend(choice.arms.iter().flat_map(|arm| flatten(&arm.body)))
            }
            _ => {}
        }
    }
    all
}

/// The declarations that become fields: the first of each name.
pub fn fields(items: &[Item]) -> Vec<&Declaration> {
    let mut fields: Vec<&Declaration> = Vec::new();
    for item in flatten(items) {
        if let Item::Declaration(declaration) = item
            && fields.iter().all(|field| field.name != declaration.name)
        {
            fields.push(declaration);
        }
    }
    fields
}
