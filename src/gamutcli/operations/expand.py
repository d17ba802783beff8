"""An sRGB file with a model -> 16-bit wide-gamut pixels."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.spaces import SPACES
from gamutcli.files import write_wide
from gamutcli.files.gain_maps.parameters import GainMap
from gamutcli.files.samples import with_alpha
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike
from gamutcli.operations.hdr_output import hdr_notes, open_for_hdr
from gamutcli.operations.opening import open_and_examine
from gamutcli.operations.options import ExpandOptions, WideFormat, keywords_of
from gamutcli.operations.replacing.loss import destination_for
from gamutcli.pixels.picture import Picture
from gamutcli.progress import Progress, stage
from gamutcli.restoring import Matched, Unmatched, restore
from gamutcli.results import ExpandResult
from gamutcli.saving import Output
from gamutcli.threads import ordered_map, strips

SUFFIXES: dict[str, WideFormat] = {".tif": "tif", ".tiff": "tif", ".png": "png"}


@keywords_of(ExpandOptions)
def expand(
    source: PathLike | bytes, output: PathLike | None = None, *, progress: Progress | None = None, **options: Any
) -> ExpandResult:
    """Restore the colours of a file that `reduce` wrote, given by its path or its bytes.

    Writes a 16-bit TIFF or PNG to `output`. Without one, the result's `pixels` holds the picture, encoded with
    the curve of `space`, and with alpha as a fourth channel if there is any.
    Raises NoModelError if the file has no usable model, unless `fallback` allows it to do without.
    """
    return run_expand(source, output, ExpandOptions(**options), progress)


def run_expand(
    source: PathLike | bytes, output: Output | None, options: ExpandOptions, progress: Progress | None = None
) -> ExpandResult:
    started, input_path = time.perf_counter(), arguments.path_of(source)
    container = arguments.format_of(output, SUFFIXES, options.format) or "tif"
    destination = None if output is None else destination_for(source, output, options)
    space, threads, pixels = SPACES[options.space], arguments.thread_count(options.threads), None
    advance, warnings = stage(progress, 0.2, 1), list[str]()

    with arguments.naming(source):
        hdr, examined = open_for_hdr(source, options, container, threads, warnings) if options.hdr else None, None
        if hdr:
            picture, space, metadata = hdr.picture, hdr.space, hdr.metadata
        else:
            examined, _ = open_and_examine(source, options.input_profile, options.max_pixels, threads)
            warnings += examined.file.warnings + hdr_notes(examined.file, options)
            if isinstance(examined, Unmatched):
                warnings.append(_without_model(examined, options.fallback))
            picture, metadata = restore(examined, space, threads, warnings), examined.file.metadata
        if destination is None:
            pixels = _in_memory(picture, threads, advance)
        else:
            with destination.open(warnings) as stream:
                warnings += write_wide(
                    stream,
                    container,
                    picture,
                    space=space,
                    metadata=metadata,
                    compression=options.compression,
                    threads=threads,
                    progress=advance,
                    seekable=destination.path is not None,
                )
    return ExpandResult(
        input=input_path,
        output=destination.path if destination else None,
        width=picture.width,
        height=picture.height,
        space=hdr.space_name if hdr else options.space,
        model=examined.model_name if examined else None,
        match=examined.status if isinstance(examined, Matched) else None,
        seconds=time.perf_counter() - started,
        warnings=tuple(warnings),
        pixels=pixels,
        backup=destination.backup if destination else None,
        sycc=examined is not None and examined.has_sycc,
        headroom=hdr.headroom if hdr else None,
    )


def _without_model(unmatched: Unmatched, fallback: bool) -> str:
    """Raises, or with `fallback` returns the warning."""
    if not fallback:
        unmatched.error.message = unmatched.problem
        unmatched.error.message += "" if unmatched.holds_colour else ", or convert it plainly with --fallback"
        if isinstance(unmatched.file.gain_map, GainMap):
            unmatched.error.message += ". It has a gain map, which --hdr applies"
        raise unmatched.error
    return unmatched.fallback


def _in_memory(picture: Picture, threads: int, progress: Progress) -> NDArray[Any]:
    pixels = np.empty((picture.height, picture.width, 3 if picture.alpha is None else 4), picture.rows(0, 1).dtype)

    def fill(strip: tuple[int, int]) -> int:
        top, bottom = strip
        pixels[top:bottom] = with_alpha(picture.rows(top, bottom), picture.alpha, top)
        return bottom

    for bottom in ordered_map(fill, strips(picture.height, picture.width), threads):
        progress(bottom / picture.height)
    return pixels
