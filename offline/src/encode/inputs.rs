//! Works out the sources of a song from the files and folders that were named.

use std::fs::File;
use std::path::{Path, PathBuf};

use inlay_core::encode::Song;
use inlay_core::{BLOCK_FRAMES, Decoder, Label, MAX_SOURCES, Stems};
use inlay_media::{StemTrack, stem_tracks};

use crate::audio::is_named_as_audio;
use crate::audio::reader::{Format, Reader};
use crate::error::{At, Cause, Result};
use crate::names;

/// Folders nest no deeper than this, which also ends a loop of links.
const DEEPEST: usize = 8;

/// One audio track of one file.
#[derive(Clone, Debug)]
pub(super) struct Input {
    pub(super) path: PathBuf,
    pub(super) track: usize,
    pub(super) format: Format,
}

impl Input {
    fn open(path: &Path, track: usize) -> Result<Self> {
        Ok(Self { path: path.to_owned(), track, format: Reader::open_track(path, track)?.format() })
    }

    /// Whether it has a mark of its own, judged from a moment in its middle.
    pub(super) fn is_marked(&self) -> Result<bool> {
        let Format { sample_rate, frames: Some(length), lossy: false, .. } = self.format else { return Ok(false) };
        let (mut reader, mut frames) = (Reader::open_track(&self.path, self.track)?, Vec::new());
        reader.seek(length / 2)?;
        reader.read(2 * Song::chunk_frames(sample_rate), &mut frames)?;
        let (mut decoder, mut stems) = (Decoder::new(sample_rate), Stems::default());
        for block in frames.chunks(BLOCK_FRAMES) {
            decoder.process(block, &mut stems);
        }
        Ok(decoder.song().is_some())
    }
}

/// Everything that a song is made from.
pub(super) struct Inputs {
    /// The inputs that each source is the sum of.
    pub(super) sources: Vec<Vec<Input>>,
    pub(super) labels: Vec<Label>,
    pub(super) master: Option<Input>,
    /// Files that the user would expect to be stems, but that were passed over.
    pub(super) skipped: Vec<PathBuf>,
}

#[derive(Default)]
struct Found {
    sources: Vec<Vec<Input>>,
    names: Vec<String>,
    colours: Vec<Option<[u8; 3]>>,
    /// The master inside a stem file.
    master: Option<Input>,
}

impl Inputs {
    /// `master` and `output` are not stems, even when they lie in a folder of them.
    pub(super) fn gather(stems: &[PathBuf], master: Option<&Path>, output: &Path) -> Result<Self> {
        let (mut found, mut skipped) = (Found::default(), Vec::new());
        let is = |path: &Path, other: &Path| {
            path.canonicalize().is_ok_and(|real| other.canonicalize().is_ok_and(|other| other == real))
        };
        let stem_file = stems.len() == 1 && stems[0].is_file();
        for stem in stems {
            if !stem.is_dir() {
                found.add_file(stem)?;
                continue;
            }
            let before = found.sources.len();
            for entry in entries(stem)? {
                if master.is_some_and(|master| is(&entry, master)) {
                    continue;
                } else if is(&entry, output) && crate::identify(&crate::Mix::at(&entry), &Default::default()).is_ok() {
                    // An earlier result, which would double every source.
                    skipped.push(entry);
                } else if entry.is_dir() {
                    let mut group = Vec::new();
                    add_group(&entry, 1, &mut group)?;
                    if !group.is_empty() {
                        found.add(entry.file_name().unwrap_or_default().to_string_lossy().into_owned(), None, group);
                    }
                } else {
                    found.add_file(&entry)?;
                }
            }
            if found.sources.len() == before {
                return Err(Cause::NoAudioFiles.at(stem));
            }
        }
        if found.sources.len() > MAX_SOURCES {
            return Err(Cause::TooManySources(found.sources.len()).at(stems.last().map_or(output, PathBuf::as_path)));
        }
        // A stem file's own master fits only its own stems.
        let own_master = found
            .master
            .filter(|master| stem_file || found.sources.iter().flatten().all(|input| input.path == master.path));
        let master = master.map(|path| Input::open(path, 0)).transpose()?.or(own_master);
        let labels = names::labels(&names::without_shared_prefix(found.names), &found.colours);
        Ok(Self { sources: found.sources, labels, master, skipped })
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Input> {
        self.sources.iter().flatten().chain(&self.master)
    }

    /// The master's rate, else the most common one; of those, the highest.
    pub(super) fn sample_rate(&self) -> u32 {
        let rates = || self.all().map(|input| input.format.sample_rate);
        let common = rates().max_by_key(|&rate| (rates().filter(|&other| other == rate).count(), rate));
        self.master.as_ref().map(|master| master.format.sample_rate).or(common).unwrap_or(0)
    }

    pub(super) fn stereo(&self) -> bool {
        let stereo = |input: &Input| input.format.channels == 2;
        self.master.as_ref().map_or_else(|| self.all().any(stereo), stereo)
    }
}

impl Found {
    fn add(&mut self, name: String, colour: Option<[u8; 3]>, inputs: Vec<Input>) {
        self.names.push(name);
        self.colours.push(colour);
        self.sources.push(inputs);
    }

    fn add_file(&mut self, path: &Path) -> Result<()> {
        let first = Input::open(path, 0)?;
        let stems = stem_tracks(File::open(path).at(path)?).at(path)?;
        if stems.is_empty() {
            self.add(path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), None, vec![first]);
            return Ok(());
        }
        self.master = Some(first);
        for (index, StemTrack { name, colour }) in stems.into_iter().enumerate() {
            self.add(name, colour, vec![Input::open(path, index + 1)?]);
        }
        Ok(())
    }
}

/// A folder's audio files and subfolders in natural order, without the clutter that systems and programs leave.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut entries = std::fs::read_dir(folder)
        .at(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<Vec<_>>>()
        .at(folder)?;
    entries.retain(|path| {
        !name(path).starts_with('.') && name(path) != "__MACOSX" && (path.is_dir() || is_named_as_audio(path))
    });
    let title = |path: &Path| if path.is_dir() { name(path) } else { name(&path.with_extension("")) };
    entries.sort_by(|a, b| natord::compare_ignore_case(&title(a), &title(b)).then_with(|| a.cmp(b)));
    Ok(entries)
}

fn add_group(folder: &Path, depth: usize, group: &mut Vec<Input>) -> Result<()> {
    if depth > DEEPEST {
        return Err(Cause::Unsupported(format!("folders are nested more than {DEEPEST} deep here")).at(folder));
    }
    for entry in entries(folder)? {
        if entry.is_dir() { add_group(&entry, depth + 1, group)? } else { group.push(Input::open(&entry, 0)?) }
    }
    Ok(())
}
