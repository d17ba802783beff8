"""The lines of --json. Scripts depend on their keys, which docs/usage.md lists: add, but never rename or remove."""

import json
import math
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from gamutcli.errors import DeviceError, GamutError, InputError, NoModelError, OutputError, UsageError
from gamutcli.operations.outcome import Outcome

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
