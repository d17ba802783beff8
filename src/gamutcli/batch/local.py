"""Converts photos in worker processes on this machine."""

from collections import deque
from collections.abc import Iterator, Sequence

from gamutcli.batch import resources
from gamutcli.batch.job import Job
from gamutcli.batch.worker import Worker, first_to_finish
from gamutcli.files import peek_pixels
from gamutcli.operations.options import Options
from gamutcli.operations.outcome import Outcome
from gamutcli.threads import usable_cores


class LocalExecutor:
    def __init__(self, options: Options, jobs: Sequence[Job], at_once: int | None) -> None:
        self._options, self._cores = options, usable_cores()
        sizes = [pixels if (pixels := peek_pixels(job.source) or 0) <= options.max_pixels else 0 for job in jobs]
        self._at_once = at_once or resources.jobs_at_once(options, sizes, self._cores, resources.available_memory())
        self._efforts = {job: resources.effort(options, pixels) for job, pixels in zip(jobs, sizes, strict=True)}
        self._workers: list[Worker] = []

    def effort(self, job: Job) -> int:
        return self._efforts[job]

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome | None]]:
        # The largest go first, so that no core waits for one of them at the end.
        jobs = sorted(jobs, key=self.effort, reverse=True)
        most, threads = min(self._at_once, len(jobs)), self._options.threads
        shares = resources.share_threads([self.effort(job) for job in jobs], most, self._cores)
        if threads:
            shares = [threads] * len(jobs)
        capacity = max(self._cores, most * (threads or 1))  # explicit options may ask for more than there is
        waiting = deque(zip(jobs, shares, strict=True))
        busy: dict[Worker, tuple[Job, int]] = {}
        while len(self._workers) < most:  # all at once, so that they load while the first photo is converted
            self._workers.append(Worker(self._options))
        while waiting or busy:
            while waiting and len(busy) < most and sum(used for _, used in busy.values()) + waiting[0][1] <= capacity:
                worker = self._idle_worker(busy)
                busy[worker] = waiting.popleft()
                worker.begin(*busy[worker])
            worker = first_to_finish(list(busy))
            outcome = worker.finish()
            if outcome is None:
                worker.close()
                self._workers.remove(worker)
            yield busy.pop(worker)[0], outcome

    def close(self) -> None:
        for worker in self._workers:
            worker.ask_to_stop()
        while self._workers:
            self._workers.pop().close()

    def _idle_worker(self, busy: dict[Worker, tuple[Job, int]]) -> Worker:
        if len(self._workers) == len(busy):
            self._workers.append(Worker(self._options))
        return next(worker for worker in self._workers if worker not in busy)
