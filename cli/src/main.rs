//! The `inlay` command: arguments and messages.

mod args;
mod chart;
mod console;
mod controls;
mod pipes;
mod report;
mod values;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{CommandFactory, Parser};
use inlay_core::{Controls, Label, MAX_SOURCES, Motion};
use inlay_offline::{
    Cause, EncodeJob, Existing, Export, Hearing, Mix, ModelJob, ModelReport, NotesJob, RemixJob, describe_passages,
    printable,
};

use crate::args::{Cli, Command, Model};
use crate::console::{Console, print};
use crate::pipes::Pipes;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let Err(error) = run_piped(cli.command, &Console::new(cli.quiet)) else { return ExitCode::SUCCESS };
    let cause = error.downcast_ref::<inlay_offline::Error>().map(|error| &error.cause);
    eprintln!("error: {}{}", printable(&pipes::renamed(&error.to_string())), cause.map_or("", flag_hint));
    ExitCode::from(if matches!(cause, Some(Cause::Cancelled)) { 130 } else { 1 })
}

/// What follows the library's message, which knows nothing of flags.
fn flag_hint(cause: &Cause) -> &'static str {
    match cause {
        Cause::Exists => "; pass --force to replace it",
        Cause::LossyErased => " named with --sidecar",
        Cause::LossyOutput(_) => " with --kbps",
        Cause::TooManySources(_) => "; see --group",
        _ => "",
    }
}

fn run_piped(mut command: Command, console: &Console) -> Result<()> {
    let pipes = Pipes::open(&mut command, console.progress())?;
    run(command, console)?;
    pipes.finish()
}

fn run(command: Command, console: &Console) -> Result<()> {
    match command {
        Command::Demo { output, force } => demo(&output, force.existing(), console)?,
        Command::Encode(options) => {
            let is_sidecar = options.sidecar.is_some();
            let mut job = EncodeJob::new(options.stems, options.sidecar.or(options.output).unwrap_or_default());
            job.master = options.master;
            job.groups = options.group;
            job.as_is = options.as_is;
            job.sidecar_kbps = options.kbps.filter(|_| is_sidecar);
            job.embedded_kbps = options.kbps.filter(|_| !is_sidecar);
            job.depth = options.bits;
            job.strength = options.mark.into();
            job.notes = !options.no_notes;
            job.existing = options.force.existing();
            if options.dry_run { survey(&job, console)? } else { encode(&job, options.json, console)? }
        }
        Command::Decode { mix, output } => decode(&mix.mix(), &output.output, output.export(), console)?,
        Command::Remix(options) => {
            let mut mix = options.mix.mix();
            let (controls, labels) = controls::from_options(&options, &mut mix, console.progress())?;
            let mut job = RemixJob::new(mix, controls, options.output);
            (job.export, job.from, job.to) = (options.export.export(), options.from, options.to);
            (job.click, job.count_in) = (options.click, options.count_in.unwrap_or(0));
            remix(&job, &labels, console)?;
        }
        Command::Beats { mix, json } => {
            let mut mix = mix.mix();
            controls::sources_of(&mut mix, console.progress())?;
            let found = console.run("Listening", |progress| inlay_offline::chart(&mix, progress))?;
            print(&if json { chart::json(&found) } else { chart::text(&found) });
        }
        Command::Info { mix, json } => {
            let found = console.run("Reading", |progress| inlay_offline::inspect(&mix.mix(), progress))?;
            report::warn_of_damage(&found, "");
            if json { print(&report::info_json(&found)) } else { print(&report::info_text(&found)) }
        }
        Command::Verify { mix } => {
            let mix = mix.mix();
            let found = console.run("Verifying", |progress| inlay_offline::inspect(&mix, progress))?;
            ensure!(
                found.damaged.is_empty(),
                "{}: no stems from {}",
                mix.path.display(),
                describe_passages(&found.damaged)
            );
            report::warn_of_damage(&found, "");
            console.say(&format!(
                "{}: all {} sources decode from start to end",
                printable(&mix.path.to_string_lossy()),
                found.labels.len()
            ));
        }
        Command::Split { audio, output } => {
            let exported = console
                .run("Splitting", |progress| inlay_offline::split(&audio, &output.output, output.export(), progress))?;
            console.say(&report::written(&exported));
        }
        Command::Notes { mix, output, source, method, bends, exponent, force } => {
            ensure!(!bends || method != Some(Hearing::Carried), "carried notes have no bends; leave out --method");
            let mut job = NotesJob::new(mix.mix(), output);
            if source.is_none() {
                controls::sources_of(&mut job.mix, console.progress())?;
            }
            (job.source_name, job.hearing, job.bends) = (source, method.unwrap_or_default(), bends);
            (job.exponent, job.existing) = (exponent.exponent, force.existing());
            let report = console.run("Listening", |progress| inlay_offline::write_midi(&job, progress))?;
            console.say(&format!(
                "Wrote {}: {} note{}, {}",
                printable(&job.output.to_string_lossy()),
                report.notes,
                if report.notes == 1 { "" } else { "s" },
                chart::summary(&report.chart)
            ));
        }
        Command::Model(command) => model(command, console)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "inlay", &mut script);
            print(&String::from_utf8_lossy(&script));
        }
    }
    Ok(())
}

fn survey(job: &EncodeJob, console: &Console) -> Result<()> {
    let findings = inlay_offline::survey(job, console.progress())?;
    findings.warnings.iter().for_each(|warning| report::warn(warning));
    print(&report::findings_text(&findings));
    match findings.sources.len() {
        count if count > MAX_SOURCES => Err(Cause::TooManySources(count).at(&job.stems[0]).into()),
        _ => Ok(()),
    }
}

fn encode(job: &EncodeJob, json: bool, console: &Console) -> Result<()> {
    let report = console.run("Encoding", |progress| inlay_offline::encode(job, progress))?;
    let output = job.output.to_string_lossy();
    report.warnings.iter().for_each(|warning| report::warn(&format!("{output}: {warning}")));
    if json {
        let mut value = report::encode_json(&report);
        value["output"] = output.into();
        // One line, so that the reports of many songs make a JSON Lines file.
        print(&value.to_string());
    } else {
        console.say(&format!("Wrote {}\n{}", printable(&output), report::encode_text(&report)));
    }
    Ok(())
}

fn decode(mix: &Mix, folder: &Path, export: Export, console: &Console) -> Result<()> {
    let (found, exported) = console.run("Decoding", |progress| inlay_offline::decode(mix, folder, export, progress))?;
    let home = match inlay_offline::is_stem_file_name(folder) {
        true => "the third stem".to_owned(),
        false => format!("rest.{}", export.container.extension()),
    };
    report::warn_of_damage(&found, &format!("; that audio is in {home}"));
    console.say(&report::written(&exported));
    Ok(())
}

fn remix(job: &RemixJob, labels: &[Label], console: &Console) -> Result<()> {
    let exported = console.run("Remixing", |progress| inlay_offline::write_remix(job, progress))?;
    if !exported.damaged.is_empty() {
        report::warn(&format!("no stems from {}: the plain mix plays there", describe_passages(&exported.damaged)));
    }
    if exported.limited.0 > 0.0 {
        report::warn(&format!(
            "the remix would have clipped, so its peaks were turned down by up to {:.1} dB; 32-bit WAV would keep them",
            exported.limited.0.max(0.1)
        ));
    }
    if exported.above_full_scale.0 > 0.0 {
        report::warn(&format!(
            "the remix peaks {:.1} dB above full scale, so a player may clip it; --volume turns it down",
            exported.above_full_scale.0.max(0.1)
        ));
    }
    for label in exported.not_retuned.iter().filter_map(|&source| labels.get(source)) {
        report::warn(&format!("{} carries no such notes, so nothing in it was retuned", label.name()));
    }
    console.say(&report::written(&exported));
    Ok(())
}

fn model(command: Model, console: &Console) -> Result<()> {
    match command {
        Model::Encode { audio, output, kind, kbps, exponent, force } => {
            let mut job = ModelJob::new(audio, output, kind, kbps);
            (job.exponent, job.existing) = (exponent.exponent, force.existing());
            let ModelReport { kbps, suitable, .. } =
                console.run("Modelling", |progress| inlay_offline::encode_model(&job, progress))?;
            if kbps > job.kbps {
                report::warn("the smallest model file is larger than this rate allows for so short a sound");
            }
            if !suitable {
                report::warn(&format!(
                    "{} is not a line of single plucked notes, and will not sound like itself; try --kind notes",
                    job.audio.display()
                ));
            }
            console.say(&format!("Wrote {}: {kbps:.2} kbit/s", printable(&job.output.to_string_lossy())));
        }
        Model::Decode { file, output, pitch, stretch, export } => {
            let mut motion = Motion::default();
            (motion.semitones, motion.stretch) = (pitch as f32, stretch);
            console.say(&report::written(&inlay_offline::decode_model(
                &file,
                motion,
                &output,
                export.export(),
                console.progress(),
            )?));
        }
    }
    Ok(())
}

fn demo(folder: &Path, existing: Existing, console: &Console) -> Result<()> {
    let mix = Mix::at(&folder.join("mix.wav"));
    let remixed = folder.join("remix.wav");
    if let Some(taken) = [&mix.path, &remixed].into_iter().find(|path| existing == Existing::Keep && path.exists()) {
        return Err(Cause::Exists.at(taken).into());
    }
    console.say("Making a song of four stems, and hiding them in their mix.");
    let stems = inlay_offline::write_demo_stems(&folder.join("original"), existing)?;
    let mut job = EncodeJob::new(stems, mix.path.clone());
    let mut export = Export::default();
    (job.existing, export.existing) = (existing, existing);
    encode(&job, false, console)?;

    console.say("\nGetting the stems back from that file alone.");
    decode(&mix, &folder.join("stems"), export, console)?;

    console.say("\nRemixing it: no drums, and the lead an octave lower and to the left.");
    let mut controls = Controls::default();
    controls.sources[0].fader.mute = true;
    controls.sources[3].motion.semitones = -12.0;
    controls.sources[3].fader.pan = -0.5;
    let mut job = RemixJob::new(mix, controls, remixed);
    job.export = export;
    remix(&job, &[], console)
}
