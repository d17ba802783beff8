"""Checks on the arguments that the operations share."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import NDArray

from gamutcli.colour.profiles import Profile
from gamutcli.errors import GamutError, InputError, UsageError
from gamutcli.files import resolve_profile
from gamutcli.operations.options import check_limits
from gamutcli.threads import usable_cores

PathLike = str | os.PathLike[str]
PhotoInput = PathLike | bytes | NDArray[Any]
Format = TypeVar("Format", bound=str)


def path_of(source: object) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def profile_named(name_or_path: PathLike) -> Profile:
    return resolve_profile(name_or_path if isinstance(name_or_path, str) else Path(name_or_path))


def thread_count(threads: int | None) -> int:
    check_limits(threads=threads)
    return threads or usable_cores()


def format_of(output: object, suffixes: Mapping[str, Format], format: Format | None, writes: str) -> Format | None:
    """Return the format that the output's name implies, with which `format` must agree, or else `format`.

    `writes` says, for the error, what the operation can write.
    """
    if (path := path_of(output)) is None:
        return format
    if path.suffix.lower() not in suffixes:
        *others, last = suffixes
        raise UsageError(f"{writes}; end the name in {', '.join(others)} or {last}", path)
    named = suffixes[path.suffix.lower()]
    if format not in (None, named):
        raise UsageError(f"the name does not agree with --format {format}; leave --format out", path)
    return named


@contextmanager
def naming(source: PhotoInput | None) -> Iterator[None]:
    """Put the file's name on errors from the layers that know no files."""
    try:
        yield
    except MemoryError:
        raise InputError(
            "there is not enough memory for it; close other programs, or do fewer photos at a time", path_of(source)
        ) from None
    except GamutError as error:
        if error.path is None and (path := path_of(source)):
            error.path = os.fspath(path)
        raise
