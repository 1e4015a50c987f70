"""Inlay and its peers, as functions of sounds."""

import json
import subprocess
from pathlib import Path

import numpy as np
import python_stretch
from sound import Song, Sound, new_path

INLAY = "inlay"
FFMPEG = ("ffmpeg", "-nostdin", "-loglevel", "error", "-y")


def run(*command) -> str:
    """What the program prints."""
    words = [str(word) for word in command]
    try:
        finished = subprocess.run(words, capture_output=True, text=True)
    except FileNotFoundError:
        raise SystemExit(f"{words[0]} is not installed; docs/measurements.md lists what is needed") from None
    if finished.returncode != 0:
        raise SystemExit(f"{' '.join(words)} failed: {finished.stderr}")
    return finished.stdout


def inlay(*arguments) -> str:
    return run(INLAY, *arguments)


def encode(song: Song, *options, extension: str = ".wav") -> tuple[Path, dict]:
    """The file that carries the stems, and the encoder's report."""
    output = new_path(extension)
    return output, json.loads(inlay("encode", song.write(), "-o", output, "--json", *options))


def decode(song: Song, mix: Path, *options) -> dict[str, Sound]:
    """By the song's own names, which the encoder may have shortened."""
    folder = new_path()
    inlay("decode", mix, "-o", folder, *options)
    files = sorted(folder.iterdir(), key=lambda file: -len(file.stem))
    return {name: Sound.read(next(file for file in files if name.endswith(file.stem))) for name in song.stems}


def remix(mix: Path, *options) -> Sound:
    inlay("remix", mix, "-o", output := new_path(".wav"), *options)
    return Sound.read(output)


def compress(sound: Sound, extension: str, kbps: float) -> Path:
    """With ffmpeg's default encoder for the extension: its own for AAC, libopus and LAME."""
    run(*FFMPEG, "-i", sound.write(), "-b:a", round(1000 * kbps), coded := new_path(extension))
    return coded


def expand(coded: Path, rate: int) -> Sound:
    run(*FFMPEG, "-i", coded, "-ar", rate, "-c:a", "pcm_f32le", plain := new_path(".wav"))
    return Sound.read(plain)


def through(sound: Sound, extension: str, kbps: float) -> Sound:
    return expand(compress(sound, extension, kbps), sound.rate).lasting(len(sound.samples))


def rubber_band(sound: Sound, semitones: float, ratio: float) -> Sound:
    run("rubberband", "--fine", "--pitch", semitones, "--time", ratio, sound.write(), moved := new_path(".wav"))
    return Sound.read(moved)


def signalsmith(sound: Sound, semitones: float, ratio: float) -> Sound:
    stretch = python_stretch.Signalsmith.Stretch()
    stretch.preset(sound.channels, sound.rate)
    stretch.setTransposeSemitones(semitones)
    stretch.setTimeFactor(1 / ratio)
    return Sound(stretch.process(np.array(sound.samples.T, dtype=np.float32, order="C")).T.astype(float), sound.rate)
