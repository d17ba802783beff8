"""Runs whichever operation the options belong to, and imports only that one."""

from pathlib import Path
from typing import TYPE_CHECKING

from gamutcli.operations.options import Options, ReduceOptions
from gamutcli.operations.outcome import Result

if TYPE_CHECKING:
    from gamutcli.progress import Progress
    from gamutcli.saving import Output


def run(options: Options, source: Path | bytes, output: "Output | None", progress: "Progress | None" = None) -> Result:
    if options.dry_run:
        from gamutcli.operations.forecast import forecast

        return forecast(options, source, output)
    if isinstance(options, ReduceOptions):
        from gamutcli.operations.reduce import run_reduce

        return run_reduce(source, output, options, progress)
    from gamutcli.operations.expand import run_expand

    return run_expand(source, output, options, progress)


def preflight(options: Options, *, local: bool = True) -> None:
    """Raises now what would fail every photo of a batch. Only a `local` device can be checked."""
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
