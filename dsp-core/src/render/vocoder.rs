//! A phase-locked vocoder (Laroche and Dolson) that turns each spectral peak, with its skirts, as one.
//!
//! The turn is measured and not predicted: the tape is also analysed one advance before the grain, and each peak is
//! turned so that this would have lined up with the previous grain. That holds across jumps, freezes and changes of
//! window. Both channels get the same turn, which keeps the stereo image.

use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::controls::Shaping;
use super::formants;
use super::mixer::Matrix;
use super::pacing::Grain;
use super::retune::{Chord, Keys};
use super::tape::Tape;
use crate::analyse::split::Splitter;
use crate::dsp::frame::Frame;
use crate::dsp::simd::vectorised;
use crate::dsp::spectrum::{Spectrum, hann};
use crate::dsp::stft::{Bins, bins};
use crate::stems::snapshot::Partial;

/// A peak belongs to an attack when it has this many times the power that was there before...
const NEW: f32 = 3.0;
/// ...or this many, if a partial's track was there: a held note carries on with its phase unbroken.
const NEW_OVER_A_TRACK: f32 = 10.0;
/// The distance between harmonics that formants are smoothed over, where no partial tells it, and its limits.
const USUAL_SPACING_HERTZ: f32 = 220.0;
const SPACINGS_HERTZ: Range<f32> = 70.0..1000.0;
/// How far the split into layers looks ahead, as a share of the longest window: 54 ms.
const LAYERS_LOOKAHEAD: f32 = 0.58;

/// Where the next grain is asked for.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    /// The place on the tape that the cursor stands for, and how far the tape is known.
    pub(super) playhead: f64,
    pub(super) horizon: i64,
    /// Frames of tape for each frame of stretched audio.
    pub(super) pace: f64,
    /// The factor by which the stretched audio is then sped up.
    pub(super) ratio: f64,
    pub(super) keep_formants: bool,
    pub(super) shaping: &'a Shaping,
}

/// Work space that every voice shares.
pub(super) struct Vocoder {
    size: usize,
    bins_per_hertz: f32,
    spectrum: Spectrum,
    /// A Hann window of `size`, which shorter ones are read from.
    hann: Vec<f32>,
    window: Vec<f32>,
    frames: Vec<Frame>,
    now: Bins,
    /// What is to be heard, and a copy of it to retune from.
    shaped: Bins,
    unretuned: Bins,
    power: Vec<f32>,
    matches: Vec<Complex32>,
    turns: Vec<Complex32>,
    gains: Vec<f32>,
    scratch: Vec<f32>,
    /// The power spectrum a little after the grain, when layers are wanted.
    later: Vec<f32>,
    /// By layer, then by bin. The last bin is always tonal.
    shares: [Vec<f32>; 3],
    /// The grain and the weight that it has, over the middle half of the analysis window. Empty for silence.
    pub(super) output: Vec<(Frame, f32)>,
}

/// What one voice carries from grain to grain.
pub(super) struct Memory {
    /// The last grain's centre and span, and its spectrum before and after turning.
    place: Option<(i64, usize)>,
    /// Whether every grain so far has followed on from the last, so that nothing has had to be turned.
    unturned: bool,
    plain: Bins,
    turned: Bins,
    splitter: Splitter,
    /// How far each retuned key has been turned.
    phases: [f32; 128],
    /// The power spectrum just before the attack at this position.
    before_attack: (Option<i64>, Vec<f32>),
}

impl Memory {
    pub(super) fn new(size: usize) -> Self {
        Self {
            place: None,
            unturned: true,
            plain: bins(size),
            turned: bins(size),
            splitter: Splitter::new(size / 2 + 1),
            phases: [0.0; 128],
            before_attack: (None, vec![0.0; size / 2 + 1]),
        }
    }

    pub(super) fn reset(&mut self) {
        self.turned.iter_mut().for_each(|channel| channel.fill(Complex32::ZERO));
        (self.place, self.before_attack.0, self.phases) = (None, None, [0.0; 128]);
        self.unturned = true;
        self.splitter.reset();
    }
}

impl Vocoder {
    pub(super) fn new(size: usize, sample_rate: u32) -> Self {
        let count = size / 2 + 1;
        Self {
            size,
            bins_per_hertz: size as f32 / sample_rate as f32,
            spectrum: Spectrum::new(size),
            hann: hann(size),
            window: Vec::with_capacity(size),
            frames: vec![[0.0; 2]; size],
            now: bins(size),
            shaped: bins(size),
            unretuned: bins(size),
            power: vec![0.0; count],
            matches: vec![Complex32::ZERO; count],
            turns: vec![Complex32::ZERO; count],
            gains: vec![0.0; count],
            scratch: vec![0.0; count],
            later: vec![0.0; count],
            shares: [1.0, 0.0, 0.0].map(|share| vec![share; count]),
            output: Vec::with_capacity(size / 2),
        }
    }

    /// Makes a grain in [`Self::output`].
    pub(super) fn make(&mut self, tape: &Tape, grain: &Grain, request: &Request<'_>, memory: &mut Memory) {
        if tape.is_silent_from(grain.centre - self.size as i64) {
            memory.reset();
            self.output.clear();
            return;
        }
        self.set_window(grain.span);
        if request.shaping.layers != Shaping::NEUTRAL.layers {
            self.analyse(
                tape,
                (grain.centre + (self.size as f32 * LAYERS_LOOKAHEAD) as i64)
                    .min(request.horizon - grain.span as i64 / 2),
            );
            std::mem::swap(&mut self.power, &mut self.later);
        }
        memory.unturned &= memory.place.is_none_or(|(centre, _)| centre == grain.centre - grain.advance as i64);
        if memory.unturned {
            self.analyse(tape, grain.centre);
            copy(&self.now, &mut memory.turned);
        } else {
            self.turn(tape, grain, memory);
        }
        memory.place = Some((grain.centre, grain.span));
        std::mem::swap(&mut self.now, &mut memory.plain);
        self.shape(tape, grain, request.shaping, memory);
        let ratio = request.ratio as f32;
        // Whatever would be raised past half the sample rate goes now.
        self.gains.fill(1.0);
        self.gains[((self.size / 2) as f32 / ratio.max(1.0)) as usize + 1..].fill(0.0);
        if request.keep_formants && ratio != 1.0 {
            let spacing = tape.partials(grain.centre)[0].first().map_or(USUAL_SPACING_HERTZ, |lowest| lowest.hertz);
            let spacing = spacing.clamp(SPACINGS_HERTZ.start, SPACINGS_HERTZ.end) * self.bins_per_hertz;
            formants::keep(&self.power, spacing, ratio, &mut self.scratch, &mut self.gains);
        }
        self.synthesise(grain);
    }

    /// Analyses the grain, and lines its phases up with the last one's.
    fn turn(&mut self, tape: &Tape, grain: &Grain, memory: &mut Memory) {
        if let Some(attack) = grain.attack.filter(|&attack| memory.before_attack.0 != Some(attack)) {
            self.analyse(tape, attack - grain.span as i64 * 2 / 5);
            memory.before_attack.1.copy_from_slice(&self.power);
            memory.before_attack.0 = Some(attack);
        }
        // While the tape runs at the grains' own pace, what lies one advance back is the last grain.
        if memory.place != Some((grain.centre - grain.advance as i64, grain.span)) {
            self.analyse(tape, grain.centre - grain.advance as i64);
            std::mem::swap(&mut self.now, &mut memory.plain);
        }
        self.analyse(tape, grain.centre);

        let held = grain.attack.map(|attack| tape.partials(attack - self.size as i64 / 2)[0]);
        self.find_turns(memory, held);
        for (turned, now) in memory.turned.iter_mut().zip(&self.now) {
            turned.iter_mut().zip(now.iter().zip(&self.turns)).for_each(|(turned, (now, turn))| *turned = now * turn);
        }
    }

    /// Fills `shaped` from the turned grain, with its layers mixed and its notes moved.
    fn shape(&mut self, tape: &Tape, grain: &Grain, shaping: &Shaping, memory: &mut Memory) {
        copy(&memory.turned, &mut self.shaped);
        let lobe = self.size as f32 / grain.span as f32;
        let advance = grain.advance as f32 / self.size as f32;
        if shaping.layers != Shaping::NEUTRAL.layers {
            memory.splitter.split([&self.power, &self.later], lobe, advance * self.bins_per_hertz, &mut self.shares);
            mix_layers(&mut self.shaped, &self.shares, &shaping.layers);
        }
        if shaping.retune != Shaping::NEUTRAL.retune {
            // A note is known from a little after its sound begins until a little before it has died.
            let mut keys = Keys::new();
            for note in [1, 2, 0, 3, -1]
                .into_iter()
                .flat_map(|step| &tape.instant(grain.centre + step * self.size as i64 / 4).notes)
            {
                if !keys.contains(&note.key) && !keys.is_full() {
                    keys.push(note.key);
                }
            }
            copy(&self.shaped, &mut self.unretuned);
            let chord = Chord { bins: &self.unretuned, power: &self.power, bins_per_hertz: self.bins_per_hertz, lobe };
            chord.retune(&keys, &shaping.retune, &mut memory.phases, advance, &mut self.shaped);
        }
    }

    fn set_window(&mut self, span: usize) {
        if self.window.len() != span {
            self.window.clear();
            self.window.extend((0..span).map(|n| {
                let whole = n * self.size / span;
                let part = (n * self.size % span) as f32 / span as f32;
                self.hann[whole] + part * (self.hann[(whole + 1) % self.size] - self.hann[whole])
            }));
        }
    }

    /// Fills `now` and `power`. The window sits in the middle of the FFT, so phases agree between its lengths.
    fn analyse(&mut self, tape: &Tape, centre: i64) {
        vectorised!({
            let span = self.window.len();
            tape.read(centre - span as i64 / 2, &mut self.frames[..span]);
            for (channel, now) in self.now.iter_mut().enumerate() {
                let (before, rest) = self.spectrum.samples.split_at_mut((self.size - span) / 2);
                let (middle, after) = rest.split_at_mut(span);
                before.fill(0.0);
                after.fill(0.0);
                for (out, (frame, w)) in middle.iter_mut().zip(self.frames.iter().zip(&self.window)) {
                    *out = frame[channel] * w;
                }
                now.copy_from_slice(self.spectrum.transform());
            }
            let [left, right] = &self.now;
            for (power, (l, r)) in self.power.iter_mut().zip(left.iter().zip(right)) {
                *power = l.norm_sqr() + r.norm_sqr();
            }
        })
    }

    /// Gives each region between two valleys its turn. Near an attack, `held` has the partials from before it.
    fn find_turns(&mut self, memory: &Memory, held: Option<&[Partial]>) {
        let [turned_left, turned_right] = &memory.turned;
        let [left, right] = &memory.plain;
        for (out, ((a, b), (c, d))) in
            self.matches.iter_mut().zip(turned_left.iter().zip(left).zip(turned_right.iter().zip(right)))
        {
            *out = a * b.conj() + c * d.conj();
        }
        let (power, count) = (&self.power, self.power.len());
        let valleys = (1..count - 1).filter(|&bin| power[bin] < power[bin - 1] && power[bin] <= power[bin + 1]);
        let mut start = 0;
        for end in valleys.chain([count]) {
            let region = std::mem::replace(&mut start, end)..end;
            let sum: Complex32 = self.matches[region.clone()].iter().sum();
            let size = sum.norm_sqr().sqrt();
            // What an attack brings keeps its own phases; what was already sounding carries on.
            let is_new = held.is_some_and(|held| {
                let total = |values: &[f32]| values[region.clone()].iter().sum::<f32>();
                let tracked =
                    || held.iter().any(|partial| region.contains(&((partial.hertz * self.bins_per_hertz) as usize)));
                let (now, before) = (total(power), total(&memory.before_attack.1));
                now > NEW * before && (now > NEW_OVER_A_TRACK * before || !tracked())
            });
            self.turns[region].fill(if is_new || !size.is_normal() { Complex32::ONE } else { sum / size });
        }
    }

    fn synthesise(&mut self, grain: &Grain) {
        vectorised!({
            let length = grain.span / 2;
            let (fade, scale) = (self.size as f32 / 64.0, 1.0 / self.size as f32);
            let [from, to] = [grain.allowed.start, grain.allowed.end].map(|offset| (offset + length as i64 / 2) as f32);
            self.output.resize(length, ([0.0; 2], 0.0));
            for (((_, weight), [window, _]), n) in
                self.output.iter_mut().zip(self.window.as_chunks().0).zip(0..i32::MAX)
            {
                let clear = ((n as f32 - from) / fade - 4.0).min((to - n as f32) / fade - 0.5);
                *weight = window * clear.clamp(1e-3, 1.0);
            }
            for (channel, shaped) in self.shaped.iter().enumerate() {
                for (out, (bin, gain)) in self.spectrum.bins.iter_mut().zip(shaped.iter().zip(&self.gains)) {
                    *out = bin * gain;
                }
                let samples = &self.spectrum.synthesise()[(self.size - length) / 2..];
                for ((frame, weight), sample) in self.output.iter_mut().zip(samples) {
                    frame[channel] = sample * *weight * scale;
                }
            }
            for ((_, weight), analysis) in self.output.iter_mut().zip(&self.window[length / 2..]) {
                *weight *= analysis;
            }
        })
    }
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
