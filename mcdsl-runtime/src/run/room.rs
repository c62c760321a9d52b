//! Refuses a run that would not fit in memory, before it takes any.
//!
//! The figures are round numbers near the peaks of regressions with a million rows or latents. The draws are counted
//! by their [`Columns`](super::columns::Columns).

use crate::error::{Error, ErrorKind};
use crate::graph::{Network, Origin, Reach, Variable};
use crate::joint::Posterior;
use crate::numeric::memory::{has_room, shortage};

/// The bytes of a latent element in the plan, and in each chain.
const PER_LATENT: f64 = 150.0;
const PER_LATENT_AND_CHAIN: f64 = 100.0;

/// The bytes in the blankets of derived updates: of a row, and of each element that it does not share with all the others.
const PER_ROW: f64 = 4.0;
const PER_CONTACT: f64 = 24.0;

pub fn check_latents(network: &Network<'_>, chains: usize) -> Result<(), Error> {
    let elements = |own: &&Variable<'_>| match own.origin {
        Origin::Defined { inlined: false } => own.array().len(),
        _ => 0,
    };
    let variables = || network.variables.iter();
    let total: usize = variables().map(|own| elements(&own)).sum();
    let bytes = total as f64 * (PER_LATENT + PER_LATENT_AND_CHAIN * chains as f64);
    variables()
        .max_by_key(elements)
        .filter(|_| !has_room(bytes))
        .map_or(Ok(()), |largest| {
            let problem = format!(
                "{chains} chain{} of {total} latent elements, {} of them in `{}`, would take {}",
                if chains == 1 { "" } else { "s" },
                elements(&largest),
                largest.name,
                shortage(bytes)
            );
            let remedy = "run fewer `chains`, or sum or integrate those latents out in the model";
            Err(Error::new(ErrorKind::TooLarge, problem, remedy).at(&largest.location))
        })
}

pub fn check_rows(posterior: &Posterior<'_, '_>) -> Result<(), Error> {
    let rows: usize = posterior.active.iter().map(|own| own.len()).sum();
    let contacts = posterior
        .factors()
        .flat_map(|own| &own.1.reads)
        .map(|read| match &read.reach {
            Reach::Shared(_) => 0,
            Reach::Single(offsets) => offsets.len(),
            Reach::PerRow { offsets, .. } => offsets.len(),
        });
    let bytes = rows as f64 * PER_ROW + contacts.sum::<usize>() as f64 * PER_CONTACT;
    has_room(bytes).then_some(()).ok_or_else(|| {
        Error::new(
            ErrorKind::TooLarge,
            format!("deriving the updates of {rows} rows would take {}", shortage(bytes)),
            "use `nuts` or `independence`, which need less, or shard the rows over several machines",
        )
    })
}
