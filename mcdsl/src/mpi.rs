//! Runs over several processes and machines, by MPI. This needs the feature `mpi`.
//!
//! ```no_run
//! # use mcdsl::prelude::*;
//! # model! { struct Coin { observed heads: i64; p ~ Beta(1, 1); heads ~ Binomial(10, p); } }
//! let cluster = mcdsl::mpi::world()?;
//! let fit = Coin { heads: 7 }.sample().across(&cluster).run()?;
//! if cluster.rank() == 0 {
//!     println!("{}", fit.summary());
//! }
//! # Ok::<(), mcdsl::Error>(())
//! ```

use mcdsl_runtime::run::Link;
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use crate::{Cluster, Error, ErrorKind};

/// MPI counts the items of a message in an `i32`.
const MAX_ITEMS: usize = 1 << 27;

/// Starts MPI, and gives all the ranks of the job. Without `mpirun` or Slurm, this process is the only one.
///
/// # Errors
/// If MPI has been started before in this process, or cannot take calls from several threads in turn.
pub fn world() -> Result<Cluster, Error> {
    let refuse = |problem: &str, remedy: &str| {
        Error::raised(ErrorKind::Unavailable, problem.into(), remedy.into(), None)
    };
    let (universe, threading) =
        mpi::initialize_with_threading(Threading::Serialized).ok_or_else(|| {
            refuse(
                "MPI has been started before in this process",
                "call `world` once, and lend its cluster to every run",
            )
        })?;
    if threading < Threading::Serialized {
        return Err(refuse(
            "this MPI does not allow threads",
            "use one that has MPI_THREAD_SERIALIZED, as Open MPI does",
        ));
    }
    let world = universe.world();
    Ok(Cluster::new(
        world.rank() as usize,
        world.size() as usize,
        Box::new(Mpi(universe)),
    ))
}

struct Mpi(Universe);

impl Link for Mpi {
    fn gather(&self, own: u64, all: &mut [u64]) {
        self.0.world().all_gather_into(&own, all);
    }

    fn broadcast_bytes(&self, from: usize, bytes: &mut [u8]) {
        for part in bytes.chunks_mut(MAX_ITEMS) {
            self.0
                .world()
                .process_at_rank(from as i32)
                .broadcast_into(part);
        }
    }

    fn broadcast(&self, numbers: &mut [f64]) {
        for part in numbers.chunks_mut(MAX_ITEMS) {
            self.0.world().process_at_rank(0).broadcast_into(part);
        }
    }

    fn sum(&self, own: &[f64], totals: &mut [f64]) {
        let world = self.0.world();
        let root = world.process_at_rank(0);
        for (own, totals) in own.chunks(MAX_ITEMS).zip(totals.chunks_mut(MAX_ITEMS)) {
            match world.rank() {
                0 => root.reduce_into_root(own, totals, SystemOperation::sum()),
                _ => root.reduce_into(own, SystemOperation::sum()),
            }
        }
    }

    fn abort(&self) {
        self.0.world().abort(101)
    }
}
