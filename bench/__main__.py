"""Measure recovery against other methods on a folder of wide-gamut photos, and write the tables."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bench.cache import CACHE, Cache
from bench.case import SAMPLE
from bench.photos import list_photos
from bench.report import PAGE, read_section, write_measured
from bench.results import Results
from bench.rows import GROUPS, Rows
from bench.sections import Page
from gamutcli import GamutError
from gamutcli.threads import usable_cores

SECTIONS = ("methods", "losses", "p3", "blotches", "jpeg", "presets", "starts", "paper", "networks", "ablations")
FEW = 3


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    option = parser.add_argument
    option("photos", type=Path, help="a folder; untagged 16-bit files are taken to be ProPhoto")
    option("--output", type=Path, default=PAGE, help="the page whose marked sections are rewritten")
    option("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="these sections alone; the others stay")
    option("--group", nargs="+", choices=GROUPS, default=GROUPS, help="measure these rows alone, for a later run")
    option("--keep", nargs="+", default=(), metavar="ROW", help="leave these rows, or all of png or jpg, as they stand")
    option("--full", action="store_true", help="every row at full length, on every pixel of every photo: many hours")
    option("--few", type=_positive, default=FEW, help=f"the slow rows run on this many small photos (default {FEW})")
    option("--threads", type=_positive, default=usable_cores())
    option("--cache", type=Path, default=CACHE, help="where finished scores are kept")
    try:
        _run(parser.parse_args(argv))
    except GamutError as error:
        raise SystemExit(str(error)) from None


def _run(options: argparse.Namespace) -> None:
    photos = list_photos(options.photos, options.threads)
    results = Results(Cache(options.cache), None if options.full else SAMPLE)
    page = Page(Rows(options.full), photos, photos if options.full else photos[: options.few], results, options.keep)
    sections = {name: section for name, section in page.sections().items() if name in options.only}

    needed = {
        name: [job for job in section.jobs if not page.is_kept(job.row, job.container)]
        for name, section in sections.items()
    }
    jobs = [job for each in needed.values() for job in each if job.row.group in options.group]
    for job in results.measure(jobs, options.threads):
        psnr = results.score(job).psnr_og
        print(f"{job.photo.path.stem}, {job.container}, {job.row.name}: {psnr:.2f} dB out of gamut", flush=True)

    for name, section in sections.items():
        if lacking := sorted({job.row.group for job in needed[name] if job not in results}):
            print(f"{name}: not written, as it still needs --group {' '.join(lacking)}")
        else:
            text = section.text(replace(section, before=read_section(name, options.output)))
            write_measured(name, text, page.scope(section), options.output, options.threads)


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("use 1 or more")
    return int(text)


if __name__ == "__main__":
    main()
