//! Chooses where on the tape each grain is taken from.
//!
//! Away from attacks a grain comes from where the playhead says. Around an attack the tape runs at the grains' own
//! pace, so that every grain has the attack in the same place and it comes out whole, on its beat. The time that this
//! gains or loses is paid back afterwards.

use super::onsets::Onsets;
use super::tape::Tape;

/// The tape keeps the grains' pace until this share of a window after an attack.
const HOLD: f64 = 0.45;
/// Time is paid back at this share of the tape's pace. Slower leaves what follows an attack off its beat for longer.
const PAYBACK: f64 = 0.5;

/// One grain for the vocoder to make. Lengths and positions are in frames of the tape.
#[derive(Clone, Copy)]
pub(super) struct Grain {
    pub(super) centre: i64,
    /// The length of the analysis window.
    pub(super) span: usize,
    /// The distance to the previous grain in the output.
    pub(super) advance: usize,
    /// The attack that this grain plays, or that is coming up under its analysis window.
    pub(super) attack: Option<i64>,
    /// Outside these offsets from the centre lie attacks that are other grains' to play.
    pub(super) allowed: (i64, i64),
}

pub(super) struct Pacing {
    onsets: Onsets,
    /// How far the last grain was ahead of the playhead's place for it.
    lead: f64,
    random: fastrand::Rng,
}

impl Pacing {
    pub(super) fn new(hop: usize) -> Self {
        Self { onsets: Onsets::new(hop), lead: 0.0, random: fastrand::Rng::with_seed(1) }
    }

    pub(super) fn restart(&mut self, position: i64) {
        self.onsets.restart(position);
        self.lead = 0.0;
        self.random.seed(1);
    }

    /// The grain whose `ideal` centre is given. `pace` is frames of tape for each frame of grain, and the tape is
    /// known up to `horizon`.
    pub(super) fn next(
        &mut self,
        tape: &Tape,
        ideal: f64,
        pace: f64,
        (span, advance): (usize, usize),
        horizon: i64,
    ) -> Grain {
        let reach = span as f64 / 4.0;
        let hold = HOLD * span as f64;
        let scan_to = horizon.min(ideal as i64 + (span as f64 * (0.6 + pace / 2.0)) as i64);
        self.onsets.scan(tape, ideal as i64 - (span as f64 * (1.0 + pace)) as i64, scan_to);

        // How far after each attack this grain lies in the output.
        let after = |onset: i64| (ideal - onset as f64) / pace;
        let near =
            self.onsets.found().iter().copied().filter(|&onset| pace > 0.0 && (-reach..hold).contains(&after(onset)));
        let anchor = near.min_by(|&a, &b| after(a).abs().total_cmp(&after(b).abs()));
        self.lead = match anchor {
            Some(onset) => onset as f64 + after(onset) - ideal,
            None => self.lead.signum() * (self.lead.abs() - PAYBACK * pace * advance as f64).max(0.0),
        };
        // A frozen sound wanders a little, or its noise would repeat with every grain and buzz.
        let wander = if pace == 0.0 { self.random.f64() * reach } else { 0.0 };
        let centre = ((ideal + self.lead - wander).round() as i64).min(horizon - span as i64 / 2);

        let offsets = || self.onsets.found().iter().filter(|&&onset| Some(onset) != anchor).map(|onset| onset - centre);
        Grain {
            centre,
            span,
            advance,
            attack: self.onsets.found().iter().copied().rfind(|&onset| {
                Some(onset) == anchor || (pace > 0.0 && (centre..centre + span as i64 / 2).contains(&onset))
            }),
            allowed: (
                offsets().rfind(|&offset| offset <= 0).unwrap_or(i64::MIN / 2),
                offsets().find(|&offset| offset > 0).unwrap_or(i64::MAX / 2),
            ),
        }
    }
}
