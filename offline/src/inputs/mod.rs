//! Works out the sources of a song from the files, folders and zips that were named.
//!
//! The files are listed, split pairs are joined, time stamps are followed, a mixdown is left out, and what remains is
//! gathered into sources.

mod archive;
mod folder;
mod groups;
mod mixdown;
mod pairs;
mod stamps;
pub(crate) mod track;

use std::path::{Path, PathBuf};

use inlay_core::{Label, MAX_SOURCES};

use self::archive::Archives;
use self::folder::Listing;
pub use self::groups::Group;
use self::track::{Input, Track};
use crate::error::{Cause, Error, Result};
use crate::progress::Progress;

/// What is asked for.
pub(crate) struct Request<'a> {
    pub(crate) stems: &'a [PathBuf],
    pub(crate) groups: &'a [Group],
    /// Whether to join no pairs, follow no time stamps and look for no mixdown.
    pub(crate) as_is: bool,
    /// Neither is a stem, even when it lies in a folder of them.
    pub(crate) master: Option<&'a Path>,
    pub(crate) output: &'a Path,
}

/// Everything that a song is made from.
pub(crate) struct Inputs {
    /// The tracks that each source is the sum of.
    pub(crate) sources: Vec<Vec<Track>>,
    pub(crate) labels: Vec<Label>,
    pub(crate) master: Option<Input>,
    /// A file among the stems that is their mixdown.
    pub(crate) mixdown: Option<PathBuf>,
    /// What was left out or moved, in sentences.
    pub(crate) warnings: Vec<String>,
    /// The files that were left out. They are still the user's, and no output may replace them.
    pub(crate) left_out: Vec<PathBuf>,
    archives: Archives,
}

impl Inputs {
    pub(crate) fn gather(request: &Request<'_>, progress: &Progress) -> Result<Self> {
        let mut inputs = Self {
            sources: Vec::new(),
            labels: Vec::new(),
            master: None,
            mixdown: None,
            warnings: Vec::new(),
            left_out: request.stems.to_vec(),
            archives: Archives::default(),
        };
        inputs.fill(request, progress).map_err(|error| inputs.rename(error))?;
        Ok(inputs)
    }

    fn fill(&mut self, request: &Request<'_>, progress: &Progress) -> Result<()> {
        let Listing { mut tracks, own_master, skipped } = Listing::of(request, &mut self.archives, progress)?;
        for (path, why) in skipped {
            self.warnings.push(format!("{} {why}", self.shown(&path).display()));
        }
        if !request.as_is {
            tracks = pairs::join(tracks);
            stamps::place(&mut tracks);
            for mixdown in mixdown::take_out(&mut tracks, progress)? {
                let path = self.shown(&mixdown.inputs[0].path);
                let name = path.display();
                self.warnings.push(format!("{name} sounds like a mixdown of the other tracks, and was left out"));
                self.mixdown.get_or_insert(path);
                self.left_out.extend(mixdown.inputs.into_iter().map(|input| input.path));
            }
            // The mixdown may have been the earliest.
            self.warnings.extend(stamps::place(&mut tracks));
        }
        let subject = request.stems.last().map_or(request.output, PathBuf::as_path);
        // A stem file's own master fits only its own stems.
        let own_master = own_master.filter(|master| tracks.iter().all(|track| track.inputs[0].path == master.path));
        self.master = request.master.map(|path| Input::open(path, 0)).transpose()?.or(own_master);
        (self.labels, self.sources) = groups::sources(tracks, request.groups).map_err(|cause| cause.at(subject))?;
        Ok(())
    }

    /// Fails if there are more sources than a mix carries.
    pub(crate) fn check_count(&self, subject: &Path) -> Result<()> {
        let count = self.sources.len();
        if count > MAX_SOURCES { Err(Cause::TooManySources(count).at(subject)) } else { Ok(()) }
    }

    /// What the user knows a file as: one that was unpacked is named by its place in its zip.
    pub(crate) fn shown(&self, path: &Path) -> PathBuf {
        self.archives.shown(path)
    }

    /// The same error, with its file as the user knows it.
    pub(crate) fn rename(&self, error: Error) -> Error {
        error.cause.at(&self.shown(&error.path))
    }

    pub(crate) fn stems(&self) -> impl Iterator<Item = &Input> {
        self.sources.iter().flatten().flat_map(|track| &track.inputs)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Input> {
        self.stems().chain(&self.master)
    }

    /// The master's rate, else the most common one; of those, the highest.
    pub(crate) fn sample_rate(&self) -> u32 {
        let rates = || self.all().map(|input| input.format.sample_rate);
        let common = rates().max_by_key(|&rate| (rates().filter(|&other| other == rate).count(), rate));
        self.master.as_ref().map(|master| master.format.sample_rate).or(common).unwrap_or(0)
    }

    pub(crate) fn stereo(&self) -> bool {
        let stereo = |input: &Input| input.format.channels == 2 || input.side.is_some();
        self.master.as_ref().map_or_else(|| self.all().any(stereo), stereo)
    }
}
