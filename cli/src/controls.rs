//! Turns `remix`'s options into the renderer's controls.

use std::ops::Range;

use anyhow::{Result, bail, ensure};
use inlay_core::dsp::{Decibels, Semitones};
use inlay_core::{Controls, Fader, Label, Layer, MAX_SOURCES, Motion, STRETCH_RATIOS};
use inlay_offline::{Cause, Error, Mix, Progress, identify_any};

use crate::args::Remix;
use crate::report::warn;
use crate::values::semitones;

fn is_all(name: &str) -> bool {
    name.eq_ignore_ascii_case("all")
}

/// The controls being set, and what the names in the options can stand for.
struct Desk<'a> {
    mix: &'a Mix,
    /// Empty for audio with no stems, and then `missing` says why.
    labels: Vec<Label>,
    missing: String,
    controls: Controls,
}

fn layer_named(name: &str) -> Option<usize> {
    Layer::ALL.iter().position(|layer| layer.name().eq_ignore_ascii_case(name))
}

impl Desk<'_> {
    fn sources(&self, name: &str) -> Result<Range<usize>> {
        match name {
            _ if self.labels.is_empty() => bail!(
                "{}. Without stems, the names are tonal, transient and noise, only `all` has a pitch and a stretch, \
                 and nothing can be filtered or retuned",
                self.missing
            ),
            _ if is_all(name) => Ok(0..MAX_SOURCES),
            _ => find(name, &self.labels, self.mix).map(|source| source..source + 1),
        }
    }

    fn fader(&mut self, name: &str, change: impl Fn(&mut Fader)) -> Result<()> {
        match layer_named(name) {
            Some(layer) if self.labels.is_empty() => change(&mut self.controls.layers[layer]),
            None if self.labels.is_empty() && is_all(name) => self.controls.layers.iter_mut().for_each(change),
            _ => self.sources(name)?.for_each(|source| change(&mut self.controls.sources[source].fader)),
        }
        Ok(())
    }

    /// Scales a source, a layer, or with `NAME:LAYER` a layer inside a source.
    fn scale(&mut self, name: &str, gain: f32) -> Result<()> {
        let inside = name.rsplit_once(':').and_then(|(source, layer)| Some((source, layer_named(layer)?)));
        match inside.filter(|_| self.sources(name).is_err()) {
            Some((source, layer)) => {
                self.sources(source)?.for_each(|source| self.controls.sources[source].layers[layer] *= gain)
            }
            None => self.fader(name, |fader| fader.gain *= gain)?,
        }
        Ok(())
    }

    /// `all` moves the audio that has no stems too, so it has controls of its own.
    fn motion(&mut self, name: &str) -> Result<&mut Motion> {
        let source = (!is_all(name)).then(|| self.sources(name)).transpose()?;
        Ok(source.map_or(&mut self.controls.all, |source| &mut self.controls.sources[source.start].motion))
    }
}

fn names_nothing(options: &Remix) -> bool {
    let names = [&options.solo, &options.mute, &options.keep_formants];
    let settings = [&options.gain, &options.pan, &options.pitch, &options.stretch, &options.filter];
    let has_no_names = names.iter().all(|list| list.is_empty()) && settings.iter().all(|list| list.is_empty());
    // A change of key has to know which sources are drums.
    has_no_names && options.retune.is_empty() && options.key.is_none()
}

/// For a job that any audio will do for. It warns of stems that are there, and cannot be read.
pub(crate) fn sources_of(mix: &mut Mix, progress: &Progress) -> Result<(Vec<Label>, Option<Error>)> {
    let (labels, missing) = identify_any(mix, progress)?;
    if let Some(error @ Error { cause: Cause::Embedded(_) | Cause::NewerFormat, .. }) = &missing {
        warn(&format!("{error}; going on without the stems"));
    }
    Ok((labels, missing))
}

/// The controls, and the sources that the mix has if any option could name one.
pub(crate) fn from_options(options: &Remix, mix: &mut Mix, progress: &Progress) -> Result<(Controls, Vec<Label>)> {
    // Searching a long file for a mark takes many times as long as copying it.
    let (labels, missing) = if names_nothing(options) { (Vec::new(), None) } else { sources_of(mix, progress)? };
    let missing = missing.map(|error| error.to_string()).unwrap_or_default();
    let mut desk = Desk { mix, labels, missing, controls: Controls::default() };
    options.solo.iter().try_for_each(|name| desk.fader(name, |fader| fader.solo = true))?;
    options.mute.iter().try_for_each(|name| desk.scale(name, 0.0))?;
    options.gain.iter().try_for_each(|(name, db)| desk.scale(name, Decibels(*db as f32).amplitude()))?;
    options.pan.iter().try_for_each(|(name, pan)| desk.fader(name, |fader| fader.pan = *pan as f32))?;
    options
        .pitch
        .iter()
        .try_for_each(|(name, semitones)| desk.motion(name).map(|motion| motion.semitones = *semitones as f32))?;
    options.stretch.iter().try_for_each(|(name, ratio)| desk.motion(name).map(|motion| motion.stretch = *ratio))?;
    options.keep_formants.iter().try_for_each(|name| desk.motion(name).map(|motion| motion.keep_formants = true))?;
    for (name, knob) in &options.filter {
        desk.sources(name)?.for_each(|source| desk.controls.sources[source].filter = *knob as f32);
    }
    for ((name, semitones), class) in &options.retune {
        desk.sources(name)?.for_each(|source| desk.controls.sources[source].retune[*class] = *semitones as f32);
    }

    let Desk { labels, mut controls, .. } = desk;
    controls.change_key(Semitones(options.key.unwrap_or(0.0) as f32), labels.iter().map(Label::role));
    controls.volume = Decibels(options.volume.unwrap_or(0.0) as f32);
    for (label, source) in labels.iter().zip(&controls.sources) {
        let pitch = source.motion.semitones + controls.all.semitones;
        let stretch = source.motion.stretch * controls.all.stretch;
        ensure!(
            semitones().contains(&pitch.into()),
            "in all, the pitch of {} comes to {pitch} semitones; the range is -24 to 24",
            label.name()
        );
        ensure!(
            STRETCH_RATIOS.contains(&stretch),
            "with `all`, the stretch of {} comes to {stretch}; the range is 0.25 to 4",
            label.name()
        );
    }
    Ok((controls, labels))
}

/// The source of that name; failing that, of that name in another letter case.
fn find(name: &str, labels: &[Label], mix: &Mix) -> Result<usize> {
    let found = inlay_offline::find_source(name, labels);
    Ok(found.ok_or_else(|| Cause::unknown_source(name, labels).at(&mix.path))?)
}
