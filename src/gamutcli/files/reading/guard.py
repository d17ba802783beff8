"""Turn whatever a codec raises about a bad file into one InputError, and silence what it logs."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gamutcli.errors import GamutError, InputError
from gamutcli.files.containers.source import damaged

_UNSUPPORTED = re.compile(r"unsupported (?!marker)|not supported|not implemented|no decoding plugin", re.IGNORECASE)


class _Mute(logging.Filter):
    """Silences the codecs' loggers while any read is under way, and leaves their other users alone otherwise."""

    def __init__(self) -> None:
        super().__init__()
        self._readers = 0
        self._lock = threading.Lock()
        for name in ("tifffile", "imagecodecs"):
            logging.getLogger(name).addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        return self._readers == 0

    def __enter__(self) -> None:
        with self._lock:
            self._readers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._readers -= 1


_MUTE = _Mute()


@contextmanager
def guarded(path: Path | None) -> Iterator[None]:
    """Wrap the reading of a file: mute the codecs, turn system errors into InputError, and add the path to errors."""
    try:
        with _MUTE, np.errstate(all="ignore"):
            yield
    except GamutError as error:
        if error.path is None and path is not None:
            error.path = str(path)
        raise
    except FileNotFoundError:
        raise InputError("no such file; check the name", path) from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror or _one_line(error)}); check the file", path) from error
    except MemoryError:
        raise InputError("there is not enough memory for this picture; close other programs", path) from None


@contextmanager
def codec_errors() -> Iterator[None]:
    """Wrap a library's decoder, which may raise anything at all on damaged data, so that it raises InputError."""
    try:
        yield
    except (GamutError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(str(error)):
            cause = f"this kind of file is not supported (the decoder says: {_one_line(error)})"
            raise InputError(f"{cause}; export it as an RGB TIFF or PNG") from error
        raise damaged(f"the decoder says: {_one_line(error)}") from error


def _one_line(error: Exception) -> str:
    return "".join(filter(str.isprintable, " ".join(str(error).split())))[:120] or type(error).__name__
