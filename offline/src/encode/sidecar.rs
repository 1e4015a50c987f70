//! Writes a sidecar, beside its master or inside a copy of it, and decodes it again.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use inlay_core::encode::SidecarEncoder;
use inlay_core::{BLOCK_FRAMES, Usage};

use super::proof::Proof;
use super::session::Session;
use crate::decode::mix::Mix;
use crate::error::{At, Result};

/// The progress at which the survey ends, and then the writing.
const SURVEYED: f32 = 0.55;
const WRITTEN: f32 = 0.85;

/// Writes at `staged` the sidecar that will be called `name`. Progress starts at `from`.
pub(super) fn write_beside(
    session: &Session<'_>,
    kbps: f64,
    master: &Path,
    staged: &Path,
    name: &Path,
    from: f32,
) -> Result<(Proof, Usage)> {
    write(session, kbps, staged, name, from)?;
    prove(session, &Mix::at(master).beside(Some(staged.to_owned())))
}

/// Writes at `staged` a copy of the master with the sidecar in it.
pub(super) fn write_inside(
    session: &Session<'_>,
    kbps: f64,
    master: &Path,
    staged: &Path,
    name: &Path,
    from: f32,
) -> Result<(Proof, Usage)> {
    let payload = staged.with_file_name("payload");
    write(session, kbps, &payload, name, from)?;
    let output = BufWriter::new(File::create(staged).at(name)?);
    inlay_media::embed(File::open(master).at(master)?, File::open(payload).at(name)?, output).at(name)?;
    prove(session, &Mix::at(staged))
}

fn write(session: &Session<'_>, kbps: f64, path: &Path, name: &Path, from: f32) -> Result<()> {
    let mut encoder = SidecarEncoder::new(session.song.clone(), kbps).at(name)?;
    session.play(from..SURVEYED, |chunk| {
        encoder.survey(&chunk.mix, &chunk.source_slices());
        Ok(())
    })?;
    let mut file = File::create(path).at(name)?;
    let mut bytes = Vec::new();
    encoder.begin(&mut bytes);
    session.play(SURVEYED..WRITTEN, |chunk| {
        encoder.push(&chunk.mix, &chunk.source_slices(), &mut bytes);
        file.write_all(&std::mem::take(&mut bytes)).at(name)
    })
}

fn prove(session: &Session<'_>, mix: &Mix) -> Result<(Proof, Usage)> {
    let mut stream = mix.recording().stream()?;
    let mut proof = Proof::new(&session.song);
    session.play(WRITTEN..1.0, |chunk| {
        let blocks = chunk.mix.len().div_ceil(BLOCK_FRAMES);
        proof.expect(chunk);
        for _ in 0..blocks {
            stream.next_block()?.inspect(|stems| proof.hear(stems));
        }
        Ok(())
    })?;
    Ok((proof, stream.decoder().usage()))
}
