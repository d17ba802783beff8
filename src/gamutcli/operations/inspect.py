"""What a file's model is, and whether it can still be used."""

from gamutcli.defaults import MAX_PIXELS
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike
from gamutcli.operations.hdr_output import report_gain_map
from gamutcli.operations.opening import open_and_examine, stamp_of
from gamutcli.restoring import ALL_COLOUR_LOST, Matched, Unmatched
from gamutcli.results import InspectResult


def inspect(
    source: PathLike | bytes,
    *,
    input_profile: PathLike | None = None,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
) -> InspectResult:
    """Check a file, given by its path or its bytes, as `expand` would. An unusable model is a result, not an error."""
    threads = arguments.thread_count(threads)
    with arguments.naming(source):
        examined, _ = open_and_examine(source, input_profile, max_pixels, threads)
        problem = examined.problem if isinstance(examined, Unmatched) else None
    file, text, payload, warnings = examined.file, examined.text, examined.payload, []
    if isinstance(examined, Matched) and examined.lost_all_colour:
        warnings.append(f"{ALL_COLOUR_LOST}, so none comes back; use the exported file")
    holders = {copy.field for copy in file.payloads if text in (None, copy.text)}
    if problem is None and any(copy.text != text for copy in file.payloads):
        warnings.append("it also carries a damaged or outdated copy of a model, which is ignored")
    return InspectResult(
        input=arguments.path_of(source),
        width=file.width,
        height=file.height,
        usable=problem is None,
        status=examined.status,
        problem=problem,
        fields=tuple(sorted(holders)),
        model=payload.model.public_name if payload else None,
        model_bytes=len(text) if text else None,
        version=payload.version if payload else None,
        out_of_gamut=round(payload.out_of_gamut, 7) if payload else None,
        quality=payload.quality if payload else None,
        warnings=tuple(warnings),
        sycc=examined.has_sycc,
        gain_map=report_gain_map(file),
        second_generation=payload is not None and payload.is_second_generation,
        change=examined.change,
        part=examined.part,
        intact=_is_intact(source, examined),
    )


def _is_intact(source: PathLike | bytes, examined: Matched | Unmatched) -> bool | None:
    """Without a stamp, only pixels that have plainly changed can tell. Another profile would merely seem to."""
    if (stamp := stamp_of(source, examined.file)) and stamp.intact is not None:
        return stamp.intact
    return False if examined.status in ("altered", "cropped") and examined.file.profile.is_srgb else None
