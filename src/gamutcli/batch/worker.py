"""A worker process, which converts one photo at a time.

A ProcessPoolExecutor would fail every photo when one worker dies. Here only that worker's photo is affected.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait

from gamutcli.batch.job import Job
from gamutcli.operations.options import Options
from gamutcli.operations.run import Outcome
from gamutcli.saving import clear_abandoned_parts
from gamutcli.stopping import stopped_by

GRACE_SECONDS = 3  # How long a busy worker gets to clean up before it is killed.
MAX_HANDLES = 60  # Windows can wait on no more than 63 handles at once.
POLL_SECONDS = 0.02  # How long to wait on each group of workers, if there are too many to wait on at once.


class Worker:
    """The parent's handle on one worker process."""

    def __init__(self, options: Options) -> None:
        context = multiprocessing.get_context("spawn")  # A fork would inherit the progress bar's thread and locks.
        self.connection, child_end = context.Pipe()
        # The worker stops when this pipe closes, as it also does if the parent dies. A signal would not do, because on
        # Windows it kills the process outright.
        watched, self._keep_going = context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(options, child_end, watched), daemon=True)
        self._job: Job | None = None
        self._writes_files = not options.dry_run
        with _ctrl_c_ignored():
            self._process.start()
        child_end.close()
        watched.close()

    def begin(self, job: Job, threads: int) -> None:
        """Send the job to the worker, without waiting for it to be done."""
        self._job = job
        with suppress(OSError):  # If the worker has died, `finish` reports it.
            self.connection.send((job, threads))

    def finish(self) -> Outcome | None:
        """Wait for the job's outcome and return it, or return None if the process has died."""
        try:
            outcome: Outcome = self.connection.recv()
        except (EOFError, OSError):
            return None
        self._job = None
        return outcome

    def ask_to_stop(self) -> None:
        self._keep_going.close()
        self.connection.close()

    def close(self) -> None:
        """End the process, and remove any partial output of an unfinished job."""
        self.ask_to_stop()
        self._process.join(GRACE_SECONDS if self._job else 0)
        self._process.kill()
        self._process.join()
        self._process.close()
        if self._job and self._writes_files:
            clear_abandoned_parts(self._job.output.parent)


def first_to_finish(workers: Sequence[Worker]) -> Worker:
    """Wait until one of the workers has an outcome or has died, and return that worker."""
    groups = [workers[start : start + MAX_HANDLES] for start in range(0, len(workers), MAX_HANDLES)]
    while True:
        for group in groups:
            if ready := wait([worker.connection for worker in group], POLL_SECONDS if len(groups) > 1 else None):
                return next(worker for worker in group if worker.connection in ready)


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Make any process that starts in this block ignore Ctrl-C for good.

    Ctrl-C reaches every process in the terminal, but only the parent should act on it.
    """
    if sys.platform == "win32":
        from ctypes import windll

        windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        # The signal is blocked rather than ignored, so that this process still receives it afterwards.
        resource_tracker.ensure_running()  # Starting the tracker unblocks the signal, so it must come first.
        received: list[int] = []
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler):
            # Other threads do not block the signal, so one that arrives through them is held back too.
            signal.signal(signal.SIGINT, lambda number, _: received.append(number))
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
            if received:
                signal.raise_signal(signal.SIGINT)


def _serve(options: Options, connection: Connection, keep_going: Connection) -> None:
    """Run the jobs that arrive on the connection until told to stop. This is the worker's main function."""
    try:
        with stopped_by([signal.SIGTERM]), suppress(EOFError, OSError):
            threading.Thread(target=_stop_when_closed, args=(keep_going,), daemon=True).start()
            while True:
                job, threads = connection.recv()
                connection.send(job.run(options, threads))
    finally:
        os._exit(0)  # Nothing is left to save, and the batch would wait for the interpreter's teardown.


def _stop_when_closed(keep_going: Connection) -> None:
    with suppress(EOFError, OSError):
        keep_going.recv()
    signal.raise_signal(signal.SIGTERM)
