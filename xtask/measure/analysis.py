"""The split into layers, transcription, and the four model coders."""

from statistics import fmean

import numpy as np
import scipy.ndimage
import scipy.signal
from practice import notes_score
from programs import compress, encode, expand, inlay
from scores import Table, mos, sdr
from sound import Song, Sound, new_path
from tune import CHORDS, MELODY, RATE, tune

EXCERPT_SECONDS = 5
# Kinds and rates in kbit/s. Opus has no rate under 6.
CODERS = [("sines", 16), ("hybrid", 16), ("notes", 8), ("notes", 2), ("string", 2.5)]
OPUS_KBPS = [16, 8, 6]


def median_filtered(sound: Sound) -> list[Sound]:
    """Fitzgerald's separation: what is smooth along time is tonal, and what is smooth along frequency is transient."""
    transform = scipy.signal.ShortTimeFFT(scipy.signal.get_window("hann", 2048), hop=512, fs=sound.rate)
    spectrum = transform.stft(sound.samples.T)
    tonal, transient = (scipy.ndimage.median_filter(np.abs(spectrum), size) ** 2 for size in [(1, 1, 17), (1, 17, 1)])
    total = tonal + transient + 1e-30
    return [Sound(transform.istft(spectrum * part / total).T, sound.rate) for part in (tonal, transient)]


def layers_and_notes(_: list[Song]) -> None:
    song = tune()
    truths = [Sound(song.stems["melody"].samples + song.stems["chords"].samples, RATE), song.stems["strikes"]]
    noisy = Sound(song.mix.samples + np.random.default_rng(3).normal(0, 0.002, song.mix.samples.shape), RATE)
    inlay("split", noisy.write(), "-o", folder := new_path())
    ours = [Sound.read(folder / f"{layer}.wav") for layer in ("tonal", "transient")]
    table = Table("SDR, dB", ("Tonal", 1), ("Transient", 1))
    table.row("`split`", *map(sdr, truths, ours))
    table.row("Median filtering", *map(sdr, truths, median_filtered(noisy)))

    mix, table = encode(song, "--bits", 16)[0], Table("Notes from a marked mix", ("F-measure", 2))
    for source, notes in [("melody", MELODY), ("chords", CHORDS)]:
        table.row(source, notes_score([(note.start, note.key) for note in notes], mix, "--source", source))


def models(songs: list[Song]) -> None:
    for song in songs:
        sounds = {}
        for name, stem in song.heard.items():
            mono = stem.samples[: EXCERPT_SECONDS * stem.rate].mean(axis=1, keepdims=True)
            if mono.any():
                sounds[name] = Sound(0.5 * mono / np.abs(mono).max(), stem.rate)
        table = Table(f"MOS on {song.title}", *((name, 2) for name in sounds), ("Mean", 2), ("kbit/s", 1))

        def row(name: str, files: list, results: list[Sound]) -> None:
            scores = list(map(mos, sounds.values(), results))
            kbps = fmean(file.stat().st_size / 125 / sound.seconds for file, sound in zip(files, sounds.values()))
            table.row(name, *scores, fmean(scores), kbps)

        for kind, kbps in CODERS:
            files, results = [new_path(".model") for _ in sounds], []
            for sound, file in zip(sounds.values(), files):
                inlay("model", "encode", sound.write(), "-o", file, "--kind", kind, "--kbps", kbps)
                inlay("model", "decode", file, "-o", decoded := new_path(".wav"))
                results.append(Sound.read(decoded))
            row(f"`{kind}`", files, results)
        for kbps in OPUS_KBPS:
            files = [compress(sound, ".opus", kbps) for sound in sounds.values()]
            row("Opus", files, [expand(file, song.mix.rate) for file in files])
