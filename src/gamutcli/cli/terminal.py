"""The standard streams: lines of text, pictures that are piped in or out, and the progress bar.

Every line that the program prints goes through here, so that a file's name or metadata always comes out as plain text.
"""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TextIO

from gamutcli.errors import InputError, OutputError, UsageError

if TYPE_CHECKING:
    from rich.progress import Progress


# Control characters, line separators, the marks that reorder text, and the bytes of a name that did not decode.
UNSAFE = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
DASH = "-"
INPUT_NAME, OUTPUT_NAME = "standard input", "standard output"
LABEL_WIDTH = 36
PACE_SECONDS = 600  # The time left is estimated from this much of the past, which must span several photos.


class ClosedPipe(BaseException):
    """Nobody reads the results any more, as after `| head`."""


def printable(text: str) -> str:
    """Replace the characters that a terminal would act on by escapes."""
    return text if text.isascii() and text.isprintable() else re.sub(UNSAFE, _escaped, text)


def result(line: str) -> None:
    """Print a line on standard output. Raises ClosedPipe or OutputError if that fails."""
    try:
        _write(sys.stdout, line)
    except OSError as failure:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python would otherwise fail again at exit.
        if is_closed_pipe(failure):
            raise ClosedPipe from None
        raise OutputError(f"the results cannot be printed ({failure.strerror}); redirect them elsewhere") from None


def is_closed_pipe(failure: OSError) -> bool:
    """Whether the reader has gone. Windows reports that as an invalid argument (cpython issue 79935)."""
    return isinstance(failure, BrokenPipeError) or (sys.platform == "win32" and failure.errno == errno.EINVAL)


def warning(message: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, f"gamut: warning: {message}")


def error(message: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, f"gamut: error: {message}")


def _write(stream: TextIO | None, line: str) -> None:
    if stream is None:  # The program was started with it closed.
        return
    encoding = stream.encoding or "utf-8"
    # One write for the whole line, so that the lines of parallel runs do not mingle.
    stream.write(printable(line).encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()


def _escaped(found: re.Match[str]) -> str:
    code = ord(found[0])
    if 0xDC80 <= code <= 0xDCFF:
        return f"\\x{code - 0xDC00:02x}"
    return found[0].encode("unicode_escape").decode()


def check_pipes(source: str, output: str) -> None:
    """Refuse a - that has no pipe behind it, or that would overwrite the input, before anything is read."""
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
    """Open standard output for a picture. Python does so in binary mode, on Windows too."""
    # This opens its own buffer. Under `python -u`, sys.stdout has none, and may write only part of what it is given.
    try:
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            yield stream
    except OSError as error:
        if is_closed_pipe(error):
            raise ClosedPipe from None
        raise OutputError(f"cannot be written ({error.strerror}); redirect it elsewhere", OUTPUT_NAME) from None


def _is_terminal(stream: TextIO) -> bool:
    if sys.platform == "win32" and stream.isatty():  # NUL says so too, but only a console has a size.
        return stream is sys.stdin or _has_size(stream)
    return stream.isatty()


def _has_size(stream: TextIO) -> bool:
    try:
        return bool(os.get_terminal_size(stream.fileno()))
    except OSError:
        return False


def _status(name: str, stream: TextIO) -> os.stat_result:
    return os.fstat(stream.fileno()) if name == DASH else Path(name).stat()


class Bar:
    """A progress bar. One that has no terminal to draw on does nothing."""

    def __init__(self, drawn: "Progress | None" = None) -> None:
        self._drawn = drawn

    def show(self, share: float, label: str | None = None) -> None:
        if self._drawn is not None:
            self._drawn.update(self._drawn.task_ids[0], completed=share, description=label)

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """Take the bar off the screen while lines are printed."""
        if self._drawn is not None:
            self._drawn.stop()
        yield
        if self._drawn is not None:
            self._drawn.start()


@contextmanager
def drawn_bar(label: str) -> Iterator[Bar]:
    """Draw a bar on standard error while the block runs."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
    from rich.table import Column

    class WithCursor(Console):
        def show_cursor(self, show: bool = True) -> bool:
            """Never hide the cursor, because Ctrl-Z or a kill would leave the shell without it."""
            return False

    console = WithCursor(stderr=True)
    if not console.is_interactive:  # A dumb terminal cannot redraw a line.
        yield Bar()
        return
    label = printable(label).encode(console.encoding, "backslashreplace").decode(console.encoding)
    with Progress(
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=LABEL_WIDTH)),
        BarColumn(bar_width=28),
        TaskProgressColumn(),
        TimeRemainingColumn(compact=True),
        TextColumn("left"),
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        speed_estimate_period=PACE_SECONDS,
    ) as drawn:
        drawn.update(drawn.add_task(label, total=1), completed=1e-9)  # This gives the time estimate its start.
        yield Bar(drawn)
