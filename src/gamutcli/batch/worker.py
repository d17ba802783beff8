"""A process that converts one photo at a time.

A ProcessPoolExecutor would fail every photo when one worker dies. Here a death belongs to the photo at hand.
"""

import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from gamutcli.batch.job import Job, Task
from gamutcli.batch.outcome import Outcome

GRACE_SECONDS = 3


class Worker:
    def __init__(self, job: Job) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit the progress bar's thread and locks
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(job, theirs), daemon=True)
        # Ctrl-C reaches the whole process group. The worker inherits deafness to it, and is stopped from here.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()

    def begin(self, task: Task, threads: int) -> None:
        with suppress(OSError):  # if it has died, `finish` says so
            self.connection.send((task, threads))

    def finish(self) -> Outcome | None:
        """None if the process has died."""
        try:
            outcome: Outcome = self.connection.recv()
        except (EOFError, OSError):
            return None
        return outcome

    def stop(self) -> None:
        self._process.terminate()
        self._process.join(GRACE_SECONDS)
        self._process.kill()
        self._process.join()
        self.connection.close()


def _serve(job: Job, connection: Connection) -> None:
    signal.signal(signal.SIGTERM, _leave)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    try:
        with suppress(EOFError, OSError):
            while True:
                connection.send(job.run(*connection.recv()))
    finally:
        os._exit(0)  # nothing is left to save, and the batch would wait for the interpreter's teardown


def _leave(_number: int, _frame: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit()  # as an exception, so that an unfinished output is removed


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
