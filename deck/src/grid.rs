//! The beats of the deck's file, where the callback can read them.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use atomic_float::AtomicF64;
use inlay_core::Beats;
use inlay_core::analyse::Chart;

/// Over four hours at 120 beats a minute. Later beats have no click.
const MOST_BEATS: usize = 1 << 15;

pub(crate) struct Grid {
    /// In seconds, and negative for a downbeat.
    beats: Box<[AtomicF64]>,
    count: AtomicUsize,
    /// 0 if it is not known.
    bpm: AtomicF64,
}

impl Default for Grid {
    fn default() -> Self {
        let beats = (0..MOST_BEATS).map(|_| AtomicF64::default()).collect();
        Self { beats, count: AtomicUsize::new(0), bpm: AtomicF64::default() }
    }
}

impl Grid {
    pub(crate) fn set(&self, chart: &Chart) {
        self.count.store(0, SeqCst);
        for (index, (place, seconds)) in self.beats.iter().zip(&chart.beats).enumerate() {
            place.store(seconds.copysign(if chart.is_downbeat(index) { -1.0 } else { 1.0 }), SeqCst);
        }
        self.count.store(chart.beats.len().min(MOST_BEATS), SeqCst);
        self.bpm.store(chart.bpm.unwrap_or(0.0), SeqCst);
    }

    pub(crate) fn bpm(&self) -> Option<f64> {
        Some(self.bpm.load(SeqCst)).filter(|&bpm| bpm > 0.0)
    }
}

impl Beats for Grid {
    fn count(&self) -> usize {
        self.count.load(SeqCst)
    }

    fn seconds(&self, index: usize) -> f64 {
        self.beats.get(index).map_or(0.0, |beat| beat.load(SeqCst).abs())
    }

    fn is_downbeat(&self, index: usize) -> bool {
        self.beats.get(index).is_some_and(|beat| beat.load(SeqCst).is_sign_negative())
    }
}
