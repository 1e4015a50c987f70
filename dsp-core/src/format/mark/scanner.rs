//! Tests one place in a stream for a packet, whatever gain, polarity and channel order the host has given it.

use super::lattice::find_step;
use super::qim::Modem;
use super::steps::{Role, Steps};
use crate::dsp::simd::{round, vectorised};
use crate::error::Malformed;
use crate::format::packet;
use crate::format::version::Coding;
use crate::stems::layout::{Depth, Layout};

/// While searching, the lattice is measured again after this many places. It is measured on samples at least this far
/// on, so that they lie inside any packet that starts before the next measurement.
const REMEASURE: usize = 256;
/// How long a [`Clue`] lasts.
const CLUE_HOPS: usize = 4;

/// Why the audio yields no stems at the moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Absence {
    /// Nothing is playing.
    Silence,
    /// The samples are untouched PCM, and carry no mark.
    NoMark,
    /// The samples have been resampled, processed or lossily coded, which erases any mark.
    Altered,
    /// The mark is from a later version of Inlay.
    NewerFormat,
}

/// How the file's channels map to the stream's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Wiring {
    pub(crate) stereo: bool,
    /// By channel of the stream.
    pub(crate) feeds: [Feed; 2],
}

/// A channel, and what it is multiplied by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Feed {
    pub(crate) channel: usize,
    pub(crate) gain: f32,
}

/// How a packet came: all that its bytes do not say themselves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delivery {
    pub(crate) wiring: Wiring,
    pub(crate) coding: Coding,
}

/// A header that could not be followed up. For a while it outweighs what the lattice suggests.
#[derive(Clone, Copy)]
struct Clue {
    reason: Absence,
    measurements_left: usize,
}

impl Wiring {
    /// That of a file which is played as it is.
    pub(crate) fn straight(stereo: bool) -> Self {
        Self { stereo, feeds: [0, stereo.into()].map(|channel| Feed { channel, gain: 1.0 }) }
    }

    /// The stream's channel that carries a channel of the file, and the gain that restores it.
    pub(crate) fn source_of(&self, channel: usize) -> Feed {
        let strength = |feed: Feed| if feed.channel == channel { feed.gain.abs() } else { 0.0 };
        let stream = usize::from(strength(self.feeds[1]) > strength(self.feeds[0]));
        Feed { channel: stream, gain: 1.0 / self.feeds[stream].gain }
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        const GAIN_TOLERANCE: f32 = 1e-4;
        let alike =
            |(a, b): (&Feed, &Feed)| a.channel == b.channel && (a.gain - b.gain).abs() <= GAIN_TOLERANCE * a.gain.abs();
        self.stereo == other.stereo && self.feeds.iter().zip(&other.feeds).all(alike)
    }
}

pub(crate) struct Scanner {
    hop: usize,
    modem: Modem,
    /// Each channel's lattice step, as last measured.
    steps: [Option<f64>; 2],
    until_remeasure: usize,
    samples: Vec<f64>,
    /// The bytes of the file's channels, in the file's order.
    bytes: Vec<u8>,
    /// What the last measurement suggests.
    absence: Absence,
    clue: Option<Clue>,
}

impl Scanner {
    pub(crate) fn new(layout: Layout) -> Self {
        Self {
            hop: layout.hop,
            modem: Modem::new(layout.hop),
            steps: [None; 2],
            until_remeasure: 0,
            samples: vec![0.0; layout.hop],
            bytes: Vec::with_capacity(packet_limit(layout.hop)),
            absence: Absence::Silence,
            clue: None,
        }
    }

    pub(crate) fn reset(&mut self) {
        self.steps = [None; 2];
        self.until_remeasure = 0;
        self.absence = Absence::Silence;
        self.clue = None;
    }

    pub(crate) fn absence(&self) -> Absence {
        self.clue.map_or(self.absence, |clue| clue.reason)
    }

    /// The packet that starts at these channels, each a hop long, with its checksum verified and removed.
    /// After a failure the next call is for the next frame.
    pub(crate) fn probe(&mut self, channels: [&[f32]; 2]) -> Option<(Delivery, &[u8])> {
        let mut delivery = self.read(channels);
        if delivery.is_none() && self.until_remeasure == 0 {
            self.remeasure(channels);
            delivery = self.read(channels);
        }
        self.until_remeasure = if delivery.is_some() { 0 } else { self.until_remeasure - 1 };
        let delivery = delivery?;
        (self.absence, self.clue) = (Absence::Silence, None);
        Some((delivery, &self.bytes[..self.bytes.len() - packet::CHECKSUM_BYTES]))
    }

    fn remeasure(&mut self, channels: [&[f32]; 2]) {
        self.until_remeasure = REMEASURE;
        self.steps = channels.map(|channel| find_step(&channel[REMEASURE..]));
        self.clue =
            self.clue.and_then(|clue| Some(Clue { measurements_left: clue.measurements_left.checked_sub(1)?, ..clue }));
        self.absence = match self.steps {
            [None, None] if channels.iter().all(|channel| channel[REMEASURE..].iter().all(|&x| x == 0.0)) => {
                Absence::Silence
            }
            [None, None] => Absence::Altered,
            _ => Absence::NoMark,
        };
    }

    fn read(&mut self, channels: [&[f32]; 2]) -> Option<Delivery> {
        let first = self.steps.iter().position(Option::is_some)?;
        let scale = 1.0 / self.steps[first]?;
        if !self.modem.has_sync(std::array::from_fn(|n| to_lattice(channels[first][n], scale))) {
            return None;
        }
        let delivery = self.read_channels(channels, first);
        if let Err(reason) = delivery {
            let reason = if reason == Malformed::Newer { Absence::NewerFormat } else { Absence::Altered };
            self.clue = Some(Clue { reason, measurements_left: CLUE_HOPS * self.hop / REMEASURE });
        }
        delivery.ok()
    }

    fn read_channels(&mut self, channels: [&[f32]; 2], first: usize) -> Result<Delivery, Malformed> {
        self.bytes.clear();
        let other = 1 - first;
        let (Steps { coding, role, length, .. }, gain) = self.read_channel(channels[first], self.steps[first])?;
        let mut feeds = [Feed { channel: usize::from(role == Role::Right), gain }; 2];
        if role == Role::Mono {
            feeds[other].gain *=
                proportion(&channels[other][..length], &channels[first][..length]).ok_or(Malformed::Damaged)?;
        } else {
            let first_bytes = self.bytes.len();
            let (_, gain) = self.read_channel(channels[other], self.steps[other])?;
            feeds[other] = Feed { channel: 1 - feeds[first].channel, gain };
            if role == Role::Right {
                self.bytes.rotate_left(first_bytes);
            }
        }
        packet::unseal(&self.bytes).ok_or(Malformed::Damaged)?;
        Ok(Delivery { wiring: Wiring { stereo: role != Role::Mono, feeds }, coding })
    }

    /// Appends one channel's bytes. Returns its header and its gain.
    fn read_channel(&mut self, channel: &[f32], step: Option<f64>) -> Result<(Steps, f32), Malformed> {
        let step = step.ok_or(Malformed::Damaged)?;
        let scale = 1.0 / step;
        vectorised!(self.samples.iter_mut().zip(channel).for_each(|(out, &sample)| *out = to_lattice(sample, scale)));
        let steps = self.modem.header(&self.samples)?;
        if steps.hop != self.hop {
            return Err(Malformed::Damaged);
        }
        let polarity = self.modem.extract(&steps, &mut self.samples, &mut self.bytes);
        let depth = if steps.deep { Depth::Bits24 } else { Depth::Bits16 };
        Ok((steps, polarity * step as f32 * depth.full_scale()))
    }
}

/// The most bytes that a packet can hold: two channels at 16 bits a coefficient.
pub(crate) fn packet_limit(hop: usize) -> usize {
    4 * hop
}

fn to_lattice(sample: f32, scale: f64) -> f64 {
    const LIMIT: f64 = 4_194_304.0;
    round((f64::from(sample) * scale).clamp(-LIMIT, LIMIT))
}

/// The factor that turns `of` into `samples`, if one does.
fn proportion(samples: &[f32], of: &[f32]) -> Option<f32> {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>();
    let (shared, factor) = (dot(samples, of), dot(samples, of) / dot(of, of));
    (shared * factor >= 0.999_999 * dot(samples, samples)).then_some(factor as f32)
}
