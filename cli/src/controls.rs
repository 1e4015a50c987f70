//! Turns `remix`'s options into the renderer's controls.

use anyhow::{Result, ensure};
use inlay_core::{Controls, Label, SourceControls};
use inlay_offline::{Cause, Mix, Progress};

use crate::args::{Remix, semitones};

const ALL: &str = "all";

/// The controls, and the number of sources that the mix has.
pub(crate) fn from_options(options: &Remix, mix: &Mix, progress: &Progress) -> Result<(Controls, usize)> {
    let settings = [&options.pitch, &options.stretch].into_iter().flatten().map(|(name, _)| name);
    let moves_only_all = settings.chain(&options.keep_formants).all(|name| name == ALL);
    let needs_stems = !(moves_only_all
        && options.solo.is_empty()
        && options.mute.is_empty()
        && options.gain.is_empty()
        && options.pan.is_empty());
    let labels = match inlay_offline::identify(mix, progress) {
        Err(error)
            if !needs_stems && matches!(error.cause, Cause::NoStems | Cause::LossyErased | Cause::NewerFormat) =>
        {
            Vec::new()
        }
        labels => labels?,
    };

    let mut controls = Controls::default();
    let mut each = |name: &str, change: &dyn Fn(&mut SourceControls)| -> Result<()> {
        let chosen =
            if name == ALL { 0..labels.len() } else { find(name, &labels, mix).map(|source| source..source + 1)? };
        controls.sources[chosen].iter_mut().for_each(change);
        Ok(())
    };
    options.solo.iter().try_for_each(|name| each(name, &|source| source.fader.solo = true))?;
    options.mute.iter().try_for_each(|name| each(name, &|source| source.fader.mute = true))?;
    options
        .gain
        .iter()
        .try_for_each(|(name, db)| each(name, &|source| source.fader.gain *= 10f64.powf(db / 20.0) as f32))?;
    options.pan.iter().try_for_each(|(name, pan)| each(name, &|source| source.fader.pan = *pan as f32))?;

    // `all` moves the audio that has no stems too, so it has controls of its own.
    let mut motion = |name: &str, change: &dyn Fn(&mut inlay_core::Motion)| -> Result<()> {
        change(if name == ALL { &mut controls.all } else { &mut controls.sources[find(name, &labels, mix)?].motion });
        Ok(())
    };
    options
        .pitch
        .iter()
        .try_for_each(|(name, semitones)| motion(name, &|motion| motion.semitones = *semitones as f32))?;
    options.stretch.iter().try_for_each(|(name, ratio)| motion(name, &|motion| motion.stretch = *ratio))?;
    options.keep_formants.iter().try_for_each(|name| motion(name, &|motion| motion.keep_formants = true))?;

    for (label, source) in labels.iter().zip(&controls.sources) {
        let (pitch, stretch) =
            (source.motion.semitones + controls.all.semitones, source.motion.stretch * controls.all.stretch);
        ensure!(
            semitones().contains(&pitch.into()),
            "with `all`, the pitch of {} comes to {pitch} semitones; the range is -24 to 24",
            label.name()
        );
        ensure!(
            inlay_core::STRETCH_RATIOS.contains(&stretch),
            "with `all`, the stretch of {} comes to {stretch}; the range is 0.25 to 4",
            label.name()
        );
    }
    Ok((controls, labels.len()))
}

/// The source of that name; failing that, of that name in another letter case.
pub(crate) fn find(name: &str, labels: &[Label], mix: &Mix) -> Result<usize> {
    let exact = labels.iter().position(|label| label.name() == name);
    let found = exact.or_else(|| labels.iter().position(|label| label.name().to_lowercase() == name.to_lowercase()));
    let known = || labels.iter().map(Label::name).collect::<Vec<_>>().join(", ");
    Ok(found.ok_or_else(|| Cause::UnknownSource { name: name.to_owned(), known: known() }.at(&mix.path))?)
}
