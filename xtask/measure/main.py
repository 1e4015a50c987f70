"""Measures the figures in docs/measurements.md and prints them as its tables. `cargo xtask measure` runs this.

Arguments: the `inlay` command, a folder of songs, and the names of the sections to measure.
"""

import os
import sys
import tempfile
from pathlib import Path

import analysis
import motion
import practice
import programs
import speed
import stems
from sound import Song

SECTIONS = {
    "stems": stems.marked,
    "sidecars": stems.sidecars,
    "embedded": stems.embedded,
    "exports": stems.exports,
    "speed": speed.jobs,
    "motion": motion.pitch_and_stretch,
    "analysis": analysis.layers_and_notes,
    "models": analysis.models,
}


def songs_in(folder: str) -> list[Song]:
    songs = Song.all_in(Path(folder))
    if not songs:
        sys.exit(f"{folder}: expected WAV or FLAC stems, or one folder of them for each song")
    return songs


def main(inlay: str, folder: str, *sections: str) -> None:
    programs.INLAY = inlay
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for section in sections:
            print(f"\n## {section}\n", flush=True)
            if section == "practice":
                practice.labelled(Path(folder))
                practice.synthesised()
            else:
                SECTIONS[section](songs_in(folder))
        os.chdir(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
