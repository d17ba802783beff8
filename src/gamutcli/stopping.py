"""Turn a signal into an exception, so that unfinished outputs are removed on the way out."""

import _thread
import signal
import sys
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

REPEAT_SECONDS = 0.05


class Stopped(BaseException):
    """A signal has arrived. This is no KeyboardInterrupt, which Typer would turn into an exit of its own."""

    def __init__(self, received: signal.Signals) -> None:
        self.received = received


@contextmanager
def stopped_by(numbers: Sequence[signal.Signals]) -> Iterator[None]:
    """Make these signals end the block with Stopped. The handlers stay, to guard the caller's own cleaning up."""
    handler, report = _Handler(), sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is Stopped else report(lost)
    try:
        for number in numbers:
            signal.signal(number, handler)
        yield
    except Stopped:
        raise
    except BaseException:  # A library may have wrapped Stopped in an error of its own.
        handler.raise_if_received()
        raise
    handler.raise_if_received()


class _Handler:
    """Raises Stopped, and raises it again whenever the last one was lost.

    Python drops an exception that is raised in a finaliser, and one runs at the end of every import. So the signal is
    repeated, and a weak reference tells whether the last exception is still on its way.
    """

    def __init__(self) -> None:
        self._received: signal.Signals | None = None
        self._raised: weakref.WeakSet[Stopped] = weakref.WeakSet()

    def __call__(self, number: int, _frame: object) -> None:
        if self._received is None:
            self._received = signal.Signals(number)
            # The low-level call is used because the interrupted code may hold the locks of `threading`.
            _thread.start_new_thread(_repeat, (self._received,))
        if not self._raised:  # While one Stopped is alive, a second Ctrl-C must not break into the cleaning up.
            self.raise_if_received()

    def raise_if_received(self) -> None:
        if self._received is not None:
            # It gets no local name, through which its own traceback would keep it alive.
            raise self._watched(Stopped(self._received))

    def _watched(self, stopped: Stopped) -> Stopped:
        self._raised.add(stopped)
        return stopped


def _repeat(number: signal.Signals) -> None:
    while True:
        time.sleep(REPEAT_SECONDS)
        _thread.interrupt_main(number)
