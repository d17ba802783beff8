"""What local processes and a cluster have in common, and what is done when one of their workers dies."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from gamutcli.batch.job import Task
from gamutcli.batch.outcome import Outcome
from gamutcli.errors import GamutError

CRASHED = "the worker died on it, also when it ran alone; check the file, and that there is memory for it"


class Pool(Protocol):
    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome | None]]:
        """Each task as it ends, with None if its worker died."""

    def effort(self, task: Task) -> int:
        """Roughly in proportion to the time that it will take."""

    def close(self) -> None:
        """Abandons whatever is unfinished."""


def outcomes(pool: Pool, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome]]:
    """One for every task.

    A worker may die of something else than its photo, such as a neighbour that took the memory. So the photo is
    tried once more at the end, alone.
    """
    lost = []
    for task, outcome in pool.run(tasks):
        if outcome is None:
            lost.append(task)
        else:
            yield task, outcome
    for task in lost:
        [(_, outcome)] = pool.run([task])
        yield task, outcome or Outcome(task.source, task.output, error=GamutError(CRASHED, task.source))
