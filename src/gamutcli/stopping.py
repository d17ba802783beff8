"""Turns a signal into an exception, so that unfinished outputs are removed on the way out."""

import _thread
import signal
import sys
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

REPEAT_SECONDS = 0.05


class Stopped(BaseException):
    """Not a KeyboardInterrupt, which Typer would turn into an exit of its own."""

    def __init__(self, received: signal.Signals) -> None:
        self.received = received


@contextmanager
def stopped_by(numbers: Sequence[signal.Signals]) -> Iterator[None]:
    """After one of these signals the block ends in Stopped. The handlers stay, for the caller's own cleaning up."""
    handler, report = _Handler(), sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is Stopped else report(lost)
    try:
        for number in numbers:
            signal.signal(number, handler)
        yield
    except Stopped:
        raise
    except BaseException:  # a library may have wrapped it in an error of its own
        handler.raise_if_received()
        raise
    handler.raise_if_received()


class _Handler:
    """Python drops an exception raised in a finaliser, as at the end of any import. So it is raised till it lasts."""

    def __init__(self) -> None:
        self._received: signal.Signals | None = None
        self._raised: weakref.WeakSet[Stopped] = weakref.WeakSet()

    def __call__(self, number: int, _frame: object) -> None:
        if self._received is None:
            self._received = signal.Signals(number)
            _thread.start_new_thread(_repeat, (self._received,))  # the interrupted code may hold threading's locks
        if not self._raised:  # a second Ctrl-C must not break into the cleaning up
            self.raise_if_received()

    def raise_if_received(self) -> None:
        if self._received is not None:
            raise self._watched(Stopped(self._received))  # with no local name, by which its traceback would keep it

    def _watched(self, stopped: Stopped) -> Stopped:
        self._raised.add(stopped)
        return stopped


def _repeat(number: signal.Signals) -> None:
    while True:
        time.sleep(REPEAT_SECONDS)
        _thread.interrupt_main(number)
