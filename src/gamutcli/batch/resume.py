"""Whether an output that exists already is still good, as far as dates and headers tell. Nothing is decoded.

Whether an output that is skipped was made with other settings that matter. Only its headers are read.
"""

from pathlib import Path

from gamutcli.batch.job import Job
from gamutcli.defaults import DEFAULT_QUALITY
from gamutcli.files import Metadata, filter_metadata
from gamutcli.files.probe import has_gain_map, headers_of, is_export, is_restored, long_side_of, seal_of, space_of
from gamutcli.files.stamp import Settings, read_settings
from gamutcli.notices import Notice, left_alone
from gamutcli.operations.options import ExpandOptions, Options, ReduceOptions
from gamutcli.operations.summary import is_other_exposure, statements

EMPTY = Notice("empty-output", "skipped, but the output is empty; --update redoes it")
OLDER = Notice("older-output", "skipped, but the output is older than the photo; --update redoes it")
FOREIGN = left_alone("gamut did not write it, or it was changed since")
OTHER_PHOTO = left_alone("it was made from another photo, to judge by the time of capture")


def staleness(job: Job, options: Options) -> Notice | None:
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


def other_settings(job: Job, options: Options) -> Notice | None:
    """The warning, if there is one."""
    found = _of_export(job.output, options) if isinstance(options, ReduceOptions) else _of_restored(job, options)
    return (
        Notice(
            "other-settings",
            f"skipped, but the output was made {' and '.join(found)}; --overwrite redoes it",
            repr(found),
        )
        if found
        else None
    )


def _of_export(export: Path, options: ReduceOptions) -> list[str]:
    """With no stamp to say, the file's tags and size still show what --metadata and the limits would change."""
    stamped, level, found = read_settings(export), options.metadata_level, []
    if stamped and stamped.get("metadata", level) != level:
        found.append(f"with --metadata {stamped['metadata']}")
    elif not stamped and level != "all":
        present = headers_of(export).metadata()
        if statements(present) - statements(filter_metadata(present, level)):
            found.append(f"without --metadata {level}")
    if stamped.get("max_size", options.max_size) != options.max_size:
        found.append(f"with --max-size {stamped['max_size']}")
    elif options.max_size and long_side_of(export) > options.max_size:
        found.append(f"without --max-size {options.max_size}")
    if (quality := stamped.get("quality")) not in (None, options.quality or DEFAULT_QUALITY):
        found.append(f"with --quality {quality}")
    if options.hdr is False and has_gain_map(export):
        found.append("without --no-hdr")
    if options.max_bytes and export.stat().st_size > options.max_bytes:
        found.append("larger than --max-bytes")
    return found


def _of_restored(job: Job, options: ExpandOptions) -> list[str]:
    if (space := space_of(job.output)) is None:  # HDR is in none of the ordinary spaces
        return []
    if options.hdr and has_gain_map(job.source):
        return ["without --hdr"]
    return [] if space == options.space else [f"with --space {space}"]
