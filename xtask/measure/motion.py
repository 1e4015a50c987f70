"""Pitch and stretch. Inlay works from a marked mix; the peers get the true stems."""

from statistics import fmean

import numpy as np
from programs import encode, remix, rubber_band, signalsmith
from scores import Table, mos
from sound import Song, Sound
from tune import CHORDS, RATE, STRIKES, hertz, tune

# Semitones, and the ratio of lengths.
MOVES = [(4, 1), (-5, 1), (0, 1.5), (0, 0.75)]
EXCERPT_SECONDS = 5


def move_options(semitones: float, ratio: float) -> list[str]:
    return ["--pitch", f"all={semitones}", "--stretch", f"all={ratio}"]


def by_inlay(song: Song, semitones: float, ratio: float) -> Song:
    mix, report = encode(song, "--bits", 24)
    # The encoder may have shortened the names.
    labels = sorted((source["name"] for source in report["sources"]), key=len, reverse=True)
    move = move_options(semitones, ratio)

    def solo(name: str) -> Sound:
        return remix(mix, "--solo", next(label for label in labels if name.endswith(label)), *move)

    return Song(song.title, {name: solo(name) for name in song.stems})


def by_peer(peer):
    return lambda song, *move: Song(song.title, {name: peer(stem, *move) for name, stem in song.stems.items()})


def unmarked(stem: Sound, semitones: float, ratio: float) -> Sound:
    """The same renderer on a true stem, which has no partials to go by."""
    return remix(stem.write(), *move_options(semitones, ratio))


MOVERS = {
    "Inlay": by_inlay,
    "Inlay without partials": by_peer(unmarked),
    "Rubber Band R3": by_peer(rubber_band),
    "Signalsmith Stretch": by_peer(signalsmith),
}


def song_score(truth: Song, result: Song) -> float:
    return fmean(mos(stem, result.stems[name]) for name, stem in truth.heard.items())


def onset_error_ms(ideal: Sound, result: Sound, ratio: float) -> float:
    """An onset is where a tenth of a strike's energy has come."""

    def onset(sound: Sound, at: float) -> int:
        start = round((at * ratio - 0.1) * RATE)
        energy = np.cumsum(sound.samples[start : start + RATE // 4, 0] ** 2)
        return int(np.searchsorted(energy, energy[-1] / 10))

    return max(abs(onset(result, at) - onset(ideal, at)) for at in STRIKES) * 1000 / RATE


def tuning_error_cents(chords: Sound, semitones: float, ratio: float) -> float:
    """Of the worst fundamental, from the peak of a finely sampled spectrum of the note's middle."""
    errors = []
    for note in CHORDS:
        start, end = (round((note.start + share * note.length) * ratio * RATE) for share in (0.15, 0.85))
        spectrum = np.abs(np.fft.rfft(chords.samples[start:end, 1] * np.blackman(end - start), 1 << 22))
        true_bin = hertz(note.key + semitones) / RATE * (1 << 22)
        lowest = round(true_bin / 1.06)
        errors.append(abs(1200 * np.log2((lowest + spectrum[lowest : round(true_bin * 1.06)].argmax()) / true_bin)))
    return max(errors)


def pitch_and_stretch(songs: list[Song]) -> None:
    shortest = min(songs, key=lambda song: song.mix.seconds)
    real = shortest.changed(lambda samples: samples[: EXCERPT_SECONDS * shortest.mix.rate] / 2)
    print(f"There and back: the first {EXCERPT_SECONDS} s of {real.title}.")
    table = Table(
        "Mover",
        ("Against the ideal, MOS", 3),
        ("There and back, MOS", 3),
        ("Worst onset, ms", 1),
        ("Worst tuning, cents", 1),
    )
    for name, move in MOVERS.items():
        scores, onsets, tunings = [], [], []
        for semitones, ratio in MOVES:
            ideal, result = tune(semitones, ratio), move(tune(), semitones, ratio)
            scores.append(song_score(ideal, result))
            onsets.append(onset_error_ms(ideal.stems["strikes"], result.stems["strikes"], ratio))
            tunings.append(tuning_error_cents(result.stems["chords"], semitones, ratio))
        returns = [move(move(real, semitones, ratio), -semitones, 1 / ratio) for semitones, ratio in [(4, 1), (0, 1.25)]]
        table.row(name, fmean(scores), fmean(song_score(real, back) for back in returns), max(onsets), max(tunings))
