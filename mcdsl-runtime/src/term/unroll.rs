//! Writes out the sums, lookups and calls that involve some symbols, so that only scalar operations do.

use foldhash::HashMap;

use super::{Array, Contents, Index, Node, Tensor, Term};
use crate::error::{Error, ErrorKind};
use crate::numeric::routine::with_scratch;
use crate::numeric::{Arguments, Interval, Provenance, Pull, Routine};

/// The most terms that may be written out.
const MAX_SIZE: f64 = 1e6;

/// In its results, a call that involves a symbol has scalar operands and one result.
pub struct Unroller<'t> {
    /// Oldest first.
    symbols: Vec<Index<'t>>,
    done: HashMap<Term<'t>, Term<'t>>,
    size: f64,
}

impl<'t> Unroller<'t> {
    pub fn new(mut symbols: Vec<Index<'t>>) -> Self {
        symbols.sort();
        Self {
            symbols,
            done: HashMap::default(),
            size: 0.0,
        }
    }

    pub fn involves(&self, term: Term<'t>) -> bool {
        (term.free.iter()).any(|index| self.symbols.binary_search(index).is_ok())
    }

    /// The values of an index.
    fn values(
        &mut self,
        index: Index<'t>,
    ) -> Result<impl Iterator<Item = Term<'t>> + use<'t>, Error> {
        let count = index.end() - index.start();
        let Some(count) = count.value() else {
            return Err(Error::new(
                ErrorKind::Malformed,
                format!("in an `ode`, the length `{count}` is not a constant"),
                "its state, and every sum or array that involves its time or state, needs one fixed length; \
                 for a sum, run over the longest range and skip terms with `if`",
            ));
        };
        self.spend(count)?;
        Ok((0..count as usize).map(move |k| index.start() + k as f64))
    }

    fn spend(&mut self, count: f64) -> Result<(), Error> {
        self.size += count.max(0.0);
        match self.size <= MAX_SIZE {
            true => Ok(()),
            false => Err(Error::new(
                ErrorKind::TooLarge,
                format!("the rates of an `ode` have more than {MAX_SIZE} terms"),
                "shorten its state, or the sums that involve it",
            )),
        }
    }

    /// The elements of an array, in row-major order.
    pub fn elements(&mut self, array: &Tensor<'t>) -> Result<Vec<Term<'t>>, Error> {
        let Some(&axis) = array.axes.first() else {
            return Ok(vec![self.term(array.body)?]);
        };
        let mut all = Vec::new();
        for index in self.values(axis)? {
            all.extend(self.elements(&array.at(index))?);
        }
        Ok(all)
    }

    pub fn term(&mut self, term: Term<'t>) -> Result<Term<'t>, Error> {
        if !self.involves(term) {
            return Ok(term);
        } else if let Some(&known) = self.done.get(&term) {
            return Ok(known);
        }
        let result = match *term.node() {
            Node::Unary(op, x) => self.term(x)?.unary(op),
            Node::Binary(op, a, b) => self.term(a)?.binary(op, self.term(b)?),
            Node::Select(condition, a, b) => {
                self.term(condition)?.select(self.term(a)?, self.term(b)?)
            }
            Node::Fold(op, index, body) => {
                let mut total = term.terms().constant(op.identity());
                for value in self.values(index)? {
                    total = total.binary(op, self.term(body.substitute(&[(index, value)]))?);
                }
                total
            }
            Node::Load(array, ref indices) => {
                let offset = self.term(array.offset(term.terms(), indices))?;
                self.lookup(array, offset)?
            }
            Node::Part(call, offset) => self.part(call, offset)?,
            Node::Constant(_) | Node::Index(_) | Node::Pack(..) | Node::Apply(..) => term,
        };
        self.done.insert(term, result);
        Ok(result)
    }

    fn lookup(&mut self, array: Array<'t>, offset: Term<'t>) -> Result<Term<'t>, Error> {
        let terms = offset.terms();
        if let Contents::Constant(values) = &array.contents {
            let values = values.clone();
            let routine = Routine::new(
                array.name.clone(),
                Interval::ANY,
                Provenance::Cheap,
                move |x, results| results.extend(values.get(x.scalar(0) as usize)),
            );
            return Ok(terms
                .apply(&routine.of_whole_numbers(), &[offset.into()])
                .part(0.0));
        }
        self.spend(array.len() as f64)?;
        Ok(
            (0..array.len()).fold(terms.constant(f64::NAN), |otherwise, place| {
                let index = |axis: usize| {
                    let stride: usize = array.lengths[axis + 1..].iter().product();
                    terms.constant((place / stride % array.lengths[axis]) as f64)
                };
                let element = terms.load(array, (0..array.lengths.len()).map(index).collect());
                offset.equals(place as f64).select(element, otherwise)
            }),
        )
    }

    fn part(&mut self, call: Term<'t>, offset: Term<'t>) -> Result<Term<'t>, Error> {
        let Node::Apply(routine, operands) = call.node() else {
            unreachable!("only a call has parts");
        };
        let (mut scalars, mut fences) = (Vec::new(), vec![0]);
        for &operand in operands {
            scalars.extend(self.elements(&Tensor::unpack(operand))?);
            fences.push(scalars.len());
        }
        scalars.push(self.term(offset)?);
        let scalars: Vec<_> = scalars.into_iter().map(Tensor::from).collect();
        Ok(call
            .terms()
            .apply(&one_result(routine, fences), &scalars)
            .part(0.0))
    }
}

/// The routine that takes the elements of the operands of `whole` one by one, and then an offset, and gives the
/// result of `whole` at that offset.
fn one_result(whole: &Routine, fences: Vec<usize>) -> Routine {
    let last = fences[fences.len() - 1];
    let (forward, layout) = (whole.clone(), fences.clone());
    let routine = Routine::new(
        whole.name.clone(),
        whole.range,
        whole.provenance,
        move |x, results| {
            let first = results.len();
            forward.call(Arguments::new(&x.values()[..last], &layout), results);
            let result = results[first..].get(x.scalar(last) as usize).copied();
            results.truncate(first);
            results.extend(result);
        },
    );
    if !whole.is_differentiable() {
        return routine;
    }
    let (whole, wanted) = (whole.clone(), vec![true; fences.len() - 1]);
    routine.with_pullback(move |pull| {
        let arguments = Arguments::new(&pull.arguments.values()[..last], &fences);
        whole.with_results(arguments, |results| {
            with_scratch(results.len(), |seeds| {
                seeds[pull.arguments.scalar(last) as usize] = pull.seeds[0];
                let (wanted, slopes) = (&wanted, &mut pull.slopes[..last]);
                whole.pull(Pull {
                    arguments,
                    results,
                    seeds,
                    wanted,
                    slopes,
                });
            })
        });
    })
}
