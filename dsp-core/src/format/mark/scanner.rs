//! Tests one place in a stream for a packet, whatever gain, polarity and channel order the host has given it.

use super::lattice::find_step;
use super::qim::Modem;
use super::steps::{Role, Unreadable};
use crate::dsp::simd::{round, vectorised};
use crate::format::packet;
use crate::stems::layout::{Depth, Layout};

/// While searching, the lattice is measured again after this many places. It is measured on samples at least this far
/// on, so that they lie inside any packet that starts before the next measurement.
const REMEASURE: usize = 256;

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
    /// For each channel of the stream, the file's channel that it carries and the gain that it has been given.
    pub(crate) feeds: [(usize, f32); 2],
}

impl Wiring {
    /// That of a file which is played as it is.
    pub(crate) fn straight(stereo: bool) -> Self {
        Self { stereo, feeds: [(0, 1.0), (stereo.into(), 1.0)] }
    }

    /// The stream's channel that carries a channel of the file, and the gain that restores it.
    pub(crate) fn source_of(&self, channel: usize) -> (usize, f32) {
        let strength = |feed: (usize, f32)| if feed.0 == channel { feed.1.abs() } else { 0.0 };
        let stream = usize::from(strength(self.feeds[1]) > strength(self.feeds[0]));
        (stream, 1.0 / self.feeds[stream].1)
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let alike = |(a, b): (&(usize, f32), &(usize, f32))| a.0 == b.0 && (a.1 - b.1).abs() <= 1e-4 * a.1.abs();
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
    /// A header that could not be followed up outweighs that for a while: the reason, and the measurements left.
    clue: Option<(Absence, usize)>,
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
        self.clue.map_or(self.absence, |(reason, _)| reason)
    }

    /// The packet that starts at these channels, each a hop long, with its checksum verified and removed.
    /// After a failure the next call is for the next frame.
    pub(crate) fn probe(&mut self, channels: [&[f32]; 2]) -> Option<(Wiring, &[u8])> {
        let mut wiring = self.read(channels);
        if wiring.is_none() && self.until_remeasure == 0 {
            self.remeasure(channels);
            wiring = self.read(channels);
        }
        self.until_remeasure = if wiring.is_some() { 0 } else { self.until_remeasure - 1 };
        let wiring = wiring?;
        (self.absence, self.clue) = (Absence::Silence, None);
        Some((wiring, &self.bytes[..self.bytes.len() - packet::CHECKSUM_BYTES]))
    }

    fn remeasure(&mut self, channels: [&[f32]; 2]) {
        self.until_remeasure = REMEASURE;
        self.steps = channels.map(|channel| find_step(&channel[REMEASURE..]));
        self.clue = self.clue.and_then(|(reason, left)| Some((reason, left.checked_sub(1)?)));
        self.absence = match self.steps {
            [None, None] if channels.iter().all(|channel| channel[REMEASURE..].iter().all(|&x| x == 0.0)) => {
                Absence::Silence
            }
            [None, None] => Absence::Altered,
            _ => Absence::NoMark,
        };
    }

    fn read(&mut self, channels: [&[f32]; 2]) -> Option<Wiring> {
        let first = self.steps.iter().position(Option::is_some)?;
        let scale = 1.0 / self.steps[first]?;
        if !self.modem.has_sync(std::array::from_fn(|n| to_lattice(channels[first][n], scale))) {
            return None;
        }
        let wiring = self.read_channels(channels, first);
        if let Err(reason) = wiring {
            let reason = if reason == Unreadable::NewerFormat { Absence::NewerFormat } else { Absence::Altered };
            self.clue = Some((reason, 4 * self.hop / REMEASURE));
        }
        wiring.ok()
    }

    fn read_channels(&mut self, channels: [&[f32]; 2], first: usize) -> Result<Wiring, Unreadable> {
        self.bytes.clear();
        let other = 1 - first;
        let (role, gain, length) = self.read_channel(channels[first], self.steps[first])?;
        let mut feeds = [(usize::from(role == Role::Right), gain); 2];
        if role == Role::Mono {
            feeds[other].1 *=
                proportion(&channels[other][..length], &channels[first][..length]).ok_or(Unreadable::Damaged)?;
        } else {
            let first_bytes = self.bytes.len();
            let (_, gain, _) = self.read_channel(channels[other], self.steps[other])?;
            feeds[other] = (1 - feeds[first].0, gain);
            if role == Role::Right {
                self.bytes.rotate_left(first_bytes);
            }
        }
        packet::unseal(&self.bytes).ok_or(Unreadable::Damaged)?;
        Ok(Wiring { stereo: role != Role::Mono, feeds })
    }

    /// Appends one channel's bytes. Returns its role, its gain and the packet's length.
    fn read_channel(&mut self, channel: &[f32], step: Option<f64>) -> Result<(Role, f32, usize), Unreadable> {
        let step = step.ok_or(Unreadable::Damaged)?;
        let scale = 1.0 / step;
        vectorised!(self.samples.iter_mut().zip(channel).for_each(|(out, &sample)| *out = to_lattice(sample, scale)));
        let steps = self.modem.header(&self.samples)?;
        if steps.hop != self.hop {
            return Err(Unreadable::Damaged);
        }
        let polarity = self.modem.extract(&steps, &mut self.samples, &mut self.bytes);
        let depth = if steps.deep { Depth::Bits24 } else { Depth::Bits16 };
        Ok((steps.role, polarity * step as f32 * depth.full_scale(), steps.length))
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
