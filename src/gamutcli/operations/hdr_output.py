"""What `expand --hdr` writes, and what expand and inspect say of a gain map."""

from typing import NamedTuple

from gamutcli.colour.cicp import HDR_SPACES
from gamutcli.colour.spaces import SPACES, Space, linear
from gamutcli.errors import NoModelError, UsageError
from gamutcli.files import ImageFile, Metadata
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError
from gamutcli.operations.arguments import PathLike
from gamutcli.operations.opening import open_file
from gamutcli.operations.opening_hdr import drop_range_warning, white_of
from gamutcli.operations.options import ExpandOptions, WideFormat
from gamutcli.pixels.hdr import for_float_file, pq_coded
from gamutcli.pixels.picture import Picture
from gamutcli.restoring import decode_map, renditions
from gamutcli.results import GainMapReport

NO_MAP = "it has no gain map"
WHITE_IS_FOR_PQ = "--white applies only to the PQ PNG that --hdr writes"
# NoModelError has its own words for these.
REASONS = {"missing": "missing", "damaged": "damaged", "stale": "edited", "unsupported": "newer"}


class HdrOutput(NamedTuple):
    picture: Picture
    space: Space
    space_name: str
    metadata: Metadata
    headroom: float


def open_for_hdr(
    source: PathLike | bytes, options: ExpandOptions, container: WideFormat, threads: int, warnings: list[str]
) -> HdrOutput | None:
    """None if there is no HDR, and `fallback` allows that. The model plays no part: the map holds the colour too."""
    name = _space_name(options, container)
    file, space = open_file(source, options.input_profile, options.max_pixels, threads), linear(SPACES[name])
    try:
        if not isinstance(gain_map := file.gain_map, GainMap):
            raise gain_map or UnusableMapError("missing", NO_MAP)
        picture = renditions(file, gain_map, space, threads).hdr
    except UnusableMapError as error:
        if not options.fallback:
            remedy = "leave --hdr out" if error.cause == NO_MAP else "use the original export, or leave --hdr out"
            raise NoModelError(f"{error.cause}; {remedy}", reason=REASONS[error.fault]) from None
        warnings.append(f"{error.cause}, so the SDR picture is written")
        return None
    warnings += file.warnings
    drop_range_warning(warnings)
    if container == "png":
        space = HDR_SPACES[f"{name}-pq"]
        picture = pq_coded(picture, space, white_of(file, options.white))
    else:
        picture = for_float_file(picture)
        warnings += [WHITE_IS_FOR_PQ] * (options.white is not None)
    return HdrOutput(picture, space, name, file.metadata, gain_map.parameters.headroom)


def _space_name(options: ExpandOptions, container: WideFormat) -> str:
    """PNG's cICP has no code for ProPhoto, the default, nor for Adobe RGB."""
    if container == "tif":
        return options.space
    if options.space == "adobergb":
        raise UsageError("an HDR PNG cannot be in Adobe RGB; use --space rec2020 or p3, or write a TIFF")
    return "p3" if options.space == "p3" else "rec2020"


def hdr_notes(file: ImageFile, options: ExpandOptions) -> list[str]:
    """For an expand that gives the SDR picture."""
    if options.hdr:  # it has said why
        return []
    notes = [WHITE_IS_FOR_PQ] * (options.white is not None)
    if isinstance(file.gain_map, GainMap):
        notes.append(f"it also holds HDR, {file.gain_map.parameters.headroom:.1f} stops above white; --hdr writes that")
    elif file.gain_map:
        notes.append(f"{file.gain_map.cause}, so it has no HDR to give")
    return notes


def report_gain_map(file: ImageFile) -> GainMapReport | None:
    """It decodes the map, as `expand --hdr` would."""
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
