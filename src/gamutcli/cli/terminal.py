"""Every line that the program writes. Whatever a file's name or metadata holds, it comes out as plain text."""

import errno
import os
import re
import sys
from contextlib import suppress
from typing import TextIO

from gamutcli.errors import OutputError

# Control characters, line separators, the marks that reorder text, and the bytes of a name that did not decode.
UNSAFE = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"


class ClosedPipe(BaseException):
    """Nobody reads the results any more, as after `| head`."""


def printable(text: str) -> str:
    return text if text.isascii() and text.isprintable() else re.sub(UNSAFE, _escaped, text)


def result(line: str) -> None:
    try:
        _write(sys.stdout, line)
    except OSError as failure:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would flush, and fail, at exit
        if is_closed_pipe(failure):
            raise ClosedPipe from None
        raise OutputError(f"the results cannot be printed ({failure.strerror}); redirect them elsewhere") from None


def is_closed_pipe(failure: OSError) -> bool:
    """Windows calls writing to one an invalid argument (cpython issue 79935)."""
    return isinstance(failure, BrokenPipeError) or (sys.platform == "win32" and failure.errno == errno.EINVAL)


def warning(message: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, f"gamut: warning: {message}")


def error(message: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, f"gamut: error: {message}")


def _write(stream: TextIO | None, line: str) -> None:
    if stream is None:  # the program was started with it closed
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
