"""What the network sees. This is `pitchgram.rs` and the taps and the gate of `network.rs` again, for whole pieces."""

import numpy as np
from players import RATE, hertz_of
from scipy.fft import rfft
from scipy.ndimage import maximum_filter1d

STEPS_PER_SECOND = 80
BINS = 432
LOWEST_BIN_KEY = -6
TOP_HERTZ = 7600
WINDOW_SECONDS = (0.128, 0.04)
KEYS = np.arange(23, 101)
REACH = 24
RANGE_DB = 66
GATE_DB = 42
LOUD_DB = 20
CONTEXT_DB = 25
# For the long window and the short one: the steps that are looked at, and the bins, counted from the key's.
TIMES = ([-15, -9, -5, 0, 4, 8, 13, 19], [-8, -5, -3, -1, 1, 3, 5, 8])
UPPER_HARMONICS = [48, 56, 57, 58, 71, 72, 73, 83, 84, 85, 93, 101, 108]
PLACES = (
    [-84, -72, -57, -36, -21, -15, *range(-6, 7), 12, 15, 21, 27, *range(33, 40), *UPPER_HARMONICS],
    [-36, -6, -3, -1, 0, 1, 3, 6, 21, 33, 36, 39, 48, 54, 57, 60, 72, 84, 93, 108, 120],
)
TAPS = np.array([(2 * time + each) * BINS + place for each in (0, 1) for time in TIMES[each] for place in PLACES[each]])
# The taps, and then the key itself.
INPUTS = len(TAPS) + 1
KEY_BINS = 3 * (KEYS - LOWEST_BIN_KEY)
# To save memory, a level is kept as a byte: in half decibels above this.
FLOOR_DB = -120


def pitchgram(audio: np.ndarray) -> np.ndarray:
    """Decibels by step, window and bin, with `REACH` steps of silence at each end."""
    hop, levels = RATE // STEPS_PER_SECOND, []
    # Each bin's lower edge, middle and upper edge.
    hertz = hertz_of(LOWEST_BIN_KEY + (np.arange(BINS)[:, None] + np.array([-0.5, 0, 0.5])) / 3)
    for seconds in WINDOW_SECONDS:
        length = round(seconds * RATE)
        window = (np.hanning(length + 1)[:-1] * 4 / length).astype(np.float32)
        padded = np.pad(audio.astype(np.float32), length // 2 + REACH * hop)
        frames = np.lib.stride_tricks.sliding_window_view(padded, length)[::hop]
        spectra = np.abs(rfft(frames * window, 2 * length)).T.copy()
        rows = np.zeros((BINS, len(frames)), np.float32)
        for index, (low, middle, high) in enumerate((hertz[hertz[:, 1] < TOP_HERTZ] * 2 * seconds).tolist()):
            between = spectra[int(middle)] * (1 - middle % 1) + spectra[int(middle) + 1] * (middle % 1)
            rows[index] = np.maximum(between, spectra[int(low) + 1 : int(high) + 1].max(0, initial=0))
        levels.append(20 * np.log10(rows.T + 1e-7))
    return np.stack(levels, 1)


def reference_and_gate(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level that each step is judged against, and by step and key whether it is worth asking about."""
    long = levels[:, 0]
    reference = np.maximum(maximum_filter1d(long.max(1), 2 * REACH + 1), long.max() - CONTEXT_DB)
    under = reference[:, None] - long
    is_peak = (long >= np.roll(long, 1, 1)) & (long >= np.roll(long, -1, 1)) & (under < GATE_DB)
    near = maximum_filter1d(is_peak, 5, axis=1)
    gate = near[:, KEY_BINS] | near[:, KEY_BINS + 36] & near[:, KEY_BINS + 57] | (under[:, KEY_BINS] < LOUD_DB)
    gate |= np.roll(gate, -4, 0)
    gate[:REACH] = gate[-REACH:] = False
    return reference, gate


def packed(levels: np.ndarray) -> np.ndarray:
    return np.clip(2 * (levels - FLOOR_DB) + 0.5, 0, 255).astype(np.uint8)


def inputs(levels: np.ndarray, reference: np.ndarray, steps: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """A row for each of the `steps` and its index among the `KEYS`, from `packed` levels."""
    rows = np.empty((len(steps), INPUTS), np.float32)
    rows[:, :-1] = levels.ravel().take((steps * 2 * BINS + KEY_BINS[keys])[:, None] + TAPS, mode="clip")
    rows[:, -1] = 0
    rows -= (2 * (reference[steps, None] - FLOOR_DB) - RANGE_DB).astype(np.float32)
    rows *= np.float32(1 / RANGE_DB)
    np.maximum(rows, -1, out=rows)
    rows[:, -1] = (KEYS[keys] - 62) / 20
    return rows
