"""What local processes and a cluster have in common, and what is done when one of their workers dies."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from gamutcli.batch.job import Job
from gamutcli.errors import GamutError
from gamutcli.operations.outcome import Outcome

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
