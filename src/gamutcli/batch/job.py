"""The work on one photo, which is the same in this process, in a worker and on a cluster."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import gamutcli
from gamutcli.batch.outcome import Outcome, Result, attempt
from gamutcli.errors import OutputError

DEFAULT_FORMATS = {"reduce": "jpg", "expand": "tif"}


@dataclass(frozen=True)
class Task:
    source: Path
    output: Path


@dataclass(frozen=True)
class Job:
    """What to do to every photo."""

    operation: Literal["reduce", "expand"]
    settings: dict[str, Any]  # keyword arguments of the operation
    format: str | None = None
    overwrite: bool = False
    threads: int | None = None  # for each photo; None leaves it to whoever shares out the cores

    @property
    def suffix(self) -> str:
        return f".{self.format or DEFAULT_FORMATS[self.operation]}"

    @property
    def profile_file(self) -> Path | None:
        profile = self.settings.get("input_profile")
        return Path(profile) if profile and os.path.isfile(profile) else None  # noqa: PTH113 - it never raises

    def convert(self, task: Task, threads: int | None, progress: Callable[[float], None] | None = None) -> Result:
        operation: Callable[..., Result] = getattr(gamutcli, self.operation)
        return operation(
            task.source, task.output, overwrite=self.overwrite, threads=threads, progress=progress, **self.settings
        )

    def is_done(self, task: Task) -> bool:
        """Outputs appear whole or not at all, so one that exists is finished."""
        return not self.overwrite and os.path.isfile(task.output)  # noqa: PTH113 - it never raises

    def run(self, task: Task, threads: int) -> Outcome:
        """One photo of a batch. It is safe to run again after a worker was lost, however far that had got."""

        def work() -> Result:
            make_folder(task.output.parent)
            return self.convert(task, threads)

        outcome = attempt(task.source, task.output, work)
        if isinstance(outcome.error, OutputError) and self.is_done(task):
            return Outcome(task.source, task.output)
        return outcome

    def rehearse(self) -> None:
        """Raises now what wrong options would raise for every photo. One black pixel needs no fit."""
        if self.operation == "reduce":
            import numpy as np

            settings = {**self.settings, "format": self.format}
            settings["input_profile"] = settings.get("input_profile") or "srgb"
            gamutcli.reduce(np.zeros((1, 1, 3), np.uint8), threads=1, **settings)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"the folder cannot be made ({error.strerror}); choose another --out-dir", folder) from None
