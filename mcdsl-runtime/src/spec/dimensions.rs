//! Finds which axes of a model's arrays run over the same things, and what those are called.
//!
//! Two axes are one dimension if a plate index or a size joins them. That can join too much: two factors
//! with two levels each may share a plate. So an axis that labelled data index has their labels, and any
//! other gets labels only if its dimension has just one set of them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use petgraph::unionfind::UnionFind;

use super::{Expr, IndexName, Labels, Node, Role, Spec};
use crate::numeric::BinaryOp;

/// What an axis runs over.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Axis {
    /// That of the labelled data, or else of a size.
    pub name: Option<Arc<str>>,
    pub labels: Option<Labels>,
}

/// A variable is known by the position of its declaration, and an index by its address.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Axis(usize, usize),
    Index(usize),
    Size(usize),
}

pub(crate) struct Dimensions<'a> {
    spec: &'a Spec,
    members: HashMap<Key, usize>,
    sets: UnionFind<usize>,
    /// For a variable and an axis, the labelled array that indexes it.
    indexed: BTreeMap<(usize, usize), usize>,
    /// Each array of data that is an index, with or without labels, and the variable and axis that it picks from.
    picks: Vec<(usize, usize, usize)>,
    /// Two arrays with different labels, and a variable that both index along one axis.
    pub conflict: Option<[Arc<str>; 3]>,
}

fn index(name: &IndexName) -> Key {
    Key::Index(Arc::as_ptr(&name.0).cast::<u8>().addr())
}

impl<'a> Dimensions<'a> {
    pub fn of(spec: &'a Spec) -> Self {
        let mut this = Self {
            spec,
            members: HashMap::new(),
            sets: UnionFind::new_empty(),
            indexed: BTreeMap::new(),
            picks: Vec::new(),
            conflict: None,
        };
        for (position, declaration) in spec.declarations.iter().enumerate() {
            for (axis, length) in declaration.stated() {
                this.bound(Key::Axis(position, axis), length);
            }
        }
        for plate in spec.statements.iter().flat_map(|own| &own.plates) {
            this.bound(index(&plate.index), &plate.end);
        }
        let roots = spec.statements.iter();
        let roots = roots.flat_map(|own| own.inputs().into_iter().chain([&own.target]));
        Expr::walk(roots.collect(), |node| match node {
            Node::Element(array, at) => this.element(array, at),
            Node::Sum(name, _, end, _) | Node::Generate(name, _, end, _) => {
                this.bound(index(name), end)
            }
            _ => {}
        });
        this
    }

    /// Joins too the axes that an index reaches with an offset, or that whole arrays are combined along. Such
    /// axes run over the same rows, but cannot share their labels.
    pub fn loose(spec: &'a Spec, rank: impl Fn(usize) -> usize) -> Self {
        let mut this = Self::of(spec);
        let mut join_all = |key: Key, arrays: &Expr| {
            let roots = arrays
                .elementwise()
                .into_iter()
                .filter(|&(own, depth)| rank(own) > depth);
            roots.for_each(|(own, depth)| this.join(key, Key::Axis(own, depth)));
        };
        for statement in &spec.statements {
            if let Some((own, depth)) = statement
                .target
                .root()
                .filter(|&(own, depth)| rank(own) > depth)
            {
                statement
                    .inputs()
                    .into_iter()
                    .for_each(|input| join_all(Key::Axis(own, depth), input));
            }
            Expr::walk(
                [statement.inputs(), vec![&statement.target]].concat(),
                |node| {
                    let Node::Element(array, at) = node else {
                        return;
                    };
                    let mut first = at;
                    while let Node::Binary(BinaryOp::Add | BinaryOp::Sub, left, right) = &*first.0 {
                        first = if matches!(*left.0, Node::Literal(..)) {
                            right
                        } else {
                            left
                        };
                    }
                    if let Node::Index(name) = &*first.0 {
                        join_all(index(name), array);
                    }
                },
            );
        }
        this
    }

    /// The dimension that a plate or a sum runs over.
    pub fn of_index(&self, name: &IndexName) -> Option<usize> {
        self.set(index(name))
    }

    /// The dimension whose length a scalar is.
    pub fn of_size(&self, variable: usize) -> Option<usize> {
        self.set(Key::Size(variable))
    }

    /// The variables that an array of data indexes.
    pub fn indexed_by(&self, source: usize) -> Vec<usize> {
        self.picks
            .iter()
            .filter(|own| own.0 == source)
            .map(|own| own.1)
            .collect()
    }

    fn member(&mut self, key: Key) -> usize {
        *self
            .members
            .entry(key)
            .or_insert_with(|| self.sets.new_set())
    }

    fn join(&mut self, first: Key, second: Key) {
        let (first, second) = (self.member(first), self.member(second));
        self.sets.union(first, second);
    }

    /// Notes that an axis or an index ends at `end`.
    fn bound(&mut self, key: Key, end: &Expr) {
        match &*end.0 {
            Node::Variable(id) => self.join(key, Key::Size(id.position)),
            Node::Length(array) => array
                .root()
                .into_iter()
                .for_each(|(variable, axis)| self.join(key, Key::Axis(variable, axis))),
            _ => {}
        }
    }

    fn element(&mut self, array: &Expr, at: &Expr) {
        let declarations = &self.spec.declarations;
        let Some((variable, axis)) = array.root().filter(|own| own.0 < declarations.len()) else {
            return;
        };
        let is_array = |source: &usize| matches!(&declarations[*source].role, Role::Data(table) | Role::Observed(table) if !table.rows.is_empty());
        let source = at.root().map(|own| own.0);
        let source = source.filter(|own| *own < declarations.len() && is_array(own));
        self.picks
            .extend(source.map(|source| (source, variable, axis)));
        let source = source.filter(|own| self.spec.labels.contains_key(own));
        if let Node::Index(name) = &*at.0 {
            self.join(Key::Axis(variable, axis), index(name));
        } else if let Some(source) = source {
            self.member(Key::Axis(variable, axis));
            let first = self.indexed.entry((variable, axis)).or_insert(source);
            if self.spec.labels[first] != self.spec.labels[&source] {
                let positions = [source.min(*first), source.max(*first), variable];
                self.conflict = Some(positions.map(|own| declarations[own].name.clone()));
            }
            *first = source.min(*first);
        }
    }

    fn set(&self, key: Key) -> Option<usize> {
        self.members.get(&key).map(|&own| self.sets.find(own))
    }

    /// A number that all the axes of one dimension share.
    pub fn dimension(&self, variable: usize, axis: usize) -> Option<usize> {
        self.set(Key::Axis(variable, axis))
    }

    /// Whether labelled data index some axis of the same dimension.
    pub fn is_indexed(&self, variable: usize, axis: usize) -> bool {
        let own = self.dimension(variable, axis);
        self.indexed
            .keys()
            .any(|other| self.dimension(other.0, other.1) == own)
    }

    /// The axes of the variable of this name, which has these lengths; none if it is not declared.
    pub fn axes(&self, name: &str, lengths: &[usize]) -> Vec<Axis> {
        let Some(variable) = self
            .spec
            .declarations
            .iter()
            .position(|own| *own.name == *name)
        else {
            return Vec::new();
        };
        lengths
            .iter()
            .enumerate()
            .map(|(axis, &length)| self.axis(variable, axis, length))
            .collect()
    }

    /// What is known of an axis that has this length.
    pub fn axis(&self, variable: usize, axis: usize, length: usize) -> Axis {
        let Some(set) = self.dimension(variable, axis) else {
            return Axis::default();
        };
        let (labels, declarations) = (&self.spec.labels, &self.spec.declarations);
        let sizes = || (0..declarations.len()).filter(|&own| self.set(Key::Size(own)) == Some(set));
        let sources: Vec<usize> = match self.indexed.get(&(variable, axis)) {
            Some(&source) => vec![source],
            None if self
                .picks
                .iter()
                .any(|own| (own.1, own.2) == (variable, axis)) =>
            {
                Vec::new()
            }
            None => {
                let indexed = self.indexed.iter();
                let indexed = indexed.filter(|(own, _)| self.dimension(own.0, own.1) == Some(set));
                let sizes = sizes().filter(|own| labels.contains_key(own));
                indexed.map(|own| *own.1).chain(sizes).collect()
            }
        };
        let agreed = |first: &&usize| {
            labels[*first].len() == length
                && sources.iter().all(|own| labels[own] == labels[*first])
        };
        let source = sources.first().filter(agreed).copied();
        Axis {
            name: source
                .or_else(|| sizes().next())
                .map(|own| declarations[own].name.clone()),
            labels: source.map(|own| labels[&own].clone()),
        }
    }
}
