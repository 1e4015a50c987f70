//! A phase-locked vocoder (Laroche and Dolson) that turns each spectral peak, with its skirts, as one.
//!
//! The turn is measured and not predicted: the tape is also analysed one advance before the grain, and each peak is
//! turned so that this would have lined up with the previous grain. That holds across jumps, freezes and changes of
//! window. Both channels get the same turn, which keeps the stereo image.
//!
//! Two things refine the turns. Partials too [`close`] to have a peak each are fitted and turned one by one, at the
//! frequencies that a longer look finds [`steady`]. And a lane's [`bleed`] from another takes that lane's turn.

mod bleed;
mod close;
mod divider;
mod formants;
mod lens;
mod pre_echo;
mod regions;
mod retune;
mod shaper;
mod steady;

use rustfft::num_complex::Complex32;

use self::bleed::Bleed;
pub(super) use self::bleed::Loudest;
use self::close::{Close, Spectra};
pub(super) use self::divider::Divider;
use self::lens::{Lens, measure_power};
use self::regions::{Regions, Tally};
use self::shaper::{Bench, Shaper};
use self::steady::{Finder, Steady};
use super::controls::Shaping;
use super::pacing::Grain;
use super::tape::Tape;
use crate::dsp::simd::{choose, vectorised};
use crate::dsp::stft::{Bins, bins};
use crate::stems::layout::Layout;

/// A peak belongs to an attack when it has this many times the power that was there before...
const NEW: f32 = 3.0;
/// ...or this many, if a partial's track was there: a held note carries on with its phase unbroken.
const NEW_OVER_A_TRACK: f32 = 10.0;
/// What was there before is measured this share of a window ahead of the attack.
const BEFORE_ATTACK: f32 = 0.4;
/// When the pitch rises, the band ends at this share of what fits, which leaves room for the spread of a grain's window.
const BAND_KEPT: f32 = 0.995;

/// What is done to a grain, besides making it continue the last.
#[derive(Clone, Copy)]
pub(super) struct Treatment {
    /// The factor by which it will be sped up, and the most that a glide may make that.
    pub(super) ratio: f32,
    pub(super) highest_ratio: f32,
    /// No phase is left further than this from the tape's, in radians.
    pub(super) widest_turn: f32,
    pub(super) keep_formants: bool,
    pub(super) shaping: Shaping,
}

impl Treatment {
    pub(super) const NONE: Self =
        Self { ratio: 1.0, highest_ratio: 1.0, widest_turn: 0.0, keep_formants: false, shaping: Shaping::NEUTRAL };
}

/// Makes turns: complex numbers of size one, within some angle of no turn at all.
#[derive(Clone, Copy)]
struct Turner {
    widest: Complex32,
}

impl Turner {
    /// The turn that `agreement` asks for: the last grain times the conjugate of what the tape has in its place.
    #[inline(always)]
    fn turn(self, agreement: Complex32) -> Complex32 {
        let size = agreement.norm_sqr().sqrt();
        let turn = choose((size > 1e-18) & (size < f32::MAX), agreement * (1.0 / size), Complex32::ONE);
        choose(turn.re < self.widest.re, Complex32::new(self.widest.re, self.widest.im.copysign(turn.im)), turn)
    }

    /// The turn for each of some tallies, which start with an agreement.
    #[inline(always)]
    fn turn_all(self, tallies: &[Tally], turns: &mut [Complex32]) {
        turns.iter_mut().zip(tallies).for_each(|(turn, &[re, im, ..])| *turn = self.turn(Complex32::new(re, im)));
    }
}

/// Work space that every vocoder shares.
pub(super) struct Workshop {
    lens: Lens,
    /// The spectrum of the tape one advance before the grain.
    before: Bins,
    tallies: Vec<Tally>,
    region_turns: Vec<Complex32>,
    finder: Finder,
    bench: Bench,
}

impl Workshop {
    pub(super) fn new(layout: Layout) -> Self {
        let size = 2 * layout.hop;
        Self {
            lens: Lens::new(layout),
            before: bins(size),
            tallies: vec![Tally::default(); size / 2 + 1],
            region_turns: vec![Complex32::ONE; size / 2 + 1],
            finder: Finder::new(layout),
            bench: Bench::new(size),
        }
    }
}

/// A window on the tape.
#[derive(Clone, Copy, PartialEq)]
struct View {
    centre: i64,
    span: usize,
}

/// What one lane carries from grain to grain.
pub(super) struct Vocoder {
    /// Of the last grain.
    view: Option<View>,
    /// Whether every grain so far has followed on from the last, so that nothing has had to be turned.
    unturned: bool,
    /// The last grain's spectrum before and after turning, and by bin its power and its turn.
    plain: Bins,
    turned: Bins,
    power: Vec<f32>,
    turns: Vec<Complex32>,
    regions: Regions,
    /// The last attack, and the power spectrum just before it.
    attack: Option<i64>,
    before_attack: Vec<f32>,
    steady: Steady,
    close: Close,
    bleed: Bleed,
    shaper: Shaper,
}

impl Vocoder {
    pub(super) fn new(layout: Layout) -> Self {
        let (size, count) = (2 * layout.hop, layout.hop + 1);
        Self {
            view: None,
            unturned: true,
            plain: bins(size),
            turned: bins(size),
            power: vec![0.0; count],
            turns: vec![Complex32::ONE; count],
            regions: Regions::new(count),
            attack: None,
            before_attack: vec![0.0; count],
            steady: Steady::new(),
            close: Close::default(),
            bleed: Bleed::new(count),
            shaper: Shaper::new(count),
        }
    }

    pub(super) fn reset(&mut self) {
        if self.view.take().is_some() {
            (self.unturned, self.attack, self.close) = (true, None, Close::default());
            self.steady.reset();
            self.bleed.reset();
            self.shaper.reset();
        }
    }

    /// Whether a grain has been made since the last reset.
    pub(super) fn is_sounding(&self) -> bool {
        self.view.is_some()
    }

    /// Whether the last grain had partials that had to be fitted.
    pub(super) fn has_close_partials(&self) -> bool {
        self.close.is_used()
    }

    /// Takes a grain from the tape, and finds the turns that make it continue the last.
    pub(super) fn analyse(
        &mut self,
        tape: &Tape,
        grain: &Grain,
        treatment: &Treatment,
        loudest: Option<&mut Loudest>,
        workshop: &mut Workshop,
    ) {
        let now = View { centre: grain.centre, span: grain.span };
        let before = View { centre: grain.centre - grain.advance, ..now };
        let last = self.view.replace(now);
        self.unturned &= last.is_none_or(|last| last.centre == before.centre);
        if self.unturned {
            self.look(tape, now, &mut workshop.lens);
            self.turns.fill(Complex32::ONE);
        } else {
            // While the tape runs at the grains' own pace, what lies one advance back is the last grain.
            if last == Some(before) {
                std::mem::swap(&mut workshop.before, &mut self.plain);
            } else {
                workshop.lens.analyse(tape, before, &mut workshop.before);
            }
            self.look_before_attack(tape, grain, &mut workshop.lens);
            self.look(tape, now, &mut workshop.lens);
            self.steady.update(tape, grain, &mut workshop.finder);
            self.find_turns(tape, grain, Turner { widest: Complex32::cis(treatment.widest_turn) }, workshop);
        }
        if let Some(loudest) = loudest {
            loudest.enter(&self.plain, &self.power, &self.turns);
        }
    }

    /// The audio of the grain that was analysed, as the inverse FFT leaves it.
    pub(super) fn synthesise<'a>(
        &mut self,
        tape: &Tape,
        grain: &Grain,
        treatment: &Treatment,
        loudest: Option<&Loudest>,
        workshop: &'a mut Workshop,
    ) -> &'a [Complex32] {
        let Workshop { lens, tallies, bench, .. } = workshop;
        if let Some(loudest) = loudest.filter(|loudest| loudest.has_rivals() && !self.unturned) {
            self.bleed.measure(&self.plain, &self.power, loudest, tallies);
            Bleed::follow(&self.regions, tallies, loudest, &mut self.turns);
        }
        self.apply_turns();
        let shaped = self.shaper.shape(tape, grain, treatment, (&self.turned, &self.power), lens, bench);
        // Whatever would be raised past half the sample rate goes now.
        let share = if treatment.highest_ratio > 1.0 { BAND_KEPT / treatment.highest_ratio } else { 1.0 };
        let audio = lens.fft.synthesise(shaped, (share * (self.power.len() - 1) as f32) as usize + 1);
        if treatment.shaping.retunes() {
            pre_echo::turn_down(tape, grain, &treatment.shaping, audio);
        }
        audio
    }

    fn look(&mut self, tape: &Tape, view: View, lens: &mut Lens) {
        lens.analyse(tape, view, &mut self.plain);
        measure_power(&self.plain, &mut self.power);
    }

    fn look_before_attack(&mut self, tape: &Tape, grain: &Grain, lens: &mut Lens) {
        if let Some(attack) = grain.attack.filter(|&attack| self.attack != Some(attack)) {
            self.look(
                tape,
                View { centre: attack - (BEFORE_ATTACK * grain.span as f32) as i64, span: grain.span },
                lens,
            );
            std::mem::swap(&mut self.power, &mut self.before_attack);
            self.attack = Some(attack);
        }
    }

    fn find_turns(&mut self, tape: &Tape, grain: &Grain, turner: Turner, workshop: &mut Workshop) {
        self.regions.find(&self.power);
        self.turn_regions(tape, grain, turner, workshop);
        let spectra = Spectra { now: &self.plain, before: &workshop.before, last: &self.turned };
        self.close.fit(&self.steady, &spectra, workshop.lens.scale(grain.span), turner, &mut self.turns);
    }

    fn apply_turns(&mut self) {
        vectorised!({
            for (turned, plain) in self.turned.iter_mut().zip(&self.plain) {
                turned.iter_mut().zip(plain.iter().zip(&self.turns)).for_each(|(out, (bin, turn))| *out = bin * turn);
            }
        });
        self.close.correct(&self.turns, &mut self.turned);
    }

    /// Gives each region between two valleys its turn.
    fn turn_regions(&mut self, tape: &Tape, grain: &Grain, turner: Turner, workshop: &mut Workshop) {
        let Workshop { lens, before: [before_left, before_right], tallies, region_turns, .. } = workshop;
        let [last_left, last_right] = &self.turned;
        vectorised!({
            let channels = last_left.iter().zip(&*before_left).zip(last_right.iter().zip(&*before_right));
            let powers = self.power.iter().zip(&self.before_attack);
            for (tally, (((a, b), (c, d)), (&now, &before))) in tallies.iter_mut().zip(channels.zip(powers)) {
                let agreement = a * b.conj() + c * d.conj();
                *tally = [agreement.re, agreement.im, now, before];
            }
        });
        let tallies = self.regions.add_up(tallies);

        // What an attack brings keeps its own phases; what was already sounding carries on.
        if let Some(attack) = grain.attack {
            let bins_per_hertz = lens.scale(grain.span).bins_per_hertz;
            for held in tape.partials(attack - lens.size() as i64 / 2)[0] {
                tallies[self.regions.of((held.hertz * bins_per_hertz) as usize)][3] *= NEW_OVER_A_TRACK / NEW;
            }
            for tally in tallies.iter_mut().filter(|[.., now, before]| *now > NEW * *before) {
                *tally = Tally::default();
            }
        }
        vectorised!(turner.turn_all(tallies, region_turns));
        self.turns.iter_mut().zip(self.regions.by_bin(region_turns)).for_each(|(turn, own)| *turn = own);
    }
}
