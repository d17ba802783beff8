"""End cleanly on Ctrl-C, a kill or a closed pipe, once outputs and workers have been cleaned up."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from gamutcli.cli import terminal
from gamutcli.stopping import Stopped, stopped_by

WORDS = {"SIGINT": "interrupted", "SIGTERM": "terminated", "SIGHUP": "hung up", "SIGBREAK": "interrupted"}


@contextmanager
def ending_cleanly() -> Iterator[None]:
    """Run the block so that a signal unwinds it, and then end the process by that signal."""
    known = [signal.Signals[name] for name in WORDS if hasattr(signal, name)]
    handled = [number for number in known if signal.getsignal(number) is not signal.SIG_IGN]  # nohup ignores some.
    try:
        with stopped_by(handled):
            yield
    except Stopped as stopped:
        terminal.error(f"{WORDS[stopped.received.name]}; no partial output is left, so it is safe to run again")
        _die_of(stopped.received)
    except terminal.ClosedPipe:
        _die_of(getattr(signal, "SIGPIPE", signal.SIGTERM))
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


def _die_of(number: signal.Signals) -> NoReturn:
    # A shell stops its loop only if the command died of the signal. Exiting with 130 would start the next photo.
    if os.name == "posix":
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    sys.exit(128 + number)
