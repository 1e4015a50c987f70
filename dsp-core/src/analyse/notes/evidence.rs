//! What one instant's spectrum says about each pitch (*Bayesian harmonic models*, section V-C).

use super::posterior;
use super::purpose::Purpose;
use crate::dsp::hearing::{Hearing, key_of};
use crate::dsp::reassignment::Estimator;

/// Notes above this are rare, and squeaks there are not, so each semitone further costs a unit of log probability.
const HIGH_KEY: u8 = 86;
/// The standard deviation of a note's pitch about its key, in semitones.
const TUNING: f32 = 0.3;
/// Spectral envelopes: partial `m` is expected at `m` to the minus this power. The paper learnt one for each pitch.
const SLOPES: [f32; 3] = [0.7, 1.4, 2.4];
/// Peaks are looked for up to here.
pub(super) const TOP_HERTZ: f32 = 6000.0;
const MOST_PEAKS: usize = 64;
/// A peak has this many times the power of the troughs around it.
const PROMINENCE: f32 = 25.0;
/// Above this, salience grows only as its square root, so that one loud partial cannot make a note.
const KNEE: f32 = 5.0;
/// In log probability: the cost of any note,
const NOTE_COST: f32 = 5.0;
/// of one with no fundamental,
const NO_FUNDAMENTAL_COST: f32 = 12.0;
/// and the most for any other missing partial.
const MOST_HOLE_COST: f32 = 12.0;

/// A set of keys, one bit each.
pub(super) type Keys = u128;

pub(super) fn members(keys: Keys) -> impl Iterator<Item = u8> {
    std::iter::successors(Some(keys), |keys| Some(keys & keys.wrapping_sub(1)))
        .take_while(|&keys| keys != 0)
        .map(|keys| keys.trailing_zeros() as u8)
}

pub(super) struct Peak {
    hertz: f32,
    pub(super) key: f32,
    amplitude: f32,
    /// Its amplitude in units of the residual's standard deviation there.
    pub(super) salience: f32,
}

/// One key's note, with its parameters at their most probable.
pub(super) struct Candidate {
    pub(super) hertz: f32,
    pub(super) amplitude: f32,
    /// Whether its fundamental was seen.
    pub(super) rooted: bool,
    /// The peaks that it would explain, and what each gains in log probability by that.
    gains: Vec<(usize, f32)>,
    /// What it costs whatever else sounds: its priors, and the partials that it should have and has not.
    cost: f32,
}

/// The candidate that is likeliest on its own.
fn best(candidates: impl Iterator<Item = Candidate>) -> Option<Candidate> {
    let worth = |candidate: &Candidate| candidate.gains.iter().map(|(_, gain)| gain).sum::<f32>() - candidate.cost;
    candidates.max_by(|a, b| worth(a).total_cmp(&worth(b)))
}

pub(super) struct Evidence {
    pub(super) purpose: Purpose,
    spacing: f32,
    pub(super) peaks: Vec<Peak>,
    /// By bin: the squared amplitude, and what turns it into a squared salience.
    bins: Vec<(f32, f32)>,
    candidates: Vec<Option<Option<Candidate>>>,
    pub(super) loudness: f32,
    /// What leaving everything unexplained would cost.
    pub(super) total: f32,
    /// The notes that are thought to sound.
    pub(super) active: Keys,
}

impl Evidence {
    /// `context` is the loudness below which a sound counts for less, being faint beside what came before.
    pub(super) fn new(estimator: &Estimator, hearing: &Hearing, spacing: f32, context: f32, purpose: Purpose) -> Self {
        let top = ((TOP_HERTZ / spacing) as usize).min(estimator.last_bin() - 4);
        let power = estimator.powers(top + 4);
        let weights = hearing.weights(power.iter().copied());
        // The paper fixes the residual's variance. Setting it by the loudness makes the notes the same at any level.
        let scale = purpose.keenness() / weights.loudness.max(context);
        let bins: Vec<_> = power
            .iter()
            .enumerate()
            .map(|(bin, &power)| (power, scale * hearing.weight(&weights, bin as f32)))
            .collect();
        let peak = |bin: usize| {
            let start = bin.saturating_sub(12).min(power.len() - 24);
            let mut around: [f32; 24] = std::array::from_fn(|offset| power[start + offset]);
            let clarity = 1.0 - PROMINENCE * *around.select_nth_unstable_by(4, f32::total_cmp).1 / power[bin];
            (clarity > 0.0).then(|| {
                let found = estimator.estimate(bin);
                let hertz = found.bins * spacing;
                let salience = found.amplitude * (bins[bin].1 * clarity).sqrt();
                Peak {
                    hertz,
                    key: key_of(hertz),
                    amplitude: found.amplitude,
                    salience: salience.min((KNEE * salience).sqrt()),
                }
            })
        };
        let summits = (2..top).filter(|&bin| {
            power[bin] > power[bin - 1] && power[bin] >= power[bin + 1] && power[bin] * bins[bin].1 > 0.05
        });
        let mut peaks: Vec<Peak> = summits.filter_map(peak).collect();
        peaks.sort_by(|a, b| b.salience.total_cmp(&a.salience));
        peaks.truncate(MOST_PEAKS);
        peaks.sort_by(|a, b| a.hertz.total_cmp(&b.hertz));
        let candidates = std::iter::repeat_with(|| None).take(128).collect();
        Self {
            purpose,
            spacing,
            peaks,
            bins,
            candidates,
            loudness: weights.loudness,
            total: scale * weights.loudness / 2.0,
            active: 0,
        }
    }

    pub(super) fn candidate(&mut self, key: u8) -> Option<&Candidate> {
        if self.candidates[usize::from(key)].is_none() {
            let tunings = self.tunings(key).into_iter().filter_map(|hertz| self.fit(key, hertz));
            self.candidates[usize::from(key)] = Some(best(tunings));
        }
        self.candidates[usize::from(key)].as_ref()?.as_ref()
    }

    /// Fundamentals near a key that its first few partials suggest.
    fn tunings(&self, key: u8) -> Vec<f32> {
        let mut tunings: Vec<f32> = Vec::new();
        for (harmonic, interval) in [(1.0, 0.0), (2.0, 12.0), (3.0, 19.02)] {
            let from = self.peaks.partition_point(|peak| peak.key < f32::from(key) + interval - 1.1);
            for peak in self.peaks[from..]
                .iter()
                .take_while(|peak| peak.key < f32::from(key) + interval + 1.1)
                .filter(|peak| peak.salience > 0.8)
            {
                if tunings.len() < 3 && tunings.iter().all(|known| (known * harmonic / peak.hertz - 1.0).abs() > 0.012)
                {
                    tunings.push(peak.hertz / harmonic);
                }
            }
        }
        tunings
    }

    /// Walks up the harmonics, letting the fundamental follow them, and then fits the envelope's slope and height.
    fn fit(&self, key: u8, mut hertz: f32) -> Option<Candidate> {
        // For each partial: its peak, its log salience, and the log of what turns an amplitude there into a salience.
        let mut partials: Vec<(Option<usize>, f32, f32)> = Vec::with_capacity(self.purpose.most_partials());
        let (mut trust, mut energy, mut tuned) = (0.0, 0.0, (0.0, 1e-9));
        for harmonic in (1..=self.purpose.most_partials()).map(|m| m as f32) {
            let Some(&(power, weight)) = self.bins.get((harmonic * hertz / self.spacing + 0.5) as usize) else { break };
            let reach = (0.35 * self.spacing + 0.007 * harmonic * hertz).min(0.2 * hertz);
            let from = self.peaks.partition_point(|peak| peak.hertz < harmonic * hertz - reach);
            let near = (from..self.peaks.len()).take_while(|&index| self.peaks[index].hertz < harmonic * hertz + reach);
            let found = near.max_by(|&a, &b| self.peaks[a].salience.total_cmp(&self.peaks[b].salience));
            if let Some(peak) = found.map(|index| &self.peaks[index]) {
                trust = 0.8 * trust + peak.salience;
                hertz += (peak.hertz / harmonic - hertz) * peak.salience / trust;
                energy += peak.amplitude.powi(2);
                tuned = (tuned.0 + peak.salience.powi(2) * peak.hertz / harmonic, tuned.1 + peak.salience.powi(2));
            }
            let power = found.map_or(power, |index| self.peaks[index].amplitude.powi(2));
            partials.push((found, 0.5 * (power * weight + 1e-12).ln(), 0.5 * (weight + 1e-20).ln()));
        }
        partials.truncate(
            partials
                .iter()
                .rposition(|(peak, ..)| peak.is_some_and(|peak| self.peaks[peak].salience > 1.5))
                .map_or(1, |last| last + 1),
        );
        let hertz = Some(tuned.0 / tuned.1).filter(|&hertz| hertz > 0.0)?;
        let detuned = ((key_of(hertz) - f32::from(key)) / TUNING).powi(2) / 2.0;
        let rooted = partials[0].0.is_some();
        let height = f32::from(key.saturating_sub(HIGH_KEY));
        let prior = NOTE_COST + detuned + height + if rooted { 0.0 } else { NO_FUNDAMENTAL_COST };
        let fits = SLOPES.into_iter().map(|slope| self.weigh(&partials, slope));
        best(fits.map(|(gains, cost)| Candidate { hertz, amplitude: energy.sqrt(), rooted, gains, cost: cost + prior }))
    }

    fn weigh(&self, partials: &[(Option<usize>, f32, f32)], slope: f32) -> (Vec<(usize, f32)>, f32) {
        static LOGS: std::sync::LazyLock<[f32; 64]> =
            std::sync::LazyLock::new(|| std::array::from_fn(|index| (index as f32 + 1.0).ln()));
        let envelope = || {
            partials.iter().zip(&*LOGS).map(|(&(peak, observed, weight), log)| (peak, observed, weight - slope * log))
        };
        // The height is the mean over the partials that were seen, each counting as far as it can be trusted.
        let seen = envelope()
            .filter_map(|(peak, observed, shape)| Some((self.peaks[peak?].salience.min(3.0), observed - shape)));
        let (sum, count) =
            seen.fold((0.0, 1e-6), |(sum, count), (trust, height)| (sum + trust * height, count + trust));
        let (mut gains, mut cost) = (Vec::with_capacity(partials.len()), 0.0);
        for (peak, observed, shape) in envelope() {
            let expected = shape + sum / count;
            let whole = posterior::cost(observed, expected);
            let least = posterior::cost(observed, observed);
            // Another note may be why a partial is too strong, but nothing excuses one that is too weak.
            let shortfall = if expected > observed { (whole - least).max(0.0) } else { 0.0 };
            cost += shortfall.min(MOST_HOLE_COST);
            gains.extend(
                peak.map(|peak| (peak, self.peaks[peak].salience.powi(2) / 2.0 - (whole - shortfall)))
                    .filter(|&(_, gain)| gain > 0.0),
            );
        }
        (gains, cost)
    }

    /// What each peak gains from the note among `keys` that explains it best, and those notes' own costs.
    pub(super) fn explained(&mut self, keys: Keys) -> ([f32; MOST_PEAKS], f32) {
        let (mut gains, mut cost) = ([0.0f32; MOST_PEAKS], 0.0);
        for key in members(keys) {
            let Some(candidate) = self.candidate(key) else { continue };
            candidate.gains.iter().for_each(|&(peak, gain)| gains[peak] = gains[peak].max(gain));
            cost += candidate.cost;
        }
        (gains, cost)
    }

    /// The log posterior of a set of notes, against that of none.
    pub(super) fn posterior(&mut self, keys: Keys) -> f32 {
        let (gains, cost) = self.explained(keys);
        gains.iter().sum::<f32>() - cost
    }

    /// The log odds of a key, given the other active notes; `None` if nothing suggests it.
    pub(super) fn odds(&mut self, key: u8) -> Option<f32> {
        self.candidate(key)?;
        let (others, _) = self.explained(self.active & !(1 << key));
        let candidate = self.candidate(key)?;
        Some(candidate.gains.iter().map(|&(peak, gain)| (gain - others[peak]).max(0.0)).sum::<f32>() - candidate.cost)
    }
}
