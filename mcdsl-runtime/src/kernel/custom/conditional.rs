//! An update that the user writes, and that is always accepted.

use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use foldhash::HashSet;

use super::{Directory, Target};
use crate::dist::Random;
use crate::error::{Error, ErrorKind, Location};
use crate::kernel::{Chain, Failure, Kernel};
use crate::numeric::show;
use crate::spec::{Data, Path, Table, ValueOf, VariableOf};
use crate::store::resumable;
use crate::term::Structure;

pub type Draw = Arc<dyn Fn(View<'_>, &mut Random<'_>) + Send + Sync>;

struct Shared {
    target: Target,
    directory: Arc<Directory>,
    /// The places that may be set.
    own: HashSet<usize>,
    draw: Draw,
    location: Location,
}

/// The state as a user's update sees it.
pub struct View<'a> {
    shared: &'a Shared,
    values: &'a mut [f64],
    mistake: &'a RefCell<Option<Error>>,
}

/// The present state of a chain of the model `M`.
///
/// A mistake, such as a name that does not exist, gives NaN here and ends the run with an error.
pub struct State<'a, M> {
    view: View<'a>,
    model: PhantomData<fn() -> M>,
}

fn mistake(problem: String, remedy: &str) -> Error {
    Error::new(ErrorKind::InvalidMove, problem, remedy)
}

impl View<'_> {
    fn note<T>(&self, result: Result<T, Error>) -> Option<T> {
        result
            .map_err(|error| _ = self.mistake.borrow_mut().get_or_insert(error))
            .ok()
    }

    fn all(&self, path: &Path) -> Result<Vec<f64>, Error> {
        let sources = self.shared.directory.sources(path)?.into_iter();
        Ok(sources
            .map(|source| source.value(self.values, (0, 1)))
            .collect())
    }

    fn one(&self, path: &Path) -> Result<f64, Error> {
        match self.all(path)?[..] {
            [value] => Ok(value),
            _ => Err(mistake(
                format!("`get` takes one element, and `{path}` is an array"),
                "index it, or use `get_all`",
            )),
        }
    }

    fn set(&mut self, path: &Path, table: &Table) -> Result<(), Error> {
        let (entry, offsets) = self.shared.directory.find(path)?;
        let slots = entry.slots.filter(|slots| {
            offsets
                .clone()
                .all(|offset| self.shared.own.contains(&(slots.value + offset)))
        });
        let slots = slots.ok_or_else(|| {
            mistake(
                format!("an update sets `{path}`, which it was not given"),
                "name it in `.update(..)` too",
            )
        })?;
        if table.flaw.is_some() || table.values.len() != offsets.len() {
            let problem = format!(
                "`{path}` has {} elements, and is set to {} values, or to NaN",
                offsets.len(),
                table.values.len()
            );
            return Err(mistake(problem, "give a number for each"));
        }
        offsets
            .zip(table.values.iter())
            .for_each(|(offset, &x)| slots.write(self.values, offset, x.into()));
        Ok(())
    }
}

impl<'a, M> State<'a, M> {
    pub(crate) fn new(view: View<'a>) -> Self {
        Self {
            view,
            model: PhantomData,
        }
    }

    /// The value of a latent or observed element. A `bool` comes as 0 or 1.
    pub fn get(&self, element: impl VariableOf<M>) -> f64 {
        self.view
            .note(
                element
                    .spelling()
                    .unlabelled()
                    .and_then(|path| self.view.one(&path)),
            )
            .unwrap_or(f64::NAN)
    }

    /// The elements of an array or a row, with the last index changing fastest.
    pub fn get_all(&self, variable: impl VariableOf<M>) -> Vec<f64> {
        self.view
            .note(
                variable
                    .spelling()
                    .unlabelled()
                    .and_then(|path| self.view.all(&path)),
            )
            .unwrap_or_default()
    }

    /// Changes an element, row or array that this update was given. A deterministic recursion that
    /// reads it follows only once the update has returned.
    pub fn set<V: VariableOf<M>>(&mut self, variable: V, value: impl Data + ValueOf<V>) {
        let result = variable
            .spelling()
            .unlabelled()
            .and_then(|path| self.view.set(&path, &Table::of(&value)));
        self.view.note(result);
    }
}

impl<M> fmt::Debug for State<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("State").finish_non_exhaustive()
    }
}

#[derive(Clone)]
pub struct UserConditional(Arc<Shared>);

impl UserConditional {
    /// The target has one site.
    pub fn new(target: Target, directory: Arc<Directory>, draw: Draw, location: Location) -> Self {
        let own = target.sites[0]
            .elements()
            .map(|(unit, offset)| unit.slots.value + offset)
            .collect();
        Self(Arc::new(Shared {
            target,
            directory,
            own,
            draw,
            location,
        }))
    }

    /// What is wrong with the values that the user left.
    fn check(&self, chain: &mut Chain) -> Result<Option<Error>, Failure> {
        let (target, site) = (&self.0.target, &self.0.target.sites[0]);
        for unit in &site.units {
            let values = &chain.state[unit.slots.value..][unit.offsets.clone()];
            let total: f64 = values.iter().sum();
            let problem = match values.iter().find(|&&x| !unit.admits(x)) {
                Some(&x) => format!("the value {}", show(x)),
                None if unit.structure == Structure::Simplex && (total - 1.0).abs() > 1e-9 => {
                    format!("the sum {}", show(total))
                }
                None => continue,
            };
            let problem = format!(
                "an update gave `{}` {problem}, which its distribution cannot give",
                unit.name
            );
            return Ok(Some(mistake(problem, "correct the update")));
        }
        target.refresh(site, chain);
        Ok((!target.density(site, chain)?.is_finite()).then(|| {
            let problem = format!(
                "an update of `{}` went to a state of density zero",
                site.units[0].name
            );
            mistake(problem, "correct it, or write it as a `Kernel::proposal`")
        }))
    }
}

impl Kernel for UserConditional {
    fn step(&mut self, chain: &mut Chain) -> Result<(), Failure> {
        let (shared, mistake) = (&*self.0, RefCell::new(None));
        (shared.draw)(
            View {
                shared,
                values: &mut chain.state,
                mistake: &mistake,
            },
            &mut Random(&mut chain.rng),
        );
        match mistake
            .into_inner()
            .map_or_else(|| self.check(chain), |error| Ok(Some(error)))?
        {
            Some(error) => Err(chain.complain(error.at(&shared.location))),
            None => Ok(()),
        }
    }

    fn fork(&self) -> Box<dyn Kernel> {
        Box::new(self.clone())
    }
}

resumable! {
    UserConditional { others: 0; }
}
