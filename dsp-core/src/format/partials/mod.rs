//! Informed spectral analysis (Fourer and Marchand, 2013).
//!
//! The encoder finds each source's partials in its clean stem ([`analysis`], `dsp::tracking`) and quantises them
//! ([`ecusq`]). The decoder estimates the same partials from the mix (`dsp::reassignment`) and is sent only the low bits
//! that its estimates cannot be trusted with ([`informed`], [`section`]). [`synthesis`] turns them back into sound.
//!
//! Each window is analysed at two instants, a quarter of a hop either side of its centre, so instants are evenly
//! half a hop apart. Tracks are born afresh in each packet, because packets stand alone.

pub(crate) mod analysis;
pub(crate) mod ecusq;
#[cfg(feature = "paper")]
pub mod experiments;
pub(crate) mod informed;
pub(crate) mod section;
pub(crate) mod synthesis;

use arrayvec::ArrayVec;

use crate::dsp::reassignment::Sinusoid;
use crate::stems::snapshot::MAX_PARTIALS;
use ecusq::Quantised;

/// The most tracks in one packet, over all sources.
pub(crate) const MAX_TRACKS: usize = MAX_PARTIALS;
/// Analysis instants in each window.
pub(crate) const INSTANTS: usize = 2;
/// Pan is sent in this many steps from the centre to either side.
const PAN_STEPS: i32 = 6;

/// The length of the analysis window, which just fits inside the coding window at both instants.
pub(crate) fn analysis_size(hop: usize) -> usize {
    3 * hop / 2
}

/// Where an instant's analysis window starts, in frames from the coding window's start.
pub(crate) fn analysis_start(hop: usize, instant: usize) -> usize {
    instant * hop / 2
}

/// One partial of one source, through one window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Track {
    pub(crate) source: usize,
    /// The source's amplitude step is `2^(-fineness / 2)` of full scale.
    pub(crate) fineness: u32,
    /// From `-PAN_STEPS` for the left channel alone to `PAN_STEPS` for the right.
    pub(crate) pan: i32,
    /// `None` before the track's birth and after its death.
    pub(crate) points: [Option<Point>; INSTANTS],
}

/// A track at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    /// The mask: the bin of the mix's spectrum that this partial is estimated at.
    pub(crate) bin: usize,
    pub(crate) value: Quantised,
    /// How many low bits of each parameter are sent.
    pub(crate) width: u32,
}

pub(crate) type Tracks = ArrayVec<Track, MAX_TRACKS>;

impl Track {
    pub(crate) fn sinusoid(&self, instant: usize) -> Option<Sinusoid> {
        self.points[instant].map(|point| point.value.sinusoid(point.bin, ecusq::step(self.fineness)))
    }

    /// What the partial, which is measured on the mean of the channels, is multiplied by in each.
    pub(crate) fn channel_gains(&self, stereo: bool) -> [f32; 2] {
        let pan = self.pan as f32 / PAN_STEPS as f32;
        if stereo { [1.0 - pan, 1.0 + pan] } else { [1.0, 0.0] }
    }

    /// Each point, with its instant and whether it is the first.
    fn points_mut(&mut self) -> impl Iterator<Item = (usize, bool, &mut Point)> {
        let points = self.points.iter_mut().enumerate().filter_map(|(instant, point)| Some((instant, point.as_mut()?)));
        points.enumerate().map(|(age, (instant, point))| (instant, age == 0, point))
    }

    fn birth_bin(&self) -> usize {
        self.points.iter().flatten().next().map_or(0, |point| point.bin)
    }
}
