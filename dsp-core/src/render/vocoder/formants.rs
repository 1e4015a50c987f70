//! Keeps a sound's resonances in place under a pitch shift, by moving its spectral envelope the other way first.

/// No bin is raised or lowered by more than this factor in power: 20 dB.
const MOST_CHANGE: f32 = 100.0;

/// Multiplies `gains` by what turns the envelope at each bin into the envelope at `ratio` times that bin, keeping
/// the total power. `spacing` is the distance between harmonics in bins; `envelope` is scratch as long as `power`.
pub(super) fn keep(power: &[f32], spacing: f32, ratio: f32, envelope: &mut [f32], gains: &mut [f32]) {
    // The envelope joins the peaks that are the highest within most of a spacing, straight on a logarithmic scale.
    let reach = (0.7 * spacing) as usize + 1;
    let is_summit = |bin: usize| {
        let higher = |other: &f32| *other > power[bin];
        power[bin] > power[bin - 1]
            && power[bin] >= power[bin + 1]
            && !power[bin.saturating_sub(reach)..(bin + reach).min(power.len())].iter().any(higher)
    };
    let mut last: Option<(usize, f32)> = None;
    for bin in (1..power.len() - 1).filter(|&bin| is_summit(bin)).chain([power.len() - 1]) {
        let height = power[bin] + 1e-20;
        let (from, mut level) = last.unwrap_or((0, height));
        let slope = (height / level).powf(1.0 / (bin - from) as f32);
        for value in &mut envelope[from..=bin] {
            *value = level;
            level *= slope;
        }
        last = Some((bin, height));
    }
    let change = |bin: usize| {
        (envelope[((bin as f32 * ratio) as usize).min(power.len() - 1)] / envelope[bin])
            .clamp(1.0 / MOST_CHANGE, MOST_CHANGE)
    };
    let (before, after) = power
        .iter()
        .enumerate()
        .fold((1e-20, 1e-20), |(before, after), (bin, power)| (before + power, after + power * change(bin)));
    gains.iter_mut().enumerate().for_each(|(bin, gain)| *gain *= (change(bin) * before / after).sqrt());
}
