"""What reduce and expand share: telling one photo from many, and converting one."""

import os
from dataclasses import dataclass
from pathlib import Path

from gamutcli.cli.report import Report
from gamutcli.errors import UsageError
from gamutcli.operations.options import Options
from gamutcli.operations.outcome import attempt
from gamutcli.operations.run import run

SPELLINGS = {".jpeg": ".jpg", ".tiff": ".tif"}


@dataclass(frozen=True)
class Many:
    """The options for many photos."""

    out_dir: Path | None
    recursive: bool
    jobs: int | None
    scheduler: str | None
    update: bool = False


def convert(options: Options, paths: list[Path], many: Many, report: Report) -> int:
    """Returns the exit code."""
    if many.out_dir is not None:
        from gamutcli.cli.batch import convert_many

        return convert_many(options, paths, many, report)
    source, output = _one_photo(options, paths, many)
    with report.progress(source.name) as bar:
        outcome = attempt(source, output, lambda: run(options, source, output, bar.show))
    report.outcome(outcome)
    return outcome.exit_code


def _one_photo(options: Options, paths: list[Path], many: Many) -> tuple[Path, Path]:
    for path in paths[:2]:
        if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
            raise UsageError(f"this is a folder; write it as 'gamut {options.operation} IN... --out-dir DIR'", path)
    if len(paths) == 1:
        raise UsageError(f"no output is named; add a name that ends in {options.suffix}, or --out-dir DIR", paths[0])
    if len(paths) > 2:
        raise UsageError(f"{len(paths)} files are named; give one IN and one OUT, or add --out-dir DIR to convert all")
    for name, value in (("--recursive", many.recursive), ("--jobs", many.jobs), ("--scheduler", many.scheduler)):
        if value:
            raise UsageError(f"{name} is for many photos; leave it out, or use --out-dir DIR in place of OUT")
    source, output = paths
    suffix = output.suffix.lower()
    if options.format and SPELLINGS.get(suffix, suffix) != options.suffix:
        raise UsageError(f"the name does not agree with --format {options.format}; leave --format out", output)
    return source, output
