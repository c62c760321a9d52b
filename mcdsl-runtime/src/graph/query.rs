//! The public view of the graph: parents, children, Markov blankets and topological order.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use super::{Body, Network, Origin, Reach, Step};
use crate::error::Error;
use crate::graph::Firsts;
use crate::spec::diagram::Diagram;
use crate::spec::{Axis, Dimensions, Path, Spec, Spelling, VariableOf, labelled_name};

/// Who depends on whom in a model, element by element.
///
/// Its nodes are the latent, observed and deterministic variables. Data are constants, not nodes,
/// and so is a deterministic variable of data alone. A latent index, as in `mu[z[i]]`, makes a
/// parent of every element that it could pick.
///
/// Each query takes a handle or a name, of a whole variable, a row or an element, and fails if there is none such.
pub struct Graph<M> {
    shapes: Arc<[Shape]>,
    statements: Vec<Edges>,
    schedule: Vec<Step>,
    pub(crate) diagram: Diagram,
    model: PhantomData<fn() -> M>,
}

struct Shape {
    name: Arc<str>,
    lengths: Vec<usize>,
    axes: Vec<Axis>,
    /// How many of its elements are nodes: all, or none for a constant.
    nodes: usize,
}

struct Edges {
    variable: usize,
    random: bool,
    firsts: Firsts,
    width: usize,
    reads: Vec<(usize, Reach)>,
}

/// A flag for each element of each variable.
type Marks = Vec<Vec<bool>>;

impl Edges {
    fn elements(&self, row: usize) -> Range<usize> {
        self.firsts.at(row)..self.firsts.at(row) + self.width
    }

    fn marked(&self, marks: &Marks, row: usize) -> bool {
        marks[self.variable][self.elements(row)].contains(&true)
    }
}

impl<M> Graph<M> {
    pub(crate) fn new(network: &Network<'_>, spec: &Spec) -> Self {
        let dimensions = Dimensions::of(spec);
        let shapes = network.variables.iter().map(|variable| Shape {
            name: variable.name.clone(),
            lengths: variable.array().lengths.clone(),
            axes: dimensions.axes(&variable.name, &variable.array().lengths),
            nodes: if matches!(variable.origin, Origin::Data | Origin::Folded(_)) {
                0
            } else {
                variable.array().len()
            },
        });
        let statements = network.statements.iter().map(|statement| Edges {
            variable: statement.target.variable,
            random: matches!(statement.body, Body::Random(_)),
            firsts: statement.firsts.clone(),
            width: statement.width,
            reads: statement
                .reads
                .iter()
                .map(|read| (read.variable, read.reach.clone()))
                .collect(),
        });
        let (shapes, statements) = (shapes.collect(), statements.collect());
        Self {
            shapes,
            statements,
            schedule: network.schedule.clone(),
            diagram: Diagram::of(spec),
            model: PhantomData,
        }
    }

    /// The nodes that the statements of `of` read directly, deterministic ones included.
    pub fn parents(&self, of: impl VariableOf<M>) -> Result<Nodes, Error> {
        Ok(self.nodes(&self.upward(&self.mark(of)?, false)))
    }

    /// The nodes whose statements read `of` directly, deterministic ones included.
    pub fn children(&self, of: impl VariableOf<M>) -> Result<Nodes, Error> {
        Ok(self.nodes(&self.downward(&self.mark(of)?, false)))
    }

    /// The random nodes that the full conditional of `of` depends on: its parents, its children and
    /// their other parents, each found through any deterministic nodes between.
    pub fn markov_blanket(&self, of: impl VariableOf<M>) -> Result<Nodes, Error> {
        let own = self.mark(of)?;
        let mut family = self.downward(&own, true);
        self.unmark_deterministic(&mut family);
        for (edges, row) in self.rows().filter(|&(edges, row)| edges.marked(&own, row)) {
            family[edges.variable][edges.elements(row)].fill(true);
        }
        let mut blanket = self.upward(&family, true);
        for ((marks, family), own) in blanket.iter_mut().zip(&family).zip(&own) {
            (0..marks.len()).for_each(|offset| {
                marks[offset] = (marks[offset] || family[offset]) && !own[offset]
            });
        }
        self.unmark_deterministic(&mut blanket);
        Ok(self.nodes(&blanket))
    }

    /// Every node that a statement defines, each after all its parents.
    pub fn topological_order(&self) -> Nodes {
        let elements = self
            .rows()
            .flat_map(|(edges, row)| edges.elements(row).map(|offset| (edges.variable, offset)));
        Nodes {
            shapes: self.shapes.clone(),
            elements: elements.collect(),
        }
    }

    fn rows(&self) -> impl Iterator<Item = (&Edges, usize)> {
        self.schedule.iter().flat_map(|step| {
            step.rows
                .iter()
                .map(|row| (&self.statements[step.statement], row))
        })
    }

    fn blank(&self) -> Marks {
        self.shapes
            .iter()
            .map(|shape| vec![false; shape.nodes])
            .collect()
    }

    pub(crate) fn path(&self, spelling: Spelling<'_>) -> Result<Path, Error> {
        let shape = |name: &str| self.shapes.iter().find(|own| *own.name == *name);
        spelling.resolve(&|name| shape(name).map_or(Vec::new(), |own| own.axes.clone()))
    }

    fn mark(&self, of: impl VariableOf<M>) -> Result<Marks, Error> {
        let path = self.path(of.spelling())?;
        let variable = path.find(self.shapes.iter().map(|shape| &*shape.name))?;
        let (offsets, mut marks) = (path.offsets(&self.shapes[variable].lengths)?, self.blank());
        marks[variable]
            .get_mut(offsets)
            .into_iter()
            .for_each(|marks| marks.fill(true));
        Ok(marks)
    }

    fn unmark_deterministic(&self, marks: &mut Marks) {
        for (edges, row) in self.rows().filter(|(edges, _)| !edges.random) {
            marks[edges.variable][edges.elements(row)].fill(false);
        }
    }

    /// What the marked nodes read; if `through`, also what the deterministic ones among those read.
    fn upward(&self, from: &Marks, through: bool) -> Marks {
        let mut found = self.blank();
        for step in self.schedule.iter().rev() {
            let edges = &self.statements[step.statement];
            let passes = through && !edges.random;
            let rows = step
                .rows
                .filter(|row| edges.marked(from, row) || (passes && edges.marked(&found, row)));
            for (variable, reach) in &edges.reads {
                reach.visit(rows.iter(), |_, offset| found[*variable][offset] = true);
            }
        }
        found
    }

    /// What reads the marked nodes; if `through`, also what reads the deterministic ones among those.
    fn downward(&self, from: &Marks, through: bool) -> Marks {
        let (mut sources, mut found) = (from.clone(), self.blank());
        for step in &self.schedule {
            let edges = &self.statements[step.statement];
            let hits = |(variable, reach): &(usize, Reach), row| {
                reach
                    .of(row)
                    .iter()
                    .any(|&offset| sources[*variable][offset as usize])
            };
            let (shared, per_row): (Vec<_>, Vec<_>) = edges
                .reads
                .iter()
                .partition(|read| matches!(read.1, Reach::Shared(_)));
            let all = shared.iter().any(|read| hits(read, 0));
            for row in step
                .rows
                .filter(|row| all || per_row.iter().any(|read| hits(read, row)))
                .iter()
            {
                found[edges.variable][edges.elements(row)].fill(true);
                if through && !edges.random {
                    sources[edges.variable][edges.elements(row)].fill(true);
                }
            }
        }
        found
    }

    fn nodes(&self, marks: &Marks) -> Nodes {
        let elements = marks.iter().enumerate().flat_map(|(variable, marks)| {
            (0..marks.len())
                .filter(|&offset| marks[offset])
                .map(move |offset| (variable, offset))
        });
        Nodes {
            shapes: self.shapes.clone(),
            elements: elements.collect(),
        }
    }
}

impl<M> fmt::Debug for Graph<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Graph")
            .field(&self.topological_order().variables())
            .finish()
    }
}

/// The answer to a query of a [`Graph`]: elements of variables, in the order of declaration unless
/// the query says otherwise. It prints as `{mu, theta[0], theta[1]}`.
#[derive(Clone)]
pub struct Nodes {
    shapes: Arc<[Shape]>,
    elements: Vec<(usize, usize)>,
}

impl Nodes {
    /// The names of the variables that have an element here, each once.
    pub fn variables(&self) -> Vec<&str> {
        let mut seen = vec![false; self.shapes.len()];
        let firsts = self
            .elements
            .iter()
            .filter(|(variable, _)| !std::mem::replace(&mut seen[*variable], true));
        firsts
            .map(|(variable, _)| &*self.shapes[*variable].name)
            .collect()
    }

    /// The names of the elements, such as `mu`, `w[1,0]` and `a[Oslo]`.
    pub fn elements(&self) -> Vec<String> {
        let name = |&(variable, offset): &(usize, usize)| {
            let own = &self.shapes[variable];
            labelled_name(
                &own.name,
                &Path::element("", &own.lengths, offset).indices,
                &own.axes,
            )
        };
        self.elements.iter().map(name).collect()
    }
}

impl fmt::Display for Nodes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{}}}", self.elements().join(", "))
    }
}

impl fmt::Debug for Nodes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
