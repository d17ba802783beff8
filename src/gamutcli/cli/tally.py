"""What a batch has come to: its counts, warnings and failures, in words."""

from collections import Counter, defaultdict
from pathlib import Path

from gamutcli.batch.search import by_kind
from gamutcli.cli.amounts import duration
from gamutcli.errors import GamutError
from gamutcli.operations.outcome import Outcome

PHOTOS_NAMED = 3  # in a warning that many share


class Tally:
    """Keeps no results, which would take much memory in a large folder."""

    def __init__(self, photos: int) -> None:
        self._photos = photos
        self._counts: Counter[str] = Counter()
        self._warned: dict[str, list[Path]] = defaultdict(list)
        self.failures: list[GamutError] = []

    def add(self, outcome: Outcome) -> None:
        self._counts[outcome.state] += 1
        for warning in dict.fromkeys(outcome.result.warnings if outcome.result else outcome.warnings):
            self._warned[warning].append(outcome.source)
        if outcome.error:
            self.failures.append(outcome.error)

    def label(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return f"{self._counts.total()} of {self._photos} photos{failed}"

    def warnings(self) -> list[str]:
        """Each once, after the photos that it is about."""
        return [f"{_named(photos)}: {warning}" for warning, photos in self._warned.items()]

    def summary(self, seconds: float, passed_over: Counter[str], overwrite: bool) -> str:
        counts = ", ".join(f"{self._counts[state]} {state}" for state in ("done", "skipped", "failed"))
        parts = [f"{counts} in {duration(seconds)}"]
        if passed_over:
            parts.append(f"passed over {by_kind(passed_over)}")
        if self._counts["skipped"]:
            parts.append("skipped outputs exist already" + ("" if overwrite else ", and --overwrite replaces them"))
        return "; ".join(parts)


def _named(photos: list[Path]) -> str:
    if len(photos) == 1:
        return str(photos[0])
    more = ", ..." if len(photos) > PHOTOS_NAMED else ""
    return f"{len(photos)} photos ({', '.join(map(str, sorted(photos)[:PHOTOS_NAMED]))}{more})"
