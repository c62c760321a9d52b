//! Feeds each parser and loader with mutations of good input. It must answer or refuse, and never panic or hang.
//!
//! An input that gives a new kind of answer is mutated further. `MCDSL_FUZZ_SECONDS` runs each target for so long, in
//! place of a fixed number of inputs. The last input of each stays in `target/tmp/fuzz`, so an abort leaves its cause.

mod mutator;
mod targets;

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs};

use rand::{RngExt, SeedableRng};

use crate::rig::Rng;

const INPUTS: usize = 500;

/// In a timed run, an input that takes longer counts as a hang.
const PATIENCE: Duration = Duration::from_secs(30);

/// Longer inputs are not mutated further, as they would slow the search.
const MAX_KEPT: usize = 1 << 14;

struct Target<'a> {
    name: &'a str,
    seeds: Vec<Vec<u8>>,
    /// Of its grammar; none if it is binary.
    words: &'a [&'a str],
    /// Restores what a mutation would otherwise never get past, such as a checksum.
    mend: fn(&mut [u8]),
}

/// An answer without its names and numbers.
fn kind(answer: &str) -> String {
    let outside = answer.split('`').step_by(2).flat_map(str::chars);
    outside.filter(char::is_ascii_alphabetic).take(30).collect()
}

impl Target<'_> {
    /// `read` uses the file as a user would, and describes what it got.
    fn run(mut self, read: impl Fn(&Path) -> Result<String, mcdsl::Error>) {
        let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("fuzz");
        fs::create_dir_all(&folder).unwrap();
        let (path, mut rng) = (folder.join(self.name), Rng::seed_from_u64(1));
        let seconds = env::var("MCDSL_FUZZ_SECONDS")
            .ok()
            .map(|own| own.parse().unwrap());
        let (start, good) = (Instant::now(), self.seeds.len());
        let (mut kinds, mut outcomes, mut failures) = (HashSet::new(), [0; 2], Vec::new());
        let mut slowest = Duration::ZERO;
        for number in 0.. {
            if seconds.map_or(number == INPUTS, |own| start.elapsed().as_secs() >= own)
                || failures.len() == 8
            {
                break;
            }
            let mut pick = || {
                let among = if rng.random() { good } else { self.seeds.len() };
                &self.seeds[if number < good {
                    number
                } else {
                    rng.random_range(0..among)
                }]
            };
            let (mut bytes, other) = (pick().clone(), pick());
            for _ in 0..usize::from(number >= good) << rng.random_range(0..3) {
                mutator::mutate(&mut bytes, other, self.words, &mut rng);
            }
            (self.mend)(&mut bytes);
            fs::write(&path, &bytes).unwrap();
            let (begun, answer) = (
                Instant::now(),
                catch_unwind(AssertUnwindSafe(|| read(&path))),
            );
            slowest = slowest.max(begun.elapsed());
            match answer
                .ok()
                .filter(|_| seconds.is_none() || begun.elapsed() < PATIENCE)
            {
                Some(answer) => {
                    assert!(
                        number >= good || answer.is_ok(),
                        "seed {number} is refused: {answer:?}"
                    );
                    outcomes[usize::from(answer.is_ok())] += 1;
                    let is_new =
                        kinds.insert(kind(&answer.unwrap_or_else(|error| error.to_string())));
                    self.seeds
                        .extend((is_new && bytes.len() < MAX_KEPT).then_some(bytes));
                }
                None => {
                    let kept = path.with_extension(number.to_string());
                    fs::write(&kept, bytes).unwrap();
                    failures.push((kept, begun.elapsed()));
                }
            }
        }
        let [refused, read] = outcomes;
        println!(
            "{}: {read} read, {refused} refused, {} kinds of answer, the slowest in {slowest:.1?}",
            self.name,
            kinds.len()
        );
        assert!(failures.is_empty(), "these panic or hang: {failures:#?}");
        assert!(read > good && refused > 0);
    }
}
