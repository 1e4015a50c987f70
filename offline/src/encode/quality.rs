//! How each source sounds alone, in a word, and what to do about a poor one.

use inlay_core::{Depth, Strength};

use super::{EncodeJob, EncodeReport, SourceReport};

/// The least solo ratios, in decibels, of an excellent, a good and a fair source. On real stems they come with
/// predicted opinion scores of about 4.9, 4.75 and 4.5.
const EXCELLENT_DB: f64 = 15.0;
const GOOD_DB: f64 = 10.0;
const FAIR_DB: f64 = 7.0;
/// A source with less than this share of the mix's energy, 40 dB under it, is not warned of.
const FAINTEST_SHARE: f64 = 1e-4;

/// How a source is expected to sound when it is played alone. It is a model's prediction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Quality {
    /// Much of it is noise of the right colour.
    Poor,
    /// It has flaws.
    Fair,
    /// About as Opus codes it at 32 kbit/s a channel.
    Good,
    /// Better than that.
    Excellent,
}

impl std::fmt::Display for Quality {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Poor => "poor",
            Self::Fair => "fair",
            Self::Good => "good",
            Self::Excellent => "excellent",
        })
    }
}

impl SourceReport {
    /// Its [`Self::solo_db`] in a word.
    pub fn quality(&self) -> Option<Quality> {
        self.solo_db.map(|decibels| match decibels {
            EXCELLENT_DB.. => Quality::Excellent,
            GOOD_DB.. => Quality::Good,
            FAIR_DB.. => Quality::Fair,
            _ => Quality::Poor,
        })
    }
}

/// Names the poor sources, if there are any, with the remedies that the job has not used.
pub(super) fn warning(report: &EncodeReport, job: &EncodeJob) -> Option<String> {
    let is_poor = |source: &&SourceReport| source.quality() == Some(Quality::Poor) && source.share > FAINTEST_SHARE;
    let names: Vec<&str> = report.sources.iter().filter(is_poor).map(|source| source.label.name()).collect();
    if names.is_empty() {
        return None;
    }
    let remedies = [
        (report.mark.is_none(), "a higher rate"),
        (matches!(report.mark, Some((Depth::Bits16, _))), "24 bits"),
        (report.mark.is_some() && job.strength != Strength::Strong, "a stronger mark"),
        (report.sources.len() > 2, "fewer sources"),
    ];
    let remedies: Vec<&str> = remedies.into_iter().filter_map(|(applies, remedy)| applies.then_some(remedy)).collect();
    let advice = if remedies.is_empty() { String::new() } else { format!("; {} would help", remedies.join(" or ")) };
    Some(format!("played alone, {} will sound poor{advice}", names.join(", ")))
}
