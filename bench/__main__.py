"""Measure recovery against other methods on a folder of wide-gamut photos, and write the tables."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from bench.case import SAMPLE
from bench.photos import find_photos
from bench.report import PAGE, write_section
from bench.results import Results
from bench.rows import GROUPS, Rows
from bench.sections import Page
from gamutcli import GamutError
from gamutcli.threads import usable_cores

SECTIONS = ("methods", "losses", "ablations", "curves")
CACHE = PAGE.parents[1] / "build" / "bench.json"
FEW = 3


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    option = parser.add_argument
    option("photos", type=Path, help="a folder; untagged 16-bit files are taken to be ProPhoto")
    option("--output", type=Path, default=PAGE, help="the page whose marked sections are rewritten")
    option("--only", action="append", choices=SECTIONS, help="this section alone; may be repeated")
    option("--group", action="append", choices=GROUPS, help="measure these rows alone; may be repeated")
    option("--forget", action="append", choices=GROUPS, help="first drop these rows' stored scores; may be repeated")
    option("--full", action="store_true", help="every row at full length, on every pixel of every photo: many hours")
    option("--few", type=_positive, default=FEW, help=f"the slow rows run on this many small photos (default {FEW})")
    option("--threads", type=_positive, default=usable_cores())
    option("--cache", type=Path, default=CACHE, help="where finished scores are kept")
    try:
        _run(parser.parse_args(argv))
    except GamutError as error:
        raise SystemExit(str(error)) from None


def _run(options: argparse.Namespace) -> None:
    photos, narrow = find_photos(options.photos, options.threads)
    if not photos.pixels:
        raise SystemExit(f"{options.photos} holds no photo with colours outside sRGB")
    for path in narrow:
        print(f"{path.name}: left out, as it has no colour outside sRGB")
    results = Results(options.cache, None if options.full else SAMPLE)
    results.forget(options.forget or ())
    page = Page(Rows(options.full), photos, photos.smallest(None if options.full else options.few), results)
    sections = {name: section for name, section in page.sections().items() if name in (options.only or SECTIONS)}

    jobs = [job for section in sections.values() for job in section.jobs if job.row.group in (options.group or GROUPS)]
    for job in results.measure(jobs, options.threads):
        score = results.score(job)
        figures = f"{score.psnr_og:.2f} dB out of gamut, {score.seconds:.1f} s"
        print(f"{job.photo.stem}, {job.container}, {job.row.name}: {figures}", flush=True)

    for name, section in sections.items():
        if lacking := sorted({job.row.group for job in section.jobs if job not in results}):
            print(f"{name}: not written, as it still needs --group {' --group '.join(lacking)}")
        else:
            write_section(name, section.text(), options.output)
            print(f"{name}: written to {options.output}")


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("use 1 or more")
    return int(text)


if __name__ == "__main__":
    main()
