"""The job of converting one photo, the interface of the executors that run jobs, and the retry after a crash.

All of this is the same for local worker processes and for a cluster.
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

_CRASHED = "the process that was converting it died, twice; check the file, and that there is enough memory for it"


@dataclass(frozen=True)
class Job:
    """One photo to convert, and the path of its output."""

    source: Path
    output: Path
    overwrite: bool = False
    # Whether the output is out of date. It is then replaced, unless someone edited it or it shows another photo.
    update: bool = False

    def run(self, options: Options, threads: int) -> Outcome:
        """Convert the photo, and return the outcome, which holds any error.

        It is safe to run the job again after a worker has died, however far that worker had got.
        """
        options = replace(options, overwrite=self.overwrite or self.update, threads=threads)
        warnings: list[Notice] = []
        outcome = attempt(self.source, self.output, partial(self._convert, options, warnings))
        if isinstance(outcome.error, OutputError) and self.is_done():  # An earlier attempt may have written it.
            return Outcome(self.source, self.output)
        if outcome.result:
            return outcome._replace(result=replace(outcome.result, warnings=(*outcome.result.warnings, *warnings)))
        return outcome if outcome.error else outcome._replace(warnings=tuple(warnings))

    def _convert(self, options: Options, warnings: list[Notice]) -> "Result | None":
        """Run the operation, or return None if an update must leave the old output alone."""
        from gamutcli.operations.source import Source  # Only the workers need the kernel and the readers.

        source = Source.of(self.source, options)
        if self.update:
            from gamutcli.operations.overwrite import reason_to_keep

            if (reason := reason_to_keep(self.output, source, options)) and reason.certain:
                warnings.append(left_alone(reason.text))
                return None
            level = read_settings(self.output).get("metadata", "all")
            if isinstance(options, ReduceOptions) and level not in ("all", options.metadata_level):
                message = f"its last export was made with --metadata {level}, and this one is not"
                warnings.append(Notice("other-metadata", message, str(level)))
        make_folder(self.output.parent, options.dry_run)
        # In a dry run the folder may not exist, and then there is no output path to check.
        return run(options, source, self.output if self.output.parent.is_dir() else None)

    def is_done(self) -> bool:
        """Whether the output exists and is not to be replaced. Outputs are written atomically, so it is complete."""
        return not (self.overwrite or self.update) and os.path.isfile(self.output)  # noqa: PTH113 - It never raises.


class Executor(Protocol):
    """A pool of workers that each convert one photo at a time."""

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome | None]]:
        """Yield each job as it ends, with its outcome, or with None if its worker died."""

    def effort(self, job: Job) -> int:
        """Return a number that is roughly proportional to the time that the job will take."""

    def close(self) -> None:
        """Stop the work, and abandon any unfinished jobs."""


def outcomes(executor: Executor, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
    """Run the jobs, and yield each with its outcome.

    A worker may die through no fault of its photo, as when another job has taken all the memory. So such a photo is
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
        yield job, outcome or Outcome(job.source, job.output, error=GamutError(_CRASHED, job.source))


def make_folder(folder: Path, dry_run: bool = False) -> None:
    """Create the folder and its parents or, in a dry run, only check that they could be created."""
    try:
        if not dry_run:
            folder.mkdir(parents=True, exist_ok=True)
        elif not folder.is_dir():
            nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
            if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
                raise OSError(None, f"{nearest} is not a folder that can be written to")
    except OSError as error:
        raise OutputError(f"the folder cannot be made ({error.strerror}); choose another --out-dir", folder) from None
