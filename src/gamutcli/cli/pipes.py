"""Pictures on standard input and output. Python opens both in binary mode, on Windows too."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from gamutcli.cli.terminal import ClosedPipe, is_closed_pipe
from gamutcli.errors import InputError, OutputError, UsageError

DASH = "-"
INPUT_NAME, OUTPUT_NAME = "standard input", "standard output"


def check(source: str, output: str) -> None:
    """Fails before anything is read."""
    if source == DASH and (sys.stdin is None or _is_terminal(sys.stdin)):
        raise UsageError("no picture is piped in; redirect one with < FILE, or name it in place of -", INPUT_NAME)
    if output == DASH and (sys.stdout is None or _is_terminal(sys.stdout)):
        remedy = "redirect it with > FILE, or name a file in place of -"
        raise UsageError(f"a picture is not written to a terminal; {remedy}", OUTPUT_NAME)
    if DASH in (source, output):
        with suppress(OSError, ValueError):
            read, written = _status(source, sys.stdin), _status(output, sys.stdout)
            if stat.S_ISREG(read.st_mode) and read.st_ino and os.path.samestat(read, written):
                message = "this is also an input, and inputs are never replaced; choose another name"
                raise OutputError(message, OUTPUT_NAME if output == DASH else output)


def read_input() -> bytes:
    try:
        data = sys.stdin.buffer.read()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); name a file in place of -", INPUT_NAME) from None
    if not data:
        raise InputError("it is empty; check the command that should have filled it", INPUT_NAME)
    return data


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    # A buffer of our own: under `python -u`, sys.stdout has none, and may write only part of what it is given.
    try:
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            yield stream
    except OSError as error:
        if is_closed_pipe(error):
            raise ClosedPipe from None
        raise OutputError(f"cannot be written ({error.strerror}); redirect it elsewhere", OUTPUT_NAME) from None


def _is_terminal(stream: TextIO) -> bool:
    if sys.platform == "win32" and stream.isatty():  # so is NUL there, but only a console has a size
        return stream is sys.stdin or _has_size(stream)
    return stream.isatty()


def _has_size(stream: TextIO) -> bool:
    try:
        return bool(os.get_terminal_size(stream.fileno()))
    except OSError:
        return False


def _status(name: str, stream: TextIO) -> os.stat_result:
    return os.fstat(stream.fileno()) if name == DASH else Path(name).stat()
