//! Whether `sample` can trust the independence sampler.
//!
//! The first chains of the run itself fit their proposals, and every fit must be good. They must also agree on the mass
//! of the posterior, which fits in different modes do not. If the sampler wins, those chains go on from there.

use super::runner::Runner;
use super::setup::{Prepared, Setup};
use super::start;
use crate::kernel::Fitness;
use crate::numeric::variate::Stream;

/// How many chains fit a proposal.
const FITS: usize = 4;

/// With a lower efficiency, large weights are common enough for chains to stick on.
const MIN_EFFICIENCY: f64 = 0.5;

/// The most by which two fits may differ in the logarithm of the mass.
const MAX_DISAGREEMENT: f64 = 0.7;

/// Tunes the first chains. Returns the least efficiency, or else a sentence on why the sampler is out.
pub fn audition(prepared: &mut Prepared<'_, '_>, setup: &Setup) -> Result<f64, String> {
    let seed = setup.options.seed;
    // The derived updates can mend a start that this sweep cannot.
    let starts = start::states(
        prepared.posterior,
        &prepared.sweep,
        &prepared.given,
        seed,
        FITS,
    );
    let starts = starts.map_err(|_| "A fitted proposal was not tried, as it found no start.")?;
    let (mut tuned, mut fits) = (Vec::new(), Vec::<Fitness>::new());
    for (number, state) in starts.into_iter().enumerate() {
        let mut runner = Runner::new(
            prepared,
            None,
            setup.course,
            state,
            Stream::Chain.rng(seed, number),
        );
        runner.chain.machine.threads = setup.options.threads;
        // If it meets a mistake in the model, so will the sweep that runs, or else that mistake does no harm.
        let goes_on = !setup.audience.cancel.is_cancelled() && runner.sweep(true).is_ok();
        let fit = runner.kernels[0]
            .fitness()
            .filter(|_| goes_on)
            .ok_or("A fitted proposal failed.")?;
        if fit.efficiency < MIN_EFFICIENCY {
            return Err(format!(
                "A fitted proposal was too poor, with an efficiency of {:.2}.",
                fit.efficiency
            ));
        } else if fits
            .iter()
            .any(|other| (other.ln_mass - fit.ln_mass).abs() > MAX_DISAGREEMENT)
        {
            return Err("Fitted proposals from different starts found different modes.".into());
        }
        fits.push(fit);
        tuned.push(Some(runner.pause()));
    }
    prepared.tuned = tuned.into();
    Ok(fits.iter().map(|own| own.efficiency).fold(1.0, f64::min))
}
