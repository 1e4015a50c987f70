"""Trains the network of `src/analyse/listener` on synthesised playing. `docs/models.md` has the command."""

import argparse
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from features import BINS, INPUTS, KEYS, REACH, STEPS_PER_SECOND, inputs, packed, pitchgram, reference_and_gate
from music import SECONDS, Note
from numpy.random import Generator
from pieces import piece
from players import Sampler
from scipy.ndimage import maximum_filter1d

SIZES = [INPUTS, 160, 64, 2]
WEIGHT_SCALE = 2048
BATCH = 1024
PEAK_RATE = 3e-3
WEIGHT_DECAY = 0.05
# How much an error counts, in "struck" and in "held".
IMPORTANCE = np.array([1, 0.5], np.float32)
# A target is kept as a byte, in which this is certainty.
SURE = 4
# The intervals from a note at which others are easily heard.
MISTAKEN = np.array([-19, -12, -7, -2, -1, 1, 2, 7, 12, 19, 24, 28])
PIECE_STEPS = SECONDS * STEPS_PER_SECOND + 2 * REACH + 1

# A layer's weights, by input, and its biases.
Layer = list[np.ndarray]


def labels(notes: list[Note]) -> tuple[np.ndarray, np.ndarray]:
    """By step and key: whether it is struck and whether it is held, and how much that is worth learning from."""
    struck, held, worth = (np.zeros((PIECE_STEPS, 160), np.uint8) for _ in range(3))
    worth += 1
    for note in notes:
        first, last = (round(at * STEPS_PER_SECOND) + REACH for at in (note.start, note.end))
        attack = struck[first - 2 : first + 3, note.key]
        np.maximum(attack, np.array([SURE // 2, SURE, SURE, SURE, SURE // 2], np.uint8), out=attack)
        held[first:last, note.key] = SURE
        for steps, value in [(slice(first, last), 2), (slice(first - 2, first + 4), 6)]:
            worth[steps, note.key + MISTAKEN] = np.maximum(worth[steps, note.key + MISTAKEN], value)
    worth = np.maximum(worth, np.maximum(2 * held, 6 * struck))
    # A held note must not seem to be struck again when another is.
    worth[(maximum_filter1d(struck.max(1), 3) > 0)[:, None] & (held > 0)] += 8
    return np.stack([struck[:, KEYS], held[:, KEYS]], 2), worth[:, KEYS]


@dataclass
class Examples:
    """The steps of all pieces, one after another."""

    levels: np.ndarray
    reference: np.ndarray
    targets: np.ndarray
    # By batch: the places that it learns from, each a step and a key in one number.
    batches: np.ndarray

    @staticmethod
    def make(samplers: list[Sampler], pieces: int, batches: int) -> "Examples":
        levels = np.zeros((pieces, PIECE_STEPS, 2, BINS), np.uint8)
        reference = np.zeros((pieces, PIECE_STEPS), np.float32)
        targets = np.zeros((pieces, PIECE_STEPS, len(KEYS), 2), np.uint8)
        places = np.zeros((pieces, batches * BATCH // pieces + 1), np.int32)
        for seed in range(pieces):
            rng = np.random.default_rng(seed)
            audio, notes = piece(rng, samplers)
            decibels = pitchgram(audio)
            levels[seed] = packed(decibels)
            reference[seed], gate = reference_and_gate(decibels)
            targets[seed], worth = labels(notes)
            lots = np.repeat(np.arange(worth.size), (worth * gate).ravel())
            places[seed] = seed * worth.size + rng.choice(lots, places.shape[1])
        np.random.default_rng(0).shuffle(order := places.ravel())
        return Examples(levels, reference.ravel(), targets.reshape(-1, 2), order[: batches * BATCH].reshape(-1, BATCH))

    def at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inputs, and the outputs that are wanted."""
        steps, keys = np.divmod(places.astype(np.int64), len(KEYS))
        return inputs(self.levels, self.reference, steps, keys), self.targets[places] / np.float32(SURE)


class Adam:
    """Moves one array down its slopes."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.mean, self.power = values, np.zeros_like(values), np.zeros_like(values)

    def step(self, slope: np.ndarray, rate: float) -> None:
        # The small constant keeps the moments of a dead unit from becoming subnormal, which is slow.
        slope = slope + 1e-12
        self.mean += 0.1 * (slope - self.mean)
        self.power += 0.01 * (slope * slope - self.power)
        self.values -= rate * (self.mean / (np.sqrt(self.power) + 1e-8) + WEIGHT_DECAY * self.values)


def forward(layers: list[Layer], rows: np.ndarray) -> list[np.ndarray]:
    """What goes into each layer, and then the probabilities."""
    values = [rows]
    for weights, biases in layers[:-1]:
        values.append(np.maximum(values[-1] @ weights + biases, 0))
    odds = values[-1] @ layers[-1][0] + layers[-1][1]
    return [*values, 1 / (1 + np.exp(-np.clip(odds, -30, 30)))]


def backward(layers: list[Layer], values: list[np.ndarray], error: np.ndarray) -> list[Layer]:
    """The slopes of the cross entropy, whose slope at the last layer's sums is `error`."""
    slopes = []
    for index in reversed(range(len(layers))):
        slopes.append([values[index].T @ error, error.sum(0)])
        if index > 0:
            error = error @ layers[index][0].T * (values[index] > 0)
    return slopes[::-1]


def whitener(rows: np.ndarray) -> np.ndarray:
    """Neighbouring taps are nearly alike. The first layer learns in a basis where they are not, many times faster."""
    variances, axes = np.linalg.eigh(np.cov(rows.T))
    return (axes / np.sqrt(variances + 0.03) @ axes.T).astype(np.float32)


def random_layer(rng: Generator, shape: tuple[int, int]) -> Layer:
    return [rng.standard_normal(shape, np.float32) / shape[0] ** 0.5, np.zeros(shape[1], np.float32)]


def train(examples: Examples) -> list[Layer]:
    sample = examples.at(examples.batches[:20].ravel())[0]
    mean, white = sample.mean(0), whitener(sample)
    rng = np.random.default_rng(0)
    learnt = [random_layer(rng, shape) for shape in pairwise(SIZES)]
    optimisers = [Adam(part) for layer in learnt for part in layer]
    usual_error = np.zeros(2)
    for step, places in enumerate(examples.batches, 1):
        first = white @ learnt[0][0]
        layers = [[first, learnt[0][1] - mean @ first], *learnt[1:]]
        rows, wanted = examples.at(places)
        values = forward(layers, rows)
        error = values[-1] - wanted
        slopes = backward(layers, values, error * IMPORTANCE / BATCH)
        slopes[0][0] = white @ (slopes[0][0] - np.outer(mean, slopes[0][1]))
        rate = PEAK_RATE * min(step / 200, 1) * (1.002 - step / len(examples.batches))
        for optimiser, slope in zip(optimisers, (part for layer in slopes for part in layer), strict=True):
            optimiser.step(slope, rate)
        usual_error += 0.01 * (np.abs(error).mean(0) - usual_error)
        if step % 1000 == 0:
            print(f"batch {step}: mean error {usual_error.round(4)}", flush=True)
    return layers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weights", type=Path, help="the file to write")
    parser.add_argument("fonts", type=Path, nargs="+", help="General MIDI SoundFonts")
    parser.add_argument("--pieces", type=int, default=2000)
    parser.add_argument("--batches", type=int, default=40000)
    options = parser.parse_args()
    layers = train(Examples.make([Sampler(font) for font in options.fonts], options.pieces, options.batches))
    numbers = np.concatenate([part.ravel() for layer in layers for part in layer]) * WEIGHT_SCALE
    np.clip(np.round(numbers), -32767, 32767).astype("<i2").tofile(options.weights)


if __name__ == "__main__":
    main()
