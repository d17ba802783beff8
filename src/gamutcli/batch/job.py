"""The work on one photo of a batch, which is the same in a local worker and on a cluster.

What local processes and a cluster have in common, and what is done when one of their workers dies.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Protocol

from gamutcli.errors import GamutError, OutputError
from gamutcli.files.stamp import read_settings
from gamutcli.notices import Notice, left_alone
from gamutcli.operations.options import Options, ReduceOptions
from gamutcli.operations.run import Outcome, Result, attempt, run


@dataclass(frozen=True)
class Job:
    source: Path
    output: Path
    overwrite: bool = False
    update: bool = False  # the output is out of date, and is replaced unless it is someone's work or another photo's

    def run(self, options: Options, threads: int) -> Outcome:
        """It is safe to run again after a worker was lost, however far that had got."""
        options = replace(options, overwrite=self.overwrite or self.update, threads=threads)
        warnings: list[Notice] = []
        outcome = attempt(self.source, self.output, partial(self._work, options, warnings))
        if isinstance(outcome.error, OutputError) and self.is_done():
            return Outcome(self.source, self.output)
        if outcome.result:
            return outcome._replace(result=replace(outcome.result, warnings=(*outcome.result.warnings, *warnings)))
        return outcome if outcome.error else outcome._replace(warnings=tuple(warnings))

    def _work(self, options: Options, warnings: list[Notice]) -> "Result | None":
        # Only the workers need the kernel and the readers.
        from gamutcli.operations.overwrite import reason_to_keep
        from gamutcli.operations.source import Source

        source = Source.of(self.source, options)
        if self.update:
            if (reason := reason_to_keep(self.output, source, options)) and reason.certain:
                warnings.append(left_alone(reason.text))
                return None
            level = read_settings(self.output).get("metadata", "all")
            if isinstance(options, ReduceOptions) and level not in ("all", options.metadata_level):
                warnings.append(
                    Notice(
                        "other-metadata",
                        f"its last export was made with --metadata {level}, and this one is not",
                        str(level),
                    )
                )
        make_folder(self.output.parent, options.dry_run)
        return run(options, source, self.output if self.output.parent.is_dir() else None)

    def is_done(self) -> bool:
        """Outputs appear whole or not at all, so one that exists is finished."""
        return not (self.overwrite or self.update) and os.path.isfile(self.output)  # noqa: PTH113 - it never raises


def make_folder(folder: Path, dry_run: bool = False) -> None:
    try:
        if not dry_run:
            folder.mkdir(parents=True, exist_ok=True)
        elif not folder.is_dir():
            nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
            if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
                raise OSError(None, f"{nearest} is not a folder that can be written to")
    except OSError as error:
        raise OutputError(f"the folder cannot be made ({error.strerror}); choose another --out-dir", folder) from None


CRASHED = "the process that was converting it died, twice; check the file, and that there is enough memory for it"


class Executor(Protocol):
    """Workers that each convert one photo at a time."""

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome | None]]:
        """Each job as it ends, with None if its worker died."""

    def effort(self, job: Job) -> int:
        """Roughly in proportion to the time that it will take."""

    def close(self) -> None:
        """Abandons whatever is unfinished."""


def outcomes(executor: Executor, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
    """One for every job.

    A worker may die of something other than its photo, such as a neighbour that took the memory. So the photo is
    tried once more at the end, alone.
    """
    lost = []
    for job, outcome in executor.run(jobs):
        if outcome is None:
            lost.append(job)
        else:
            yield job, outcome
    for job in lost:
        [(_, outcome)] = executor.run([job])
        yield job, outcome or Outcome(job.source, job.output, error=GamutError(CRASHED, job.source))
