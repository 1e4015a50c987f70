"""How clean the stems are, and how well the mark hides."""

import numpy as np
import scipy.signal
from programs import compress, decode, encode, expand, inlay, run, through
from scores import Table, mean_over_stems, mos, ratio_db, sdr
from sound import Song, Sound, new_path


def marked(songs: list[Song]) -> None:
    mixes, solos = [], []
    table = Table(
        "Song", ("Sources", 0), ("SDR, dB", 1), ("At 24 bits", 1), ("AAC stems", 1), ("Payload, kbit/s", 0)
    )
    for song in songs:
        file, report = encode(song, "--bits", 16)
        # The encoder turns down a sum that would clip.
        song = song.changed(lambda samples: samples * 10 ** (report["gain_db"] / 20))
        ours, deep = decode(song, file), decode(song, encode(song, "--bits", 24)[0])
        aac = {name: through(stem, ".m4a", 256) for name, stem in song.heard.items()}
        ratios = [mean_over_stems(sdr, song, stems) for stems in (ours, deep, aac)]
        table.row(song.title, len(song.stems), *ratios, report["kbps"]["total"])
        mixes.append(Sound.read(file))
        solos.append((song, ours))
    table.mean()

    table = Table(
        "Song",
        ("Mark under the music, dB", 1),
        ("Mix, MOS", 3),
        ("Opus mix, MOS", 3),
        ("Soloed stem, MOS", 2),
        ("Opus stem, MOS", 2),
    )
    for mix, (song, ours) in zip(mixes, solos):
        truth = song.mix
        opus = {name: through(stem, ".opus", 32 * stem.channels) for name, stem in song.heard.items()}
        mix_scores = [mos(truth, heard) for heard in (mix, through(truth, ".opus", 128 * truth.channels))]
        stem_scores = [mean_over_stems(mos, song, stems) for stems in (ours, opus)]
        table.row(song.title, ratio_db(truth, mix), *mix_scores, *stem_scores)
    table.mean()


def wiener(song: Song) -> dict[str, Sound]:
    """Each stem's true share of the power in each cell of the mix's spectrogram: the best that masking can do."""
    mix = song.mix
    transform = scipy.signal.ShortTimeFFT(scipy.signal.get_window("hann", 4096), hop=1024, fs=mix.rate)
    powers = {name: transform.spectrogram(stem.samples.T) for name, stem in song.stems.items()}
    per_power = transform.stft(mix.samples.T) / (sum(powers.values()) + np.finfo(float).eps ** 2)
    return {name: Sound(transform.istft(power * per_power).T, mix.rate) for name, power in powers.items()}


def sidecars(songs: list[Song]) -> None:
    table = Table("SDR, dB", ("8 kbit/s a source", 1), ("32 kbit/s a source", 1), ("Wiener filter", 1))
    for song in songs:
        folder, master, results = song.write(), song.mix.write(subtype="PCM_16"), []
        for kbps in (8, 32):
            sidecar = new_path(".inlay")
            inlay("encode", folder, "--master", master, "--sidecar", sidecar, "--kbps", kbps * len(song.stems))
            results.append(decode(song, master, "--sidecar", sidecar))
        table.row(song.title, *(mean_over_stems(sdr, song, stems) for stems in (*results, wiener(song))))
    table.mean()


def embedded(songs: list[Song]) -> None:
    """Stems at 192 kbit/s inside masters that ffmpeg has coded at 256."""
    kinds = {"MP3": ".mp3", "M4A": ".m4a", "Ogg Vorbis": ".ogg"}
    table = Table("SDR, dB", *((kind, 1) for kind in kinds), ("Most added, kbit/s", 0))
    for song in songs:
        ratios, added_kbps = [], []
        for extension in kinds.values():
            master = compress(song.mix, extension, 128 * song.mix.channels)
            file, _ = encode(song, "--master", master, "--kbps", 192, extension=extension)
            stems = {name: stem.lasting(len(song.mix.samples)) for name, stem in decode(song, file).items()}
            ratios.append(mean_over_stems(sdr, song, stems))
            added_kbps.append((file.stat().st_size - master.stat().st_size) / 125 / song.mix.seconds)
        table.row(song.title, *ratios, max(added_kbps))
    table.mean()


def exports(songs: list[Song]) -> None:
    """The files that `remix` writes, beside those of the `flac` command and of ffmpeg at the same rates."""
    lossy = {".mp3": 320, ".m4a": 320, ".opus": 192}
    columns = [(f"{extension}{whose}", 3) for extension in lossy for whose in (", MOS", " by ffmpeg")]
    table = Table("Song", ("24-bit FLAC over `flac -5`", 3), *columns)
    for song in songs:
        peak = np.abs(song.mix.samples).max()
        mix = song.changed(lambda samples: samples * min(1, 0.9 / peak)).mix
        plain, scores = mix.write(), []
        inlay("remix", plain, "-o", ours := new_path(".flac"))
        run("flac", "-5", "--no-padding", ours, "-o", theirs := new_path(".flac"))
        for extension, kbps in lossy.items():
            inlay("remix", plain, "-o", coded := new_path(extension))
            heard = expand(coded, mix.rate).lasting(len(mix.samples))
            scores += [mos(mix, heard), mos(mix, through(mix, extension, kbps))]
        table.row(song.title, ours.stat().st_size / theirs.stat().st_size, *scores)
    table.mean()
