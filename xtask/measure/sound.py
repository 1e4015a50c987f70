"""Sounds and songs. A sound's samples are indexed [frame, channel], and full scale is 1."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile

_numbers = itertools.count()


def new_path(extension: str = "") -> Path:
    """An unused name in the scratch folder."""
    return Path(f"file-{next(_numbers)}{extension}")


@dataclass(frozen=True)
class Sound:
    samples: np.ndarray
    rate: int

    @staticmethod
    def read(path: Path) -> "Sound":
        return Sound(*soundfile.read(path, always_2d=True))

    def write(self, path: Path | None = None, subtype: str = "FLOAT") -> Path:
        path = path or new_path(".wav")
        soundfile.write(path, self.samples, self.rate, subtype)
        return path

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    @property
    def channels(self) -> int:
        return self.samples.shape[1]

    @property
    def energy(self) -> float:
        return float(np.sum(self.samples**2))

    def at_rate(self, rate: int) -> "Sound":
        return Sound(scipy.signal.resample_poly(self.samples, rate, self.rate), rate)

    def lasting(self, frames: int) -> "Sound":
        """Cut, or padded with silence."""
        samples = np.zeros((frames, self.channels))
        samples[: len(self.samples)] = self.samples[:frames]
        return Sound(samples, self.rate)


@dataclass(frozen=True)
class Song:
    """Its stems have one rate, length and width."""

    title: str
    stems: dict[str, Sound]

    @staticmethod
    def all_in(folder: Path) -> list["Song"]:
        """The songs in a folder's subfolders, or the one that is the folder itself."""
        songs = []
        for place in [folder, *sorted(path for path in folder.iterdir() if path.is_dir())]:
            stems = {path.stem: Sound.read(path) for path in sorted(place.iterdir()) if path.suffix in (".wav", ".flac")}
            if len({stem.rate for stem in stems.values()}) > 1:
                raise SystemExit(f"{place}: its stems have different sample rates")
            if stems:
                frames = max(len(stem.samples) for stem in stems.values())
                channels = max(stem.channels for stem in stems.values())
                song = Song(place.name, {name: stem.lasting(frames) for name, stem in stems.items()})
                songs.append(song.changed(lambda samples: np.broadcast_to(samples, (frames, channels))))
        return songs

    def changed(self, change) -> "Song":
        return Song(self.title, {name: Sound(change(stem.samples), stem.rate) for name, stem in self.stems.items()})

    @property
    def mix(self) -> Sound:
        stems = list(self.stems.values())
        return Sound(np.sum([stem.samples for stem in stems], axis=0), stems[0].rate)

    @property
    def heard(self) -> dict[str, Sound]:
        """Without the stems that lie 40 dB under the mix, whose scores would mean nothing."""
        least = 1e-4 * self.mix.energy
        return {name: stem for name, stem in self.stems.items() if stem.energy > least}

    def write(self, subtype: str = "FLOAT") -> Path:
        folder = new_path()
        folder.mkdir()
        for name, stem in self.stems.items():
            stem.write(folder / f"{name}.wav", subtype)
        return folder
