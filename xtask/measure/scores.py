"""How near a sound is to the truth, and the tables that say so."""

from statistics import fmean

import numpy as np
import zimtohrli
from sound import Song, Sound

# So that one perfect stem cannot lift a mean.
HIGHEST_SDR_DB = 60.0
ZIMTOHRLI_RATE = 48_000


def ratio_db(truth: Sound, result: Sound) -> float:
    error = result.lasting(len(truth.samples)).samples - truth.samples
    return float(10 * np.log10(truth.energy / max(np.sum(error**2), 1e-30)))


def sdr(truth: Sound, result: Sound) -> float:
    return min(ratio_db(truth, result), HIGHEST_SDR_DB)


def mos(truth: Sound, result: Sound) -> float:
    """The opinion score that Zimtohrli predicts for the worse channel."""

    def channels(sound: Sound) -> list[np.ndarray]:
        resampled = sound.at_rate(ZIMTOHRLI_RATE).samples
        return [np.array(channel, dtype=np.float32) for channel in resampled.T]

    return min(zimtohrli.mos_from_signals(*pair) for pair in zip(channels(truth), channels(result)))


def mean_over_stems(score, song: Song, results: dict[str, Sound]) -> float:
    return fmean(score(stem, results[name]) for name, stem in song.heard.items())


class Table:
    """Prints Markdown as the rows come. Each column is a heading and its number of decimals."""

    def __init__(self, subject: str, *columns: tuple[str, int]):
        self.decimals = [decimals for _, decimals in columns]
        self.rows: list[tuple[float, ...]] = []
        print("\n| " + " | ".join([subject, *(heading for heading, _ in columns)]) + " |")
        print("|---" * (1 + len(columns)) + "|")

    def row(self, name: str, *figures: float) -> None:
        self.rows.append(figures)
        cells = (f"{figure:.{decimals}f}" for figure, decimals in zip(figures, self.decimals, strict=True))
        print("| " + " | ".join([name, *cells]) + " |", flush=True)

    def mean(self) -> None:
        self.row("Mean", *map(fmean, zip(*self.rows)))
