//! Pools what the kernels of finished chains saw.

use super::extremes;
use super::runner::Runner;
use super::setup::Prepared;
use crate::fit::{Acceptance, ChainReport, Trajectories};
use crate::kernel::{Experience, Kernel};
use crate::numeric::Arrange;

/// A kernel, and then its parts and theirs.
fn with_parts(kernel: &dyn Kernel) -> Vec<&dyn Kernel> {
    let parts = kernel.parts().iter().flat_map(|part| with_parts(&**part));
    std::iter::once(kernel).chain(parts).collect()
}

/// Visits the log of each NUTS update among some kernels and their parts.
pub fn each_log(kernels: &[Box<dyn Kernel>], visit: &mut impl FnMut(&Trajectories)) {
    for kernel in kernels {
        kernel.trajectories().iter().for_each(&mut *visit);
        each_log(kernel.parts(), visit);
    }
}

/// The records of a kernel and of its parts.
fn experience(kernel: &dyn Kernel) -> Vec<&Experience> {
    with_parts(kernel)
        .into_iter()
        .flat_map(Kernel::experience)
        .collect()
}

pub fn report(prepared: &Prepared<'_, '_>, chains: &[&Runner<'_>]) -> ChainReport {
    let arrivals = chains.iter().map(|chain| chain.arrivals()).sum();
    let states: Vec<_> = chains.iter().map(|own| &own.chain.state[..]).collect();
    let mut report = ChainReport {
        arrivals,
        sweeps: chains.iter().map(|chain| chain.sweeps).sum(),
        unsolved: chains.iter().map(|chain| chain.unsolved).sum(),
        runaway: extremes::runaway(prepared.posterior, &states),
        one_kernel: arrivals.is_none()
            && matches!(&chains[0].kernels[..], [only] if only.parts().is_empty()),
        ..ChainReport::default()
    };
    for (number, chain) in chains.iter().enumerate() {
        let kernels = chain
            .kernels
            .iter()
            .flat_map(|kernel| with_parts(&**kernel));
        for log in kernels
            .flat_map(Kernel::trajectories)
            .filter(|log| log.count() > 0)
        {
            let mut log = log.clone();
            log.chain = number;
            report.trajectories.push(log);
        }
    }
    for (number, update) in prepared.sweep.updates.iter().enumerate().rev() {
        let records: Vec<_> = chains
            .iter()
            .map(|chain| experience(&*chain.kernels[number]))
            .collect();
        for (
            site,
            Experience {
                variable, offsets, ..
            },
        ) in records[0].iter().enumerate()
        {
            let (seen, position) = (
                || records.iter().map(|chain| chain[site]),
                variable.unwrap_or(update.variable),
            );
            let (accepted, proposed) = seen().fold((0, 0), |sums, seen| {
                (sums.0 + seen.accepted, sums.1 + seen.proposed)
            });
            if let Some(variable) = prepared.columns.place(position).filter(|_| proposed > 0) {
                report.acceptance.push(Acceptance {
                    variable,
                    offsets: offsets.clone(),
                    rate: accepted as f64 / proposed as f64,
                });
            }
            let never_possible = seen().fold(u64::MAX, |bits, seen| bits & seen.never_possible);
            if (never_possible != 0 || !seen().any(|seen| seen.free))
                && update.tied.binary_search(&(offsets.start as u32)).is_ok()
            {
                let variable = &prepared.posterior.joint.network.variables[position];
                report
                    .frozen
                    .push(variable.element(offsets.start).to_string());
            }
        }
    }
    report
        .acceptance
        .arrange_by_key(|acceptance| (acceptance.variable, acceptance.offsets.start));
    report
}
