"""`inspect`: report what a file's model and gain map are, and whether they can still be used."""

from gamutcli.defaults import MAX_PIXELS
from gamutcli.files import ImageFile
from gamutcli.files.gain_maps.parameters import UnusableMapError
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike
from gamutcli.operations.source import Source
from gamutcli.reports import GainMapReport, InspectResult, Part
from gamutcli.restoring import Placement, decode_map


def inspect(
    source: PathLike | bytes,
    *,
    input_profile: PathLike | None = None,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
) -> InspectResult:
    """Check a file, given by its path or its bytes, as `expand` would. An unusable model is a result, not an error."""
    opened = Source(source, input_profile, max_pixels, threads)
    with arguments.naming(source):
        opened.drop_wrong_profile()
        match = opened.match
    file, text, payload, warnings = match.file, match.text, match.payload, []
    if match.usable and match.lost_all_colour:
        warnings.append(str(match.colour_lost_warning(", so none comes back; use the exported file")))
    if match.usable and any(copy.text != text for copy in file.payloads):
        warnings.append("it also carries a damaged or outdated copy of a model, which is ignored")
    return InspectResult(
        input=opened.path,
        width=file.width,
        height=file.height,
        usable=match.usable,
        status=match.status,
        problem=match.problem,
        fields=tuple(sorted({copy.field for copy in file.payloads if text in (None, copy.text)})),
        model=payload.model.public_name if payload else None,
        model_bytes=len(text) if text else None,
        version=payload.version if payload else None,
        out_of_gamut=round(payload.out_of_gamut, 7) if payload else None,
        quality=payload.quality if payload else None,
        warnings=tuple(warnings),
        sycc=match.has_sycc,
        gain_map=_report_gain_map(file),
        second_generation=payload is not None and payload.is_second_generation,
        change=match.change,
        part=part_of_frame(match.placement) if match.placement else None,
        intact=_is_intact(opened),
    )


def part_of_frame(placement: Placement) -> Part:
    """Describe a placement as `inspect` reports it."""
    rows, columns = placement.rows, placement.columns
    left, top = round(columns.start), round(rows.start)
    right, bottom = round(columns.start + columns.extent), round(rows.start + rows.extent)
    scale, border = round(1 / columns.step, 4), placement.border
    margins = border.top, border.bottom, border.left, border.right
    return Part(left, top, right - left, bottom - top, columns.frame_length, rows.frame_length, scale, margins)


def _is_intact(source: Source) -> bool | None:
    """Ask the stamp. Without one, only pixels that have plainly changed can tell."""
    if source.stamp and source.stamp.intact is not None:
        return source.stamp.intact
    # Under another profile, the same picture data would only seem to have changed.
    return False if source.match.status in ("altered", "cropped") and source.file.profile.is_srgb else None


def _report_gain_map(file: ImageFile) -> GainMapReport | None:
    """Decode the gain map, as `expand --hdr` would, to see whether it is usable."""
    if (gain_map := file.gain_map) is None:
        return None
    try:
        if isinstance(gain_map, UnusableMapError):
            raise gain_map
        height, width, _ = decode_map(gain_map, file.picture).shape
    except UnusableMapError as error:
        return GainMapReport(error.fault, error.cause)
    standard = "gamut" if gain_map.own else gain_map.standard
    return GainMapReport("usable", None, gain_map.parameters.headroom, standard, width, height)
