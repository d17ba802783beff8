"""This checkout beside an earlier release, at the defaults, on a folder of photos. Writes the section `release`."""

import argparse
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import mean

from bench.cache import CACHE, Cache, code_digest
from bench.case import SAMPLE
from bench.earlier import Program, add_release_option, current, earlier
from bench.photos import Listed, described, list_photos, read_master
from bench.release_figures import RESAVED_QUALITY, Figures, measure
from bench.report import PAGE, table, write_measured
from gamutcli import GamutError
from gamutcli.threads import usable_cores

Pair = tuple[Figures, Figures]  # the release's, and this checkout's


@dataclass(frozen=True)
class Line:
    title: str
    heading: str  # in the table of photos
    field: str
    form: str
    worst: Callable[[list[float]], float]
    kind: str = "difference"  # or "ratio"; or "own", for a figure that is already a difference

    def change(self, pair: Pair) -> float:
        old, new = (float(getattr(figures, self.field)) for figures in pair)
        return new / old if self.kind == "ratio" else new if self.kind == "own" else new - old

    def shown(self, change: float) -> str:
        return f"{change:.3f}x" if self.kind == "ratio" else format(change, "+z" + self.form.lstrip("+z"))


LINES = (
    Line("JPEG: PSNR out", "PSNR out", "psnr", ".2f", min),
    Line("JPEG: ΔE out", "ΔE out", "de_og", ".3f", max, "ratio"),
    Line("JPEG: the whole file's bytes", "bytes", "file_bytes", ",.0f", max, "ratio"),
    Line("JPEG: SSIMULACRA2 as viewers show it", "SSIMULACRA2", "ssimulacra2", ".2f", min),
    Line("JPEG: ΔE in, less plain conversion's", "ΔE in", "de_ig_over_plain", "+z.3f", max, "own"),
    Line("JPEG, stripped, with `--fallback`: PSNR out", "stripped", "stripped_psnr", ".2f", min),
    Line("JPEG, converted to PNG: PSNR out", "converted", "converted_psnr", ".2f", min),
    Line(f"JPEG, saved again at quality {RESAVED_QUALITY}: PSNR out", "saved again", "resaved_psnr", ".2f", min),
    Line("PNG: PSNR out", "PNG: PSNR out", "png_psnr", ".2f", min),
    Line("PNG: ΔE in, less plain conversion's", "PNG: ΔE in", "png_de_ig_over_plain", "+z.3f", max, "own"),
)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.release", description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder")
    add_release_option(parser)
    parser.add_argument("--full", action="store_true", help="score every pixel, not a sample")
    parser.add_argument("--output", type=Path, default=PAGE, help="the page whose marked section is rewritten")
    parser.add_argument("--cache", type=Path, default=CACHE, help="where finished scores are kept")
    options = parser.parse_args(argv)
    try:
        photos, cache = list_photos(options.photos, usable_cores()), Cache(options.cache)
        programs = earlier(options.release), current()
        pairs = {photo.path.stem: _pair(programs, photo, None if options.full else SAMPLE, cache) for photo in photos}
    except GamutError as error:
        raise SystemExit(str(error)) from None
    scope = described(photos) + (", every pixel scored" if options.full else "")
    write_measured("release", tables(pairs, programs[0].version()), scope, options.output)


def tables(pairs: dict[str, Pair], release: str) -> str:
    summary = []
    for line in LINES:
        means = (mean(getattr(pair[side], line.field) for pair in pairs.values()) for side in (0, 1))
        changes = [line.change(pair) for pair in pairs.values()]
        figures = (format(figure, line.form) for figure in means)
        summary.append((line.title, *figures, line.shown(mean(changes)), line.shown(line.worst(changes))))
    photos = [(name, *(line.shown(line.change(pair)) for line in LINES)) for name, pair in pairs.items()]
    return "\n\n".join(
        [
            table(("figure", release, "now", "change: mean", "worst photo"), summary),
            table(("change", *(line.heading for line in LINES)), photos),
        ]
    )


def _pair(programs: Sequence[Program], photo: Listed, sample: int | None, cache: Cache) -> Pair:
    method, digests = code_digest(measure.__module__), [program.digest() for program in programs]
    keys = [digest and f"{photo.digest} | {sample} | release | {method} | {digest}" for digest in digests]
    stored = [key and cache.get(key) for key in keys]
    if not all(stored):
        master = read_master(photo.path, sample, usable_cores())
        with ThreadPoolExecutor() as pool:  # much of the work takes only one core
            stored = list(pool.map(lambda program, old: old or asdict(measure(program, master)), programs, stored))
        for key, figures in zip(keys, stored, strict=True):
            if key:
                cache.put(key, figures)
    old, new = (Figures(**dict(figures or {})) for figures in stored)
    print(f"{photo.path.stem}: {old.psnr:.2f} dB out of gamut, now {new.psnr:.2f}", flush=True)
    return old, new


if __name__ == "__main__":
    main()
