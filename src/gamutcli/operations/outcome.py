"""What became of one photo."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gamutcli.errors import GamutError
from gamutcli.results import CompareResult, ExpandResult, InspectResult, ReduceResult

LEFT = "left alone"


@dataclass(frozen=True)
class Forecast:
    """What a dry run found would be done."""

    action: Literal["write", "replace", "keep"]  # the last replaces too, but keeps the old file as `backup`
    backup: Path | None = None
    reason: str | None = None
    warnings: tuple[str, ...] = ()


Result = ReduceResult | ExpandResult | InspectResult | CompareResult | Forecast


@dataclass(frozen=True)
class Outcome:
    """With neither a result nor an error, the photo was skipped because its output exists."""

    source: Path
    output: Path | None
    result: Result | None = None
    error: GamutError | None = None
    warnings: tuple[str, ...] = ()  # of a skipped photo; a result has its own

    @property
    def state(self) -> Literal["done", "planned", "skipped", "failed"]:
        if isinstance(self.result, Forecast):
            return "planned"
        return "failed" if self.error else "done" if self.result else "skipped"

    @property
    def exit_code(self) -> int:
        return self.error.exit_code if self.error else 0


def left_alone(reason: str) -> str:
    """The warning about a file that has the name which a photo's output should have."""
    return f"{LEFT}, as {reason}; move it away, or use --suffix"


def attempt(source: Path, output: Path | None, work: Callable[[], Result | None]) -> Outcome:
    try:
        return Outcome(source, output, result=work())
    except Exception as raised:
        return Outcome(source, output, error=as_gamut_error(raised, source))


def as_gamut_error(raised: BaseException, source: Path | None) -> GamutError:
    if isinstance(raised, GamutError):
        # An error is kept until the run ends, and its frames would keep the photo's pixels with it.
        raised.__cause__ = raised.__context__ = None
        return raised.with_traceback(None)
    cause = " ".join(f"{type(raised).__name__}: {raised}".split())[:300]
    return GamutError(f"unexpected failure ({cause}); please report it as a bug in gamutcli", source)
