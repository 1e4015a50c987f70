//! Keeps a moved note from sounding before its attack.
//!
//! A partial that is lifted out of a spectrum is spread over the whole window. So what a grain has before an attack is
//! turned down to about the level that the tape has there.

use rustfft::num_complex::Complex32;

use crate::dsp::spectrum::hann_at;
use crate::dsp::stereo_fft::OVERSAMPLING;
use crate::render::controls::Shaping;
use crate::render::pacing::Grain;
use crate::render::tape::Tape;

/// A grain may have this many times the tape's energy, since another chord beats at other times.
const SLACK: f32 = 2.0;
/// The gain comes back over this share of the window, up to the attack: 1.5 ms.
const FADE: f32 = 1.0 / 64.0;

/// `audio` is the grain as the inverse FFT leaves it.
pub(super) fn turn_down(tape: &Tape, grain: &Grain, shaping: &Shaping, audio: &mut [Complex32]) {
    let Some(attack) = grain.attack.map(|attack| attack - grain.centre) else { return };
    let size = audio.len() / OVERSAMPLING;
    let quarter = grain.span as i64 / 4;
    let before = -quarter..attack.min(quarter);
    let index = |offset: i64| OVERSAMPLING * (size as i64 / 2 + offset) as usize;

    let (mut on_tape, mut in_grain) = (0.0, f32::MIN_POSITIVE);
    for offset in before.clone() {
        let mut frame = [[0.0; 2]];
        tape.read(grain.centre + offset, &mut frame);
        let weight = size as f32 * hann_at(2.0 * offset as f32 / grain.span as f32);
        on_tape += Complex32::new(weight * frame[0][0], weight * frame[0][1]).norm_sqr();
        in_grain += audio[index(offset)].norm_sqr();
    }
    // A layer that the listener has turned up is no echo.
    let boost = shaping.layers.as_flattened().as_flattened().iter().fold(1.0, |most, gain| gain.abs().max(most));
    let gain = (boost * (SLACK * on_tape / in_grain).sqrt()).min(1.0);
    for offset in before {
        let fade = ((attack - offset) as f32 / (FADE * grain.span as f32)).min(1.0);
        audio[index(offset)..][..OVERSAMPLING].iter_mut().for_each(|sample| *sample *= 1.0 + fade * (gain - 1.0));
    }
}
