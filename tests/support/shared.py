"""Third-party sample files, which live in a folder `shared` beside the checkout and are not part of it."""

import os
from pathlib import Path
from typing import NoReturn

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def unavailable(reason: str) -> NoReturn:
    """Skip the test, except in CI, where a skip would hide that it never ran."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def shared_path(*parts: str) -> Path:
    """Return the path of a sample file. Without the folder the test skips; with it, a missing file fails in CI."""
    if not SHARED.is_dir():
        pytest.skip(f"needs the folder of sample files at {SHARED}")
    path = SHARED.joinpath(*parts)
    if not path.exists():
        unavailable(f"needs the sample files at {path}")
    return path


def shared_files(pattern: str) -> list[str]:
    """Return the matching names for `shared_path`, to parametrise a test over.

    With no match, return the pattern itself, so that the test skips or fails and does not silently vanish.
    """
    return sorted(path.relative_to(SHARED).as_posix() for path in SHARED.glob(pattern)) or [pattern]
