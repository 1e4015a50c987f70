//! This build beside another system's, which `INLAY_COMMAND` starts. `.ci/platforms` runs these and shows the figures.

mod common;

use common::*;

const AGREEMENT_DB: f64 = 90.0;

/// Has both run a line, with `OUT` as a name of their own, and gives the worst agreement of the `files` that it makes.
fn agreement(desk: &Desk, line: &str, files: &[String]) -> f64 {
    assert_ne!(tested(), OWN, "INLAY_COMMAND must start the other system's command");
    let [own, other] = [(OWN.into(), "own"), (tested(), "other")].map(|(program, name)| {
        desk.run_with(&program, &format!("{} --force", line.replace("OUT", name)));
        files.iter().map(|file| desk.read(&file.replace("OUT", name))).collect::<Vec<_>>()
    });
    own.iter().zip(&other).map(|(own, other)| sdr(own, other)).fold(f64::INFINITY, f64::min)
}

#[test]
#[ignore = "needs another system's command"]
fn what_either_system_makes_the_other_decodes_alike() {
    let desk = Desk::with_song();
    let stems = NAMES.map(|name| format!("OUT/{name}.wav"));
    for (maker, program) in [("here", OWN.into()), ("there", tested())] {
        let lossy = |kind: &str| (format!("carrier.{kind}"), format!("--master master.{kind} --kbps 192"));
        let marked = [("mix.wav".into(), "--bits 16".into()), ("mix.flac".into(), "--bits 24".into())];
        for (file, options) in marked.into_iter().chain(["mp3", "m4a", "opus"].map(lossy)) {
            if let Some(kind) = file.strip_prefix("carrier.") {
                desk.run_with(&program, &format!("remix mix.flac -o master.{kind} --force"));
            }
            desk.run_with(&program, &format!("encode song -o {file} {options} --force"));
            let [own, other] =
                [OWN.into(), tested()].map(|reader| desk.run_with(&reader, &format!("info {file} --json")));
            assert_eq!(own, other, "the packets of {file}");
            let agreement = agreement(&desk, &format!("decode {file} -o OUT"), &stems);
            println!("{file}, made {maker}: the stems agree to {agreement:.1} dB");
            assert!(agreement >= AGREEMENT_DB);
            // Opus has a rate of its own, so there only the level can be held against the true stem's.
            let lead = desk.read("other/lead.wav");
            assert!((mean_square(&lead) / mean_square(&STEMS[3]) - 1.0).abs() < 0.1);
            assert!(file.ends_with("opus") || sdr(&STEMS[3], &lead) > 15.0);
        }
    }
}

/// A shift turns on small differences, so the two need only sound alike.
#[test]
#[ignore = "needs another system's command"]
fn the_other_system_runs_the_demo_and_remixes_alike() {
    let desk = Desk::with_mix();
    desk.run("demo");
    for (options, least_db) in
        [("--mute drums --pan lead=-1 --filter bass=-0.5", AGREEMENT_DB), ("--pitch all=3", 30.0)]
    {
        let agreement = agreement(&desk, &format!("remix mix.wav -o OUT.wav --bits 32 {options}"), &["OUT.wav".into()]);
        println!("remix {options}: agrees to {agreement:.1} dB");
        assert!(agreement >= least_db);
    }
}
