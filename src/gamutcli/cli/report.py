"""What the user sees of each photo, as --json and --quiet would have it.

The lines of --json. Scripts depend on their keys, which docs/usage.md lists: add, but never rename or remove.
"""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gamutcli.cli import terminal, wording
from gamutcli.cli.terminal import Bar, drawn_bar
from gamutcli.errors import DeviceError, GamutError, InputError, NoModelError, OutputError, UsageError
from gamutcli.operations.run import Outcome


class Report(NamedTuple):
    json: bool
    quiet: bool
    dry_run: bool = False

    def outcome(self, outcome: Outcome, hold: bool = False) -> None:
        """`hold` leaves the warnings and the error for the caller to print."""
        for file, warning in () if hold else wording.warnings_of(outcome):
            terminal.warning(f"{terminal.INPUT_NAME if str(file) == terminal.DASH else file}: {warning}")
        if outcome.error and not hold:
            terminal.error(str(outcome.error))
        if self.json:
            terminal.result(json_line(outcome))
        elif outcome.result:
            self.say(*wording.lines(outcome, outcome.result))
        elif self.dry_run and not outcome.error:
            self.say(f"{outcome.source}: would be skipped")

    def say(self, *lines: str) -> None:
        if not (self.json or self.quiet):
            for line in lines:
                terminal.result(line)

    @contextmanager
    def progress(self, label: str, shown: bool = True) -> Iterator[Bar]:
        if not shown or self.quiet or sys.stderr is None or not sys.stderr.isatty():
            yield Bar()
        else:
            with drawn_bar(label) as bar:
                yield bar


ERROR_KINDS = {
    InputError: "input",
    OutputError: "output",
    DeviceError: "device",
    UsageError: "usage",
    NoModelError: "no_model",
}


def json_line(outcome: Outcome) -> str:
    record = {
        "input": _plain(outcome.source),
        "output": _plain(outcome.output),
        "outcome": outcome.state,
        "error": _error(outcome.error) if outcome.error else None,
    }
    details = _plain(outcome.result) if outcome.result else {"warnings": outcome.warnings} if outcome.warnings else {}
    return json.dumps(record | {key: value for key, value in details.items() if key not in record}, allow_nan=False)


def _error(error: GamutError) -> dict[str, str | None]:
    return {
        "kind": ERROR_KINDS.get(type(error), "internal"),
        "reason": error.reason if isinstance(error, NoModelError) else None,
        "message": str(error),
    }


def _plain(value: Any) -> Any:
    if is_dataclass(value):  # pixels and file contents are the fields that are kept out of the repr
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value) if field.repr}
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return str(value) if isinstance(value, Path) else value
