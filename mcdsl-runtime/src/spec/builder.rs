//! The builder of models.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use super::part::Nest;
use super::{
    Condition, Data, Declaration, Definition, Dist, Expr, IndexName, Labels, Node, Plate, Role,
    Statement, Table, VariableId,
};
use crate::dist::derived::{Factor, Require};
use crate::error::Location;

/// A model and its data, built by method calls. `model!` expands to such calls.
///
/// A `Spec` is itself a [`Model`](super::Model), whose variables are reached by name. Its mistakes
/// are reported when it is bound, each with the line of the call that made it.
#[derive(Clone, Debug)]
pub struct Spec {
    pub(crate) id: u64,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) statements: Vec<Statement>,
    /// By the position of the declaration that has them.
    pub(crate) labels: BTreeMap<usize, Labels>,
    /// The positions of data that are sufficient statistics of other data.
    pub(super) statistics: Vec<usize>,
    open_plates: Vec<Plate>,
    open_conditions: Vec<Condition>,
    /// How many `if` statements there have been.
    blocks: usize,
    source: Option<Location>,
    pub(super) nest: Nest,
}

impl Default for Spec {
    fn default() -> Self {
        Self::new()
    }
}

impl Spec {
    /// An empty model.
    pub fn new() -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            declarations: Vec::new(),
            statements: Vec::new(),
            labels: BTreeMap::new(),
            statistics: Vec::new(),
            open_plates: Vec::new(),
            open_conditions: Vec::new(),
            blocks: 0,
            source: None,
            nest: Nest::default(),
        }
    }

    /// Sets the source line that errors will give for all that is added from here on, in place of
    /// the line of each call.
    pub fn source(&mut self, file: &str, line: u32) -> &mut Self {
        self.source = Some(Location {
            file: file.into(),
            line,
        });
        self
    }

    /// Declares a size, which takes its value from the arrays whose [`lengths`](Self::lengths) name it.
    #[track_caller]
    pub fn size(&mut self, name: &str) -> Expr {
        self.declare(name, Role::Size)
    }

    /// `data name`: declares constants.
    #[track_caller]
    pub fn data(&mut self, name: &str, values: impl Data) -> Expr {
        self.declare(name, Role::Data(Table::of(&values)))
    }

    /// `observed name`: declares outcomes. Those that are `None` are inferred.
    #[track_caller]
    pub fn observed(&mut self, name: &str, values: impl Data) -> Expr {
        self.declare(name, Role::Observed(Table::of(&values)))
    }

    /// Declares a latent or deterministic variable, for [`draw`](Self::draw) or
    /// [`define`](Self::define). Its type and shape come from those statements.
    #[track_caller]
    pub fn variable(&mut self, name: &str) -> Expr {
        match self.nest.is_empty() {
            true => self.declare(name, Role::Defined),
            false => self.member(name),
        }
    }

    /// States the lengths of the axes of a `data` or `observed` array, outermost first. Those that are
    /// [`ragged`](Self::ragged) are left out.
    ///
    /// # Panics
    /// If `array` was not returned by [`data`](Self::data) or [`observed`](Self::observed) of this spec.
    #[track_caller]
    pub fn lengths(&mut self, array: &Expr, lengths: impl IntoIterator<Item = impl Into<Expr>>) {
        self.declared(array).lengths = lengths.into_iter().map(Into::into).collect();
    }

    /// Lets the rows of a `data` or `observed` array differ in length along an axis, counting from 0:
    /// `[[f64; _]; n]` is ragged along axis 1.
    ///
    /// # Panics
    /// As [`lengths`](Self::lengths) does.
    #[track_caller]
    pub fn ragged(&mut self, array: &Expr, axis: usize) {
        self.declared(array).ragged.push(axis);
    }

    #[track_caller]
    fn declared(&mut self, array: &Expr) -> &mut Declaration {
        let declaration = match &*array.0 {
            Node::Variable(id) if id.spec == self.id => self.declarations.get_mut(id.position),
            _ => None,
        };
        let declaration =
            declaration.filter(|array| matches!(array.role, Role::Data(_) | Role::Observed(_)));
        declaration.expect("this takes an array that `data` or `observed` of this spec returned")
    }

    /// `if condition { then } else { otherwise }`. If the condition depends on a latent, both arms must
    /// define the same elements.
    #[track_caller]
    pub fn branch(
        &mut self,
        condition: impl Into<Expr>,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        self.blocks += 1;
        let (test, depth, location) = (condition.into(), self.open_plates.len(), self.location());
        let condition = Condition {
            test,
            holds: true,
            depth,
            block: self.blocks,
            location,
        };
        self.open_conditions.push(condition.clone());
        then(self);
        self.open_conditions.pop();
        self.open_conditions.push(Condition {
            holds: false,
            ..condition
        });
        otherwise(self);
        self.open_conditions.pop();
    }

    /// `factor(log_weight);`: multiplies the joint density by a weight, given as one number's logarithm.
    #[track_caller]
    pub fn factor(&mut self, log_weight: impl Into<Expr>) {
        self.weigh("factor", log_weight.into());
    }

    #[track_caller]
    pub(super) fn weigh(&mut self, name: &str, log_weight: Expr) {
        let hidden = self.declare(name, Role::Potential);
        self.draw(hidden, Dist::of::<Factor>().arg(log_weight));
    }

    /// `require(condition);`: gives density zero to every state in which one `bool` does not hold.
    #[track_caller]
    pub fn require(&mut self, condition: impl Into<Expr>) {
        let hidden = self.declare("require", Role::Potential);
        self.draw(hidden, Dist::of::<Require>().arg(condition.into() & true));
    }

    /// Adds a hidden latent to serve as the power of the likelihood, and returns its position. Its prior
    /// only gives it a range that holds 1 and not 0.
    pub(crate) fn add_inverse_temperature(&mut self) -> usize {
        let variable = self.declare("(1/T)", Role::Hidden);
        self.draw(
            variable,
            Dist::of::<crate::dist::all::Uniform>().arg(0.0).arg(2.0),
        );
        self.declarations.len() - 1
    }

    /// Draws a hidden variable over the same rows and indices as a statement, and returns that draw.
    pub(crate) fn hidden_twin(&mut self, statement: &Statement, dist: Dist) -> Expr {
        let (id, indices) = statement
            .split_target()
            .expect("only a variable gets a twin");
        let mut name = format!("{}′", self.declarations[id.position].name);
        while self
            .declarations
            .iter()
            .any(|declaration| *declaration.name == name)
        {
            name.push('′');
        }
        self.source = Some(statement.location.clone());
        let target = indices
            .into_iter()
            .fold(self.declare(&name, Role::Hidden), |array, index| {
                array.at(index)
            });
        self.statements.push(Statement {
            target: target.clone(),
            definition: Definition::Random(dist),
            ..statement.clone()
        });
        target
    }

    /// `for index in start..end { body }`. The bounds may depend on data and outer indices.
    #[track_caller]
    pub fn plate(
        &mut self,
        index: &str,
        start: impl Into<Expr>,
        end: impl Into<Expr>,
        body: impl FnOnce(&mut Self, Expr),
    ) {
        let index = IndexName(index.into());
        let location = self.location();
        let plate = Plate {
            index: index.clone(),
            start: start.into(),
            end: end.into(),
            location,
        };
        self.open_plates.push(plate);
        body(self, Expr::new(Node::Index(index)));
        self.open_plates.pop();
    }

    /// `target ~ dist;`, where the target is a variable, or an element or row of one.
    #[track_caller]
    pub fn draw(&mut self, target: impl Into<Expr>, dist: Dist) {
        self.push(target.into(), Definition::Random(dist));
    }

    /// `target = value;`, where the target is a variable, or an element or row of one.
    #[track_caller]
    pub fn define(&mut self, target: impl Into<Expr>, value: impl Into<Expr>) {
        self.push(target.into(), Definition::Deterministic(value.into()));
    }

    #[track_caller]
    fn push(&mut self, target: Expr, definition: Definition) {
        let (plates, location) = (self.open_plates.clone(), self.location());
        self.statements.push(Statement {
            plates,
            conditions: self.open_conditions.clone(),
            target,
            definition,
            location,
        });
    }

    #[track_caller]
    pub(super) fn declare(&mut self, name: &str, role: Role) -> Expr {
        let id = VariableId {
            spec: self.id,
            position: self.declarations.len(),
        };
        let location = self.location();
        self.declarations.push(Declaration {
            name: name.into(),
            role,
            lengths: Vec::new(),
            ragged: Vec::new(),
            location,
        });
        Expr::new(Node::Variable(id))
    }

    #[track_caller]
    fn location(&self) -> Location {
        match &self.source {
            Some(source) => source.clone(),
            None => Location::caller(),
        }
    }
}
