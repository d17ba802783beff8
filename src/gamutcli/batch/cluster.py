"""Converts photos on a dask.distributed cluster whose workers see the same files under the same paths."""

from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from itertools import islice
from typing import Any

from gamutcli.batch.job import Job, Task
from gamutcli.batch.outcome import Outcome
from gamutcli.errors import GamutError, UsageError

CONNECT_SECONDS = 5
MOST_QUEUED = 4096  # more than a cluster can work on, and few enough that the scheduler's memory stays flat


class ClusterPool:
    def __init__(self, job: Job, address: str, jobs: int | None) -> None:
        try:
            import distributed
        except ImportError:
            raise GamutError("--scheduler needs dask.distributed; run: pip install 'gamutcli[cluster]'") from None
        if job.profile_file:
            job = replace(job, settings={**job.settings, "input_profile": str(job.profile_file.absolute())})
        self._job, self._address, self._queued = job, address, jobs or MOST_QUEUED
        self._dask: Any = distributed
        try:
            self._dask.comm.get_address_host_port(address)  # a client that fails on this hangs when it is freed
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise GamutError("no scheduler answers there; check the address, and that it runs", address) from None
        except (ValueError, TypeError, NotImplementedError):
            raise UsageError("this is not a scheduler's address; write it like tcp://HOST:8786", address) from None

    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    def effort(self, task: Task) -> int:
        return 1  # reading a whole archive's headers from here would keep the cluster waiting

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome | None]]:
        waiting, submitted, finished = iter(tasks), {}, self._dask.as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for task in islice(waiting, count):
                there = Task(task.source.absolute(), task.output.absolute())
                # A dask worker runs a task for each of its cores, so one thread a photo fills it.
                future = self._client.submit(self._job.run, there, self._job.threads or 1, pure=False)
                submitted[future] = task
                finished.add(future)

        try:
            submit(self._queued)
            for future in finished:
                task, outcome = submitted.pop(future), self._outcome(future)
                future.release()
                yield task, outcome and replace(outcome, source=task.source, output=task.output)
                submit(1)
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise GamutError("the scheduler was lost; run again to go on from here", self._address) from None
            message = f"the cluster cannot run the job ({type(error).__name__}: {str(error)[:120]})"
            remedy = "install this version of gamutcli on the scheduler and on every worker"
            raise GamutError(f"{message}; {remedy}", self._address) from None

    def close(self) -> None:
        self._client.close()

    def _outcome(self, future: Any) -> Outcome | None:
        try:
            outcome: Outcome = future.result()
        except self._dask.KilledWorker:  # dask has tried other workers already, but maybe beside a fatal photo
            return None
        return outcome
