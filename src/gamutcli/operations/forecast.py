"""What --dry-run says of one photo. Nothing is fitted, and only a file that would be replaced is decoded."""

import os
from pathlib import Path

from gamutcli.files import peek_pixels
from gamutcli.operations import arguments, expand, reduce
from gamutcli.operations.opening import open_file
from gamutcli.operations.options import Options
from gamutcli.operations.outcome import Forecast
from gamutcli.operations.replacing.loss import destination_for
from gamutcli.saving import Output


def forecast(options: Options, source: Path | bytes, output: Output | None) -> Forecast:
    """With no `output`, only the input is checked."""
    arguments.format_of(output, reduce.SUFFIXES if options.operation == "reduce" else expand.SUFFIXES, options.format)
    destination = None if output is None else destination_for(source, output, options)
    with arguments.naming(source):
        if not isinstance(source, Path) or not 0 < (peek_pixels(source) or 0) <= options.max_pixels:
            open_file(source, options.input_profile, options.max_pixels, 1)  # which says what is wrong with it
    if destination is None or destination.path is None or not os.path.lexists(destination.path):
        return Forecast("write")
    destination.foresee()
    return Forecast("keep" if destination.backup else "replace", destination.backup, destination.reason)
