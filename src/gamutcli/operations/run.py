"""Run reduce or expand on one photo, or forecast it for --dry-run, and record the outcome.

The command line loads this before it knows which operation it needs, so the operations are imported when called.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from gamutcli.errors import GamutError
from gamutcli.operations.options import Options, ReduceOptions
from gamutcli.records import record
from gamutcli.results import ExpandResult, ReduceResult

if TYPE_CHECKING:
    from gamutcli.operations.source import Source
    from gamutcli.progress import Progress
    from gamutcli.reports import CompareResult, InspectResult
    from gamutcli.saving import Output


@record
class Forecast:
    """What a dry run found would be done."""

    action: Literal["write", "replace", "keep"]  # "keep" replaces too, but keeps the old file as `backup`.
    backup: Path | None = None
    reason: str | None = None
    warnings: tuple[str, ...] = ()


Result: TypeAlias = "ReduceResult | ExpandResult | InspectResult | CompareResult | Forecast"


class Outcome(NamedTuple):
    """What became of one photo. With neither a result nor an error, it was skipped because its output exists."""

    source: Path
    output: Path | None
    result: "Result | None" = None
    error: GamutError | None = None
    warnings: tuple[str, ...] = ()  # These are a skipped photo's; a result has its own.

    @property
    def state(self) -> Literal["done", "planned", "skipped", "failed"]:
        if isinstance(self.result, Forecast):
            return "planned"
        return "failed" if self.error else "done" if self.result else "skipped"

    @property
    def exit_code(self) -> int:
        return self.error.exit_code if self.error else 0


def run(
    options: Options, given: "Path | bytes | Source", output: "Output | None", progress: "Progress | None" = None
) -> Result:
    """Run the operation that `options` belong to."""
    from gamutcli.operations.source import Source

    source = given if isinstance(given, Source) else Source.of(given, options)
    if options.dry_run:
        return _forecast(options, source, output)
    if isinstance(options, ReduceOptions):
        from gamutcli.operations.reduce import run_reduce

        return run_reduce(source, output, options, progress)
    from gamutcli.operations.expand import run_expand

    return run_expand(source, output, options, progress)


def _forecast(options: Options, source: "Source", output: "Output | None") -> Forecast:
    """Nothing is fitted, and pixels are decoded only to judge a file that would be replaced."""
    from gamutcli.files import peek_pixels
    from gamutcli.operations import arguments
    from gamutcli.operations.source import destination_for

    arguments.format_of(output, options.suffixes, options.format, options.writes)
    destination = None if output is None else destination_for(source, output, options)
    with arguments.naming(source.path):
        if source.path is None or not 0 < (peek_pixels(source.path) or 0) <= options.max_pixels:
            _ = source.file  # Opening it raises the error that says what is wrong.
    if destination is None or destination.path is None or not os.path.lexists(destination.path):
        return Forecast("write")
    destination.predict_backup()
    return Forecast("keep" if destination.backup else "replace", destination.backup, destination.reason)


def preflight(options: Options, *, local: bool = True) -> None:
    """Raise now the errors that would fail every photo of a batch. Only a `local` device can be checked."""
    if options.input_profile is not None:
        from gamutcli.operations.arguments import profile_named

        profile_named(options.input_profile)
    if isinstance(options, ReduceOptions):
        from gamutcli.exporting import check_budget
        from gamutcli.fitting.backends.select import check_device
        from gamutcli.operations.reduce import export_settings

        check_budget(export_settings(options, options.format or "jpg"))
        if local:
            check_device(options.device)


def attempt(source: Path, output: Path | None, work: Callable[[], "Result | None"]) -> Outcome:
    """Call `work`, and return its result or its error as an outcome."""
    try:
        return Outcome(source, output, result=work())
    except Exception as raised:
        return Outcome(source, output, error=as_gamut_error(raised, source))


def as_gamut_error(raised: BaseException, source: Path | None) -> GamutError:
    """Turn any exception into an error that can be printed in one line."""
    if isinstance(raised, GamutError):
        # An error is kept until the run ends, and its frames would keep the photo's pixels with it.
        raised.__cause__ = raised.__context__ = None
        return raised.with_traceback(None)
    cause = " ".join(f"{type(raised).__name__}: {raised}".split())[:300]
    return GamutError(f"unexpected failure ({cause}); please report it as a bug in gamutcli", source)
