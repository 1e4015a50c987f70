//! Divides each bin of a stream of spectra among the three layers of the hybrid model, looking 54 ms ahead.
//!
//! Each layer is given a variance, and takes its Wiener share. The *noise* is the floor between the peaks, as it has
//! lately been or is about to be. The *transient* is how far the floor has leapt above that. The *tonal* part is what
//! stands above the floor and lasts. The shares add up to one, so the layers add up to the input. The weights were
//! fitted on mixtures of solo recordings, drums and noise.

use crate::dsp::simd::vectorised;

/// Bins in a band: 170 Hz.
const BAND: usize = 16;
/// The noise follows a rising floor at this many nepers a second, and a falling one with this time constant.
const RISE_RATE: f32 = 6.0;
const FALL_SECONDS: f32 = 0.015;
/// The time over which a partial is remembered.
const MEMORY_SECONDS: f32 = 0.05;
/// A floor this many times the noise is a burst, and a bin this many times the floor stands out.
const BURST: f32 = 1.8;
const PROMINENCE: f32 = 6.0;
/// The lower quartile of noise's power, as a share of its mean.
const QUARTILE_OVER_MEAN: f32 = 0.29;
/// A partial lasts if it is within these factors of what was there before, or of what is about to be. More takes
/// attacks for tone.
const LASTING: [f32; 2] = [2.0, 3.0];
/// A partial is coming if it will have these many times the power that it had, and that the floor will have.
const COMING: [f32; 2] = [30.0, 20.0];
/// A coming partial claims this share of its power from a burst beside it, but no more than this many times the burst.
const CLAIM: [f32; 2] = [0.02, 4.0];
/// A burst counts this many times over, against tones and noise.
const BURST_WEIGHT: f32 = 2.0;
/// The tonal layer takes this much of the noise, which has the faint partials in it...
const FAINT_PARTIALS: f32 = 0.7;
/// ...and the transient layer this much of a peak that does not last.
const FLEETING_PEAKS: f32 = 0.3;
/// The start of a note spreads its partials this many bins either way.
const SPREAD: usize = 10;

pub(crate) struct Splitter {
    /// By band: the floor now and a moment later, and the noise in it.
    floors: [Vec<f32>; 2],
    noises: Vec<f32>,
    /// By bin: the tonal variance lately, before this spectrum and after it.
    lasting: [Vec<f32>; 2],
}

/// Bands whose floors are measured side by side.
const LANES: usize = 8;

/// The lower quartile of the power over each of some bands from `first`, and half a band on either side.
#[inline(always)]
fn lower_quartiles(power: &[f32], first: usize) -> [f32; LANES] {
    let start = |lane: usize| ((first + lane) * BAND).saturating_sub(BAND / 2).min(power.len() - 2 * BAND);
    // The least values so far, in order. Inserting by minima and maxima takes no branches, and bits order as powers do.
    let mut least = [[u32::MAX; LANES]; BAND / 2 + 1];
    for offset in 0..2 * BAND {
        let mut values = [0; LANES];
        for (lane, value) in values.iter_mut().enumerate() {
            *value = power[start(lane) + offset].to_bits();
        }
        for row in &mut least {
            for (kept, value) in row.iter_mut().zip(&mut values) {
                (*kept, *value) = (u32::min(*kept, *value), u32::max(*kept, *value));
            }
        }
    }
    least[BAND / 2].map(f32::from_bits)
}

/// One band's bins, and [`SPREAD`] more on either side.
type Stretch = [f32; BAND + 2 * SPREAD];

#[inline(always)]
fn stretch_of(values: &[f32], band: usize) -> Stretch {
    if let Some(whole) = (band * BAND).checked_sub(SPREAD).and_then(|start| values[start..].first_chunk()) {
        return *whole;
    }
    let (mut stretch, start) = ([0.0; BAND + 2 * SPREAD], band * BAND);
    let known = &values[start.saturating_sub(SPREAD)..(start + BAND + SPREAD).min(values.len())];
    stretch[SPREAD.saturating_sub(start)..][..known.len()].copy_from_slice(known);
    stretch
}

/// The greatest value within `REACH` of each of the band's bins.
#[inline(always)]
fn peaks<const REACH: usize>(stretch: &Stretch) -> [f32; BAND] {
    let mut peaks = [0.0; BAND];
    for offset in SPREAD - REACH..=SPREAD + REACH {
        for bin in 0..BAND {
            peaks[bin] = if stretch[offset + bin] > peaks[bin] { stretch[offset + bin] } else { peaks[bin] };
        }
    }
    peaks
}

/// A figure at each of a band's bins, on straight lines between the centres of that band and its neighbours.
#[inline(always)]
fn across([below, own, above]: [f32; 3]) -> [f32; BAND] {
    let mut values = [0.0; BAND];
    for (bin, value) in values.iter_mut().enumerate() {
        let offset = (bin as f32 + 0.5) / BAND as f32 - 0.5;
        *value = own + offset.abs() * (if bin < BAND / 2 { below } else { above } - own);
    }
    values
}

/// The three shares of each bin in a band, and then its tonal variance to remember.
#[inline(always)]
fn divide(spectra: &[Stretch; 3], floors: [[f32; 3]; 3], scale: f32, settle: f32) -> [[f32; BAND]; 4] {
    let ([power, later, was], mut out) = (spectra, [[0.0; BAND]; 4]);
    let (near_was, near_later) = (peaks::<1>(was), peaks::<1>(later));
    let (wide_was, wide_later) = (peaks::<SPREAD>(was), peaks::<SPREAD>(later));
    let (floors, later_floors, noises) = (across(floors[0]), across(floors[1]), across(floors[2]));
    for bin in 0..BAND {
        let now = scale * power[SPREAD + bin];
        let floor = floors[bin] + 1e-20;
        let noise = noises[bin] + 1e-20;
        let burst = (floor - BURST * noise).max(0.0);
        let standing = (now - PROMINENCE * (noise + BURST_WEIGHT * burst)).max(0.0);
        // Under a burst a partial no longer stands out, but it is taken to go on.
        let tonal = (LASTING[0] * near_was[bin])
            .max(LASTING[1] * scale * near_later[bin])
            .min(standing + BURST_WEIGHT * now * burst / floor);
        // A burst beside a partial that is about to be there, and was not before, is that partial's own start.
        let coming = (scale * wide_later[bin] - COMING[0] * wide_was[bin] - COMING[1] * later_floors[bin]).max(0.0);
        let steady = tonal + (CLAIM[0] * coming).min(CLAIM[1] * burst) + FAINT_PARTIALS * noise;
        let sudden = BURST_WEIGHT * burst + FLEETING_PEAKS * (standing - tonal).max(0.0);
        let total = steady + sudden + noise;
        out[0][bin] = steady / total;
        out[1][bin] = sudden / total;
        out[2][bin] = noise / total;
        out[3][bin] = was[SPREAD + bin] + settle * (tonal.min(standing) - was[SPREAD + bin]);
    }
    out
}

/// The power between the peaks in each band. The lower quartile over two bands lies there.
fn measure_floors(power: &[f32], scale: f32, floors: &mut [f32]) {
    vectorised!({
        for (group, floors) in floors.as_chunks_mut().0.iter_mut().enumerate() {
            *floors = lower_quartiles(power, LANES * group).map(f32::sqrt);
        }
    });
    let mut before = floors[0];
    for band in 0..floors.len() {
        let (own, after) = (floors[band], floors[(band + 1).min(floors.len() - 1)]);
        floors[band] = scale * ((before + own + after) / 3.0).powi(2) / QUARTILE_OVER_MEAN + 1e-20;
        before = own;
    }
}

impl Splitter {
    pub(crate) fn new(bins: usize) -> Self {
        let bands = vec![0.0; bins / BAND];
        Self { floors: [bands.clone(), bands.clone()], noises: bands, lasting: [vec![0.0; bins], vec![0.0; bins]] }
    }

    pub(crate) fn reset(&mut self) {
        self.noises.fill(0.0);
        self.lasting[1].fill(0.0);
    }

    /// Takes the power spectrum that comes `seconds` after the last, and the one a moment `later` still, and fills
    /// in each layer's `shares` by bin. `scale` makes the powers of windows of different lengths comparable.
    pub(crate) fn split(&mut self, [power, later]: [&[f32]; 2], scale: f32, seconds: f32, shares: &mut [Vec<f32>; 3]) {
        measure_floors(power, scale, &mut self.floors[0]);
        measure_floors(later, scale, &mut self.floors[1]);
        let rise = (seconds * RISE_RATE).exp();
        let [fall, settle] = [FALL_SECONDS, MEMORY_SECONDS].map(|time| 1.0 - (-seconds / time).exp());
        for (noise, (&now, &later)) in self.noises.iter_mut().zip(self.floors[0].iter().zip(&self.floors[1])) {
            *noise =
                if now < *noise { *noise + fall * (now - *noise) } else { (*noise * rise).max(0.1 * later).min(now) };
        }
        self.lasting.swap(0, 1);
        let [was, lasting] = &mut self.lasting;
        vectorised!({
            for (band, lasting) in lasting.as_chunks_mut().0.iter_mut().enumerate() {
                let floors = [&self.floors[0], &self.floors[1], &self.noises]
                    .map(|bands| [band.saturating_sub(1), band, band + 1].map(|band| bands[band.min(bands.len() - 1)]));
                let spectra = [stretch_of(power, band), stretch_of(later, band), stretch_of(was, band)];
                let [own @ .., remembered] = divide(&spectra, floors, scale, settle);
                *lasting = remembered;
                for (shares, own) in shares.iter_mut().zip(own) {
                    shares.as_chunks_mut().0[band] = own;
                }
            }
        });
    }
}
