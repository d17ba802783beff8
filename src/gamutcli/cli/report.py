"""Report what became of each photo, in one line of words or of JSON."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gamutcli.cli import terminal
from gamutcli.cli.terminal import DASH, OUTPUT_NAME, Bar, drawn_bar
from gamutcli.errors import DeviceError, GamutError, InputError, NoModelError, OutputError, UsageError
from gamutcli.notices import Notice
from gamutcli.operations.run import Forecast, Outcome
from gamutcli.results import ExpandResult, ReduceResult

COLUMNS = 80
SPACE_TITLES = {"prophoto": "ProPhoto RGB", "rec2020": "Rec. 2020", "p3": "Display P3", "adobergb": "Adobe RGB"}
ERROR_KINDS = {
    InputError: "input",
    OutputError: "output",
    DeviceError: "device",
    UsageError: "usage",
    NoModelError: "no_model",
}


class Report(NamedTuple):
    """Prints outcomes as --json, --quiet and --dry-run ask."""

    json: bool
    quiet: bool
    dry_run: bool = False

    def outcome(self, outcome: Outcome, hold: bool = False) -> None:
        """Print an outcome. With `hold`, its warnings and its error are left for the caller to print.

        The commands `inspect` and `compare` put their own results into words.
        """
        for file, warning in () if hold else warnings_of(outcome):
            terminal.warning(f"{terminal.INPUT_NAME if str(file) == DASH else file}: {warning}")
        if outcome.error and not hold:
            terminal.error(str(outcome.error))
        if self.json:
            terminal.result(json_line(outcome))
        elif isinstance(result := outcome.result, ReduceResult):
            self.say(_closing_line(outcome.output, result, result.file_bytes, _reduced(result)))
        elif isinstance(result, ExpandResult):
            self.say(_closing_line(outcome.output, result, _size_on_disk(result.output), _expanded(result)))
        elif isinstance(result, Forecast):
            self.say(f"{_name(outcome.output)}: {_forecast_words(result)}")
        elif self.dry_run and not outcome.error:
            self.say(f"{outcome.source}: would be skipped")

    def say(self, *lines: str) -> None:
        if not (self.json or self.quiet):
            for line in lines:
                terminal.result(line)

    @contextmanager
    def progress(self, label: str, shown: bool = True) -> Iterator[Bar]:
        """Show a progress bar, if standard error is a terminal."""
        if not shown or self.quiet or sys.stderr is None or not sys.stderr.isatty():
            yield Bar()
        else:
            with drawn_bar(label) as bar:
                yield bar


def json_line(outcome: Outcome) -> str:
    """Return the line of --json. Scripts depend on its keys, which docs/usage.md lists: never rename or remove one."""
    record = {
        "input": _as_json(outcome.source),
        "output": _as_json(outcome.output),
        "outcome": outcome.state,
        "error": _error(outcome.error) if outcome.error else None,
    }
    details = _as_json(outcome.result) if outcome.result else {"warnings": outcome.warnings} if outcome.warnings else {}
    return json.dumps(record | {key: value for key, value in details.items() if key not in record}, allow_nan=False)


def _error(error: GamutError) -> dict[str, str | None]:
    return {
        "kind": ERROR_KINDS.get(type(error), "internal"),
        "reason": error.reason if isinstance(error, NoModelError) else None,
        "message": str(error),
    }


def _as_json(value: Any) -> Any:
    if is_dataclass(value):  # Pixels and file contents are the fields that are kept out of the repr.
        return {field.name: _as_json(getattr(value, field.name)) for field in fields(value) if field.repr}
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return str(value) if isinstance(value, Path) else value


def warnings_of(outcome: Outcome) -> list[tuple[Path, str]]:
    """Return an outcome's warnings, each with the file that it is about."""
    warnings = outcome.result.warnings if outcome.result else outcome.warnings
    output = outcome.output or outcome.source
    return [
        (output if isinstance(each, Notice) and each.is_about_output else outcome.source, each) for each in warnings
    ]


def _name(output: Path | None) -> str:
    return OUTPUT_NAME if output == Path(DASH) else str(output)


def _closing_line(
    output: Path | None, result: ReduceResult | ExpandResult, file_bytes: int | None, endings: list[str]
) -> str:
    """Fit the line to the terminal. A long path loses its first folders, and then the next shorter ending is tried."""
    facts = ", ".join([f"{result.width} x {result.height}", *([size(file_bytes)] if file_bytes else [])])
    parts = output.parts if output else ()
    names = [_name(output), *(str(Path("...", *parts[first:])) for first in range(1, len(parts)))]
    lines = (f"{name}: {facts}, {ending}" for ending in endings for name in names)
    return next((line for line in lines if len(line) <= COLUMNS), f"{min(names, key=len)}: {facts}")


def _reduced(result: ReduceResult) -> list[str]:
    """Return ways to end the line, longest first."""
    notes = [] if result.headroom is None else [f"HDR +{result.headroom:.1f} stops"]
    before, after = result.plain_delta_e_og, result.delta_e_og
    if result.carried_over:
        endings = ["model carried over"]
    elif result.quality is None or before is None or after is None:
        endings = ["nothing is out of gamut"]
    elif result.quality.psnr_og <= result.quality.plain_psnr_og:
        endings = ["wide colour stays clipped"]
    else:
        notes += ["second generation"] if result.second_generation else []
        shown, restored = _two_digits(before), _two_digits(after)
        endings = [
            f"vivid colour error {'cut ' if after < before else ''}from {shown} to {restored} Delta E",
            f"vivid colour error {shown} -> {restored} Delta E",
            f"Delta E {shown} -> {restored}",
        ]
    return [", ".join([*notes, ending]) for ending in endings] + [", ".join(notes)] * bool(notes)


def _two_digits(delta_e: float) -> str:
    return f"{delta_e:.2f}" if delta_e < 0.995 else f"{delta_e:.1f}"


def _size_on_disk(path: Path | None) -> int | None:
    try:
        return path.stat().st_size if path else None
    except OSError:  # A file that a cluster wrote may show here only later.
        return None


def _forecast_words(forecast: Forecast) -> str:
    if forecast.backup:
        return f"would be replaced, and kept as {forecast.backup.name}, as {forecast.reason}"
    return "would be written" if forecast.action == "write" else "would be replaced"


def _expanded(result: ExpandResult) -> list[str]:
    """Return ways to end the line, longest first."""
    if result.headroom is not None:
        how = f"HDR +{result.headroom:.1f} stops"
    elif result.model in (None, "plain") and not result.sycc:
        how = "only converted"
    else:
        in_full = result.model != "plain" and result.match in ("exact", "turned")
        how = "colour restored" if in_full else "partly restored"
    return [f"{SPACE_TITLES[result.space]}, {how}", SPACE_TITLES[result.space]]


def size(count: int) -> str:
    if count < 1000:
        return f"{count} bytes"
    return f"{count / 1e3:.1f} KB" if count < 999_950 else f"{count / 1e6:.1f} MB"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    hours, minutes = divmod(int(seconds) // 60, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {int(seconds) % 60} s"
