"""Whether an output that exists already is still good."""

from pathlib import Path

from gamutcli.batch.job import Job
from gamutcli.errors import GamutError
from gamutcli.files import is_export, is_restored

EMPTY = "skipped, but the output is empty; --update redoes it"
OLDER = "skipped, but the output is older than the photo; --update redoes it"
FOREIGN = (
    "skipped: the output's name belongs to an older file that is not gamut's, or was edited since, "
    "so --update leaves it; choose another --out-dir, or use --overwrite"
)


def staleness(job: Job, operation: str) -> str | None:
    """The warning that an existing output deserves, if any. --update replaces all but the FOREIGN ones."""
    if is_empty(job.output):
        return EMPTY
    try:
        if job.output.stat().st_mtime_ns >= job.source.stat().st_mtime_ns:
            return None
    except OSError:
        return None
    if operation == "expand":
        return OLDER if is_restored(job.output) else FOREIGN
    if not is_export(job.output):
        return FOREIGN
    # A restored picture is newer than the export that it came from, and no better.
    return None if is_restored(job.source) else OLDER


def was_edited(export: Path) -> bool:
    """Whether it may hold someone's work. This decodes it, so it is asked only of a file about to be replaced."""
    from gamutcli.operations.inspect import inspect  # planning has no other use for the model and the kernel

    try:
        return inspect(export).status in ("altered", "cropped", "edited", "foreign", "newer")
    except GamutError:
        return False


def is_empty(path: Path) -> bool:
    try:
        return path.stat().st_size == 0
    except OSError:
        return False
