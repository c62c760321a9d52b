//! Draws and densities of the distributions that a user proposes from.
//!
//! They are bound as a small model of their own, whose other latents stand for what they read.

use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::directory::{Directory, Source};
use super::target::Unit;
use crate::dist::Support;
use crate::dist::all::{Bernoulli, DiscreteUniform, Flat};
use crate::error::{Error, ErrorKind, Location};
use crate::graph::{Evidence, Network};
use crate::joint::{Joint, Role};
use crate::kernel::{Forward, Scratch};
use crate::numeric::{Arrange, Interval, Kind, MAX_INTEGER, Point, Rng, show};
use crate::spec::{Dist, Expr, Node, Path, Spec, VariableOf};
use crate::tape::{Frame, Lanes, Machine, Pass, RowSet, Slots, Tape};
use crate::term::{Structure, Terms};

type Distributions = Arc<dyn Fn(&Inputs<'_>) -> Vec<Dist> + Send + Sync>;

/// A user's closure, and the line where it was given.
#[derive(Clone)]
pub struct Proposal {
    pub distributions: Distributions,
    pub location: Location,
}

impl Proposal {
    #[track_caller]
    pub fn new<M: 'static>(
        make: impl Fn(&Context<'_, M>) -> Vec<Dist> + Send + Sync + 'static,
    ) -> Self {
        Self {
            distributions: Arc::new(move |inputs| {
                make(&Context {
                    inputs,
                    model: PhantomData,
                })
            }),
            location: Location::caller(),
        }
    }
}

/// What a proposal may depend on, in a state of the model `M`. Its methods give expressions, which
/// serve as the arguments of a [`Dist`].
pub struct Context<'a, M> {
    inputs: &'a Inputs<'a>,
    model: PhantomData<fn() -> M>,
}

impl<M> Context<'_, M> {
    /// The present value of what is being moved: a number, or a vector if that is several.
    pub fn value(&self) -> Expr {
        self.inputs
            .add(None, Ok((self.inputs.shape.0.clone(), self.inputs.shape.1)))
    }

    /// The present value of a latent, or of a row or element of one.
    pub fn get(&self, variable: impl VariableOf<M>) -> Expr {
        let (path, directory) = (variable.spelling().unlabelled(), self.inputs.directory);
        let shape = path.clone().and_then(|path| {
            let entry = directory.find(&path)?.0;
            Ok((entry.lengths[path.indices.len()..].to_vec(), entry.kind))
        });
        self.inputs.add(path.ok(), shape)
    }
}

impl<M> fmt::Debug for Context<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").finish_non_exhaustive()
    }
}

/// The small model, as far as the closure has asked for it.
pub struct Inputs<'a> {
    directory: &'a Directory,
    /// The lengths and the kind of the value being moved.
    shape: (Vec<usize>, Kind),
    spec: RefCell<Spec>,
    /// The position of each stand-in, and what it stands for: `None` for the value being moved.
    declared: RefCell<Vec<(usize, Option<Path>)>>,
    mistake: RefCell<Option<Error>>,
}

fn position(variable: &Expr) -> usize {
    match *variable.0 {
        Node::Variable(id) => id.position,
        _ => unreachable!("the builder returns a whole variable"),
    }
}

impl Inputs<'_> {
    fn add(&self, path: Option<Path>, shape: Result<(Vec<usize>, Kind), Error>) -> Expr {
        fn fill(spec: &mut Spec, target: Expr, lengths: &[usize], dist: &Dist) {
            match lengths {
                [] => spec.draw(target, dist.clone()),
                [length, rest @ ..] => spec.plate("i", 0, *length, |spec, i| {
                    fill(spec, target.at(i), rest, dist)
                }),
            }
        }
        let (lengths, kind) = shape.unwrap_or_else(|error| {
            self.mistake.borrow_mut().get_or_insert(error);
            (Vec::new(), Kind::Real)
        });
        let (mut spec, mut declared) = (self.spec.borrow_mut(), self.declared.borrow_mut());
        let name = path.as_ref().map_or("value", |path| &path.name);
        let variable = spec.variable(&format!("{name}{}", "′".repeat(declared.len())));
        let dist = match kind {
            Kind::Real => Dist::of::<Flat>(),
            Kind::Integer => Dist::of::<DiscreteUniform>()
                .arg(-MAX_INTEGER as i64 / 2)
                .arg(MAX_INTEGER as i64 / 2),
            Kind::Bool => Dist::of::<Bernoulli>().arg(0.5),
        };
        fill(&mut spec, variable.clone(), &lengths, &dist);
        declared.push((position(&variable), path));
        variable
    }
}

/// One of the distributions.
pub struct Part {
    forward: Forward,
    density: Tape,
    slots: Slots,
    pub name: String,
    pub width: usize,
    pub range: Interval,
    pub discrete: bool,
    pub structure: Structure,
}

struct Shared {
    parts: Vec<Part>,
    /// The first place of each stand-in, and its sources; none for the value being moved.
    inputs: Vec<(usize, Option<Vec<Source>>)>,
    /// The positions in the model of the variables that it reads.
    reads: Vec<usize>,
    location: Location,
}

#[derive(Clone)]
pub struct Proposer {
    shared: Arc<Shared>,
    state: Vec<f64>,
    scratch: Scratch,
}

impl Proposer {
    /// For moving these units together.
    pub fn new(proposal: &Proposal, directory: &Directory, units: &[Unit]) -> Result<Self, Error> {
        let (location, mut spec) = (&proposal.location, Spec::new());
        spec.source(&location.file, location.line);
        let width: usize = units.iter().map(|unit| unit.offsets.len()).sum();
        let lengths = match units {
            [
                Unit {
                    structure: Structure::Free,
                    ..
                },
            ] => Vec::new(),
            [
                Unit {
                    structure:
                        Structure::Covariance | Structure::Correlation | Structure::CorrelationFactor,
                    ..
                },
            ] => vec![width.isqrt(); 2],
            _ => vec![width],
        };
        let kind = units
            .iter()
            .fold(Kind::Bool, |kind, unit| kind.join(unit.kind));
        let (declared, mistake) = Default::default();
        let inputs = Inputs {
            directory,
            shape: (lengths, kind),
            spec: spec.into(),
            declared,
            mistake,
        };
        let distributions = (proposal.distributions)(&inputs);
        inputs
            .mistake
            .into_inner()
            .map_or(Ok(()), |error| Err(error.at(location)))?;
        let (mut spec, mut drawn) = (inputs.spec.into_inner(), Vec::new());
        for dist in distributions {
            let variable = spec.variable(&format!("the proposal{}", "′".repeat(drawn.len())));
            drawn.push(position(&variable));
            spec.draw(variable, dist);
        }

        let terms = Terms::default();
        let network = Network::bind(&terms, &spec)?;
        let joint = Joint::new(&network, Evidence::Used, &|_| false)?;
        let part = |position: usize| {
            let own = |factor: &crate::joint::Factor<'_, '_>| {
                factor.statement.target.variable == position && factor.role == Role::Latent
            };
            let found = joint
                .factors
                .iter()
                .position(own)
                .map(|number| (number, &joint.factors[number]));
            let usable = found
                .and_then(|(number, factor)| Some((number, factor, factor.law()?)))
                .filter(|(.., law)| {
                    law.is_proper()
                        && !matches!(law.support(), Support::Lumpy(..))
                        && !matches!(law.structure(), Structure::Field | Structure::Composition)
                });
            let (number, factor, law) = usable.ok_or_else(|| {
                let problem = "a proposal is improper, censored or inflated, or is a field or a vector of counts";
                Error::new(ErrorKind::InvalidMove, problem, "use another distribution").at(location)
            })?;
            Ok(Part {
                forward: Forward::new(&joint, number, Lanes::Rows),
                density: factor
                    .table()
                    .compile(&[factor.log_density()], Lanes::Rows, None),
                slots: joint.slots(number),
                name: law.name(),
                width: factor.statement.width,
                range: law.range(),
                discrete: law.support().is_discrete(),
                structure: law.structure(),
            })
        };
        let parts = drawn.into_iter().map(part).collect::<Result<_, Error>>()?;
        let (mut sources, mut reads) = (Vec::new(), Vec::new());
        for (position, path) in inputs.declared.into_inner() {
            let slots = network.variables[position].array().slots();
            reads.extend(
                path.iter()
                    .filter_map(|path| Some(directory.find(path).ok()?.0.position)),
            );
            let own = path
                .map(|path| directory.sources(&path))
                .transpose()
                .map_err(|error| error.at(location))?;
            sources.extend(slots.map(|slots| (slots.value, own)));
        }
        let shared = Shared {
            parts,
            inputs: sources,
            reads,
            location: location.clone(),
        };
        Ok(Self {
            shared: Arc::new(shared),
            state: joint.initial,
            scratch: Scratch::default(),
        })
    }

    pub fn parts(&self) -> &[Part] {
        &self.shared.parts
    }

    pub fn reads(&self) -> &[usize] {
        &self.shared.reads
    }

    pub fn reads_value(&self) -> bool {
        self.shared.inputs.iter().any(|input| input.1.is_none())
    }

    /// Points an error at the line of the proposal.
    pub fn locate(&self, error: Error) -> Error {
        error.at(&self.shared.location)
    }

    pub fn mistake(&self, problem: String, remedy: &str) -> Error {
        self.locate(Error::new(ErrorKind::InvalidMove, problem, remedy))
    }

    /// Fails unless its one distribution has a density on the same measure as these units.
    pub fn check_measure(&self, units: &[Unit]) -> Result<(), Error> {
        let (part, first) = (&self.parts()[0], &units[0]);
        let width: usize = units.iter().map(|unit| unit.offsets.len()).sum();
        let (problem, remedy) = if part.width != width {
            (
                format!("gives {} numbers where {width} are moved", part.width),
                "make the lengths agree",
            )
        } else if units
            .iter()
            .any(|unit| (unit.kind != Kind::Real) != part.discrete)
        {
            (
                "is not discrete just where that is".into(),
                "propose whole numbers for counts, and reals for reals",
            )
        } else if units.iter().any(|unit| unit.structure != part.structure)
            || (units.len() > 1 && part.structure != Structure::Free)
        {
            (
                "has other constraints among its elements".into(),
                "propose a simplex for a simplex, and a matrix for a matrix",
            )
        } else {
            return Ok(());
        };
        Err(self.mistake(
            format!("the {} proposal for `{}` {problem}", part.name, first.name),
            remedy,
        ))
    }

    /// Fails unless these, each of one distribution, can lead from any value of the unit to any other.
    pub fn check_reach(proposers: &[&Self], unit: &Unit) -> Result<(), Error> {
        let mut parts: Vec<&Part> = proposers.iter().map(|own| &own.parts()[0]).collect();
        parts.arrange_by(|a, b| a.range.lo.at.total_cmp(&b.range.lo.at));
        let (least, most) = (unit.range.lo.at, unit.range.hi.at);
        // The way back must be possible too, so a chain passes between two ranges only where they overlap.
        let (start, mut end) = (least.max(-MAX_INTEGER / 4.0), f64::NEG_INFINITY);
        for part in &parts {
            let lo = part.range.lo.at;
            if lo <= start || lo < end || (lo == end && part.discrete) {
                end = end.max(part.range.hi.at);
            }
        }
        if end >= most.min(MAX_INTEGER / 4.0) {
            return Ok(());
        }
        let gives = |part: &&Part| {
            let [lo, hi] = [part.range.lo.at, part.range.hi.at].map(show);
            format!("the {} proposal gives only {lo} to {hi}", part.name)
        };
        let problem = format!(
            "{}, and `{}` ranges from {} to {}",
            Vec::from_iter(parts.iter().map(gives)).join(", "),
            unit.name,
            show(least),
            show(most)
        );
        Err(proposers[0].mistake(
            problem,
            "widen the proposal, or truncate the variable's own distribution",
        ))
    }

    /// Takes its inputs from the `value` being moved, and from one lane of the model's state.
    pub fn load(&mut self, value: &[Point], state: &[f64], lane: (usize, usize)) {
        for (first, sources) in &self.shared.inputs {
            let places = self.state[*first..].iter_mut();
            match sources {
                None => places
                    .zip(value)
                    .for_each(|(place, point)| *place = point.value),
                Some(sources) => places
                    .zip(sources)
                    .for_each(|(place, source)| *place = source.value(state, lane)),
            }
        }
    }

    /// A draw of each distribution, end to end.
    pub fn draw(&mut self, machine: &mut Machine, rng: &mut Rng) -> Result<Vec<Point>, Error> {
        let mut points = Vec::new();
        for part in &self.shared.parts {
            for (_, block) in RowSet::Span(0..1).blocks() {
                let parts = (&mut self.state[..], &mut *machine, &mut *rng);
                part.forward.run_adjusted(
                    Pass::Rows(block),
                    parts,
                    &mut self.scratch,
                    |outcome, _| points.extend(outcome.value.iter()),
                );
            }
            if self.scratch.log_weights != [0.0] {
                let inputs = self
                    .shared
                    .inputs
                    .iter()
                    .map(|input| show(self.state[input.0]));
                let problem = format!(
                    "the parameters of the {} proposal are not valid where it reads {}",
                    part.name,
                    Vec::from_iter(inputs).join(", ")
                );
                return Err(self.mistake(problem, "make them valid in every possible state"));
            }
        }
        Ok(points)
    }

    /// The log density of these values: a number, or −∞.
    pub fn log_density(&mut self, mut values: &[Point], machine: &mut Machine) -> f64 {
        let mut sum = 0.0;
        for part in &self.shared.parts {
            let own;
            (own, values) = values.split_at(part.width);
            for (offset, &point) in own.iter().enumerate() {
                if !part.range.contains(point.value)
                    || (part.discrete && point.value.fract() != 0.0)
                {
                    return f64::NEG_INFINITY;
                }
                part.slots.write(&mut self.state, offset, point);
            }
            for (_, block) in RowSet::Span(0..1).blocks() {
                machine.run(&part.density, &Frame::rows(&self.state, block));
                sum += machine.output(&part.density, 0).at(0);
            }
        }
        if sum.is_finite() {
            sum
        } else {
            f64::NEG_INFINITY
        }
    }
}
