//! Decides when Match searches the file. It counts in the follower's steps, of about 23 ms.

use inlay_core::align::Fit;

/// While lost: soon at first, because a cut has probably just been made, and less often after `EAGER_STEPS`.
const WHILE_EAGER: u32 = 2;
const WHILE_LOST: u32 = 6;
const EAGER_STEPS: u32 = 40;
/// After a new place, or a fit that has suddenly got worse: as soon as a search would hear nothing from before.
const TO_CONFIRM: u32 = 6;
/// While the fit is no better than another repeat of a loop might give.
const WHILE_ROUGH: u32 = 40;
/// Under this misfit the place is beyond doubt.
const CLEAN_MISFIT: f32 = 3e-4;
/// A fit has suddenly got worse when its misfit is this many times the usual one.
const SUDDENLY: f32 = 3.0;
/// The usual misfit moves this share of the way to each new one. It falls fast, so that it soon forgets a bad start.
const RISING: f32 = 0.05;
const FALLING: f32 = 0.3;
/// A search hears at least and at most this many steps.
const LEAST_HEARD: u32 = 4;
const MOST_HEARD: u32 = 8;

#[derive(Default)]
pub(super) struct Doubt {
    until_search: Option<u32>,
    /// Steps in a row in which the track has had sound that the file did not explain.
    lost_steps: u32,
    usual_misfit: f32,
}

impl Doubt {
    /// Takes one step's fit. Returns whether a search is due.
    pub(super) fn step(&mut self, fit: Fit) -> bool {
        self.until_search = self.until_search.map(|steps| steps.saturating_sub(1));
        self.lost_steps = if fit == Fit::Lost { self.lost_steps.saturating_add(1) } else { 0 };
        match fit {
            Fit::Silent => return false,
            Fit::Lost => self.search_within(if self.lost_steps < EAGER_STEPS { WHILE_EAGER } else { WHILE_LOST }),
            Fit::Holds(misfit) => {
                if misfit > CLEAN_MISFIT + SUDDENLY * self.usual_misfit {
                    self.search_within(TO_CONFIRM);
                } else if misfit > CLEAN_MISFIT {
                    self.search_within(WHILE_ROUGH);
                }
                let pace = if misfit > self.usual_misfit { RISING } else { FALLING };
                self.usual_misfit += pace * (misfit - self.usual_misfit);
            }
        }
        self.until_search == Some(0)
    }

    /// Notes that a search starts now. Returns how many steps it should hear: few from before a cut.
    pub(super) fn search(&mut self) -> usize {
        self.until_search = None;
        let heard = if self.lost_steps == 0 { MOST_HEARD } else { self.lost_steps.saturating_add(1) };
        heard.clamp(LEAST_HEARD, MOST_HEARD) as usize
    }

    /// Notes that the file now plays from another place.
    pub(super) fn moved(&mut self) {
        self.until_search = Some(TO_CONFIRM);
    }

    /// Whether the file has been explaining the track well.
    pub(super) fn is_slight(&self) -> bool {
        const FAIR_MISFIT: f32 = 0.1;
        self.lost_steps == 0 && self.usual_misfit < FAIR_MISFIT
    }

    fn search_within(&mut self, steps: u32) {
        self.until_search = Some(self.until_search.map_or(steps, |sooner| sooner.min(steps)));
    }
}
