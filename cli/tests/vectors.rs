//! Files of each format version, which every later release has to open. Never remake them; add to them.
//!
//! They were made from a second or so of the demo song. Beside each lies what it decoded to.

mod common;

use std::path::Path;

use common::*;

fn desk() -> Desk {
    let desk = Desk::new();
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/vectors")).unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), desk.path("").join(entry.file_name())).unwrap();
    }
    desk
}

#[test]
fn marked_files_and_sidecars_decode_as_they_did() {
    let desk = desk();
    for (name, input, notes) in [
        ("marked-16", "marked-16.flac", 3),
        ("marked-24", "marked-24.flac", 3),
        ("four-sources", "four-sources.flac", 2),
        ("mono-gap", "mono-gap.flac", 3),
        ("mono-192", "mono-192.flac", 1),
        ("sidecar", "master.flac --sidecar sidecar.inlay", 7),
        ("sidecar-coarse", "master.flac --sidecar sidecar-coarse.inlay", 7),
        ("v2-four-sources", "v2-four-sources.flac", 2),
        ("v2-mono-96", "v2-mono-96.flac", 2),
        ("v2-sidecar", "master.flac --sidecar v2-sidecar.inlay", 7),
        ("v2-sidecar-coarse", "v2-four-sources.flac --sidecar v2-sidecar-coarse.inlay", 2),
    ] {
        desk.run(&format!("decode {input} -o {name}"));
        let sources =
            if input.contains("four-sources") { &["bass", "drums", "keys", "lead"][..] } else { &["drums", "lead"] };
        assert_eq!(desk.list(name), sources.iter().map(|source| format!("{source}.wav")).collect::<Vec<_>>());
        for source in sources {
            let [then, now] =
                [format!("{name}.{source}.flac"), format!("{name}/{source}.wav")].map(|file| desk.read(&file));
            assert!(sdr(&then, &now) > 90.0, "{name}: {source}");
        }
        let method = if name.starts_with("v2") { " --method carried" } else { "" };
        let said = desk.run(&format!("notes {input} --source lead -o {name}.mid{method}"));
        assert!(said.contains(&format!(": {notes} note")), "{said}");
    }
}

#[test]
fn model_files_decode_as_they_did() {
    let desk = desk();
    for kind in ["sines", "sines-phased", "hybrid", "notes", "notes-fine", "string", "string-damped"] {
        desk.run(&format!("model decode {kind}.model -o {kind}.wav"));
        assert!(sdr(&desk.read(&format!("{kind}.flac")), &desk.read(&format!("{kind}.wav"))) > 50.0, "{kind}");
    }
}

#[test]
fn a_newer_version_is_said_to_be_one() {
    let desk = desk();
    for (name, line) in [
        ("sines.model", "model decode sines.model -o out.wav"),
        ("sidecar.inlay", "decode master.flac --sidecar sidecar.inlay -o out"),
    ] {
        let mut bytes = std::fs::read(desk.path(name)).unwrap();
        bytes[6] = 9;
        std::fs::write(desk.path(name), bytes).unwrap();
        desk.refuses(line, &[name, "newer version"]);
    }
}
