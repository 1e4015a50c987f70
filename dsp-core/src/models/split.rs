//! Divides each bin of a stream of spectra among the three layers of the hybrid model, looking 54 ms ahead.
//!
//! Each layer is given a variance, and takes its Wiener share. The *noise* is the floor between the peaks, as it has
//! lately been or is about to be. The *transient* is how far the floor has leapt above that. The *tonal* part is what
//! stands above the floor and lasts. The shares add up to one, so the layers add up to the input. The weights were
//! fitted on mixtures of solo recordings, drums and noise.

/// The three parts of any sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    /// Sustained partials.
    Tonal,
    /// Attacks.
    Transient,
    /// The rest: breath, bow, hiss and room.
    Noise,
}

impl Layer {
    /// In the order that controls and shares are kept in.
    pub const ALL: [Self; 3] = [Self::Tonal, Self::Transient, Self::Noise];

    /// Its name on the command line and in file names.
    pub fn name(self) -> &'static str {
        ["tonal", "transient", "noise"][self as usize]
    }
}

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
/// The start of a note spreads its partials this many bins either way.
const SPREAD: usize = 10;

pub(crate) struct Splitter {
    /// By band: the floor now and a moment later, and the noise in it.
    floors: [Vec<f32>; 2],
    noises: Vec<f32>,
    /// By bin: the tonal variance lately, before this spectrum and after it.
    lasting: [Vec<f32>; 2],
}

/// The power between the peaks in each band. The lower quartile over two bands lies there, and for noise it is a known
/// share of the mean.
fn measure_floors(power: &[f32], scale: f32, floors: &mut [f32]) {
    let quartile = |band: usize| {
        let start = (band * BAND).saturating_sub(BAND / 2).min(power.len() - 2 * BAND);
        let mut around: [u32; 2 * BAND] = std::array::from_fn(|bin| power[start + bin].to_bits());
        f32::from_bits(*around.select_nth_unstable(BAND / 2).1).sqrt()
    };
    let mut near = [quartile(0); 3];
    for (band, floor) in floors.iter_mut().enumerate() {
        near = [near[1], near[2], quartile(band + 1)];
        *floor = scale * (near.iter().sum::<f32>() / 3.0).powi(2) / 0.29 + 1e-20;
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

    /// Takes the power spectrum that comes `seconds` after the last, and the one a moment `later` still, and calls
    /// `share(bin, shares)` for each bin. `scale` makes the powers of windows of different lengths comparable.
    pub(crate) fn split(
        &mut self,
        [power, later]: [&[f32]; 2],
        scale: f32,
        seconds: f32,
        mut share: impl FnMut(usize, [f32; 3]),
    ) {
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
        let near = |values: &[f32], bin: usize| {
            values[bin.saturating_sub(1)].max(values[bin]).max(values[(bin + 1).min(values.len() - 1)])
        };
        for (bin, &now) in power.iter().enumerate() {
            let place = ((bin as f32 + 0.5) / BAND as f32 - 0.5).clamp(0.0, self.noises.len() as f32 - 1.001);
            let smooth = |bands: &[f32]| {
                bands[place as usize]
                    + (place - (place as usize) as f32) * (bands[place as usize + 1] - bands[place as usize])
            };
            let (now, floor, noise) = (scale * now, smooth(&self.floors[0]), smooth(&self.noises) + 1e-20);
            let burst = (floor - BURST * noise).max(0.0);
            let standing = (now - PROMINENCE * (noise + 2.0 * burst)).max(0.0);
            // Under a burst a partial no longer stands out, but it is taken to go on.
            let tonal =
                (2.0 * near(was, bin)).max(3.0 * scale * near(later, bin)).min(standing + 2.0 * now * burst / floor);
            lasting[bin] = was[bin] + settle * (tonal.min(standing) - was[bin]);
            // A burst beside a partial that is about to be there, and was not before, is that partial's own start.
            let start = if burst > 0.0 {
                let peak = |values: &[f32]| {
                    values[bin.saturating_sub(SPREAD)..(bin + SPREAD + 1).min(values.len())]
                        .iter()
                        .fold(0.0, |a: f32, &b| a.max(b))
                };
                (0.02 * (scale * peak(later) - 30.0 * peak(was) - 20.0 * smooth(&self.floors[1])))
                    .clamp(0.0, 4.0 * burst)
            } else {
                0.0
            };
            let variances = [tonal + start + 0.7 * noise, 2.0 * burst + 0.3 * (standing - tonal).max(0.0), noise];
            let total = variances.iter().sum::<f32>();
            share(bin, variances.map(|variance| variance / total));
        }
    }
}
