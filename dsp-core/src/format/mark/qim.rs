//! Quantisation index modulation (Chen and Wornell): each coefficient moves to the nearest integer whose
//! remainder, on division by its step, is the digit that it has to carry.

use super::radix;
use super::steps::{HEADER_BITS, SYNC, Steps};
use crate::dsp::integer_mdct::{BLOCK, FIRST_BLOCK_SPAN, IntegerMdct};
use crate::dsp::simd::{round, vectorised};
use crate::error::Malformed;

/// This coefficient is 1 modulo 4, so it reads 3 when the polarity has been flipped. Its parity is the sync's first
/// bit.
const POLARITY_PROBE: usize = 0;
/// The unmarked samples are transformed at this scale, so that the transform's own rounding adds no noise.
const FINE: f64 = 256.0;

/// Embeds and extracts the bytes of one channel of one packet. Samples are integers in units of the file's lattice.
pub(crate) struct Modem {
    mdct: IntegerMdct,
    /// The base of each coefficient's digit.
    bases: Vec<u32>,
}

impl Modem {
    pub(crate) fn new(hop: usize) -> Self {
        Self { mdct: IntegerMdct::new(), bases: Vec::with_capacity(hop) }
    }

    fn set_bases(&mut self, steps: &Steps) {
        self.bases.resize(steps.length, 0);
        steps.fill(&mut self.bases);
        self.bases[..HEADER_BITS].iter_mut().for_each(|base| *base /= 2);
        self.bases[POLARITY_PROBE] = 1;
    }

    /// Bytes that a channel with these steps holds.
    pub(crate) fn capacity(&mut self, steps: &Steps) -> usize {
        self.set_bases(steps);
        radix::capacity(&self.bases)
    }

    /// Samples near `clean` and within `-full_scale..full_scale` that carry exactly [`Self::capacity`] bytes.
    /// Allocates.
    pub(crate) fn embed(&mut self, steps: &Steps, bytes: &[u8], clean: &[f64], full_scale: f64) -> Vec<f64> {
        self.set_bases(steps);
        let header = steps.write();
        let digits = radix::to_digits(&self.bases, bytes);
        let classes: Vec<(f64, f64)> = (self.bases.iter().zip(digits).enumerate())
            .map(|(index, (&base, digit))| match header.get(index) {
                _ if index == POLARITY_PROBE => (4, 1),
                Some(&bit) => (2 * base, 2 * digit + u32::from(bit)),
                None => (base, digit),
            })
            .map(|(step, remainder)| (step.into(), remainder.into()))
            .collect();

        // Where the mark would clip, the music's peaks are held back from full scale, a little more each time.
        let mut headroom = vec![0.0; clean.len() / BLOCK];
        loop {
            let limits = headroom.iter().flat_map(|room| [full_scale - room; BLOCK]);
            let mut values: Vec<f64> =
                clean.iter().zip(limits).map(|(x, top)| round(x.clamp(-top, top) * FINE)).collect();
            self.mdct.forward(&mut values);
            for (value, (step, remainder)) in values.iter_mut().zip(&classes) {
                *value = remainder + step * round((*value / FINE - remainder) / step);
            }
            self.mdct.inverse(&mut values);
            let mut settled = true;
            for (block, room) in values.chunks(BLOCK).zip(&mut headroom) {
                let excess = block.iter().map(|&x| (x - (full_scale - 1.0)).max(-full_scale - x)).fold(0.0, f64::max);
                if excess > 0.0 && *room < full_scale {
                    *room = (1.2 * *room + excess).min(full_scale);
                    settled = false;
                }
            }
            if settled {
                return values;
            }
        }
    }

    /// Whether a packet seems to start at these samples. Much cheaper than [`Self::extract`].
    pub(crate) fn has_sync(&self, samples: [f64; FIRST_BLOCK_SPAN]) -> bool {
        self.mdct.first_block(samples).zip(0..32).all(|(value, bit)| value as i64 & 1 == i64::from(SYNC >> bit & 1))
    }

    /// Reads the header of the packet that starts at `samples`, which are a hop long.
    pub(crate) fn header(&self, samples: &[f64]) -> Result<Steps, Malformed> {
        // A block depends on the rest of its pair and on half a block beyond, or on the packet's end being there.
        let mut values = [0.0; 6 * BLOCK];
        values.copy_from_slice(&samples[..6 * BLOCK]);
        self.mdct.forward(&mut values);
        Steps::read(values.iter().map(|&value| value as i64 & 1 == 1))
    }

    /// Appends the channel's bytes, within the room reserved in `bytes`, and spoils `samples`.
    /// Returns the polarity: -1 if the samples have been flipped.
    pub(crate) fn extract(&mut self, steps: &Steps, samples: &mut [f64], bytes: &mut Vec<u8>) -> f32 {
        self.set_bases(steps);
        let values = &mut samples[..steps.length];
        self.mdct.forward(values);
        let polarity = if values[POLARITY_PROBE] as i64 & 3 == 1 { 1 } else { -1 };
        let digits = values.iter().zip(&self.bases).enumerate().map(|(index, (&value, &base))| {
            let value = (value as i32).wrapping_mul(polarity) >> u32::from(index < HEADER_BITS);
            (base, value.rem_euclid(base as i32) as u32)
        });
        vectorised!(radix::to_bytes(digits, bytes));
        polarity as f32
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::dsp::integer_mdct::PAIR;
    use crate::format::mark::steps::{MIN_RUNG, Role};
    use crate::format::waveform::WRITTEN;
    use crate::testing::{noise, seeded};

    proptest! {
        #![proptest_config(seeded(60))]
        #[test]
        fn extraction_returns_what_was_embedded(
            rungs in prop::array::uniform13(0..44u8),
            dips in prop::array::uniform16(0..8u8),
            floor in MIN_RUNG..12,
            pairs in 4..=8usize,
            // From silence to a signal that is mostly clipped.
            loudness in prop::sample::select(vec![0.0, 3.0, 3000.0, 90000.0]),
            polarity in prop::sample::select(vec![1.0, -1.0]),
            seed: u64,
        ) {
            let steps = Steps { coding: WRITTEN, role: Role::Left, deep: false, hop: 1024, length: pairs * PAIR, floor, rungs, dips };
            let mut modem = Modem::new(steps.hop);
            let mut random = fastrand::Rng::with_seed(seed);
            let bytes: Vec<u8> = (0..modem.capacity(&steps)).map(|_| random.u8(..)).collect();
            let clean: Vec<f64> = noise(steps.length, loudness, seed).into_iter().map(f64::from).collect();
            let marked = modem.embed(&steps, &bytes, &clean, 32768.0);
            prop_assert!(marked.iter().all(|&x| x == x.round() && (-32768.0..32768.0).contains(&x)));

            let mut heard: Vec<f64> = marked.iter().map(|x| x * f64::from(polarity)).collect();
            prop_assert!(modem.has_sync(heard[..FIRST_BLOCK_SPAN].try_into().unwrap()));
            prop_assert_eq!(modem.header(&heard), Ok(steps));
            let mut read = Vec::with_capacity(4096);
            prop_assert_eq!(modem.extract(&steps, &mut heard, &mut read), polarity);
            prop_assert_eq!(read, bytes);
        }
    }
}
