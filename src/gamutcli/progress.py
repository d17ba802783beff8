"""Reporting the share of the work that is done."""

from collections.abc import Callable

Progress = Callable[[float], None]


def stage(progress: Progress | None, start: float, end: float) -> Progress:
    """Return a callback that reports a stage's 0..1 as `start`..`end` of the whole."""
    return lambda done: progress(start + done * (end - start)) if progress else None
