"""Random music, as notes."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

T = TypeVar("T")

SECONDS = 10
# Chords, as semitones above the root.
TRIADS = [(0, 4, 7), (0, 3, 7)]
SHAPES = [*TRIADS, *TRIADS, (0, 4, 7, 10), (0, 3, 6, 9), (0, 5, 7), (0, 7), (0, 2, 5, 9)]


class Note(NamedTuple):
    """Times are in seconds. The key and the velocity are MIDI's."""

    start: float
    end: float
    key: int
    velocity: float


class Instrument(NamedTuple):
    """A General MIDI program, and the keys that it is played on."""

    program: int
    low: int
    high: int


def pick(rng: Generator, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]


def touch(rng: Generator, level: float) -> float:
    """A velocity near `level`."""
    return min(max(rng.normal(level, 9), 20), 127)


def line(rng: Generator, low: int, high: int, pulse: float, repeats: float) -> list[Note]:
    """A tune whose shortest notes last `pulse`. `repeats` is the chance that a note has the key of the last."""
    notes, at = [], rng.uniform(0.1, 0.6)
    key, level = int(rng.integers(low, high + 1)), rng.uniform(45, 105)
    while at < SECONDS - 0.4:
        length = pulse * pick(rng, [1, 1, 1, 1, 2, 2, 3, 4]) * rng.uniform(0.92, 1.08)
        if rng.random() > 0.1:
            notes.append(Note(at, at + length * pick(rng, [1, 1, 1, 0.9, 0.7]), key, touch(rng, level)))
        at += length
        if rng.random() > repeats:
            step = pick(rng, [1, 1, 2, 2, 2, 2, 3, 4, 5, 7, 12]) * pick(rng, [-1, 1])
            key = min(max(key + (step if low <= key + step <= high else -step), low), high)
    return notes


def chords(rng: Generator, low: int, high: int, pulse: float) -> list[Note]:
    """Struck together or broken, often again and again."""
    notes, at = [], rng.uniform(0.1, 0.6)
    level, is_broken = rng.uniform(35, 95), rng.random() < 0.4
    while at < SECONDS - 0.4:
        root, shape = rng.integers(12), pick(rng, SHAPES)
        bottom = int(rng.integers(low, max(low + 1, high - 18)))
        reach = range(bottom, min(high, bottom + pick(rng, [13, 13, 20, 30])))
        keys = rng.permutation([key for key in reach if (key - root) % 12 in shape])[: rng.integers(2, 6)]
        for stroke in range(rng.integers(1, 9)):
            length = pulse * (1 if is_broken else 2) * rng.uniform(0.92, 1.08)
            for key in [keys[stroke % len(keys)]] if is_broken else keys:
                start, end = at + abs(rng.normal(0, 0.012)), at + length * pick(rng, [1, 1, 0.8])
                notes.append(Note(start, end, int(key), touch(rng, level)))
            at += length
    return notes


def chorale(rng: Generator, players: list[Instrument], beat: float) -> list[list[Note]]:
    """Each player moves to a near note of each chord, so many notes lie on the overtones of others."""
    parts: list[list[Note]] = [[] for _ in players]
    keys = [int(rng.integers(player.low, player.high)) for player in players]
    at, looseness, level = rng.uniform(0.2, 0.6), rng.uniform(0.003, 0.025), rng.uniform(55, 100)
    while at < SECONDS - 0.4:
        root, shape = rng.integers(12), pick(rng, TRIADS * 2 + SHAPES)
        length = beat * pick(rng, [1, 1, 1, 1, 2])
        breath = pick(rng, [0, 0, 0, 0.03, 0.06, 0.25 * beat])
        for index, (player, notes) in enumerate(zip(players, parts, strict=True)):
            choices = np.array([key for key in range(player.low, player.high) if (key - root) % 12 in shape])
            key = keys[index] = int(choices[np.argmin(abs(choices - keys[index]) + 5 * rng.random(len(choices)))])
            start, end = at + rng.normal(0, looseness), at + length - breath
            if notes:
                # A repeated key is tongued, which leaves a gap.
                gap = rng.uniform(0.03, 0.1) if notes[-1].key == key else 0
                notes[-1] = notes[-1]._replace(end=min(notes[-1].end, start - gap))
            if rng.random() < 0.15:
                passing = key + pick(rng, [-2, -1, 1, 2])
                notes.append(Note(start, at + length / 2, key, touch(rng, level)))
                start, key = at + length / 2, passing
            notes.append(Note(start, end, key, touch(rng, level)))
        at += length
    return parts


def playable(notes: list[Note], pedal: float = 0, seconds: float = SECONDS) -> list[Note]:
    """One key sounds once at a time. A pedal, lifted every so many seconds, holds the notes until then."""
    kept = []
    next_starts: dict[int, float] = {}
    for note in sorted(notes, reverse=True):
        released = np.ceil(note.end / pedal) * pedal if pedal else note.end
        end = min(released, next_starts.get(note.key, seconds))
        if end - note.start > 0.05:
            kept.append(note._replace(end=end))
            next_starts[note.key] = note.start
    return kept[::-1]
