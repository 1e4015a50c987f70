"""CPU time beside peers in the same run, and how time and memory grow with a song's length."""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import programs
from programs import FFMPEG, run, signalsmith
from scores import Table
from sound import Song, Sound, new_path

SHORT_SECONDS = 20


@dataclass
class Cost:
    seconds: float
    megabytes: float


def cost(*command, runs: int = 3) -> Cost:
    """Of the quickest run. GNU time starts it, because a child of ours would count our memory as its own."""
    costs = []
    for _ in range(runs):
        run("time", "--output", log := new_path(), "--format", "%U %S %M", *command)
        user, system, kilobytes = map(float, log.read_text().split())
        costs.append(Cost(user + system, kilobytes / 1024))
    return min(costs, key=lambda cost: cost.seconds)


def looped(song: Song, seconds: float) -> Song:
    frames = round(seconds * song.mix.rate)
    return song.changed(lambda samples: samples[np.arange(frames) % len(samples)])


def encode_and_decode(stems: Path, mix: Path, runs: int) -> list[Cost]:
    return [
        cost(programs.INLAY, "encode", stems, "-o", mix, "--bits", 16, "--force", runs=runs),
        cost(programs.INLAY, "decode", mix, "-o", new_path(), "--force", runs=runs),
    ]


def aac_tracks(files: list[Path]) -> list[Cost]:
    """ffmpeg codes the mix and the stems as the tracks of one MP4, and decodes the stems."""
    inputs, tracks, outputs, movie = [], [], [], new_path(".mp4")
    for number, file in enumerate(files):
        inputs += ["-i", file]
        tracks += ["-map", number]
        outputs += ["-map", f"0:{number}", "-c:a", "pcm_f32le", new_path(".wav")] if number > 0 else []
    return [cost(*FFMPEG, *inputs, *tracks, "-b:a", "256k", movie, runs=1), cost(*FFMPEG, "-i", movie, *outputs)]


def jobs(songs: list[Song]) -> None:
    song = looped(max(songs, key=lambda song: len(song.heard)), SHORT_SECONDS)
    print(f"On {song.title}, with {len(song.stems)} sources, looped to {SHORT_SECONDS} s.")
    stems, mix = song.write(), new_path(".wav")
    ours = encode_and_decode(stems, mix, runs=3)
    peers = aac_tracks([mix, *sorted(stems.iterdir())])
    shifting = cost(programs.INLAY, "remix", mix, "-o", new_path(".wav"), "--pitch", "all=3", "--force")
    start = time.process_time()
    for stem in song.stems.values():
        signalsmith(stem, 3, 1)
    peer_shifting = time.process_time() - start

    table = Table("Job", ("CPU time over the peer's", 2))
    table.row("`encode`, against ffmpeg coding AAC tracks", ours[0].seconds / peers[0].seconds)
    table.row("`decode`, against ffmpeg decoding them", ours[1].seconds / peers[1].seconds)
    table.row("`remix` shifting every source, against Signalsmith Stretch", shifting.seconds / peer_shifting)

    longer = encode_and_decode(looped(song, 10 * SHORT_SECONDS).write("PCM_16"), new_path(".wav"), runs=1)
    table = Table("Job", ("Peak memory, MB", 0), ("At ten times the length", 0), ("CPU time grows by", 1))
    for job, short, long in zip(("`encode`", "`decode`"), ours, longer):
        table.row(job, short.megabytes, long.megabytes, long.seconds / short.seconds)

    plain = song.mix.write()
    stem = max(song.stems.values(), key=lambda stem: stem.energy)
    mono = Sound(stem.samples.mean(axis=1, keepdims=True), stem.rate).write()
    commands: dict[str, tuple[object, ...]] = {
        "split": ("split", plain, "-o", new_path()),
        "notes": ("notes", mono, "-o", new_path(".mid")),
    }
    for kind, kbps in [("sines", 16), ("hybrid", 16), ("notes", 2), ("string", 2.5)]:
        commands[f"model encode --kind {kind}"] = ("model", "encode", mono, "-o", new_path(), "--kind", kind, "--kbps", kbps)
    table = Table("Job", ("Times real time, on one core", 0))
    for name, command in commands.items():
        table.row(f"`{name}`", SHORT_SECONDS / cost(programs.INLAY, *command, runs=1).seconds)
