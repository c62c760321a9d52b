//! All that a chain has done so far, in a form that outlives its kernels.

use crate::fit::Accumulator;
use crate::graph::Network;
use crate::method::hamiltonian::{DrawSteps, Trajectories};
use crate::store::structs;

#[derive(Clone, Default)]
pub struct Track {
    pub draws: usize,
    /// The kept values of each draw in turn.
    pub values: Vec<f64>,
    pub running: Accumulator,
    /// The checksum of the last draw that was streamed.
    pub streamed: u32,
    /// What NUTS did for each draw, if it had a part in all.
    pub steps: Vec<DrawSteps>,
    /// Of the kernels of other builds, which ran the chain before.
    pub inherited: Vec<Trajectories>,
    /// The rest is as of the last pause.
    pub trajectories: Vec<Trajectories>,
    pub state: Values,
    /// The generators and all that the kernels hold, which only the build that wrote them can read.
    pub tuning: Vec<u8>,
}

/// A state, as the name and the values of each variable in it.
#[derive(Clone, Default)]
pub struct Values(Vec<(String, Vec<f64>)>);

structs! {
    Track { draws, values, running, streamed, steps, inherited, trajectories, state, tuning }
    Values { 0 }
}

impl Values {
    pub fn of(network: &Network<'_>, state: &[f64]) -> Self {
        let own = |variable: &crate::graph::Variable<'_>| {
            let array = variable.array();
            Some((
                variable.name.to_string(),
                state[array.slots()?.value..][..array.len()].to_vec(),
            ))
        };
        Self(network.variables.iter().filter_map(own).collect())
    }

    /// Writes those whose variables are in this state, with the same length.
    pub fn write(&self, network: &Network<'_>, state: &mut [f64]) {
        let all: foldhash::HashMap<_, _> = self.0.iter().map(|own| (&*own.0, &own.1)).collect();
        for variable in &network.variables {
            let (array, values) = (variable.array(), all.get(&*variable.name));
            if let Some((slots, values)) = array
                .slots()
                .zip(values.filter(|own| own.len() == array.len()))
            {
                for (offset, &value) in values.iter().enumerate() {
                    slots.write(state, offset, value.into());
                }
            }
        }
    }
}
