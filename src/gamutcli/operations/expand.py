"""`expand`: turn an export into wide-gamut pixels by its model, or into HDR pixels by its gain map."""

import time
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.cicp import HDR_SPACES
from gamutcli.colour.spaces import SPACES, Space, linear
from gamutcli.errors import NoModelError, UsageError
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError
from gamutcli.files.samples import with_alpha
from gamutcli.files.writing.wide import write_wide
from gamutcli.notices import Notice
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike
from gamutcli.operations.options import ExpandOptions, WideFormat, keywords_of
from gamutcli.operations.source import Source, destination_for, without_range_warning
from gamutcli.pixels.hdr import for_float_file, pq_coded
from gamutcli.pixels.picture import Picture
from gamutcli.progress import Progress, stage
from gamutcli.restoring import Match, apply_gain_map, restore
from gamutcli.results import ExpandResult, MatchName
from gamutcli.saving import Output
from gamutcli.threads import ordered_map, strips

NO_MAP = "it has no gain map"
WHITE_UNUSED = Notice("white-unused", "--white applies only to the PQ PNG that --hdr writes")
# The reason that NoModelError gives for each fault of a gain map.
REASONS = {"missing": "missing", "damaged": "damaged", "stale": "edited", "unsupported": "newer"}


class Expanded(NamedTuple):
    picture: Picture
    space: Space
    space_name: str
    match: Match | None = None  # An HDR picture needs no model, because its gain map holds the wide colour too.
    headroom: float | None = None


@keywords_of(ExpandOptions)
def expand(
    source: PathLike | bytes, output: PathLike | None = None, *, progress: Progress | None = None, **options: Any
) -> ExpandResult:
    """Restore the colours of a file that `reduce` wrote, given by its path or its bytes.

    Writes a 16-bit TIFF or PNG to `output`. Without one, the result's `pixels` holds the picture, encoded with
    the curve of `space`, and with alpha as a fourth channel if there is any.
    Raises NoModelError if the file has no usable model, unless `fallback` allows it to do without.
    """
    checked = ExpandOptions(**options)
    result = run_expand(Source.of(source, checked), output, checked, progress)
    return replace(result, warnings=tuple(map(str, result.warnings)))


def run_expand(
    source: Source, output: Output | None, options: ExpandOptions, progress: Progress | None = None
) -> ExpandResult:
    """Do the work of `expand`. The result's warnings still have their codes."""
    started, warnings = time.perf_counter(), list[Notice]()
    container = arguments.format_of(output, options.suffixes, options.format, options.writes) or "tif"
    destination = None if output is None else destination_for(source, output, options)
    advance, pixels = stage(progress, 0.2, 1), None

    with arguments.naming(source.path):
        hdr = _hdr(source, options, container, warnings) if options.hdr else None
        picture, space, space_name, match, headroom = hdr or _sdr(source, options, warnings)
        if destination is None:
            pixels = _in_memory(picture, source.threads, advance)
        else:
            with destination.open(warnings) as stream:
                warnings += write_wide(
                    stream,
                    container,
                    picture,
                    space=space,
                    metadata=source.file.metadata,
                    compression=options.compression,
                    threads=source.threads,
                    progress=advance,
                    seekable=destination.path is not None,
                )
    return ExpandResult(
        input=source.path,
        output=destination.path if destination else None,
        width=picture.width,
        height=picture.height,
        space=space_name,
        model=match.model.public_name if match and (match.usable or match.model.layers) else None,
        match=cast(MatchName, match.status) if match and match.usable else None,
        seconds=time.perf_counter() - started,
        warnings=tuple(warnings),
        pixels=pixels,
        backup=destination.backup if destination else None,
        sycc=match is not None and match.has_sycc,
        headroom=headroom,
    )


def _sdr(source: Source, options: ExpandOptions, warnings: list[Notice]) -> Expanded:
    """Apply the model. Raises NoModelError if it is not usable, unless `fallback` allows that."""
    source.drop_wrong_profile()
    match, gain_map, space = source.match, source.file.gain_map, SPACES[options.space]
    if match.problem and not options.fallback:
        message = match.problem + ("" if match.holds_colour else ", or convert it plainly with --fallback")
        message += ". It has a gain map, which --hdr applies" if isinstance(gain_map, GainMap) else ""
        raise NoModelError(message, reason=match.status)
    warnings += source.warnings
    if not options.hdr:  # With --hdr, `_hdr` has said why the picture is SDR.
        warnings += [WHITE_UNUSED] if options.white is not None else []
        if isinstance(gain_map, GainMap):
            text = f"it also holds HDR, {gain_map.parameters.headroom:.1f} stops above white; --hdr writes that"
            warnings.append(Notice("has-hdr", text))
        elif gain_map:
            warnings.append(Notice("no-hdr", f"{gain_map.cause}, so it has no HDR to give", gain_map.fault))
    warnings += [] if match.usable else [match.fallback_warning]
    warnings += match.warnings
    return Expanded(restore(match, space, source.threads), space, options.space, match)


def _hdr(source: Source, options: ExpandOptions, container: WideFormat, warnings: list[Notice]) -> Expanded | None:
    """Apply the gain map. Returns None if there is no usable one, and `fallback` allows that."""
    name = _hdr_space_name(options, container)
    file, space = source.file, linear(SPACES[name])
    try:
        if not isinstance(gain_map := file.gain_map, GainMap):
            raise gain_map or UnusableMapError("missing", NO_MAP)
        picture, _ = apply_gain_map(file, gain_map, space, source.threads)
    except UnusableMapError as error:
        if not options.fallback:
            remedy = "leave --hdr out" if file.gain_map is None else "use the original export, or leave --hdr out"
            raise NoModelError(f"{error.cause}; {remedy}", reason=REASONS[error.fault]) from None
        warnings.append(Notice("no-hdr", f"{error.cause}, so the SDR picture is written", error.fault))
        return None
    warnings += without_range_warning(file.warnings)
    if container == "png":
        space = HDR_SPACES[f"{name}-pq"]
        picture = pq_coded(picture, space, source.white(options.white))
    else:
        picture = for_float_file(picture)
        warnings += [WHITE_UNUSED] if options.white is not None else []
    return Expanded(picture, space, name, headroom=gain_map.parameters.headroom)


def _hdr_space_name(options: ExpandOptions, container: WideFormat) -> str:
    """An HDR PNG names its space in a cICP chunk, which has no code for ProPhoto, the default, nor for Adobe RGB."""
    if container == "tif":
        return options.space
    if options.space == "adobergb":
        raise UsageError("an HDR PNG cannot be in Adobe RGB; use --space rec2020 or p3, or write a TIFF")
    return "p3" if options.space == "p3" else "rec2020"


def _in_memory(picture: Picture, threads: int, progress: Progress) -> NDArray[Any]:
    pixels = np.empty((picture.height, picture.width, 3 if picture.alpha is None else 4), picture.rows(0, 1).dtype)

    def fill(strip: tuple[int, int]) -> int:
        top, bottom = strip
        pixels[top:bottom] = with_alpha(picture.rows(top, bottom), picture.alpha, top)
        return bottom

    for bottom in ordered_map(fill, strips(picture.height, picture.width), threads):
        progress(bottom / picture.height)
    return pixels
