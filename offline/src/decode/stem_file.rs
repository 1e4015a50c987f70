//! Writes a mix and its sources as a Native Instruments stem file, which always has four stems.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use inlay_core::{Frame, Label, Lane, Role};
use inlay_media::{StemFileWriter, StemTrack};

use super::mix::Mix;
use super::{Inspection, identify, scan};
use crate::audio::reader::Reader;
use crate::audio::tags_of;
use crate::error::{At, Result};
use crate::export::Exported;
use crate::progress::Progress;
use crate::staging::{Existing, Staging};

/// The four stems, in the order that a DJ's controller expects.
const SLOTS: [&str; 4] = ["Drums", "Bass", "Other", "Vocals"];
const OTHER: usize = 2;

/// Whether [`decode`](crate::decode) takes this name for a stem file's, and not a folder's.
pub fn is_stem_file_name(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.ends_with(".stem.mp4") || name.ends_with(".stem.m4a")
}

fn usual_slot(label: &Label) -> usize {
    match label.role() {
        Role::Drums => 0,
        Role::Bass => 1,
        Role::Voice => 3,
        _ => OTHER,
    }
}

/// The sources in each slot. None is left empty while another has several.
fn assign(labels: &[Label]) -> [Vec<usize>; 4] {
    let mut slots: [Vec<usize>; 4] = Default::default();
    labels.iter().enumerate().for_each(|(source, label)| slots[usual_slot(label)].push(source));
    for empty in (0..SLOTS.len()).rev() {
        let crowded = [OTHER, 3, 1, 0].into_iter().find(|&slot| slots[slot].len() > 1);
        if let Some(crowded) = crowded.filter(|_| slots[empty].is_empty()) {
            slots[empty] = slots[crowded].pop().into_iter().collect();
        }
    }
    slots
}

pub(super) fn write(
    mix: &Mix,
    output: &Path,
    existing: Existing,
    progress: &Progress,
) -> Result<(Inspection, Exported)> {
    let labels = identify(mix, progress)?;
    let slots = assign(&labels);
    let stems = std::array::from_fn(|slot| StemTrack {
        name: if let [only] = slots[slot][..] { labels[only].name() } else { SLOTS[slot] }.to_owned(),
        colour: slots[slot].first().map(|&source| labels[source].colour),
    });
    let (staging, staged) = Staging::for_file(output, mix.files(), existing)?;
    let (sample_rate, tags) = (Reader::open(&mix.path)?.format().sample_rate, tags_of(&mix.path).credits());
    let file = BufWriter::new(File::create(staged).at(output)?);
    let mut writer = StemFileWriter::new(file, sample_rate, &stems, &tags).at(output)?;
    let mut sums: [Vec<Frame>; 4] = Default::default();
    let inspection = scan(mix, progress, |_, block| {
        sums.iter_mut().for_each(|sum| *sum = vec![[0.0; 2]; block.mix().len()]);
        // Sound that belongs to no source goes with the others, so that the stems add up to the mix.
        for lane in Lane::all().filter(|&lane| lane != Lane::Mix) {
            let slot = slots.iter().position(|sources| sources.contains(&lane.index())).unwrap_or(OTHER);
            let samples = block.lane(lane).as_flattened();
            sums[slot].as_flattened_mut().iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
        }
        writer.write([block.mix(), &sums[0], &sums[1], &sums[2], &sums[3]]).at(output)
    })?;
    writer.finish().at(output)?;
    let exported = Exported { files: staging.commit()?, damaged: inspection.damaged.clone(), ..Exported::default() };
    Ok((inspection, exported))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sources_go_to_their_usual_slots_and_spread_over_the_empty_ones() {
        let slots = |names: &[&str]| assign(&names.iter().map(|name| Label::new(name, [0; 3])).collect::<Vec<_>>());
        let band = ["Lead Vox", "Bassoon", "Bass Drum", "BASS_DI", "Keys", "Snare", "BVs"];
        assert_eq!(slots(&band), [vec![2, 5], vec![3], vec![1, 4], vec![0, 6]]);
        assert_eq!(slots(&["drums", "bass", "keys", "lead"]), [[0], [1], [2], [3]]);
        assert_eq!(slots(&["guitar", "voice"]), [vec![], vec![], vec![0], vec![1]]);
    }
}
