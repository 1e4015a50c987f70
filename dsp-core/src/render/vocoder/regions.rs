//! Divides a spectrum into regions, each a peak between two valleys.
//!
//! A spectrum has hundreds of them, of a few bins each, so nothing here branches on where one ends.

use wide::f32x4;

use crate::dsp::simd::vectorised;

/// Four figures of a bin or a region, which are added up together.
pub(super) type Tally = [f32; 4];

pub(super) struct Regions {
    /// The region that each bin lies in, counted from 0.
    numbers: Vec<u32>,
}

impl Regions {
    pub(super) fn new(bins: usize) -> Self {
        Self { numbers: vec![0; bins] }
    }

    /// Starts a region at each valley of `power`.
    pub(super) fn find(&mut self, power: &[f32]) {
        let last = self.numbers.len() - 1;
        vectorised!({
            for (starts, [below, at, above]) in self.numbers[1..].iter_mut().zip(power.array_windows()) {
                *starts = u32::from((at < below) & (at <= above));
            }
        });
        self.numbers[last] = 0;
        let mut count = 0;
        for number in &mut self.numbers {
            count += *number;
            *number = count;
        }
    }

    /// The region of a bin, or the last one if there is no such bin.
    pub(super) fn of(&self, bin: usize) -> usize {
        self.numbers[bin.min(self.numbers.len() - 1)] as usize
    }

    /// Turns tallies by bin into tallies by region, in place.
    pub(super) fn add_up<'a>(&self, tallies: &'a mut [Tally]) -> &'a mut [Tally] {
        let tallies = &mut tallies[..self.numbers.len()];
        let (mut sum, mut last) = (f32x4::ZERO, 0);
        for (bin, &region) in self.numbers.iter().enumerate() {
            // All ones within a region, and zero where the next begins.
            let kept = (region - std::mem::replace(&mut last, region)).wrapping_sub(1);
            sum = (sum & f32x4::splat(f32::from_bits(kept))) + f32x4::new(tallies[bin]);
            tallies[region as usize] = sum.to_array();
        }
        &mut tallies[..=last as usize]
    }

    /// For each bin, the tally of its region.
    pub(super) fn by_bin<T: Copy>(&self, tallies: &[T]) -> impl Iterator<Item = T> {
        self.numbers.iter().map(|&region| tallies[region as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_peak_is_added_up_from_the_valley_before_it() {
        let power = [1.0, 5.0, 2.0, 3.0, 9.0, 4.0, 4.0, 1.0, 2.0];
        let (mut regions, mut tallies) = (Regions::new(power.len()), power.map(|power| [power; 4]));
        regions.find(&power);
        let sums: Vec<f32> = regions.by_bin(regions.add_up(&mut tallies)).map(|tally| tally[0]).collect();
        assert_eq!(sums, [6.0, 6.0, 14.0, 14.0, 14.0, 8.0, 8.0, 3.0, 3.0]);
    }
}
