//! The generator: xoshiro256++ (Blackman and Vigna 2021), seeded by SplitMix64.
//!
//! It gives the numbers of `rand`'s generator of that name, which does not show its state, as a checkpoint needs.

use std::convert::Infallible;

use rand::rand_core::utils::fill_bytes_via_next_word;
use rand::{SeedableRng, TryRng};

#[derive(Clone, Debug)]
pub struct Rng {
    words: [u64; 4],
}

crate::store::structs! { Rng { words } }

impl SeedableRng for Rng {
    type Seed = [u8; 32];

    fn from_seed(seed: [u8; 32]) -> Self {
        match std::array::from_fn(|word| u64::from_le_bytes(seed.as_chunks().0[word])) {
            // The one state that never changes.
            [0, 0, 0, 0] => Self::seed_from_u64(0),
            words => Self { words },
        }
    }

    fn seed_from_u64(seed: u64) -> Self {
        let mix = |x: u64, shift: u32, odd: u64| (x ^ x >> shift).wrapping_mul(odd);
        let word = |step: u64| {
            let x = seed.wrapping_add(step.wrapping_mul(0x9e37_79b9_7f4a_7c15));
            mix(
                mix(mix(x, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb),
                31,
                1,
            )
        };
        Self {
            words: [1, 2, 3, 4].map(word),
        }
    }
}

impl TryRng for Rng {
    type Error = Infallible;

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        let [a, b, c, d] = self.words;
        let (first, second) = (c ^ a, d ^ b);
        self.words = [
            a ^ second,
            b ^ first,
            first ^ b << 17,
            second.rotate_left(45),
        ];
        Ok(a.wrapping_add(d).rotate_left(23).wrapping_add(a))
    }

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|bits| (bits >> 32) as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn it_gives_the_numbers_of_rand() {
        fn first<R: rand::Rng + SeedableRng>(seed: u64) -> Vec<(u64, u32, f64)> {
            let mut child = R::from_rng(&mut R::seed_from_u64(seed));
            (0..100).map(|_| child.random()).collect()
        }
        for seed in [0, 1, u64::MAX] {
            assert_eq!(first::<Rng>(seed), first::<Xoshiro256PlusPlus>(seed));
        }
    }
}
