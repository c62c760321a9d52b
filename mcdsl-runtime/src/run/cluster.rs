//! The processes of one job, and the exchanges between them.
//!
//! Invariant: outside the loop that serves a shard, every message is one [`Crew::exchange`], in which each rank gives
//! a value, an error, or word that it is leaving. So whatever a rank does next is what the others are waiting for,
//! and none can hang.

use std::fmt;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, ErrorKind};
use crate::store::{Stored, Writer, from_bytes, to_bytes};

/// The collective operations of a transport. Dropping it ends this rank's part in good order.
#[doc(hidden)]
pub trait Link: Send {
    /// Gives each rank's number to all, in the order of the ranks.
    fn gather(&self, own: u64, all: &mut [u64]);

    fn broadcast_bytes(&self, from: usize, bytes: &mut [u8]);

    /// From rank 0.
    fn broadcast(&self, numbers: &mut [f64]);

    /// Adds up the numbers of all ranks, for rank 0 alone.
    fn sum(&self, own: &[f64], totals: &mut [f64]);

    /// Kills every rank.
    fn abort(&self);
}

/// The processes, or *ranks*, that `mpirun` or Slurm has started for one job. `mcdsl::mpi::world` gives it.
///
/// Every rank must make the same runs with it, in the same order. Keep it until the program ends: once one rank has dropped
/// it, the runs of the others fail.
#[derive(Debug)]
pub struct Cluster(pub(super) Crew);

impl Cluster {
    #[doc(hidden)]
    pub fn new(rank: usize, ranks: usize, link: Box<dyn Link>) -> Self {
        let line = Mutex::new(Line {
            link: Some(link),
            deserter: None,
            told: false,
        });
        Self(Crew {
            rank,
            ranks,
            shared: Arc::new((line, Mutex::new(()))),
        })
    }

    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// How many processes there are.
    pub fn rank_count(&self) -> usize {
        self.0.ranks
    }

    /// This rank's part of so many rows, when they are dealt out evenly and in order.
    pub fn share(&self, rows: usize) -> Range<usize> {
        self.0.part(self.0.rank, rows)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            _ = self.0.exchange(Tag::Leaving, Vec::new());
        } else if let Some(link) = &self.0.line().link {
            link.abort();
        }
        self.0.line().link = None;
    }
}

/// What builders and fits hold of a cluster.
#[derive(Clone)]
pub(crate) struct Crew {
    pub rank: usize,
    pub ranks: usize,
    /// The second lock is held for a whole run.
    shared: Arc<(Mutex<Line>, Mutex<()>)>,
}

struct Line {
    /// `None` once the cluster has been dropped.
    link: Option<Box<dyn Link>>,
    /// A rank that has left, and will answer no more.
    deserter: Option<usize>,
    /// Whether all ranks know of the error that ends this run.
    told: bool,
}

/// The low two bits of the header of a message. The rest is its length.
#[derive(Clone, Copy)]
enum Tag {
    Value,
    Error,
    Leaving,
}

pub(super) fn discord(what: &str) -> Error {
    Error::new(
        ErrorKind::InvalidOption,
        format!("the ranks differ in {what}"),
        "make the same runs on every rank, from one build of the program, with the same labels and the same data but for shards",
    )
}

impl Crew {
    fn line(&self) -> MutexGuard<'_, Line> {
        self.shared.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One rank's part of so many items.
    pub fn part(&self, rank: usize, len: usize) -> Range<usize> {
        let first = |rank: usize| (len as u128 * rank as u128 / self.ranks as u128) as usize;
        first(rank)..first(rank + 1)
    }

    /// Uses the transport directly, unless the cluster has been dropped.
    pub fn with_link(&self, work: impl FnOnce(&dyn Link)) {
        self.line().link.as_deref().map(work);
    }

    /// Does this rank's part of a run. It fails on all ranks or on none, with the error of the lowest that had one.
    pub fn together<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let _running = self.shared.1.lock();
        self.line().told = false;
        match work() {
            Ok(value) => self.exchange(Tag::Value, Vec::new()).map(|_| value),
            Err(error) if self.line().told => Err(error),
            Err(error) => Err(self
                .exchange(Tag::Error, to_bytes(|out| error.put(out)))
                .err()
                .unwrap_or(error)),
        }
    }

    /// The values of all the ranks, in order.
    pub fn share<T: Stored>(&self, own: &T) -> Result<Vec<T>, Error> {
        self.share_with(|out| own.put(out))
    }

    /// The same, where `put` writes this rank's.
    pub fn share_with<T: Stored>(
        &self,
        put: impl FnOnce(&mut Writer<'_>) -> io::Result<()>,
    ) -> Result<Vec<T>, Error> {
        let read = |bytes: Vec<u8>| {
            from_bytes(&bytes, T::take).map_err(|_| discord("what they are running"))
        };
        self.exchange(Tag::Value, to_bytes(put))?
            .into_iter()
            .map(read)
            .collect()
    }

    /// Fails unless all ranks have the same checksums, each of which comes with the words for what it is of.
    pub fn agree(&self, own: Vec<(String, u64)>) -> Result<(), Error> {
        let all = self.share(&own)?;
        let odd = own
            .iter()
            .zip(&all[0])
            .find(|pair| pair.0 != pair.1)
            .map(|pair| &*pair.0.0);
        match odd.or((own.len() != all[0].len()).then_some("the model")) {
            Some(what) => Err(discord(what)),
            // Those that agree wait here to learn of any that does not.
            None => self.exchange(Tag::Value, Vec::new()).map(drop),
        }
    }

    fn exchange(&self, tag: Tag, mut own: Vec<u8>) -> Result<Vec<Vec<u8>>, Error> {
        let Line {
            link,
            deserter,
            told,
        } = &mut *self.line();
        let mut headers = vec![0; self.ranks];
        let first =
            |headers: &[u64], tag: Tag| headers.iter().position(|own| own & 3 == tag as u64);
        if let (Some(link), None) = (&link, &deserter) {
            link.gather((own.len() as u64) << 2 | tag as u64, &mut headers);
            *deserter = first(&headers, Tag::Leaving);
        }
        let (Some(link), None) = (link, *deserter) else {
            *told = true;
            return Err(Error::new(
                ErrorKind::Cancelled,
                format!(
                    "rank {} has left the cluster",
                    deserter.unwrap_or(self.rank)
                ),
                "look for its own message; every rank must make this run, and keep the cluster until then",
            ));
        };
        let mut message = |rank: usize| {
            let mut bytes = match rank == self.rank {
                true => std::mem::take(&mut own),
                false => vec![0; (headers[rank] >> 2) as usize],
            };
            link.broadcast_bytes(rank, &mut bytes);
            bytes
        };
        let Some(rank) = first(&headers, Tag::Error) else {
            return Ok((0..self.ranks).map(message).collect());
        };
        *told = true;
        let error =
            from_bytes(&message(rank), Error::take).unwrap_or_else(|_| discord("their builds"));
        Err(error.prefixed(&format!("on rank {rank}")))
    }
}

impl fmt::Debug for Crew {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank, self.ranks)
    }
}
