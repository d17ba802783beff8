"""Converts photos in worker processes on this machine."""

from collections import deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import wait

from gamutcli.batch import resources
from gamutcli.batch.job import Job, Task
from gamutcli.batch.outcome import Outcome
from gamutcli.batch.worker import Worker
from gamutcli.files import peek_pixels
from gamutcli.threads import usable_cores


class LocalPool:
    def __init__(self, job: Job, tasks: Sequence[Task], jobs: int | None) -> None:
        self._job, self._cores = job, usable_cores()
        limit = job.settings.get("max_pixels", float("inf"))
        sizes = [pixels if (pixels := peek_pixels(task.source) or 0) <= limit else 0 for task in tasks]
        self._jobs = jobs or resources.default_jobs(job, sizes, self._cores, resources.available_memory())
        self._efforts = {task: resources.effort(job, pixels) for task, pixels in zip(tasks, sizes, strict=True)}
        self._workers: list[Worker] = []

    def effort(self, task: Task) -> int:
        return self._efforts[task]

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome | None]]:
        # The largest go first, so that no core waits for one of them at the end.
        tasks = sorted(tasks, key=self.effort, reverse=True)
        jobs = min(self._jobs, len(tasks))
        shares = resources.share_threads([self.effort(task) for task in tasks], jobs, self._cores)
        if self._job.threads:
            shares = [self._job.threads] * len(tasks)
        capacity = max(self._cores, jobs * (self._job.threads or 1))  # explicit options may ask for more than there is
        waiting = deque(zip(tasks, shares, strict=True))
        busy: dict[Worker, tuple[Task, int]] = {}
        while len(self._workers) < jobs:  # all at once, so that they load while the first photo is converted
            self._workers.append(Worker(self._job))
        while waiting or busy:
            while waiting and len(busy) < jobs and sum(used for _, used in busy.values()) + waiting[0][1] <= capacity:
                worker = self._idle_worker(busy)
                busy[worker] = waiting.popleft()
                worker.begin(*busy[worker])
            ready = wait([worker.connection for worker in busy])
            worker = next(worker for worker in busy if worker.connection in ready)
            outcome = worker.finish()
            if outcome is None:
                worker.stop()
                self._workers.remove(worker)
            yield busy.pop(worker)[0], outcome

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()

    def _idle_worker(self, busy: dict[Worker, tuple[Task, int]]) -> Worker:
        if len(self._workers) == len(busy):
            self._workers.append(Worker(self._job))
        return next(worker for worker in self._workers if worker not in busy)
