//! Counter-based random numbers: a draw is a pure function of its key and its index, so it does
//! not depend on threads, devices or what was drawn before an interruption.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(pub u64);

impl Key {
    /// An independent key for one purpose, trial or step.
    pub fn child(self, index: u64) -> Self {
        Self(self.bits(index))
    }

    /// Output `index` of SplitMix64 started at this key.
    pub fn bits(self, index: u64) -> u64 {
        let mut z = self
            .0
            .wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// Uniform on the open interval (0, 1).
    pub fn uniform(self, index: u64) -> f64 {
        ((self.bits(index) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Standard normal, by Box and Muller's transform.
    pub fn normal(self, index: u64) -> f64 {
        let radius = (-2.0 * self.uniform(2 * index).ln()).sqrt();
        radius * (std::f64::consts::TAU * self.uniform(2 * index + 1)).cos()
    }

    pub fn shuffle<T>(self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            let pick = (u128::from(self.bits(last as u64)) * (last as u128 + 1)) >> 64;
            items.swap(last, pick as usize);
        }
    }
}

/// A 32-bit bijective hash (Wellons' `lowbias32` constants). Dropout masks use it because vector
/// units and GPUs multiply 32-bit integers at full speed.
#[inline(always)]
pub fn mix32(mut x: u32) -> u32 {
    x = (x ^ (x >> 16)).wrapping_mul(0x7feb_352d);
    x = (x ^ (x >> 15)).wrapping_mul(0x846c_a68b);
    x ^ (x >> 16)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_are_the_published_splitmix64_stream() {
        let stream = [0, 1, 2].map(|index| Key(1_234_567).bits(index));
        assert_eq!(
            stream,
            [
                6_457_827_717_110_365_317,
                3_203_168_211_198_807_973,
                9_817_491_932_198_370_423
            ]
        );
    }

    #[test]
    fn every_order_of_three_items_is_about_equally_likely() {
        let mut seen = std::collections::HashMap::new();
        for seed in 0..6000 {
            let mut items = [0, 1, 2];
            Key(7).child(seed).shuffle(&mut items);
            *seen.entry(items).or_insert(0) += 1;
        }
        assert_eq!(seen.len(), 6);
        assert!(seen.values().all(|n| (900..1100).contains(n)), "{seen:?}");
    }
}
