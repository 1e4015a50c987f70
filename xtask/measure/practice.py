"""Notes, beats, key and chords: on labelled recordings, and on music that is synthesised from its labels.

The music comes from `dsp-core/train`, played with a SoundFont and with seeds that the network has not learnt from.
"""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import mido
import numpy as np
from music import Note, pick, playable
from numpy.random import Generator
from pieces import BASSES, HELD, PIANOS, STRUCK, piece
from players import DRUM_CHANNEL, RATE, Sampler, recorded
from programs import encode, inlay
from scores import Table
from sound import Song, Sound, new_path

FONT = Path(os.environ.get("SOUNDFONT", "/usr/share/sounds/sf2/TimGM6mb.sf2"))
FIRST_SEED = 1_000_000
PIECES = 10
SONGS = 30
SONG_SECONDS = 24
TOLERANCE_SECONDS = 0.07
# For a major and a minor key: the scale, and the chords as a degree and whether they are minor.
SCALES = ([0, 2, 4, 5, 7, 9, 11], [0, 2, 3, 5, 7, 8, 10])
CHORDS = (
    [(2, True), (4, True), (5, False), (5, False), (7, False), (7, False), (9, True)],
    [(3, False), (5, True), (5, True), (7, True), (7, False), (8, False), (10, False)],
)
KICK, SNARE, HAT = 36, 38, 42

# A time in seconds, and a key. A beat's key is 0.
Event = tuple[float, int]
# A pitch class from C, and whether the chord or the key on it is minor.
Triad = tuple[int, bool]


def f_measure(truth: list[Event], found: list[Event]) -> float:
    """Each event that was found may stand for one true event of its key, near enough in time."""
    unused, hits = sorted(found), 0
    for at, key in sorted(truth):
        if match := next((each for each in unused if each[1] == key and abs(each[0] - at) <= TOLERANCE_SECONDS), None):
            unused.remove(match)
            hits += 1
    return 2 * hits / max(len(truth) + len(found), 1)


def notes_score(truth: list[Event], audio: Path, *options: str) -> float:
    inlay("notes", audio, "-o", file := new_path(".mid"), *options)
    now, found = 0.0, []
    for message in mido.MidiFile(file):
        now += message.time
        if message.type == "note_on" and message.velocity > 0:
            found.append((now, message.note))
    return f_measure(truth, found)


def beats_score(truth: list[float], found: list[float]) -> float:
    return f_measure([(at, 0) for at in truth], [(at, 0) for at in found])


def chart_of(audio: Path) -> dict:
    return json.loads(inlay("beats", audio, "--json"))


def triad_of(name: str) -> Triad:
    """From a chord's name, such as `Bbm`, or a key's, such as `F# major`."""
    root = name.split()[0]
    return ("C D EF G A B".index(root[0]) + root.count("#") - root.count("b")) % 12, name.endswith(("m", "minor"))


@dataclass
class PopSong:
    """Chords, a bass, a tune and as a rule drums. Every fourth bar has the tonic chord, and the song starts anywhere."""

    sound: Sound
    beats: list[float]
    downbeats: list[float]
    key: Triad
    # One for each beat.
    chords: list[Triad]

    @staticmethod
    def make(rng: Generator, sampler: Sampler) -> "PopSong":
        tonic, is_minor = int(rng.integers(12)), bool(rng.integers(2))
        metre, period = pick(rng, [4, 4, 4, 3]), 60 / rng.uniform(75, 150)
        cycle = [(0, is_minor)] + [pick(rng, CHORDS[is_minor]) for _ in range(3)]
        beats, first = np.arange(0.3, SONG_SECONDS - 0.5, period).tolist(), int(rng.integers(4 * metre))
        scale = [key for key in range(62, 84) if (key - tonic) % 12 in SCALES[is_minor]]
        comping, bass, tune, drums, chords, step = [], [], [], [], [], 5
        for index, at in enumerate(beats, first):
            (degree, is_minor_chord), place = cycle[index // metre % 4], index % metre
            root = (tonic + degree) % 12
            chords.append((root, is_minor_chord))
            if place == 0 or rng.random() < 0.5:
                keys = [key for key in range(52, 68) if (key - root) % 12 in (0, 4 - is_minor_chord, 7)]
                comping += [Note(at, at + (metre - place) * period, key, 75) for key in keys]
            if place == 0 or rng.random() < 0.7:
                fifth = 7 if place > 0 and rng.random() < 0.25 else 0
                bass.append(Note(at, at + period, 31 + (root + fifth - 31) % 12, 90))
            for start in (at, at + period / 2):
                step = min(max(step + int(rng.integers(-2, 3)), 0), len(scale) - 1)
                if rng.random() < 0.7:
                    tune.append(Note(start, start + period / 2, scale[step], 80))
                drums.append(Note(start, start + 0.1, HAT, 70))
            drums.append(Note(at, at + 0.1, KICK if place == 0 or (place, metre) == (2, 4) else SNARE, 100))
        players = [(PIANOS + STRUCK, comping), (BASSES, bass), (HELD, tune)]
        parts = [(pick(rng, choices).program, notes, 0) for choices, notes in players]
        if rng.random() < 0.75:
            parts.append((0, drums, DRUM_CHANNEL))
        mix = np.zeros(SONG_SECONDS * RATE)
        for program, notes, channel in parts:
            part = sampler.play(rng, program, playable(notes, seconds=SONG_SECONDS), channel, SONG_SECONDS)
            mix += part / part.std()
        sound = Sound(recorded(rng, mix)[:, None], RATE)
        return PopSong(sound, beats, beats[-first % metre :: metre], (tonic, is_minor), chords)

    def scores(self) -> list[float]:
        """F for the beats and for the downbeats, whether the key is right, and the share of beats whose chord is."""
        chart = chart_of(self.sound.write())

        def is_right(at: float, chord: Triad) -> bool:
            heard = (each for each in chart["chords"] if each["start"] <= at + 0.2 < each["end"])
            return any(triad_of(each["chord"]) == chord for each in heard)

        return [
            beats_score(self.beats, chart["beats"]),
            beats_score(self.downbeats, chart["downbeats"]),
            chart["key"] is not None and triad_of(chart["key"]) == self.key,
            fmean(map(is_right, self.beats, self.chords)),
        ]


def labelled(folder: Path) -> None:
    """Anywhere in the folder, NAME.notes lies beside NAME.flac, and NAME.beats is of a folder of stems called NAME."""
    table = Table("Notes, F", ("Listened to", 2), ("Carried in a mix", 2))
    for labels in sorted(folder.rglob("*.notes")):
        truth, audio = [(at, int(key)) for at, key in np.loadtxt(labels)], labels.with_suffix(".flac")
        sound = Sound.read(audio).at_rate(44_100)
        mix = encode(Song(labels.stem, {"part": sound}))[0]
        table.row(labels.stem, notes_score(truth, audio), notes_score(truth, mix, "--method", "carried"))
    table = Table("Beats, F", ("With stems", 2), ("Without", 2))
    for labels in sorted(folder.rglob("*.beats")):
        song, beats = Song.all_in(next(folder.rglob(labels.stem)))[0], np.loadtxt(labels).tolist()
        files = [encode(song, "--bits", 16)[0], song.mix.write()]
        table.row(labels.stem, *(beats_score(beats, chart_of(file)["beats"]) for file in files))


def synthesised() -> None:
    sampler, table = Sampler(FONT), Table("Synthesised", ("Notes, F", 2))
    for kind in ("piano", "solo", "quartet", "band"):
        scores = []
        for seed in range(FIRST_SEED, FIRST_SEED + PIECES):
            audio, notes = piece(np.random.default_rng(seed), [sampler], kind)
            truth = [(note.start, note.key) for note in notes]
            scores.append(notes_score(truth, Sound(audio[:, None], RATE).write()))
        table.row(kind, fmean(scores))
    songs = (PopSong.make(np.random.default_rng(FIRST_SEED + index), sampler) for index in range(SONGS))
    table = Table("Synthesised", ("Beats, F", 2), ("Downbeats, F", 2), ("Keys right", 2), ("Chords right", 2))
    table.row(f"{SONGS} songs", *np.mean([song.scores() for song in songs], axis=0))
