"""Whether an output that exists already is still good, as far as dates and headers tell. Nothing is decoded."""

from pathlib import Path

from gamutcli.batch.job import Job
from gamutcli.files import Metadata
from gamutcli.files.stamp import Settings, read_settings
from gamutcli.operations.options import Options
from gamutcli.operations.outcome import left_alone
from gamutcli.operations.replacing.likeness import is_other_exposure
from gamutcli.saving import headers_of, is_export, is_restored, seal_of

EMPTY = "skipped, but the output is empty; --update redoes it"
OLDER = "skipped, but the output is older than the photo; --update redoes it"
FOREIGN = left_alone("gamut did not write it, or it was changed since")
OTHER_PHOTO = left_alone("it was made from another photo, to judge by the time of capture")


def staleness(job: Job, options: Options) -> str | None:
    """The warning that an existing output deserves, if any. --update takes up the EMPTY and the OLDER."""
    operation = options.operation
    if is_empty(job.output):
        return EMPTY
    stamped = read_settings(job.output)  # much quicker than reading its tags
    if not ((stamped or is_export(job.output)) if operation == "reduce" else seal_of(job.output)):
        return FOREIGN
    try:
        is_older = job.output.stat().st_mtime_ns < max(
            path.stat().st_mtime_ns for path in options.dated_files(job.source)
        )
    except OSError:
        return None
    if not is_older:  # a second card's photos may well be older than the first card's exports
        return OTHER_PHOTO if _is_other_photo(job, stamped) else None
    # A restored picture is newer than the export that it came from, and no better.
    return None if operation == "reduce" and is_restored(job.source) else OLDER


def _is_other_photo(job: Job, stamped: Settings) -> bool:
    if stamped and stamped.get("capture") is None:
        return False
    tags = Metadata() if stamped else headers_of(job.output).metadata()
    return is_other_exposure(stamped.get("capture"), tags, headers_of(job.source).metadata())


def is_empty(path: Path) -> bool:
    try:
        return path.stat().st_size == 0
    except OSError:
        return False
