//! Writes the parameters of a derived conditional as sums, the way a textbook would.

use foldhash::HashSet;

use crate::joint::Factor;
use crate::kernel::Blanket;
use crate::kernel::tally::Addend;
use crate::numeric::{Arrange, BinaryOp, Interval};
use crate::term::{Node, Precedence, Rewriter, Term};

/// The most characters of one sum that are shown. Nobody would read a longer one.
const MAX_SUM: usize = 200;

/// What one piece adds to one parameter.
pub struct Part<'t> {
    addend: Addend<'t>,
    /// Whether it is summed over rows, and if so whether it is the same on each.
    summed: Option<bool>,
    /// Which rows count; empty for all.
    condition: String,
    /// The variable and first element of its statement, which may be split among several factors.
    statement: (usize, Option<usize>),
}

/// What to call a component of the site: a letter that is not one of the site's own indices.
pub fn component_name(blanket: &Blanket<'_, '_>) -> &'static str {
    let own = &blanket.own().statement.target.indices;
    let taken = |name: &&str| {
        own.iter()
            .flat_map(|index| &index.free)
            .any(|own| *own.name == **name)
    };
    ["k", "c"]
        .into_iter()
        .find(|name| !taken(name))
        .unwrap_or("component")
}

/// Writes Σ_k (if k == j { a(k) } else { 0 }) as a(j), where every row sums over the same k.
fn pick_terms(term: Term<'_>) -> Term<'_> {
    fn picked(term: Term<'_>) -> Option<Term<'_>> {
        let &Node::Fold(BinaryOp::Add, k, body) = term.node() else {
            return None;
        };
        let &Node::Select(condition, a, otherwise) = body.node() else {
            return None;
        };
        let &Node::Binary(BinaryOp::Equal, left, j) = condition.node() else {
            return None;
        };
        let fixed = k.start().value().is_some() && k.end().value().is_some();
        (fixed && otherwise.is(0.0) && left == k.term() && !j.mentions(k))
            .then(|| a.substitute(&[(k, j)]))
    }
    Rewriter::new(picked).term(term)
}

/// A product as its numbers multiplied together, and the rest.
fn split_number(term: Term<'_>) -> (f64, Term<'_>) {
    match (term.value(), term.node()) {
        (Some(number), _) => (number, term.terms().constant(1.0)),
        (_, &Node::Binary(BinaryOp::Mul, a, b)) if a != b => {
            let ((left, a), (right, b)) = (split_number(a), split_number(b));
            (left * right, a * b)
        }
        _ => (1.0, term),
    }
}

/// What to call the offset of a site, given the term for it.
pub fn site_name(offset: Term<'_>) -> String {
    match offset.node() {
        Node::Constant(_) | Node::Index(_) => offset.to_string(),
        _ => "this element".into(),
    }
}

impl<'t> Part<'t> {
    /// The addend of a row of `reader`, in which `load` is the site. There may be `many` such rows.
    pub fn new(
        blanket: &Blanket<'_, 't>,
        reader: &Factor<'_, 't>,
        addend: Addend<'t>,
        load: Option<Term<'t>>,
        many: bool,
    ) -> Self {
        let own = &blanket.own().statement.target;
        let (terms, mut term) = (addend.term.terms(), pick_terms(addend.term));
        let mut read = match load.map(Term::node) {
            Some(Node::Load(_, indices)) => &indices[..],
            _ => &[],
        };
        // A loop over the components of a vector is written as the component itself.
        let component = component_name(blanket);
        if let Some((last, row)) = read.split_last()
            && let Node::Index(axis) = *last.node()
            && row.len() == own.indices.len()
            && !reader.table().has(axis)
        {
            let symbol = terms.symbol(component, last.range());
            (read, term) = (row, term.substitute(&[(axis, symbol.term())]));
        }
        let site = own
            .indices
            .iter()
            .map(Term::to_string)
            .chain([component.to_string()]);
        let differing: Vec<_> = read
            .iter()
            .zip(site)
            .filter(|(index, site)| index.to_string() != *site)
            .collect();
        // The reader's indices get a prime where the site's own have the same name but another meaning.
        let clashes = |name: &str| {
            let mut named = own.indices.iter().flat_map(|index| &index.free);
            !differing.is_empty()
                && (named.any(|own| *own.name == *name)
                    || (name == component && reader.whole.is_some()))
        };
        let indices = reader
            .table()
            .columns()
            .iter()
            .map(|column| column.0)
            .filter(|index| clashes(&index.name));
        let primed: Vec<_> = indices
            .map(|index| {
                (
                    index,
                    terms
                        .symbol(format!("{}′", index.name), Interval::REAL)
                        .term(),
                )
            })
            .collect();
        let equation = |(index, site): &(&Term<'t>, String)| {
            format!(
                "{} == {site}",
                index.substitute(&primed).written(Precedence::Sum)
            )
        };
        let mut conditions: Vec<_> = differing.iter().map(equation).collect();

        let many = many || !conditions.is_empty();
        while let (&Node::Select(condition, a, b), true) = (term.node(), many) {
            let given = |outcome| [(condition, terms.constant(outcome))];
            let (condition, taken) = match (a.is(0.0), b.is(0.0)) {
                (_, true) => (condition, a.replace(&given(1.0))),
                (true, _) => (!condition, b.replace(&given(0.0))),
                _ => break,
            };
            conditions.push(condition.substitute(&primed).written(Precedence::And));
            term = taken;
        }
        let constant = !term.free.iter().any(|&index| {
            reader.table().has(index) && read.iter().all(|&site| site != index.term())
        });
        let constant = constant && (conditions.is_empty() || term.free.is_empty());
        let (number, term) = split_number(term.substitute(&primed));
        Self {
            statement: (
                reader.statement.target.variable,
                reader.statement.firsts.iter().next(),
            ),
            addend: Addend {
                term,
                weight: number * addend.weight,
                ..addend
            },
            summed: many.then_some(constant),
            condition: conditions.join(" && "),
        }
    }

    /// Its magnitude in words; the caller writes the sign.
    fn write(&self, with_condition: bool) -> String {
        let Addend { weight, term, .. } = self.addend;
        let weighted = |term: Term<'t>| match weight.abs() {
            0.5 if term.value().is_none() => term / 2.0,
            weight => weight * term,
        };
        let rows = if with_condition && !self.condition.is_empty() {
            format!("[{}]", self.condition)
        } else {
            String::new()
        };
        let count = term
            .terms()
            .symbol(format!("count{rows}"), Interval::REAL)
            .term();
        match self.summed {
            None if weight > 0.0 => weighted(term).written(Precedence::Sum),
            None => weighted(term).written(Precedence::Product),
            Some(true) => weighted(count * term).written(Precedence::Product),
            Some(false) => {
                // A factor that no row changes goes in front of the sum.
                let (factor, summand) = match *term.node() {
                    Node::Binary(BinaryOp::Mul, a, b) if a.free.is_empty() => (a, b),
                    _ => (term.terms().constant(1.0), term),
                };
                let sum = format!("Σ{rows} {}", summand.written(Precedence::Product));
                weighted(factor * term.terms().symbol(sum, Interval::REAL).term())
                    .written(Precedence::Product)
            }
        }
    }
}

/// The conditional that `frame` makes of this many sums. A condition that all sums over rows share
/// is written once, at the end.
pub fn write(parts: &[Part<'_>], count: usize, frame: impl Fn(&[String]) -> String) -> String {
    let mut conditions = parts
        .iter()
        .filter(|part| part.summed.is_some())
        .map(|part| &part.condition);
    let shared = conditions
        .next()
        .filter(|first| !first.is_empty() && conditions.all(|other| other == *first));
    let sum = |number: usize| {
        let mut own: Vec<_> = parts
            .iter()
            .filter(|part| part.addend.sum == number)
            .collect();
        own.arrange_by_key(|part| part.summed.is_some());
        let (mut text, mut sums) = (String::new(), HashSet::default());
        for part in own {
            // One sum covers both the missing and the observed rows of a statement.
            let (key, summed) = ((part.statement, part.write(true)), part.summed.is_some());
            if summed && !sums.insert(key) {
                continue;
            }
            let negative = part.addend.weight < 0.0;
            text += match (text.is_empty(), negative) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &part.write(shared.is_none());
        }
        match text.chars().count() {
            0 => "0".into(),
            1..=MAX_SUM => text,
            _ => "…".into(),
        }
    };
    let conditional = frame(&(0..count).map(sum).collect::<Vec<_>>());
    shared.map_or(conditional.clone(), |condition| {
        format!("{conditional}  over {condition}")
    })
}
