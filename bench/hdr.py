"""HDR: what comes back of the bench set's OpenEXR originals beside libultrahdr and AVIF, and the cost at full size."""

import argparse
import tempfile
from collections.abc import Callable, Sequence
from contextlib import chdir
from functools import cache, partial
from pathlib import Path

import imagecodecs
import numpy as np

import gamutcli
from bench.case import Floats
from bench.originals.decode import decode
from bench.originals.look import exposure
from bench.originals.sources import files_by_checksum, read_sources
from bench.report import PAGE, table, write_measured
from bench.speed import Race, gamut, race_table, timed
from gamutcli.colour.spaces import P3, PROPHOTO, REC2020, SRGB
from gamutcli.hdr.curves import LUMINANCE, PQ_PEAK, REFERENCE_WHITE, pq_decode, pq_encode
from gamutcli.hdr.tone_mapping import delta_e_itp, pq_squared_error

PEAK, VIVID = 16, 1.5  # The masters' peak in multiples of SDR white, and the vivid masters' gain in chroma.
LARGE = "red-cliffs-aerial"  # An iPhone's photo, with a gain map.
ULTRAHDR_QUALITIES, AVIF_QUALITIES = (75, 88, 93, 96, 98, 100), (60, 75, 85, 90, 94, 97, 99)
PLAIN = "--compression none"
AVIF_SPEED, AVIF_WHITE = 8, 1023

Figures = tuple[float, float]  # PSNR in PQ, and mean Delta E ITP.


def master_of(original: Path, saturation: float) -> Floats:
    """Return the original in linear BT.2020, at the precision of half floats.

    It is exposed as the SDR photos are, but gets no tone curve.
    """
    scene = decode(original, ".exr")
    hdr = (scene * exposure(scene) @ PROPHOTO.matrix_to(REC2020).T)[: len(scene) // 8 * 8, : scene.shape[1] // 8 * 8]
    grey = (hdr @ LUMINANCE)[..., None]
    hdr = np.maximum(grey + saturation * (hdr - grey), 0)
    return (hdr / np.maximum(hdr.max(-1, keepdims=True) / PEAK, 1)).astype(np.float16).astype(np.float32)


def score(master: Floats, other: Floats) -> Figures:
    """Score a picture against the master, on every second row and column."""
    pair = [each[::2, ::2].reshape(-1, 3).clip(0) * np.float64(REFERENCE_WHITE) for each in (master, other)]
    return float(-10 * np.log10(pq_squared_error(*pair).mean())), float(delta_e_itp(*pair).mean())


def score_as_shown(master: Floats, data: bytes) -> Figures:
    """Score a file as libultrahdr decodes it. It does not name its primaries, so it gets the best of three sets."""
    decoded = imagecodecs.ultrahdr_decode(data)[..., :3].astype(np.float32)
    return max(score(master, decoded @ space.matrix_to(REC2020).T) for space in (SRGB, P3, REC2020))


def score_at_size(
    size: int, qualities: Sequence[int], encode: Callable[[int], bytes], score_file: Callable[[bytes], Figures]
) -> Figures:
    """Return a codec's score at this file size, interpolated between the qualities whose files lie around it."""
    file = cache(encode)
    above = next((at for at in range(1, len(qualities)) if len(file(qualities[at])) >= size), len(qualities) - 1)
    files = [file(quality) for quality in qualities[above - 1 : above + 1]]
    sizes, figures = np.log([len(each) for each in files]), np.transpose([score_file(each) for each in files])
    return float(np.interp(np.log(size), sizes, figures[0])), float(np.interp(np.log(size), sizes, figures[1]))


def ultrahdr(master: Floats, size: int) -> Figures:
    """Return libultrahdr's score at this file size, with the better of a full-size and a half-size gain map."""
    rgba = np.dstack([master, np.ones(master.shape[:2])]).astype(np.float16)

    def encode(scale: int, quality: int) -> bytes:
        return bytes(imagecodecs.ultrahdr_encode(rgba, level=quality, scale=scale, gamut=2, transfer=0))

    return max(
        score_at_size(size, ULTRAHDR_QUALITIES, partial(encode, scale), partial(score_as_shown, master))
        for scale in (1, 2)
    )


def pq_avif(master: Floats, size: int) -> Figures:
    """Return the score of a 10-bit PQ AVIF of this file size."""
    codes = np.rint(pq_encode(master * (REFERENCE_WHITE / PQ_PEAK)) * AVIF_WHITE).astype(np.uint16)

    def encode(quality: int) -> bytes:
        colour = {"pixelformat": "yuv444", "primaries": 9, "transfer": 16, "matrix": 9}
        return bytes(imagecodecs.avif_encode(codes, quality, speed=AVIF_SPEED, bitspersample=10, **colour))

    def score_file(data: bytes) -> Figures:
        return score(master, pq_decode(imagecodecs.avif_decode(data) / AVIF_WHITE) * (PQ_PEAK / REFERENCE_WHITE))

    return score_at_size(size, AVIF_QUALITIES, encode, score_file)


def measure(master: Floats) -> list[float]:
    """Return the master's row of the table."""
    export = gamutcli.reduce(master, input_profile="linear-rec2020", hdr=True)
    restored = score(master, gamutcli.expand(export.data, hdr=True, space="rec2020").pixels)
    size, shown = export.file_bytes, score_as_shown(master, export.data)
    psnrs, differences = zip(restored, shown, ultrahdr(master, size), pq_avif(master, size), strict=True)
    return [size / 1000, 100 * export.gain_map_bytes / size, *psnrs, *differences]


def quality_table(originals: dict[str, Path]) -> str:
    rows = []
    for saturation, title in ((1, "mean"), (VIVID, f"mean, with {VIVID} times the chroma")):
        figures = {name: measure(master_of(path, saturation)) for name, path in originals.items()}
        rows += [*(figures.items() if saturation == 1 else []), (title, np.mean(list(figures.values()), 0))]
    methods = ["expanded", "shown", "libultrahdr", "AVIF"]
    headings = ["photo", "KB", "map, %", *(f"{figure}: {each}" for figure in ("PSNR", "ΔE") for each in methods)]
    cells = ([name, *(f"{each:.0f}" for each in row[:2]), *(f"{each:.2f}" for each in row[2:])] for name, row in rows)
    return table(headings, cells)


def speed_table(photo: Path) -> str:
    """Time each HDR command against its SDR one. The masters are uncompressed TIFFs made from the photo."""
    Path("photo.heic").write_bytes(photo.read_bytes())
    timed(*gamut(f"expand photo.heic sdr.tif --fallback {PLAIN}"))
    timed(*gamut(f"expand photo.heic hdr.tif --hdr {PLAIN}"))
    jobs = {
        "reduce a float TIFF": ("reduce hdr.tif hdr.jpg --hdr", "reduce sdr.tif sdr.jpg"),
        "reduce the HEIC": ("reduce photo.heic a.jpg", "reduce photo.heic b.jpg --no-hdr"),
        "expand to a zip TIFF": ("expand hdr.jpg a.tif --hdr", "expand sdr.jpg b.tif"),
        f"expand, `{PLAIN}`": (f"expand hdr.jpg a.tif --hdr {PLAIN}", f"expand sdr.jpg b.tif {PLAIN}"),
        "expand to PNG": ("expand hdr.jpg a.png --hdr", "expand sdr.jpg b.png"),
    }
    return race_table([Race(title, gamut(hdr), "SDR", gamut(sdr)) for title, (hdr, sdr) in jobs.items()])


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.hdr", description=__doc__)
    parser.add_argument("originals", type=Path, help="a folder, as for bench.originals")
    parser.add_argument("--only", choices=("quality", "speed"), help="this section; the other stays")
    parser.add_argument("--output", type=Path, default=PAGE, help="the page whose marked sections are rewritten")
    options = parser.parse_args(argv)
    files, page = files_by_checksum(options.originals.resolve()), options.output.resolve()
    wanted = [each for each in read_sources() if each.folder == "bench"]
    wanted = [each for each in wanted if each.path.endswith(".exr") or each.name == LARGE]
    if missing := [each.name for each in wanted if each.sha256 not in files]:
        raise SystemExit(f"{options.originals} lacks {', '.join(missing)}; see bench/originals/sources.tsv")
    originals = {each.name: files[each.sha256] for each in wanted}
    large = originals.pop(LARGE)
    if options.only != "speed":
        write_measured("hdr", quality_table(originals), f"{len(originals)} photos", page)
    if options.only != "quality":
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            write_measured("hdr-speed", speed_table(large), f"{LARGE}, 27 MP", page)


if __name__ == "__main__":
    main()
