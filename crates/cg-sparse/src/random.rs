//! SplitMix64 (Steele, Lea and Flood 2014). Its seed is fixed, so that every run makes the same probes.

#[derive(Clone, Debug, Default)]
pub(crate) struct Random(u64);

impl Random {
    /// Returns a number that is uniformly distributed in [low, high).
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for i in 1..items.len() {
            items.swap(i, (self.between(0.0, (i + 1) as f64) as usize).min(i));
        }
    }
}
