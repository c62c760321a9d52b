//! Checksums that tell whether two runs have the same model and data.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;

use super::{Expr, Node, Role, Spec};
use crate::store::{Stored, checksum};

impl Spec {
    /// For each array of the data, its name and a checksum that is the same in every release. Sufficient
    /// statistics are left out, since their last digits may not be.
    pub(crate) fn data_checksums(&self) -> Vec<(String, u32)> {
        let of = |declaration: &super::Declaration| {
            let (Role::Data(table) | Role::Observed(table)) = &declaration.role else {
                return None;
            };
            let sum = checksum(|out| {
                let mut lengths = table.rows.iter().flat_map(|own| own.iter());
                lengths.try_for_each(|length| length.put(out))?;
                table.values.put(out)
            });
            Some((declaration.name.to_string(), sum))
        };
        let given = self
            .declarations
            .iter()
            .enumerate()
            .filter(|own| !self.statistics.contains(&own.0));
        given.filter_map(|own| of(own.1)).collect()
    }

    /// Of the expressions of its statements, wherever in the source they stand. Only one build may compare two.
    pub(crate) fn formula_checksum(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for statement in &self.statements {
            let bounds = statement
                .plates
                .iter()
                .flat_map(|own| [&own.start, &own.end]);
            let roots = statement
                .inputs()
                .into_iter()
                .chain(bounds)
                .chain([&statement.target]);
            Expr::walk(roots.collect(), |node| {
                let words = match node {
                    Node::Literal(value, _) => format!("{value:?}"),
                    Node::Variable(id) => self
                        .declarations
                        .get(id.position)
                        .map_or("", |own| &own.name)
                        .into(),
                    Node::Unary(op, _) => format!("{op:?}"),
                    Node::Binary(op, ..) => format!("{op:?}"),
                    Node::Reduce(reduction, _) => format!("{reduction:?}"),
                    Node::Function(function, _) => format!("{function:?}"),
                    Node::Call(foreign, _) => foreign.routine.name.to_string(),
                    _ => String::new(),
                };
                (discriminant(node), words).hash(&mut hasher);
            });
        }
        hasher.finish()
    }
}
