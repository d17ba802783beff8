"""How this machine's cores and memory are shared between photos.

Converts photos in worker processes on this machine.
"""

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

MEMORY = {"reduce": (200_000_000, 10), "expand": (80_000_000, 4)}  # bytes for a worker, and for each pixel
HDR_BYTES = 3  # more for each pixel, for a gain map
MEMORY_SHARE = 0.8
# Beside its pixels, each photo takes about as long as this many more: the fit does not depend on the size.
FIXED_PIXELS = {"reduce": 20_000_000, "expand": 500_000}
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def effort(options: Options, pixels: int) -> int:
    return FIXED_PIXELS[options.operation] + pixels


def jobs_at_once(options: Options, sizes: Sequence[int], cores: int, memory: int) -> int:
    """As many as keep the cores busy, and fit in memory even when the largest photos meet."""
    if isinstance(options, ReduceOptions):
        device = select.device_for(options.device, options.fitting().config())
        if select.resolve(device) != "cpu":
            return 1  # they would only compete for the GPU's memory
    largest = sorted(sizes, reverse=True)[: max(1, cores // (options.threads or 1))]
    base, per_pixel = MEMORY[options.operation]
    per_pixel += HDR_BYTES if options.hdr is not False else 0
    while len(largest) > 1 and base * len(largest) + per_pixel * sum(largest) > memory * MEMORY_SHARE:
        largest.pop()
    return len(largest)


def share_threads(efforts: Sequence[int], jobs: int, cores: int) -> list[int]:
    """Threads for each photo, given their efforts from the greatest down.

    Photos side by side use cores better than threads within a photo do, so most get an even share. But the photos
    that would make a last, half-empty round go first and take all the cores, and one that dwarfs the rest takes more.
    """
    odd, total = len(efforts) % jobs, sum(efforts)
    return [
        max(1, cores // (odd if index < odd else jobs), round(cores * own / total)) for index, own in enumerate(efforts)
    ]


def available_memory() -> int:
    known: list[int] = [psutil.virtual_memory().available]
    for limit in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            known.append(int(Path(limit).read_text()))
    return min(known)


class LocalExecutor:
    def __init__(self, options: Options, jobs: Sequence[Job], at_once: int | None) -> None:
        self._options, self._cores = options, usable_cores()
        sizes = [pixels if (pixels := peek_pixels(job.source) or 0) <= options.max_pixels else 0 for job in jobs]
        self._at_once = at_once or jobs_at_once(options, sizes, self._cores, available_memory())
        self._efforts = {job: effort(options, pixels) for job, pixels in zip(jobs, sizes, strict=True)}
        self._workers: list[Worker] = []

    def effort(self, job: Job) -> int:
        return self._efforts[job]

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome | None]]:
        # The largest go first, so that no core waits for one of them at the end.
        jobs = sorted(jobs, key=self.effort, reverse=True)
        maximum, threads = min(self._at_once, len(jobs)), self._options.threads
        shares = share_threads([self.effort(job) for job in jobs], maximum, self._cores)
        if threads:
            shares = [threads] * len(jobs)
        capacity = max(self._cores, maximum * (threads or 1))  # explicit options may ask for more than there is
        waiting = deque(zip(jobs, shares, strict=True))
        busy: dict[Worker, tuple[Job, int]] = {}
        while len(self._workers) < maximum:  # all at once, so that they load while the first photo is converted
            self._workers.append(Worker(self._options))
        while waiting or busy:
            while (
                waiting and len(busy) < maximum and sum(used for _, used in busy.values()) + waiting[0][1] <= capacity
            ):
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
