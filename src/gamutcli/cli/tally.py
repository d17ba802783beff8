"""What a batch has come to: its counts, warnings and failures, in words."""

import re
from collections import Counter, defaultdict
from pathlib import Path

from gamutcli.batch.search import by_kind
from gamutcli.cli import terminal
from gamutcli.cli.amounts import duration
from gamutcli.cli.wording import warnings_of
from gamutcli.errors import GamutError
from gamutcli.operations.outcome import Forecast, Outcome
from gamutcli.saving import KEPT

FILES_NAMED = 3  # in a warning that many share
# What differs between warnings of one cause: a backup's name, a list of what is left out, and any quotation or figure.
PARTICULARS = re.compile(rf"(?<={KEPT}).*(?=, as )|(?<=left out):.*|\(.*?\)|(?<!\w)'.*?'|\".*?\"|\d[\d.,]*")
FORECASTS = {"write": "write", "replace": "replace", "keep": "replace and keep", "skipped": "skip", "failed": "fail"}


class Tally:
    """Keeps no results, which would take much memory in a large folder."""

    def __init__(self, photos: int) -> None:
        self._photos = photos
        self._counts: Counter[str] = Counter()
        self._warned: dict[str, dict[Path, str]] = defaultdict(dict)  # by cause, each file's own words
        self.failures: list[GamutError] = []

    def add(self, outcome: Outcome) -> None:
        self._counts[outcome.result.action if isinstance(outcome.result, Forecast) else outcome.state] += 1
        for file, warning in warnings_of(outcome):
            self._warned[PARTICULARS.sub("", warning)].setdefault(file, warning)
        if outcome.error:
            self.failures.append(outcome.error)

    def label(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return f"{self._counts.total()} of {self._photos} photos{failed}"

    def warnings(self) -> list[str]:
        """One for each cause, in the words of its first file."""
        return [_grouped(words) for words in self._warned.values()]

    def summary(self, seconds: float, passed_over: Counter[str], dry_run: bool) -> str:
        if dry_run:
            counts = [f"{word} {self._counts[action]}" for action, word in FORECASTS.items() if self._counts[action]]
            line = f"dry run: would {', '.join(counts)}"
        else:
            counts = [f"{self._counts[state]} {state}" for state in ("done", "skipped", "failed")]
            line = f"{', '.join(counts)} in {duration(seconds)}"
            line += (
                "; skipped outputs exist already"
                if self._counts["skipped"] and not self._warned and not passed_over
                else ""
            )
        return f"{line}; passed over {by_kind(passed_over)}" if passed_over else line


def warn_of_links(links: list[Path]) -> None:
    if links:
        terminal.warning(f"{_named(links, 'folders')}: links to folders are not followed; name them as inputs")


def _named(files: list[Path], kind: str = "photos") -> str:
    if len(files) == 1:
        return str(files[0])
    more = ", ..." if len(files) > FILES_NAMED else ""
    return f"{len(files)} {kind} ({', '.join(map(str, sorted(files)[:FILES_NAMED]))}{more})"


def _grouped(words: dict[Path, str]) -> str:
    example = ", such as the first" if len(set(words.values())) > 1 else ""
    return f"{_named(list(words))}{example}: {words[min(words)]}"
