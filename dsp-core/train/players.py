"""Notes as sound: sampled instruments through FluidSynth, an additive singer, wind and piano, and a room."""

import ctypes
from pathlib import Path

import numpy as np
from music import SECONDS, Note, pick
from numpy.random import Generator
from scipy.fft import irfft, rfft
from scipy.signal import fftconvolve

RATE = 16000
LENGTH = RATE * SECONDS
TOP_HERTZ = 7700
DRUM_CHANNEL = 9
# Whatever changes slowly is worked out once in this many samples.
CONTROL = 80


class Sampler:
    """Plays a General MIDI SoundFont."""

    def __init__(self, font: Path) -> None:
        self.library = library = ctypes.CDLL("libfluidsynth.so.3")
        library.new_fluid_settings.restype = library.new_fluid_synth.restype = ctypes.c_void_p
        settings = ctypes.c_void_p(library.new_fluid_settings())
        # At twice the rate, so that nothing aliases.
        library.fluid_settings_setnum(settings, b"synth.sample-rate", ctypes.c_double(2 * RATE))
        for effect in (b"synth.reverb.active", b"synth.chorus.active"):
            library.fluid_settings_setint(settings, effect, 0)
        self.synth = ctypes.c_void_p(library.new_fluid_synth(settings))
        if library.fluid_synth_sfload(self.synth, bytes(font), 1) < 0:
            raise SystemExit(f"{font}: not a SoundFont")

    def play(
        self, rng: Generator, program: int, notes: list[Note], channel: int = 0, seconds: int = SECONDS
    ) -> np.ndarray:
        """The samples are transposed a little and the keys the other way, which makes more instruments of them."""
        library, synth, length = self.library, self.synth, 2 * RATE * seconds
        library.fluid_synth_all_sounds_off(synth, -1)
        library.fluid_synth_program_change(synth, channel, program)
        shift = int(rng.integers(-3, 4)) if channel != DRUM_CHANNEL else 0
        library.fluid_synth_pitch_wheel_sens(synth, channel, 4)
        library.fluid_synth_pitch_bend(synth, channel, int(8192 + 2048 * (shift + rng.normal(0, 0.08))))
        starts = [(note.start, note.velocity, note.key - shift) for note in notes]
        ends = [(note.end - 1e-3, 0.0, note.key - shift) for note in notes]
        audio, done = np.zeros((2, length), np.float32), 0
        left, right = (ctypes.c_void_p(side.ctypes.data) for side in audio)
        for at, velocity, key in [*sorted(starts + ends), (seconds, 0, 0)]:
            count = min(int(at * 2 * RATE), length) - done
            library.fluid_synth_write_float(synth, count, left, done, 1, right, done, 1)
            done += count
            library.fluid_synth_noteon(synth, channel, int(key), int(velocity))
        return irfft(rfft(audio[rng.integers(2)])[: length // 4 + 1])


def hertz_of(keys: np.ndarray) -> np.ndarray:
    return 440 * 2 ** ((keys - 69) / 12)


def phase_of(hertz: np.ndarray) -> np.ndarray:
    return (2 * np.pi * (np.cumsum(hertz) / RATE % 1)).astype(np.float32)


def smooth(values: np.ndarray, seconds: float) -> np.ndarray:
    window = np.hanning(int(seconds * RATE) // 2 * 2 + 3).astype(np.float32)
    return fftconvolve(np.pad(values.astype(np.float32), len(window) // 2, "edge"), window / window.sum(), "valid")


def wander(rng: Generator, hertz: float, length: int = LENGTH) -> np.ndarray:
    """Noise that changes about so often."""
    points = int(length / RATE * hertz) + 2
    return np.interp(np.linspace(0, points - 1, length), np.arange(points), rng.normal(size=points))


def sung(rng: Generator, notes: list[Note], vibrato: float) -> np.ndarray:
    """A voice with glides, scoops, vowels and consonants, or now and then a plain oscillator.

    `vibrato` is in semitones to either side. Only long notes get a wide one.
    """
    is_human = rng.random() < 0.7
    keys, level, hiss = np.full(LENGTH, float(notes[0].key)), np.zeros(LENGTH), np.zeros(LENGTH)
    vowels, last = np.zeros(LENGTH, int), Note(-1, -1, 0, 0)
    for index, note in enumerate(notes):
        span, length = slice(int(note.start * RATE), int(note.end * RATE)), note.end - note.start
        age, is_joined = np.arange(span.stop - span.start) / RATE, note.start - last.end < 0.02
        keys[span.start - (0 if is_joined else 300) :] = note.key + rng.normal(0, 0.17 if is_human else 0.06)
        if length > 0.45 or vibrato < 0.5:
            depth = vibrato * np.minimum(1, age / pick(rng, [0.01, 0.3]))
            keys[span] += depth * np.sin(2 * np.pi * rng.uniform(4.6, 7.2) * age + rng.uniform(0, 7))
        level[span] = note.velocity / 100 * np.exp(age / length * rng.normal(-0.2, 0.4))
        if (is_joined and note.key == last.key) or (is_human and rng.random() < 0.55):
            consonant = slice(max(0, span.start - int(rng.uniform(0.03, 0.09) * RATE)), span.start)
            level[consonant] *= pick(rng, [0, 0.05, 0.3])
            hiss[consonant] = is_human * pick(rng, [0, 0, 0.03, 0.15])
            keys[span] += is_human * rng.normal(-0.6, 0.9) * np.exp(-age / rng.uniform(0.02, 0.06))
            vowels[consonant.start :] = index
        keys[span] -= is_human * pick(rng, [0, 0, 1.5]) * rng.random() * np.exp((age - length) / 0.03)
        last = note
    keys = smooth(keys, rng.uniform(0.03, 0.14) if is_human else 0.005)
    hertz = hertz_of(keys + is_human * (0.12 * wander(rng, 7) + 0.05 * wander(rng, 40)))
    formants = rng.uniform([250, 800, 2200], [900, 2300, 3400], (len(notes), 3))[vowels[::CONTROL]]
    phase, slope, audio = phase_of(hertz), rng.uniform(0.7, 2.4), np.zeros(LENGTH, np.float32)
    for harmonic in range(1, 40 if is_human else pick(rng, [2, 5, 9, 20, 40])):
        at = harmonic * hertz[::CONTROL]
        resonance = 1 + is_human * (7 / (1 + ((at[:, None] - formants) / 110) ** 2)).sum(1)
        gain = np.convolve(resonance * (at < TOP_HERTZ) / harmonic**slope, np.ones(5) / 5, "same")
        audio += np.repeat(gain.astype(np.float32), CONTROL) * np.sin(harmonic * phase)
    envelope = smooth(level, rng.uniform(0.01, 0.06) if is_human else 0.01) * np.exp(0.12 * is_human * wander(rng, 9))
    breath = np.diff(rng.normal(size=LENGTH + 1)) * (smooth(hiss, 0.02) + 0.01 * is_human * rng.random() * level)
    return audio / audio.std() * envelope + breath


def harmonics_of(key: int, most: int) -> np.ndarray:
    """The numbers of those that can be heard, as a column."""
    return np.arange(1, min(most, int(TOP_HERTZ / hertz_of(np.array(key + 1)))) + 1, dtype=np.float32)[:, None]


def add_partials(audio: np.ndarray, start: float, gains: np.ndarray, phases: np.ndarray) -> None:
    """Both arrays are by partial and time, the gains at the control rate."""
    sound = (np.repeat(gains.astype(np.float32), CONTROL, axis=1) * np.sin(phases)).sum(0)
    place = audio[int(start * RATE) :][: len(sound)]
    place += sound[: len(place)]


def blown(rng: Generator, notes: list[Note]) -> np.ndarray:
    """A wind instrument with a body of its own. Its notes swell in, the overtones last, and none is quite in tune."""
    body = rng.normal(0, 4, 12) - np.maximum(0, np.arange(12) - rng.uniform(3, 9)) * rng.uniform(3, 9)
    slope, evens, attack = rng.uniform(-0.3, 1.3), pick(rng, [1, 1, 1, 0.15]), rng.uniform(0.015, 0.08)
    vibrato, audio = pick(rng, [0, 0, 0.05, 0.15]), np.zeros(LENGTH, np.float32)
    for note in notes:
        length, harmonics = note.end - note.start, harmonics_of(note.key, 18)
        age = np.arange(int((length + 0.08) * RATE) // CONTROL) * CONTROL / RATE
        scoop = rng.normal(-0.1, 0.3) * np.exp(-age / 0.03)
        keys = note.key + rng.normal(0, 0.11) + scoop + vibrato * np.sin(rng.uniform(28, 40) * age)
        phase = phase_of(np.repeat(hertz_of(keys), CONTROL) * (1 + 0.002 * wander(rng, 12, len(age) * CONTROL)))
        colour = np.interp(2 * np.log2(harmonics * hertz_of(keys[-1]) / 110), np.arange(12), body)
        spectrum = 10 ** ((colour + rng.normal(0, 2.5, harmonics.shape)) / 20) / harmonics**slope
        spectrum[1:5:2] *= evens
        rise = 1 - np.exp(-age / (attack * rng.uniform(0.3, 1)))
        fall = np.exp(-np.maximum(0, age - length + 0.01) / 0.018)
        breath = rise * fall * np.exp(rng.normal(0, 0.3) * np.sin(age / length * rng.uniform(1, 4)))
        gains = note.velocity * spectrum / np.linalg.norm(spectrum) * breath ** (harmonics**0.35)
        add_partials(audio, note.start, gains, harmonics * phase + np.float32(6) * rng.random(harmonics.shape, "f"))
    return audio


def hammered(rng: Generator, notes: list[Note]) -> np.ndarray:
    """A piano whose strings are stiff, beat with each other and each have their own spectrum."""
    stiffness, slope, sustain = rng.uniform(1.5e-4, 6e-4), rng.uniform(0.6, 1.5), rng.uniform(0.5, 1.5)
    colours, tunings = rng.normal(0, 4.5, (128, 14, 1)), rng.normal(0, 0.03, 128)
    knock = np.convolve(rng.normal(size=800), np.hanning(24), "same") * np.exp(-np.arange(800) / 200)
    audio = np.zeros(LENGTH, np.float32)
    for note in notes:
        length, harmonics = min(note.end - note.start, 2.5), harmonics_of(note.key, 14)
        age = np.arange(int((length + 0.15) * RATE) // CONTROL) * CONTROL / RATE
        stretch = np.sqrt(1 + stiffness * 2 ** (max(note.key - 60, -15) / 9) * harmonics**2)
        hertz = hertz_of(note.key + tunings[note.key] + 0.004 * (note.key - 64)) * harmonics * stretch
        dullness = 1 + (hertz / (400 + 0.25 * note.velocity**2)) ** 2
        spectrum = 10 ** (colours[note.key, : len(harmonics)] / 20) / harmonics**slope / dullness
        spectrum *= (hertz < TOP_HERTZ) / (1 + (110 / hertz) ** 3)
        decay = age * (0.8 + hertz / 350) / sustain
        beating = 1 + 0.5 * np.sin(age * hertz * rng.uniform(0, 0.01, hertz.shape)) * rng.uniform(-1, 1, hertz.shape)
        damper = np.exp(-np.maximum(0, age - length) / 0.035)
        gains = note.velocity**2 * spectrum * (0.8 * np.exp(-2 * decay) + 0.2 * np.exp(-decay / 3)) * beating * damper
        samples = np.arange(len(age) * CONTROL, dtype=np.float32)
        add_partials(audio, note.start, gains, (2 * np.pi / RATE * hertz).astype(np.float32) * samples)
        place = audio[int(note.start * RATE) :][: len(knock)]
        place += 0.015 * note.velocity**2 * knock[: len(place)]
    return audio


def recorded(rng: Generator, audio: np.ndarray) -> np.ndarray:
    """Through a room, a microphone and some noise."""
    room = rng.normal(size=RATE) * np.exp(-6.9 * np.arange(RATE) / RATE / rng.uniform(0.15, 2))
    room *= pick(rng, [0, 0.1, 0.3, 0.6, 1]) / np.linalg.norm(room)
    room[0] = 1
    octaves = np.log2(np.maximum(np.fft.rfftfreq(len(audio), 1 / RATE), 20) / 20)
    curve = np.interp(octaves, np.linspace(0, 9, 20), rng.normal(0, 3.5, 20)) + octaves * rng.normal(-0.5, 1.8)
    curve -= 12 * np.maximum(0, rng.uniform(0, 2.7) - octaves)
    echoed = fftconvolve(audio.astype(np.float32), room.astype(np.float32))[: len(audio)]
    audio = irfft(rfft(echoed) * 10 ** (curve.astype(np.float32) / 20))
    noise = irfft(rng.normal(size=2 * len(octaves)).view(complex) * 2 ** (-octaves * rng.uniform(0.2, 1)))
    noise_db = pick(rng, [-120, *rng.uniform(-65, -22, 5)])
    return 0.05 * (audio / (audio.std() + 1e-9) + noise / noise.std() * 10 ** (noise_db / 20))
