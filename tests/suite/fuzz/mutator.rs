//! Changes bytes at random, in the ways that break parsers.

use rand::RngExt;

use crate::rig::Rng;

/// No input grows beyond this.
const MAX_LENGTH: usize = 1 << 20;

/// Lengths and values at the edges of their types, as a binary file holds them.
const EDGES: [u64; 12] = [
    0,
    1,
    2,
    255,
    u32::MAX as u64,
    1 << 32,
    1 << 62,
    u64::MAX,
    f64::INFINITY.to_bits(),
    f64::NEG_INFINITY.to_bits(),
    f64::MAX.to_bits(),
    (-1.0f64).to_bits(),
];

/// Words that any text may get.
const WORDS: [&str; 18] = [
    "0",
    "-1",
    "1e999",
    "1e-999",
    "18446744073709551616",
    "4294967295",
    "NaN",
    "inf",
    "\n",
    "\r",
    "\t",
    " ",
    "\"",
    "\0",
    "é",
    "\u{feff}",
    "𝒳",
    "\u{301}",
];

/// Makes one change. With no `words` of its grammar, the input is binary, and mostly keeps its length.
pub fn mutate(bytes: &mut Vec<u8>, other: &[u8], words: &[&str], rng: &mut Rng) {
    let mut part = |len: usize| {
        let (start, longest) = (rng.random_range(0..=len), 1 << rng.random_range(0..9));
        start..len.min(start + rng.random_range(0..=longest))
    };
    let (here, there) = (part(bytes.len()), part(other.len()));
    let word = match rng.random_range(0..words.len() + WORDS.len()) {
        own if own < words.len() => words[own],
        own => WORDS[own - words.len()],
    };
    let overwrite = |bytes: &mut Vec<u8>, new: &[u8]| {
        bytes[here.start..]
            .iter_mut()
            .zip(new)
            .for_each(|(to, from)| *to = *from)
    };
    match rng.random_range(if words.is_empty() { 0..10 } else { 6..20 }) {
        0..3 => overwrite(
            bytes,
            &EDGES[rng.random_range(0..EDGES.len())].to_le_bytes(),
        ),
        3..6 => overwrite(bytes, &[rng.random_range(0..6)]),
        6 => overwrite(bytes, &[rng.random()]),
        7 => overwrite(bytes, &other[there]),
        8 => _ = bytes.drain(here),
        9 | 10 => _ = bytes.splice(here, other[there].iter().copied()),
        11 => {
            let copies = bytes[here.clone()].repeat(1 << rng.random_range(1..11));
            bytes.splice(here, copies);
        }
        // Deep nesting, and long names.
        12 => {
            _ = bytes.splice(
                here.start..here.start,
                word.repeat(1 << rng.random_range(1..17)).into_bytes(),
            )
        }
        13 | 14 => _ = bytes.splice(here, word.bytes()),
        _ => _ = bytes.splice(here.start..here.start, word.bytes()),
    }
    bytes.truncate(MAX_LENGTH);
}
