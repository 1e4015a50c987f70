//! Finds one recording inside another by generalised cross-correlation (Knapp and Carter), which EQ hardly disturbs.

use crate::dsp::spectrum::Spectrum;

/// A repeated bar matches nearly as well as the right one. Of the peaks above this share of the highest, the nearest
/// to the expected place wins.
const NEARLY: f32 = 0.9;

/// Where in `haystack` the `needle` starts, in either polarity. It may hang over either end.
pub fn find_offset(needle: &[f32], haystack: &[f32], expected: i64) -> i64 {
    let size = (needle.len() + haystack.len()).next_power_of_two();
    let mut spectrum = Spectrum::new(size);
    let needle = spectrum.analyse(needle.iter().copied()).to_vec();
    spectrum.analyse(haystack.iter().copied());
    for (bin, needle) in spectrum.bins.iter_mut().zip(needle) {
        *bin *= needle.conj();
        // Nearly white, so that the peak is sharp, but empty bands still count for less.
        *bin /= (bin.norm() + 1e-20).powf(0.8);
    }
    let correlation = spectrum.synthesise();
    let highest = correlation.iter().fold(0.0, |highest, value| value.abs().max(highest));
    let size_at = |index: usize| correlation[index % size].abs();
    let is_peak =
        |&index: &usize| size_at(index) >= (NEARLY * highest).max(size_at(index + 1)).max(size_at(index + size - 1));
    let offsets =
        (0..size).filter(is_peak).map(|index| index as i64 - if index < haystack.len() { 0 } else { size as i64 });
    offsets.min_by_key(|offset| (offset - expected).abs()).unwrap_or(expected)
}

#[cfg(test)]
mod tests {
    #[test]
    fn finds_an_inverted_copy_that_hangs_over_the_start() {
        let song = crate::testing::noise(9000, 0.1, 1);
        let master: Vec<f32> = song[1234..].iter().map(|x| -2.0 * x).collect();
        assert_eq!(super::find_offset(&song[..5000], &master, 0), -1234);
        assert_eq!(super::find_offset(&song[3000..5000], &master, 0), 1766);
    }
}
