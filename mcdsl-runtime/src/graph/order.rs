//! The graph of variables: which statements mention which, and so the order in which to bind.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use foldhash::HashMap;
use petgraph::algo::{condensation, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::{Incoming, Outgoing};

use super::lower::malformed;
use crate::error::{Error, ErrorKind};
use crate::spec::{Definition, Expr, Node, Spec, VariableId};

/// The deepest expression that is accepted; lowering recurses this far.
const MAX_DEPTH: usize = 400;

/// Variables that depend on each other, and so are bound together.
pub struct Component {
    pub variables: Vec<usize>,
    /// Their statements in the spec.
    pub statements: Vec<usize>,
    pub recursive: bool,
}

pub struct Order {
    /// Parents first, and otherwise as written.
    pub components: Vec<Component>,
    /// Whether each variable is deterministic and in no recursion of deterministic variables.
    pub inlinable: Vec<bool>,
}

/// The place of a variable in `spec`.
pub fn position(spec: &Spec, id: VariableId) -> Result<usize, Error> {
    if id.spec == spec.id && id.position < spec.declarations.len() {
        return Ok(id.position);
    }
    Err(malformed(
        "this uses a variable of another model",
        "declare it in this one",
    ))
}

pub fn order(spec: &Spec) -> Result<Order, Error> {
    let count = spec.declarations.len();
    let mut graph = DiGraph::<usize, ()>::new();
    (0..count).for_each(|variable| _ = graph.add_node(variable));
    let (mut statements, mut deterministic) = (vec![Vec::new(); count], vec![true; count]);
    for declaration in &spec.declarations {
        mentioned(spec, declaration.lengths.iter().collect())
            .map_err(|error| error.at(&declaration.location))?;
    }
    for (number, statement) in spec.statements.iter().enumerate() {
        let here = |error: Error| error.at(&statement.location);
        let (id, mut roots) = statement.split_target().ok_or_else(|| {
            here(malformed(
                "the left-hand side is not a variable",
                "put a variable, or an element or row of one, there",
            ))
        })?;
        let variable = position(spec, id).map_err(here)?;
        roots.extend(
            statement
                .plates
                .iter()
                .flat_map(|plate| [&plate.start, &plate.end]),
        );
        roots.extend(statement.conditions.iter().map(|condition| &condition.test));
        match &statement.definition {
            Definition::Random(dist) => {
                deterministic[variable] = false;
                roots.extend(dist.operands());
            }
            Definition::Deterministic(value) => roots.push(value),
        }
        for parent in mentioned(spec, roots).map_err(here)? {
            graph.add_edge(NodeIndex::new(parent), NodeIndex::new(variable), ());
        }
        statements[variable].push(number);
    }

    let loops = |graph: &DiGraph<usize, ()>, members: &[NodeIndex]| {
        members.len() > 1 || graph.contains_edge(members[0], members[0])
    };
    let formulas = graph.filter_map(
        |_, &variable| deterministic[variable].then_some(variable),
        |_, ()| Some(()),
    );
    let mut inlinable = vec![false; count];
    for members in kosaraju_scc(&formulas) {
        inlinable[formulas[members[0]]] = !loops(&formulas, &members);
    }

    // Kahn's algorithm, always taking the ready component that was written first.
    let groups = condensation(graph.clone(), true);
    let written = |group: NodeIndex| {
        let first = groups[group]
            .iter()
            .filter_map(|&variable| statements[variable].first())
            .min();
        Reverse((first.copied(), group))
    };
    let parents = |group| groups.neighbors_directed(group, Incoming).count();
    let mut waiting: Vec<usize> = groups.node_indices().map(parents).collect();
    let roots = groups
        .node_indices()
        .filter(|group| waiting[group.index()] == 0);
    let (mut ready, mut components) = (roots.map(written).collect::<BinaryHeap<_>>(), Vec::new());
    while let Some(Reverse((_, group))) = ready.pop() {
        for child in groups.neighbors_directed(group, Outgoing) {
            waiting[child.index()] -= 1;
            if waiting[child.index()] == 0 {
                ready.push(written(child));
            }
        }
        let variables = groups[group].clone();
        let mut own: Vec<_> = variables
            .iter()
            .flat_map(|&variable| statements[variable].clone())
            .collect();
        own.sort_unstable();
        let members: Vec<_> = variables.iter().copied().map(NodeIndex::new).collect();
        components.push(Component {
            variables,
            statements: own,
            recursive: loops(&graph, &members),
        });
    }
    Ok(Order {
        components,
        inlinable,
    })
}

/// The variables in these expressions.
pub fn mentioned(spec: &Spec, roots: Vec<&Expr>) -> Result<Vec<usize>, Error> {
    reached(spec, roots, Node::operands)
}

/// The variables whose values these expressions read. The length of a variable, or of a row of one,
/// is known without its values.
pub fn read(spec: &Spec, roots: Vec<&Expr>) -> Result<Vec<usize>, Error> {
    reached(spec, roots, |node| {
        let Node::Length(array) = node else {
            return node.operands();
        };
        let (mut array, mut rest) = (array, Vec::new());
        while let Node::Element(inner, other) | Node::WithLength(inner, _, other) = &*array.0 {
            rest.push(other);
            array = inner;
        }
        rest.extend((!matches!(*array.0, Node::Variable(_))).then_some(array));
        rest
    })
}

fn reached(
    spec: &Spec,
    roots: Vec<&Expr>,
    operands: fn(&Node) -> Vec<&Expr>,
) -> Result<Vec<usize>, Error> {
    let (mut variables, mut depths) = (Vec::new(), HashMap::default());
    let mut stack: Vec<_> = roots.into_iter().map(|root| (root, 1)).collect();
    while let Some((expr, depth)) = stack.pop() {
        if depth > MAX_DEPTH {
            return Err(Error::new(
                ErrorKind::TooLarge,
                format!("this expression is nested more than {MAX_DEPTH} deep"),
                "use `sum`, or name its parts as deterministic variables",
            ));
        }
        let deepest = depths.entry(Arc::as_ptr(&expr.0)).or_insert(0);
        if *deepest < depth {
            *deepest = depth;
            if let Node::Variable(id) = *expr.0 {
                variables.push(position(spec, id)?);
            }
            stack.extend(
                operands(&expr.0)
                    .into_iter()
                    .map(|operand| (operand, depth + 1)),
            );
        }
    }
    variables.sort_unstable();
    variables.dedup();
    Ok(variables)
}
