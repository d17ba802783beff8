"""Converts photos in worker processes on this machine, and shares its cores and memory between them."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from gamutcli.batch.job import Job
from gamutcli.batch.worker import Worker, first_to_finish
from gamutcli.files import peek_pixels
from gamutcli.fitting.backends import select
from gamutcli.operations.options import Options, ReduceOptions
from gamutcli.operations.run import Outcome
from gamutcli.threads import usable_cores

MEMORY_BYTES = {"reduce": (200_000_000, 10), "expand": (80_000_000, 4)}  # Per worker, and per pixel.
GAIN_MAP_BYTES = 3  # The extra memory per pixel that a gain map needs.
MAX_MEMORY_SHARE = 0.8  # Of the available memory.
# The fixed cost of a photo, as the number of pixels that take as long. The fit's time does not depend on the size.
FIXED_PIXELS = {"reduce": 20_000_000, "expand": 500_000}
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class LocalExecutor:
    """An `Executor` that runs the jobs in worker processes, `at_once` at a time or as many as the machine allows."""

    def __init__(self, options: Options, jobs: Sequence[Job], at_once: int | None) -> None:
        self._options, self._cores = options, usable_cores()
        # A photo over the pixel limit will be refused at once, so it counts as having no pixels.
        sizes = [pixels if (pixels := peek_pixels(job.source) or 0) <= options.max_pixels else 0 for job in jobs]
        self._at_once = at_once or jobs_at_once(options, sizes, self._cores, available_memory())
        self._efforts = {job: _estimate_effort(options, pixels) for job, pixels in zip(jobs, sizes, strict=True)}
        self._workers: list[Worker] = []

    def effort(self, job: Job) -> int:
        return self._efforts[job]

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome | None]]:
        # The largest go first, so that no core waits for one of them at the end.
        jobs = sorted(jobs, key=self.effort, reverse=True)
        max_workers, threads = min(self._at_once, len(jobs)), self._options.threads
        shares = share_threads([self.effort(job) for job in jobs], max_workers, self._cores)
        if threads:
            shares = [threads] * len(jobs)
        # --jobs and --threads may ask for more threads than there are cores.
        capacity = max(self._cores, max_workers * (threads or 1))
        waiting = deque(zip(jobs, shares, strict=True))
        busy: dict[Worker, tuple[Job, int]] = {}  # Each worker's job and number of threads.
        # Start all the workers together, so that they load while the first photo is converted.
        while len(self._workers) < max_workers:
            self._workers.append(Worker(self._options))
        while waiting or busy:
            while waiting and len(busy) < max_workers:
                threads_in_use, threads_needed = sum(used for _, used in busy.values()), waiting[0][1]
                if threads_in_use + threads_needed > capacity:
                    break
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
        """Return a worker that has no job, and start one if there is none, as after a crash."""
        if len(self._workers) == len(busy):
            self._workers.append(Worker(self._options))
        return next(worker for worker in self._workers if worker not in busy)


def jobs_at_once(options: Options, sizes: Sequence[int], cores: int, memory: int) -> int:
    """Return how many photos to convert at once, given their sizes in pixels.

    That is enough to keep the cores busy, but no more than fit in memory when the largest photos run together.
    """
    if isinstance(options, ReduceOptions):
        device = select.device_for(options.device, options.fitting().config())
        if select.resolve(device) != "cpu":
            return 1  # Several jobs would only compete for the GPU's memory.
    largest = sorted(sizes, reverse=True)[: max(1, cores // (options.threads or 1))]
    base, per_pixel = MEMORY_BYTES[options.operation]
    per_pixel += GAIN_MAP_BYTES if options.hdr is not False else 0
    while len(largest) > 1 and base * len(largest) + per_pixel * sum(largest) > memory * MAX_MEMORY_SHARE:
        largest.pop()
    return len(largest)


def share_threads(efforts: Sequence[int], jobs: int, cores: int) -> list[int]:
    """Return the number of threads for each photo, given the photos' efforts in descending order.

    Converting several photos at once uses the cores better than threads within one photo do, so most photos get an even
    share. There are two exceptions. The photos that would be left over for a last, partly empty round go first, and
    share all the cores. And a photo that dwarfs the rest gets cores in proportion to its effort.
    """
    leftover, total = len(efforts) % jobs, sum(efforts)
    threads = []
    for index, effort in enumerate(efforts):
        even_share = cores // (leftover if index < leftover else jobs)
        threads.append(max(1, even_share, round(cores * effort / total)))
    return threads


def available_memory() -> int:
    """Return the bytes of memory that are available, or the container's limit if that is lower."""
    known: list[int] = [psutil.virtual_memory().available]
    for limit in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            known.append(int(Path(limit).read_text()))
    return min(known)


def _estimate_effort(options: Options, pixels: int) -> int:
    return FIXED_PIXELS[options.operation] + pixels
