"""Converts photos on a dask.distributed cluster whose workers see the same files under the same paths."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from gamutcli.batch.job import Job
from gamutcli.errors import GamutError, UsageError
from gamutcli.extras import install_command
from gamutcli.operations.options import Options, ReduceOptions
from gamutcli.operations.run import Outcome

CONNECT_SECONDS = 5
WATCH_SECONDS = 5  # after this long without a result, the scheduler is asked whether it still has workers
MAX_QUEUED = 4096  # more than a cluster can work on, and few enough that the scheduler's memory stays flat


class ClusterExecutor:
    def __init__(self, options: Options, address: str, at_once: int | None, on_waiting: Callable[[], None]) -> None:
        """`on_waiting` is called whenever the cluster turns out to have no workers."""
        try:
            import distributed
        except ImportError:
            raise GamutError(f"--scheduler needs dask.distributed; run: {install_command('cluster')}") from None
        if isinstance(options, ReduceOptions) and options.other_inputs:
            options = replace(options, input_profile=options.other_inputs[0].absolute())
        self._options, self._address, self._at_once = options, address, at_once or MAX_QUEUED
        self._on_waiting, self._had_workers = on_waiting, True
        self._dask: Any = distributed
        try:
            self._dask.comm.get_address_host_port(address)  # a client that fails on this hangs when it is freed
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise GamutError("no scheduler answers there; check the address, and that it runs", address) from None
        except (ValueError, TypeError, NotImplementedError):
            raise UsageError("this is not a scheduler's address; write it like tcp://HOST:8786", address) from None

    def effort(self, job: Job) -> int:
        return 1  # reading a whole archive's headers from here would keep the cluster waiting

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome | None]]:
        waiting, submitted = iter(jobs), {}
        finished: SimpleQueue[Any] = SimpleQueue()

        def submit(count: int) -> None:
            for job in islice(waiting, count):
                there = replace(job, source=job.source.absolute(), output=job.output.absolute())
                # A dask worker has a thread for each of its cores, so one thread a photo keeps them all busy.
                future = self._client.submit(there.run, self._options, self._options.threads or 1, pure=False)
                submitted[future] = job
                future.add_done_callback(finished.put)

        try:
            self._check_workers()
            submit(self._at_once)
            while submitted:
                future = self._next(finished)
                job, outcome = submitted.pop(future), self._outcome(future)
                future.release()
                self._had_workers = True
                yield job, outcome and outcome._replace(source=job.source, output=job.output)
                submit(1)
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise GamutError("the scheduler was lost; run again to go on from here", self._address) from None
            message = f"the cluster cannot convert photos ({type(error).__name__}: {str(error)[:120]})"
            remedy = "install this version of gamutcli on the scheduler and on every worker"
            raise GamutError(f"{message}; {remedy}", self._address) from None

    def close(self) -> None:
        self._client.close()

    def _next(self, finished: SimpleQueue[Any]) -> Any:
        while True:
            try:
                return finished.get(timeout=WATCH_SECONDS)
            except Empty:
                self._check_workers()

    def _check_workers(self) -> None:
        has_workers = bool(self._client.nthreads())
        if self._had_workers and not has_workers:
            self._on_waiting()
        self._had_workers = has_workers

    def _outcome(self, future: Any) -> Outcome | None:
        try:
            outcome: Outcome = future.result()
        except self._dask.KilledWorker:  # dask has tried other workers already, but maybe beside a fatal photo
            return None
        return outcome
