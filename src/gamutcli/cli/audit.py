"""Inspecting files and folders, with a summary of the archive."""

import os
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gamutcli.cli import terminal
from gamutcli.cli.report import Report
from gamutcli.cli.wording import SUSPECT, is_suspect
from gamutcli.errors import InputError, NoModelError
from gamutcli.operations.run import Outcome, attempt
from gamutcli.results import InspectResult


def audit(
    paths: list[Path], inspect: Callable[[Path], InspectResult], recursive: bool, exclude: list[str], report: Report
) -> int:
    """Returns the exit code."""
    files, unlisted = list(paths), list[Outcome]()
    if has_folders := any(map(os.path.isdir, paths)) or bool(exclude):
        files, unlisted = _search(paths, recursive, exclude)
    totals = Totals()
    for outcome in unlisted:
        totals.add(outcome, report)
    with report.progress("inspecting", shown=len(files) > 1) as bar:
        for done, path in enumerate(files, 1):
            outcome = attempt(path, None, partial(inspect, path))
            with bar.lifted():
                totals.add(outcome, report)
                bar.show(done / len(files), f"{done} of {len(files)} files")
    if has_folders:
        report.say(*totals.summary(len(files)))
    return InputError.exit_code if totals.unreadable else NoModelError.exit_code if totals.unusable else 0


class Totals:
    def __init__(self) -> None:
        self.usable, self.unusable = Counter[str](), Counter[str]()  # by status
        self.intact, self.unreadable = Counter[bool | None](), 0

    def add(self, outcome: Outcome, report: Report) -> None:
        report.outcome(outcome)
        if not isinstance(result := outcome.result, InspectResult):
            self.unreadable += 1
            return
        (self.usable if result.usable else self.unusable)[result.status] += 1
        self.intact[result.intact] += 1
        if report.quiet and not report.json and (is_suspect(result) or not result.usable):
            terminal.warning(f"{outcome.source}: {result.problem or SUSPECT}")

    def summary(self, files: int) -> list[str]:
        models = f"{_counted(self.usable, 'usable')}, {_counted(self.unusable, 'unusable')}"
        return [
            f"{files} file{'s' * (files != 1)}: {models}, {self.unreadable} unreadable",
            f"picture data: {self.intact[True]} intact, {self.intact[False]} changed, {self.intact[None]} cannot tell",
        ]


def _search(paths: list[Path], recursive: bool, exclude: list[str]) -> tuple[list[Path], list[Outcome]]:
    from gamutcli.batch.search import Search
    from gamutcli.cli.batch import warn_of_links

    search = Search("inspect", recursive, exclude)
    files = [photo for photo, _ in search.photos(paths)]
    warn_of_links(search.links)
    if search.left_subfolders:
        terminal.warning("subfolders are not inspected; add --recursive")
    return files, [Outcome(Path(failure.path or ""), None, error=failure) for failure in search.failures]


def _counted(statuses: Counter[str], word: str) -> str:
    kinds = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    return f"{statuses.total()} {word}" + (f" ({kinds})" if statuses else "")
