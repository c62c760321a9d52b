//! Splits a model into the rows that differ between ranks and the rest, which all share.
//!
//! The log likelihood of all the rows is the sum of those of the shards only if a row sees nothing of its shard but its
//! own elements. So the size of a sharded plate, its index and its arrays may appear only as `x[i]` within that plate.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Definition, Expr, Foreign, Node, Path, Role, Spec, Statement, Table, VariableId};
use crate::error::{Error, ErrorKind};
use crate::numeric::{Kind, Routine, Type, UnaryOp};

pub(crate) struct Split {
    /// By variable, the position of the size that it runs along, if it is sharded. Such a size has its own.
    sizes: Vec<Option<usize>>,
    /// By variable, whether a sharded statement reads it, or reads a formula of it.
    pub read: Vec<bool>,
}

/// A variable that the sharded rows read, or one of its logarithms, which is exact where the value has been rounded.
pub(crate) struct ShardInput {
    pub position: usize,
    pub rank: usize,
    pub logarithm: Option<UnaryOp>,
}

pub(crate) fn cannot_shard(reason: String, remedy: &str) -> Error {
    Error::new(
        ErrorKind::Unavailable,
        format!("the rows cannot be sharded, as {reason}"),
        remedy,
    )
}

fn variable(expr: &Expr) -> Option<usize> {
    match *expr.0 {
        Node::Variable(id) => Some(id.position),
        _ => None,
    }
}

fn roots(statement: &Statement, plates: usize) -> Vec<&Expr> {
    let bounds = statement
        .plates
        .iter()
        .skip(plates)
        .flat_map(|own| [&own.start, &own.end]);
    let tests = statement.conditions.iter().map(|own| &own.test);
    let right = match &statement.definition {
        Definition::Random(dist) => dist.operands(),
        Definition::Deterministic(value) => vec![value],
    };
    bounds.chain(tests).chain(right).collect()
}

impl Split {
    /// For the plates of these observed arrays. The spec must be one that binds.
    pub fn new(spec: &Spec, observed: &[Path]) -> Result<Self, Error> {
        let count = spec.declarations.len();
        let mut this = Self {
            sizes: vec![None; count],
            read: vec![false; count],
        };
        let first_size = |position: usize| {
            spec.declarations[position]
                .lengths
                .first()
                .and_then(variable)
        };
        for path in observed {
            let position = path.find(spec.declarations.iter().map(|own| &*own.name))?;
            let is_observed = matches!(spec.declarations[position].role, Role::Observed(_));
            let size = first_size(position)
                .filter(|_| is_observed && path.indices.is_empty())
                .ok_or_else(|| {
                    let reason =
                        format!("`{path}` is not a whole observed array with a named length");
                    cannot_shard(
                        reason,
                        "name one that is declared like `observed y: [f64; n];`",
                    )
                })?;
            this.sizes[size] = Some(size);
        }
        for position in 0..count {
            this.sizes[position] =
                this.sizes[position].or(first_size(position).and_then(|size| this.sizes[size]));
        }
        for statement in &spec.statements {
            if let (Some(size), Some((id, _))) = (this.size_of(statement), statement.split_target())
            {
                let declaration = &spec.declarations[id.position];
                if matches!(
                    (&declaration.role, &statement.definition),
                    (Role::Defined, Definition::Random(_))
                ) {
                    let reason = format!("`{}` is a latent for each row", declaration.name);
                    let remedy =
                        "sum it out with a mixture distribution, or spread chains with `across`";
                    return Err(cannot_shard(reason, remedy).at(&statement.location));
                }
                if !declaration.lengths.is_empty() && first_size(id.position) != Some(size) {
                    let (name, size) = (&declaration.name, &spec.declarations[size].name);
                    let reason = format!(
                        "`{name}` is defined along `{size}`, and declared with another length"
                    );
                    return Err(
                        cannot_shard(reason, "declare it with that one").at(&statement.location)
                    );
                }
                this.sizes[id.position] = Some(size);
            }
        }
        for (position, declaration) in spec.declarations.iter().enumerate() {
            let lengths = declaration
                .lengths
                .iter()
                .skip(usize::from(this.is_sharded(position)));
            this.check(spec, lengths.collect(), None)
                .map_err(|error| error.at(&declaration.location))?;
        }
        for statement in &spec.statements {
            let row = this.size_of(statement).map(|size| (size, statement));
            let mut all = roots(statement, usize::from(row.is_some()));
            let target = variable(&statement.target).map(|own| &spec.declarations[own].role);
            all.extend((!matches!(target, Some(Role::Potential))).then_some(&statement.target));
            this.check(spec, all, row)
                .map_err(|error| error.at(&statement.location))?;
        }
        this.find_reads(spec);
        Ok(this)
    }

    pub fn is_sharded(&self, position: usize) -> bool {
        self.sizes.get(position).is_some_and(Option::is_some)
    }

    /// The size of the outermost plate of a statement, if that is sharded.
    fn size_of(&self, statement: &Statement) -> Option<usize> {
        let plate = statement.plates.first()?;
        let size = variable(&plate.end).filter(|&size| self.sizes[size] == Some(size))?;
        matches!(*plate.start.0, Node::Literal(0.0, _)).then_some(size)
    }

    /// Fails if expressions see more of a shard than the `row` of their statement, which comes with its size.
    fn check(
        &self,
        spec: &Spec,
        mut waiting: Vec<&Expr>,
        row: Option<(usize, &Statement)>,
    ) -> Result<(), Error> {
        let is_row = |node: &Node| matches!((node, row), (Node::Index(name), Some((_, own))) if *name == own.plates[0].index);
        let mut seen = HashSet::new();
        while let Some(Expr(node)) = waiting.pop() {
            let name = match &**node {
                _ if !seen.insert(Arc::as_ptr(node)) => continue,
                Node::Element(array, index)
                    if is_row(&index.0)
                        && variable(array).and_then(|own| self.sizes[own])
                            == row.map(|own| own.0) =>
                {
                    continue;
                }
                Node::Variable(id) if self.is_sharded(id.position) => {
                    &spec.declarations[id.position].name
                }
                Node::Index(name) if is_row(node) => &name.0,
                _ => {
                    waiting.extend(node.operands());
                    continue;
                }
            };
            return Err(cannot_shard(
                format!(
                    "`{name}` differs from rank to rank, and is used here for more than one row's own elements"
                ),
                "declare all arrays of the rows with one length `n`, and read them only as `x[i]` in `for i in 0..n`; give whatever needs all the rows, such as a mean or a number of groups, as data of its own",
            ));
        }
        Ok(())
    }

    fn find_reads(&mut self, spec: &Spec) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for statement in &spec.statements {
                let is_formula = matches!(statement.definition, Definition::Deterministic(_));
                let target = statement.split_target().map(|own| own.0.position);
                if target.is_some_and(|own| self.is_sharded(own) || (is_formula && self.read[own]))
                {
                    Expr::walk(roots(statement, 0), |node| {
                        if let Node::Variable(id) = node {
                            changed |= !std::mem::replace(&mut self.read[id.position], true);
                        }
                    });
                }
            }
        }
    }

    /// The model without the sharded statements. What is added to it has the line of the first that is random.
    /// A `size` gives the value of that at a position, which may have come from a sharded array.
    pub fn without_rows(&self, spec: &Spec, size: impl Fn(usize) -> usize) -> Spec {
        let mut rest = spec.clone();
        rest.statements.retain(|own| self.size_of(own).is_none());
        for (position, declaration) in rest.declarations.iter_mut().enumerate() {
            // Each keeps its place, since expressions name variables by theirs.
            if self.is_sharded(position) {
                if matches!(declaration.role, Role::Potential) {
                    declaration.name = format!("{} {position}", declaration.name).into();
                }
                (declaration.role, declaration.lengths, declaration.ragged) =
                    (Role::Data(Table::of(&0)), Vec::new(), Vec::new());
            } else if matches!(declaration.role, Role::Size) {
                declaration.role = Role::Data(Table::of(&size(position)));
            }
        }
        let is_random = |own: &&Statement| matches!(own.definition, Definition::Random(_));
        if let Some(first) =
            (spec.statements.iter().filter(is_random)).find(|own| self.size_of(own).is_some())
        {
            rest.source(&first.location.file, first.location.line);
        }
        rest
    }
}

impl Spec {
    /// Adds the log likelihood of the rows that stay on their ranks, which is a routine of these inputs.
    pub(crate) fn add_shards(&mut self, routine: Routine, inputs: &[ShardInput]) {
        let foreign = Foreign {
            routine,
            barriers: vec![None; inputs.len()],
            parameters: inputs
                .iter()
                .map(|&ShardInput { rank, .. }| Type {
                    kind: Kind::Real,
                    rank,
                })
                .collect(),
            result: Type::scalar(Kind::Real),
            length: 1,
        };
        let whole = |&ShardInput {
                         position,
                         logarithm,
                         ..
                     }: &ShardInput| {
            let variable = Expr::new(Node::Variable(VariableId {
                spec: self.id,
                position,
            }));
            logarithm.map_or_else(|| variable.clone(), |op| variable.unary(op))
        };
        let arguments = inputs.iter().map(whole).collect();
        self.add_sharded(Expr::new(Node::Call(foreign, arguments)));
    }
}
