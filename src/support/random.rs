//! Counter-based random numbers.
//!
//! A draw is a pure function of a key and an index. There is no generator whose state advances, so
//! a result cannot depend on threads, on devices, or on what was drawn before an interruption.

/// SplitMix64's step, which is 2^64 divided by the golden ratio (Steele, Lea and Flood 2014).
const SPLITMIX_INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;

/// The two multipliers of SplitMix64's output function.
const SPLITMIX_MULTIPLIERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// The two multipliers of Wellons' `lowbias32` hash. The CUDA kernels use the same.
const LOWBIAS_MULTIPLIERS: [u32; 2] = [0x7feb_352d, 0x846c_a68b];

/// A uniform draw has this many random bits, so that an `f64` holds it exactly with a half added.
const UNIFORM_BITS: u32 = 52;

/// Names an endless stream of random numbers. The user's seed is the root key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RandomKey(pub u64);

impl RandomKey {
    /// Derives an independent key for one purpose, trial or step.
    pub fn child(self, index: u64) -> Self {
        Self(self.bits(index))
    }

    /// Returns output `index` of SplitMix64 started at this key.
    pub fn bits(self, index: u64) -> u64 {
        let offset = index.wrapping_add(1).wrapping_mul(SPLITMIX_INCREMENT);
        let mut state = self.0.wrapping_add(offset);
        state = (state ^ (state >> 30)).wrapping_mul(SPLITMIX_MULTIPLIERS[0]);
        state = (state ^ (state >> 27)).wrapping_mul(SPLITMIX_MULTIPLIERS[1]);
        state ^ (state >> 31)
    }

    /// Draws uniformly from the open interval (0, 1).
    pub fn uniform(self, index: u64) -> f64 {
        let numerator = self.bits(index) >> (u64::BITS - UNIFORM_BITS);
        (numerator as f64 + 0.5) / (1_u64 << UNIFORM_BITS) as f64
    }

    /// Draws a whole number from `0..bound`, by Lemire's multiplication.
    pub fn below(self, index: u64, bound: usize) -> usize {
        ((u128::from(self.bits(index)) * bound as u128) >> u64::BITS) as usize
    }

    /// Draws from the standard normal distribution, by Box and Muller's transform.
    pub fn normal(self, index: u64) -> f64 {
        let radius = (-2.0 * self.uniform(2 * index).ln()).sqrt();
        let angle = std::f64::consts::TAU * self.uniform(2 * index + 1);
        radius * angle.cos()
    }

    /// Puts `items` in a random order, by Fisher and Yates' shuffle.
    pub fn shuffle<T>(self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last as u64, last + 1));
        }
    }
}

/// Hashes 32 bits, one to one. Dropout masks use this in place of [`RandomKey::bits`], because
/// vector units and GPUs multiply 32-bit integers at full speed.
#[inline(always)]
pub fn mix32(mut bits: u32) -> u32 {
    bits = (bits ^ (bits >> 16)).wrapping_mul(LOWBIAS_MULTIPLIERS[0]);
    bits = (bits ^ (bits >> 15)).wrapping_mul(LOWBIAS_MULTIPLIERS[1]);
    bits ^ (bits >> 16)
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn bits_are_the_published_splitmix64_stream() {
        let key = RandomKey(1_234_567);
        assert_eq!(key.bits(0), 6_457_827_717_110_365_317);
        assert_eq!(key.bits(1), 3_203_168_211_198_807_973);
        assert_eq!(key.bits(2), 9_817_491_932_198_370_423);
    }

    #[test]
    fn every_order_of_three_items_is_about_equally_likely() {
        let mut counts = HashMap::new();
        for seed in 0..6000 {
            let mut items = [0, 1, 2];
            RandomKey(7).child(seed).shuffle(&mut items);
            *counts.entry(items).or_insert(0) += 1;
        }
        assert_eq!(counts.len(), 6);
        for count in counts.values() {
            assert!((900..1100).contains(count), "{counts:?}");
        }
    }
}
