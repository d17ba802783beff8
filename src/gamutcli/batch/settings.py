"""Whether an output that is skipped was made with other settings that matter. Only its headers are read."""

from pathlib import Path

from gamutcli.batch.job import Job
from gamutcli.defaults import DEFAULT_QUALITY
from gamutcli.files import filter_metadata
from gamutcli.files.stamp import read_settings
from gamutcli.operations.options import ExpandOptions, Options, ReduceOptions
from gamutcli.operations.replacing.likeness import statements
from gamutcli.saving import has_gain_map, headers_of, long_side_of, space_of


def other_settings(job: Job, options: Options) -> str | None:
    """The warning, if there is one."""
    found = _of_export(job.output, options) if isinstance(options, ReduceOptions) else _of_restored(job, options)
    return f"skipped, but the output was made {' and '.join(found)}; --overwrite redoes it" if found else None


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
