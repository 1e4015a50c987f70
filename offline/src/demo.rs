//! A short built-in song, so that Inlay can be tried and tested without any recordings.
//!
//! Eight bars in A minor over Am7, Fmaj7, C and G: drums, bass, electric piano and a lead with echo.

use std::f32::consts::{PI, TAU};
use std::path::{Path, PathBuf};

use inlay_core::Frame;
use inlay_core::dsp::hertz_of;
use inlay_media::Bits;

use crate::error::Result;
use crate::export::{Export, Outputs};
use crate::staging::Existing;

const RATE: f32 = 44_100.0;
const BEAT_SECONDS: f32 = 60.0 / 104.0;
const BARS: usize = 8;
/// Each bar's bass note and chord, as MIDI keys.
const HARMONY: [(f32, [f32; 4]); 4] = [
    (33.0, [57.0, 60.0, 64.0, 67.0]),
    (29.0, [57.0, 60.0, 64.0, 65.0]),
    (36.0, [55.0, 60.0, 64.0, 67.0]),
    (31.0, [55.0, 59.0, 62.0, 67.0]),
];
/// The beat, the length in beats and the key of each note.
#[rustfmt::skip]
const MELODY: [(f32, f32, f32); 27] = [
    (0.5, 0.5, 69.0), (1.0, 0.5, 72.0), (1.5, 1.5, 76.0), (3.0, 1.0, 74.0), (4.0, 1.5, 72.0), (5.5, 0.5, 69.0), (6.0, 1.75, 72.0),
    (8.5, 0.5, 67.0), (9.0, 0.5, 72.0), (9.5, 1.5, 76.0), (11.0, 1.0, 79.0), (12.0, 1.0, 76.0), (13.0, 2.5, 74.0),
    (16.5, 0.5, 76.0), (17.0, 0.5, 79.0), (17.5, 1.5, 81.0), (19.0, 1.0, 79.0), (20.0, 1.5, 77.0), (21.5, 0.5, 76.0), (22.0, 1.75, 72.0),
    (24.0, 1.0, 76.0), (25.0, 0.5, 74.0), (25.5, 1.5, 72.0), (27.0, 1.0, 67.0), (28.0, 1.5, 71.0), (29.5, 2.5, 74.0), (32.0, 2.0, 69.0),
];

struct Stem(Vec<Frame>);

impl Stem {
    fn new() -> Self {
        Self(vec![[0.0; 2]; ((4 * BARS + 4) as f32 * BEAT_SECONDS * RATE) as usize])
    }

    /// Adds `sound(seconds)` for some beats, ending without a click. `pan` runs from -1 to 1.
    fn play(&mut self, beat: f32, beats: f32, pan: f32, mut sound: impl FnMut(f32) -> f32) {
        let (right, left) = ((pan + 1.0) * PI / 4.0).sin_cos();
        let seconds = beats * BEAT_SECONDS;
        for (n, frame) in
            self.0.iter_mut().skip((beat * BEAT_SECONDS * RATE) as usize).take((seconds * RATE) as usize).enumerate()
        {
            let time = n as f32 / RATE;
            let value = sound(time) * (time / 0.001).min((seconds - time) / 0.04).min(1.0);
            *frame = [frame[0] + left * value, frame[1] + right * value];
        }
    }

    /// Adds echoes that cross from side to side and grow duller.
    fn echo(mut self, beats: f32, level: f32) -> Self {
        let (delay, mut dull) = ((beats * BEAT_SECONDS * RATE) as usize, [0.0; 2]);
        for n in delay..self.0.len() {
            let [left, right] = self.0[n - delay];
            dull = [dull[0] + 0.3 * (right - dull[0]), dull[1] + 0.3 * (left - dull[1])];
            let fade = ((self.0.len() - n) as f32 / RATE).min(1.0);
            self.0[n] = [0, 1].map(|channel| self.0[n][channel] + level * fade * dull[channel]);
        }
        self
    }
}

fn drums() -> Stem {
    let (mut stem, mut random) = (Stem::new(), fastrand::Rng::with_seed(1));
    // Noise between two one-pole filters.
    let mut hiss = |stem: &mut Stem, beat: f32, pan: f32, level: f32, decay: f32, low: f32| {
        let (mut under, mut over) = (0.0, 0.0);
        stem.play(beat, 8.0 / decay / BEAT_SECONDS, pan, |time| {
            over += 0.6 * (random.f32() - 0.5 - over);
            under += low * (over - under);
            level * (over - under) * (-decay * time).exp()
        });
    };
    let kick =
        |time: f32| 0.42 * (TAU * (48.0 * time + 2.4 * (1.0 - (-38.0 * time).exp()))).sin() * (-11.0 * time).exp();
    for bar in (0..BARS).map(|bar| 4.0 * bar as f32) {
        [0.0, 1.5, 2.5].into_iter().for_each(|beat| stem.play(bar + beat, 0.8, 0.0, kick));
        for beat in [1.0, 3.0] {
            hiss(&mut stem, bar + beat, -0.1, 0.6, 22.0, 0.12);
            stem.play(bar + beat, 0.4, -0.1, |time| 0.16 * (TAU * 190.0 * time).sin() * (-28.0 * time).exp());
        }
        for eighth in 0..8 {
            let (swing, level) = if eighth % 2 == 0 { (0.0, 0.4) } else { (0.04, 0.25) };
            hiss(&mut stem, bar + eighth as f32 / 2.0 + swing, 0.4, level, if eighth == 7 { 16.0 } else { 65.0 }, 0.7);
        }
    }
    stem.play(4.0 * BARS as f32, 0.8, 0.0, kick);
    hiss(&mut stem, 4.0 * BARS as f32, -0.3, 0.3, 3.5, 0.55);
    stem
}

fn bass() -> Stem {
    let mut stem = Stem::new();
    for bar in 0..=BARS {
        let pattern: &[(f32, f32, f32)] = if bar == BARS {
            &[(0.0, 3.0, 0.0)]
        } else {
            &[(0.0, 1.25, 0.0), (1.5, 0.75, 0.0), (2.5, 0.9, 7.0), (3.5, 0.45, 12.0)]
        };
        for &(beat, beats, interval) in pattern {
            let pitch = hertz_of(HARMONY[bar % 4].0 + interval);
            let harmonic = |h: f32, time: f32| (TAU * pitch * h * time).sin() / h * (-time * (0.4 + 0.9 * h)).exp();
            stem.play(4.0 * bar as f32 + beat, beats, 0.0, |time| {
                0.17 * (1..10).map(|h| harmonic(h as f32, time)).sum::<f32>()
            });
        }
    }
    stem
}

fn keys() -> Stem {
    let mut stem = Stem::new();
    for bar in 0..=BARS {
        let pattern: &[(f32, f32, f32)] =
            if bar == BARS { &[(0.0, 3.5, 1.0)] } else { &[(0.0, 1.4, 1.0), (1.5, 2.4, 0.8)] };
        for (&(beat, beats, force), (voice, key)) in
            pattern.iter().flat_map(|hit| HARMONY[bar % 4].1.into_iter().enumerate().map(move |note| (hit, note)))
        {
            stem.play(4.0 * bar as f32 + beat + 0.012 * voice as f32, beats, 0.35 * voice as f32 - 0.65, |time| {
                let phase = TAU * hertz_of(key) * time;
                0.06 * force * (phase + 1.6 * force * (-3.0 * time).exp() * phase.sin()).sin() * (-1.1 * time).exp()
            });
        }
    }
    stem.echo(0.5, 0.18)
}

fn lead() -> Stem {
    let mut stem = Stem::new();
    for (beat, beats, key) in MELODY {
        let mut phase = 0.0;
        stem.play(beat, beats, 0.25, |time| {
            let vibrato = 0.22 * (TAU * 5.3 * time).sin() * (2.5 * time - 0.3).clamp(0.0, 1.0);
            phase = (phase + TAU * hertz_of(key + vibrato) / RATE) % TAU;
            let tone: f32 = [1.0, 0.35, 0.3, 0.1, 0.09, 0.04, 0.03]
                .iter()
                .zip(1..)
                .map(|(level, h)| level * (h as f32 * phase).sin())
                .sum();
            0.11 * tone * (time / 0.025).min(1.0) * (0.75 + 0.25 * (-4.0 * time).exp())
        });
    }
    stem.echo(0.75, 0.3)
}

/// Writes the song's four stems into `folder` as 16-bit WAV files, and returns them in order.
pub fn write_demo_stems(folder: &Path, existing: Existing) -> Result<Vec<PathBuf>> {
    let export = Export { bits: Some(Bits::Int16), existing, ..Export::default() };
    let mut outputs = Outputs::in_folder(folder, [], export, RATE as u32, 2)?;
    for (name, stem) in [("drums", drums()), ("bass", bass()), ("keys", keys()), ("lead", lead())] {
        let number = outputs.claim(folder.join(name).with_extension("wav"))?;
        outputs.write(number, &stem.0)?;
    }
    Ok(outputs.commit()?.files)
}
