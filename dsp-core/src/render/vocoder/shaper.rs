//! The changes to a grain that the listener asks for: its layers are mixed, its notes moved and its formants kept.

use std::ops::Range;

use super::lens::{Lens, Scale, measure_power};
use super::retune::{Chord, Keys};
use super::{Treatment, View, formants};
use crate::analyse::split::Splitter;
use crate::dsp::simd::vectorised;
use crate::dsp::stft::{Bins, bins};
use crate::render::mixer::Matrix;
use crate::render::pacing::Grain;
use crate::render::tape::Tape;
use crate::stems::layer::Layer;

/// The distance between harmonics that formants are smoothed over, where no partial tells it, and its limits.
const USUAL_SPACING_HERTZ: f32 = 220.0;
const SPACINGS_HERTZ: Range<f32> = 70.0..1000.0;
/// How far the split into layers looks ahead, as a share of the longest window: 54 ms.
const LAYERS_LOOKAHEAD: f32 = 0.58;
/// A note is known from a little after its sound begins until a little before it has died. So notes are looked for at
/// these quarters of the longest window from the grain, the likeliest first.
const NOTE_QUARTERS: [i64; 5] = [1, 2, 0, 3, -1];

/// Work space that every shaper shares.
pub(super) struct Bench {
    shaped: Bins,
    spare: Bins,
    /// By bin.
    gains: Vec<f32>,
    scratch: Vec<f32>,
    /// By layer, then by bin. The last bin is always tonal.
    shares: [Vec<f32>; 3],
}

impl Bench {
    pub(super) fn new(size: usize) -> Self {
        let filled = |value: f32| vec![value; size / 2 + 1];
        let shares = [1.0, 0.0, 0.0].map(filled);
        Self { shaped: bins(size), spare: bins(size), gains: filled(0.0), scratch: filled(0.0), shares }
    }

    /// One layer of a `spectrum` whose shares are on the bench.
    pub(super) fn share_of(&mut self, spectrum: &Bins, layer: Layer) -> &Bins {
        copy(spectrum, &mut self.shaped);
        scale(&mut self.shaped, &self.shares[layer as usize]);
        &self.shaped
    }
}

/// What one lane carries from grain to grain.
pub(super) struct Shaper {
    splitter: Splitter,
    /// How far each retuned key has been turned.
    phases: [f32; 128],
}

impl Shaper {
    pub(super) fn new(bins: usize) -> Self {
        Self { splitter: Splitter::new(bins), phases: [0.0; 128] }
    }

    pub(super) fn reset(&mut self) {
        self.splitter.reset();
        self.phases = [0.0; 128];
    }

    /// What is to be heard of a grain that has this spectrum and this power.
    pub(super) fn shape<'a>(
        &mut self,
        tape: &Tape,
        grain: &Grain,
        Treatment { ratio, keep_formants, shaping, .. }: &Treatment,
        (spectrum, power): (&'a Bins, &[f32]),
        lens: &mut Lens,
        bench: &'a mut Bench,
    ) -> &'a Bins {
        let keeps_formants = *keep_formants && *ratio != 1.0;
        if !(shaping.mixes_layers() || shaping.retunes() || keeps_formants) {
            return spectrum;
        }
        copy(spectrum, &mut bench.shaped);
        if shaping.mixes_layers() {
            self.find_shares(tape, grain, power, lens, bench);
            mix_layers(&mut bench.shaped, &bench.shares, &shaping.layers);
        }
        let Bench { shaped, spare, gains, scratch, .. } = bench;
        let Scale { bins_per_hertz, lobe, .. } = lens.scale(grain.span);
        if shaping.retunes() {
            copy(shaped, spare);
            let keys = keys_near(tape, grain.centre, lens.size());
            let chord = Chord { bins: spare, power, bins_per_hertz, lobe };
            chord.retune(&keys, &shaping.retune, &mut self.phases, grain.advance as f32 / lens.size() as f32, shaped);
        }
        if keeps_formants {
            let spacing = tape.partials(grain.centre)[0].first().map_or(USUAL_SPACING_HERTZ, |lowest| lowest.hertz);
            let spacing = spacing.clamp(SPACINGS_HERTZ.start, SPACINGS_HERTZ.end) * bins_per_hertz;
            gains.fill(1.0);
            formants::keep(power, spacing, *ratio, scratch, gains);
            scale(shaped, gains);
        }
        shaped
    }

    /// Leaves each layer's shares of a grain with this `power` on the bench.
    pub(super) fn find_shares(
        &mut self,
        tape: &Tape,
        grain: &Grain,
        power: &[f32],
        lens: &mut Lens,
        bench: &mut Bench,
    ) {
        let later = grain.centre + (lens.size() as f32 * LAYERS_LOOKAHEAD) as i64;
        let view = View { centre: later.min(grain.horizon - grain.span as i64 / 2), span: grain.span };
        lens.analyse(tape, view, &mut bench.spare);
        measure_power(&bench.spare, &mut bench.scratch);
        let Scale { bins_per_hertz, lobe, .. } = lens.scale(grain.span);
        let seconds = grain.advance.max(0) as f32 / lens.size() as f32 * bins_per_hertz;
        self.splitter.split([power, &bench.scratch], lobe, seconds, &mut bench.shares);
    }
}

fn keys_near(tape: &Tape, centre: i64, size: usize) -> Keys {
    let mut keys = Keys::new();
    for note in NOTE_QUARTERS.into_iter().flat_map(|quarters| &tape.instant(centre + quarters * size as i64 / 4).notes)
    {
        if !keys.contains(&note.key) && !keys.is_full() {
            keys.push(note.key);
        }
    }
    keys
}

fn scale(bins: &mut Bins, gains: &[f32]) {
    vectorised!({
        bins.iter_mut().for_each(|channel| channel.iter_mut().zip(gains).for_each(|(bin, gain)| *bin *= gain));
    });
}

fn copy(from: &Bins, to: &mut Bins) {
    to.iter_mut().zip(from).for_each(|(to, from)| to.copy_from_slice(from));
}

/// Puts each bin through the layers' matrices, in proportion to its shares.
fn mix_layers([left, right]: &mut Bins, [tonal, transient, noise]: &[Vec<f32>; 3], layers: &[Matrix; 3]) {
    let layers = *layers;
    vectorised!({
        for ((left, right), ((tonal, transient), noise)) in
            left.iter_mut().zip(right).zip(tonal.iter().zip(transient).zip(noise))
        {
            let entry = |row: usize, column: usize| {
                tonal * layers[0][row][column] + transient * layers[1][row][column] + noise * layers[2][row][column]
            };
            (*left, *right) = (*left * entry(0, 0) + *right * entry(0, 1), *left * entry(1, 0) + *right * entry(1, 1));
        }
    });
}
