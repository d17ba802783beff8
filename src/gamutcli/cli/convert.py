"""What `gamut reduce` and `gamut expand` share: telling one photo from many, and converting one."""

import os
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

from gamutcli.cli import terminal
from gamutcli.cli.report import Report
from gamutcli.errors import GamutError, UsageError
from gamutcli.operations.options import FolderOptions, Options, declared
from gamutcli.operations.run import Result, attempt, run


def convert(options_type: type[Options], paths: list[str], values: dict[str, Any], json: bool, quiet: bool) -> int:
    """Run either command with the `values` of its declared options. Returns the exit code."""
    folder_options = FolderOptions(**{field.name: values.pop(field.name) for field in declared(FolderOptions)})
    options = options_type(**values)
    report = Report(json, quiet, options.dry_run)
    if folder_options.out_dir is None:
        source, output = _in_and_out(options, paths, folder_options)
        return _convert_one(options, source, output, report)
    if terminal.DASH in paths:
        raise UsageError("standard input has no name to give its output; name OUT in place of --out-dir")
    if values.get("sdr") is not None:
        raise UsageError("--sdr names one photo's SDR picture; name OUT in place of --out-dir")
    from gamutcli.cli.batch import convert_many

    return convert_many(options, list(map(Path, paths)), folder_options, report)


def _in_and_out(options: Options, paths: list[str], folder_options: FolderOptions) -> tuple[str, str]:
    """Return the two paths of a single conversion, or raise the UsageError that says what is amiss."""
    if "" in paths:
        raise UsageError("a file's name is empty, as from a shell variable that is not set; name the file")
    for path in paths[:2]:
        if path != terminal.DASH and os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a long name
            raise UsageError(f"this is a folder; write it as 'gamut {options.operation} IN... --out-dir DIR'", path)
    if len(paths) == 1:
        remedy = f"add a name that ends in {options.extension}, or --out-dir DIR"
        raise UsageError(f"no output is named; {remedy}", paths[0])
    if len(paths) > 2:
        raise UsageError(f"{len(paths)} files are named; give one IN and one OUT, or add --out-dir DIR to convert all")
    for field in declared(folder_options):
        if getattr(folder_options, field.name):
            raise UsageError(f"{field.flag} is for many photos; leave it out, or use --out-dir DIR in place of OUT")
    if options.keep_dates and terminal.DASH in paths:
        raise UsageError("a pipe has no date; name both files, or leave --keep-dates out")
    terminal.check_pipes(paths[0], paths[1])
    return paths[0], paths[1]


def _convert_one(options: Options, source: str, output: str, report: Report) -> int:
    def work() -> Result:
        try:
            with terminal.standard_output() if output == terminal.DASH else nullcontext(Path(output)) as target:
                return run(
                    options, terminal.read_input() if source == terminal.DASH else Path(source), target, bar.show
                )
        except GamutError as error:
            if error.path is None and source == terminal.DASH:
                error.path = terminal.INPUT_NAME
            raise

    with report.progress(Path(source).name) as bar:
        outcome = attempt(Path(source), Path(output), work)
    with redirect_stdout(sys.stderr) if output == terminal.DASH else nullcontext():
        report.outcome(outcome)
    return outcome.exit_code
