"""A synthetic tune. It can be played in any key at any tempo, so the ideal result of a shift or a stretch is known."""

from dataclasses import dataclass

import numpy as np
from sound import Song, Sound

RATE = 48_000
SECONDS = 4.0


@dataclass(frozen=True)
class Note:
    key: int
    start: float
    length: float


MELODY = [Note(key, 0.2 + 0.45 * place, 0.4) for place, key in enumerate([69, 72, 76, 74, 71, 67, 79, 69])]
CHORDS = [Note(key, 0.2 + 1.8 * place, 1.7) for place, keys in enumerate([(45, 52, 60), (43, 50, 59)]) for key in keys]
STRIKES = [0.2 + 0.45 * place for place in range(8)]


def hertz(key: float) -> float:
    return 440 * 2 ** ((key - 69) / 12)


def played(notes: list[Note], slope: float, semitones: float, ratio: float) -> np.ndarray:
    """Ten harmonics that fall by `slope`, with 10 ms ramps that no stretch changes."""
    time = np.arange(round(SECONDS * ratio * RATE)) / RATE
    samples = np.zeros_like(time)
    for note in notes:
        since = time - note.start * ratio
        level = np.clip(np.minimum(since, note.length * ratio - since) / 0.01, 0, 1)
        for harmonic in range(1, 11):
            samples += 0.08 * level * harmonic**-slope * np.sin(2 * np.pi * harmonic * hertz(note.key + semitones) * since)
    return samples


def struck(semitones: float, ratio: float) -> np.ndarray:
    """Two hundred modes that die within a tenth of a second. A stretch moves a strike and leaves it as short."""
    random = np.random.default_rng(7)
    modes, phases = np.geomspace(150, 12_000, 200) * 2 ** (semitones / 12), random.uniform(0, 2 * np.pi, 200)
    since = np.arange(RATE // 5) / RATE
    strike = 0.012 * np.exp(-since / 0.02) * np.sin(2 * np.pi * np.outer(since, modes) + phases).sum(axis=1)
    samples = np.zeros(round(SECONDS * ratio * RATE))
    for start in (round(at * ratio * RATE) for at in STRIKES):
        samples[start : start + len(strike)] += strike
    return samples


def tune(semitones: float = 0, ratio: float = 1) -> Song:
    stems = {
        "melody": np.outer(played(MELODY, 1.0, semitones, ratio), [1.0, 0.7]),
        "chords": np.outer(played(CHORDS, 1.5, semitones, ratio), [0.7, 1.0]),
        "strikes": np.outer(struck(semitones, ratio), [1.0, 1.0]),
    }
    return Song("tune", {name: Sound(samples, RATE) for name, samples in stems.items()})
