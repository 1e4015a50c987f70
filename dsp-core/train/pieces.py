"""Recordings whose notes are known, because they are made from them."""

import numpy as np
from music import SECONDS, Instrument, Note, chorale, chords, line, pick, playable
from numpy.random import Generator
from players import DRUM_CHANNEL, LENGTH, Sampler, blown, hammered, recorded, sung

PIANOS = [Instrument(program, 26, 98) for program in (0, 0, 0, 0, 1, 2)]
GUITARS = [Instrument(program, 40, 84) for program in (24, 24, 25, 25, 26, 27, 29)]
STRUCK = [Instrument(4, 36, 88), Instrument(6, 36, 88), Instrument(11, 53, 89), Instrument(46, 36, 90), *GUITARS]
BASSES = [Instrument(program, 28, 58) for program in (32, 33, 34, 35, 38)]
# Winds, bowed strings and synthesisers for each part of a quartet, from the top.
QUARTET = [
    [Instrument(program, 60, 86) for program in (40, 56, 64, 68, 71, 73, 73, 80)],
    [Instrument(program, 54, 76) for program in (41, 53, 56, 60, 65, 69, 71, 71)],
    [Instrument(program, 47, 69) for program in (42, 48, 57, 60, 65, 66, 70)],
    [Instrument(program, 33, 60) for program in (42, 57, 58, 67, 70, 70, 81)],
]
HELD = [instrument for part in QUARTET for instrument in part]
# How often each kind of piece is played.
KINDS = {"piano": 0.33, "struck": 0.07, "solo": 0.12, "quartet": 0.22, "voice": 0.17, "band": 0.08, "drums": 0.01}


class Piece:
    """The sum of some parts, at about the same level."""

    def __init__(self, rng: Generator, samplers: list[Sampler]) -> None:
        self.rng, self.samplers = rng, samplers
        self.pulse = float(np.exp(rng.uniform(np.log(0.09), np.log(0.45))))
        self.audio = np.zeros(LENGTH)
        self.notes: list[Note] = []

    def add(self, audio: np.ndarray, notes: list[Note]) -> None:
        self.audio += audio / (audio.std() + 1e-9) * 10 ** (self.rng.normal(0, 2.5) / 20)
        self.notes += notes

    def sample(self, instrument: Instrument, notes: list[Note]) -> None:
        notes = playable(notes)
        self.add(pick(self.rng, self.samplers).play(self.rng, instrument.program, notes), notes)

    def two_hands(self, instrument: Instrument) -> list[Note]:
        rng, (_, low, high) = self.rng, instrument
        left = chords(rng, low + int(rng.integers(14)), high - 15, self.pulse * pick(rng, [1, 1, 2]))
        right = line(rng, (low + high) // 2 - 5, high, self.pulse * pick(rng, [1, 1, 2]), 0.12)
        if rng.random() < 0.3:
            interval = pick(rng, [3, 4, 8, 9, 12, 12])
            right += [note._replace(key=note.key - interval, velocity=0.9 * note.velocity) for note in right]
        return playable(left + right, pedal=pick(rng, [0, 0, 0.7, 1, 2]))

    def piano(self) -> None:
        instrument = pick(self.rng, PIANOS)
        notes = self.two_hands(instrument)
        if self.rng.random() < 0.25:
            self.add(hammered(self.rng, notes), notes)
        else:
            self.sample(instrument, notes)

    def struck(self) -> None:
        instrument = pick(self.rng, STRUCK)
        self.sample(instrument, self.two_hands(instrument))

    def solo(self) -> None:
        rng = self.rng
        instrument = pick(rng, pick(rng, [STRUCK, GUITARS, BASSES, HELD, HELD]))
        pulse = self.pulse * pick(rng, [1, 1, 2])
        notes = playable(line(rng, instrument.low, instrument.high, pulse, pick(rng, [0.1, 0.1, 0.7])))
        if instrument in HELD and rng.random() < 0.3:
            self.add(blown(rng, playable([note._replace(end=note.end - 0.03) for note in notes])), notes)
        else:
            self.sample(instrument, notes)

    def quartet(self) -> None:
        rng = self.rng
        players = [pick(rng, part) for part in QUARTET if rng.random() < 0.9] or [pick(rng, HELD)]
        for player, notes in zip(players, chorale(rng, players, 0.2 + 1.7 * self.pulse), strict=True):
            if rng.random() < 0.45:
                self.add(blown(rng, playable(notes)), playable(notes))
            else:
                self.sample(player, notes)
        if rng.random() < 0.15:
            self.voice()

    def voice(self) -> None:
        rng = self.rng
        low, vibrato = int(rng.integers(42, 73)), pick(rng, [0, 0, 0.1, 0.2, 0.4, 0.7, 1, 1.3, 1.7])
        pulse = max(self.pulse, 0.15) * (pick(rng, [1, 2, 3]) if vibrato > 0.3 else 1)
        notes = playable(line(rng, low, low + 14, pulse, 0.25))
        if notes:
            self.add(sung(rng, notes, vibrato), notes)

    def band(self) -> None:
        rng = self.rng
        comping, bass = pick(rng, STRUCK + PIANOS), pick(rng, BASSES)
        self.sample(comping, chords(rng, max(comping.low, 45), comping.high, 1.5 * self.pulse))
        self.sample(bass, line(rng, bass.low, bass.high, 1.5 * self.pulse, 0.5))
        self.drums()
        if rng.random() < 0.4:
            self.voice()

    def drums(self) -> None:
        rng, keys = self.rng, [35, 36, 36, 38, 38, 40, 42, 42, 42, 46, 49, 51, 41, 45, 48]
        times = np.repeat(np.arange(0.2, SECONDS - 0.2, self.pulse), 2)
        hits = [Note(at, at + 0.1, pick(rng, keys), rng.uniform(60, 120)) for at in times]
        self.add(pick(rng, self.samplers).play(rng, pick(rng, [0, 8, 16, 24, 25]), hits, DRUM_CHANNEL), [])


def piece(rng: Generator, samplers: list[Sampler], kind: str | None = None) -> tuple[np.ndarray, list[Note]]:
    """Ten seconds of one of the `KINDS`, by default of any."""
    made = Piece(rng, samplers)
    getattr(made, kind or rng.choice(list(KINDS), p=list(KINDS.values())))()
    return recorded(rng, made.audio), playable(made.notes)
