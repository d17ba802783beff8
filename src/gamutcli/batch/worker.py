"""A process that converts one photo at a time.

A ProcessPoolExecutor would fail every photo when one worker dies. Here a death belongs to the photo at hand.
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

GRACE_SECONDS = 3
MAX_HANDLES = 60  # Windows waits on no more than 63 at once
TURN_SECONDS = 0.02


class Worker:
    def __init__(self, options: Options) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit the progress bar's thread and locks
        self.connection, theirs = context.Pipe()
        # Closing this, or dying, tells the worker to stop. A signal would not do: on Windows it kills outright.
        watched, self._keep_going = context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(options, theirs, watched), daemon=True)
        self._job: Job | None = None
        self._writes = not options.dry_run
        with _ctrl_c_ignored():
            self._process.start()
        theirs.close()
        watched.close()

    def begin(self, job: Job, threads: int) -> None:
        self._job = job
        with suppress(OSError):  # if it has died, `finish` says so
            self.connection.send((job, threads))

    def finish(self) -> Outcome | None:
        """None if the process has died."""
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
        self.ask_to_stop()
        self._process.join(GRACE_SECONDS if self._job else 0)
        self._process.kill()
        self._process.join()
        self._process.close()
        if self._job and self._writes:
            clear_abandoned_parts(self._job.output.parent)


def first_to_finish(workers: Sequence[Worker]) -> Worker:
    groups = [workers[start : start + MAX_HANDLES] for start in range(0, len(workers), MAX_HANDLES)]
    while True:
        for group in groups:
            if ready := wait([worker.connection for worker in group], TURN_SECONDS if len(groups) > 1 else None):
                return next(worker for worker in group if worker.connection in ready)


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Ctrl-C reaches every process in the terminal. One that starts in this block ignores it for good."""
    if sys.platform == "win32":
        from ctypes import windll

        windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        # Blocked, and not ignored, so that this process still hears of it afterwards.
        resource_tracker.ensure_running()  # which unblocks it when it starts
        heard: list[int] = []
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler):
            signal.signal(signal.SIGINT, lambda number, _: heard.append(number))  # other threads do not block it
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
            if heard:
                signal.raise_signal(signal.SIGINT)


def _serve(options: Options, connection: Connection, keep_going: Connection) -> None:
    try:
        with stopped_by([signal.SIGTERM]), suppress(EOFError, OSError):
            threading.Thread(target=_leave_when_closed, args=(keep_going,), daemon=True).start()
            while True:
                job, threads = connection.recv()
                connection.send(job.run(options, threads))
    finally:
        os._exit(0)  # nothing is left to save, and the batch would wait for the interpreter's teardown


def _leave_when_closed(keep_going: Connection) -> None:
    with suppress(EOFError, OSError):
        keep_going.recv()
    signal.raise_signal(signal.SIGTERM)
