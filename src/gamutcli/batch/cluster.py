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
WATCH_SECONDS = 5  # After this long without a result, the scheduler is asked whether it has any workers.
MAX_QUEUED = 4096  # This is more than a cluster can work on, yet keeps the scheduler's memory bounded.


class ClusterExecutor:
    """An `Executor` that submits each job to a dask scheduler, with at most `at_once` of them unfinished."""

    def __init__(self, options: Options, address: str, at_once: int | None, on_waiting: Callable[[], None]) -> None:
        """Connect to the scheduler. `on_waiting` is called whenever the cluster turns out to have no workers."""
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
            # Check the address first: a client that fails to parse it hangs when it is freed.
            self._dask.comm.get_address_host_port(address)
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise GamutError("no scheduler answers there; check the address, and that it runs", address) from None
        except (ValueError, TypeError, NotImplementedError):
            raise UsageError("this is not a scheduler's address; write it like tcp://HOST:8786", address) from None

    def effort(self, job: Job) -> int:
        return 1  # Reading a whole archive's headers from here would keep the cluster waiting.

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome | None]]:
        waiting, submitted = iter(jobs), {}
        finished: SimpleQueue[Any] = SimpleQueue()

        def submit(count: int) -> None:
            for job in islice(waiting, count):
                absolute_job = replace(job, source=job.source.absolute(), output=job.output.absolute())
                # A dask worker has a thread for each of its cores, so one thread a photo keeps them all busy.
                future = self._client.submit(absolute_job.run, self._options, self._options.threads or 1, pure=False)
                submitted[future] = job
                future.add_done_callback(finished.put)

        try:
            self._check_workers()
            submit(self._at_once)
            while submitted:
                future = self._next_finished(finished)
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

    def _next_finished(self, finished: SimpleQueue[Any]) -> Any:
        while True:
            try:
                return finished.get(timeout=WATCH_SECONDS)
            except Empty:
                self._check_workers()

    def _check_workers(self) -> None:
        """Call `on_waiting` if the cluster has no workers, once for each spell without them."""
        has_workers = bool(self._client.nthreads())
        if self._had_workers and not has_workers:
            self._on_waiting()
        self._had_workers = has_workers

    def _outcome(self, future: Any) -> Outcome | None:
        """Return the job's outcome, or None if its worker died."""
        try:
            outcome: Outcome = future.result()
        except self._dask.KilledWorker:
            # Dask has tried other workers already, but another photo that ran beside this one may have killed them.
            return None
        return outcome
