"""Judges an output that exists already: whether it is up to date, and whether it was made with the same settings.

Only dates and headers are read. No pixels are decoded.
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


def staleness_warning(job: Job, options: Options) -> Notice | None:
    """Return the warning for an existing output that is stale or was not made from this photo, or else None.

    `--update` redoes the outputs that get EMPTY or OLDER, and leaves those that get FOREIGN or OTHER_PHOTO.
    """
    operation = options.operation
    if is_empty(job.output):
        return EMPTY
    stamped = read_settings(job.output)  # Reading the stamp is much quicker than reading the tags.
    written_by_gamut = (stamped or is_export(job.output)) if operation == "reduce" else seal_of(job.output)
    if not written_by_gamut:
        return FOREIGN
    try:
        output_time = job.output.stat().st_mtime_ns
        source_time = max(path.stat().st_mtime_ns for path in options.dated_files(job.source))
    except OSError:
        return None
    if output_time >= source_time:
        # Cameras reuse names, and a second memory card's photos may well be older than the first card's exports.
        return OTHER_PHOTO if _is_other_photo(job, stamped) else None
    # A restored picture is newer than the export that it came from, and no better.
    return None if operation == "reduce" and is_restored(job.source) else OLDER


def settings_warning(job: Job, options: Options) -> Notice | None:
    """Return the warning for an existing output that was made with other settings that matter, or else None."""
    if isinstance(options, ReduceOptions):
        differences = _export_differences(job.output, options)
    else:
        differences = _restored_differences(job, options)
    if not differences:
        return None
    message = f"skipped, but the output was made {' and '.join(differences)}; --overwrite redoes it"
    return Notice("other-settings", message, repr(differences))


def is_empty(path: Path) -> bool:
    try:
        return path.stat().st_size == 0
    except OSError:
        return False


def _is_other_photo(job: Job, stamped: Settings) -> bool:
    """Whether the output was made from another exposure than the source, to judge by the camera's tags."""
    if stamped and stamped.get("capture") is None:
        return False
    tags = Metadata() if stamped else headers_of(job.output).metadata()
    return is_other_exposure(stamped.get("capture"), tags, headers_of(job.source).metadata())


def _export_differences(export: Path, options: ReduceOptions) -> list[str]:
    """Return a phrase, such as "with --quality 80", for each way in which the export departs from the options.

    If the export has no stamp, its tags and size still show what `--metadata` and the size limits would change.
    """
    stamped, level, differences = read_settings(export), options.metadata_level, []
    if stamped and stamped.get("metadata", level) != level:
        differences.append(f"with --metadata {stamped['metadata']}")
    elif not stamped and level != "all":
        present = headers_of(export).metadata()
        if statements(present) - statements(filter_metadata(present, level)):
            differences.append(f"without --metadata {level}")
    if stamped.get("max_size", options.max_size) != options.max_size:
        differences.append(f"with --max-size {stamped['max_size']}")
    elif options.max_size and long_side_of(export) > options.max_size:
        differences.append(f"without --max-size {options.max_size}")
    if (quality := stamped.get("quality")) not in (None, options.quality or DEFAULT_QUALITY):
        differences.append(f"with --quality {quality}")
    if options.hdr is False and has_gain_map(export):
        differences.append("without --no-hdr")
    if options.max_bytes and export.stat().st_size > options.max_bytes:
        differences.append("larger than --max-bytes")
    return differences


def _restored_differences(job: Job, options: ExpandOptions) -> list[str]:
    """Return a phrase, such as "with --space p3", if the restored picture departs from the options."""
    if (space := space_of(job.output)) is None:  # An HDR picture is in none of the ordinary spaces.
        return []
    if options.hdr and has_gain_map(job.source):
        return ["without --hdr"]
    return [] if space == options.space else [f"with --space {space}"]
