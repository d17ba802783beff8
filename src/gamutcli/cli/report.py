"""What the user sees of each photo, as --json and --quiet would have it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gamutcli.cli import pipes, terminal, wording
from gamutcli.cli.progress import Bar, drawn_bar
from gamutcli.operations.outcome import Outcome


class Report(NamedTuple):
    json: bool
    quiet: bool
    dry_run: bool = False

    def outcome(self, outcome: Outcome, hold: bool = False) -> None:
        """`hold` leaves the warnings and the error for the caller to print."""
        for file, warning in () if hold else wording.warnings_of(outcome):
            terminal.warning(f"{pipes.INPUT_NAME if str(file) == pipes.DASH else file}: {warning}")
        if outcome.error and not hold:
            terminal.error(str(outcome.error))
        if self.json:
            from gamutcli.cli.records import json_line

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
