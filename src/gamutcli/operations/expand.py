"""An sRGB file with a model -> 16-bit wide-gamut pixels."""

import time

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.spaces import SPACES
from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import NoModelError
from gamutcli.files import Photo, write_wide
from gamutcli.files.samples import with_alpha
from gamutcli.native.pixels import Rows
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, Progress
from gamutcli.operations.destination import Destination, Output
from gamutcli.operations.options import Compression, ExpandOptions, WideFormat, WideSpace
from gamutcli.operations.restoring.as_written import open_as_written
from gamutcli.operations.restoring.embedded import find_model, find_sycc, model_name, sycc_cause, with_sycc_advice
from gamutcli.operations.restoring.rows import plain_rows, restored_rows, sycc_rows
from gamutcli.results import ExpandResult
from gamutcli.threads import ordered_map, strips

SUFFIXES: dict[str, WideFormat] = {".tif": "tif", ".tiff": "tif", ".png": "png"}


def expand(
    source: PathLike | bytes,
    output: PathLike | None = None,
    *,
    space: WideSpace = "prophoto",
    compression: Compression = "zip",
    fallback: bool = False,
    input_profile: PathLike | None = None,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> ExpandResult:
    """Restore the colours of a file that `reduce` wrote, given by its path or its bytes.

    Writes a 16-bit TIFF or PNG to `output`. Without one, the result's `pixels` holds the picture, encoded with
    the curve of `space`, and with alpha as a fourth channel if there is any.
    Raises NoModelError if the file has no usable model, unless `fallback` allows it to do without.
    """
    options = ExpandOptions(
        space=space,
        compression=compression,
        fallback=fallback,
        input_profile=input_profile,
        overwrite=overwrite,
        max_pixels=max_pixels,
        threads=threads,
    )
    return run_expand(source, output, options, progress)


def run_expand(
    source: PathLike | bytes, output: Output | None, options: ExpandOptions, progress: Progress | None = None
) -> ExpandResult:
    started, input_path = time.perf_counter(), arguments.path_of(source)
    container = arguments.format_of(output, SUFFIXES, options.format) or "tif"
    destination = None if output is None else Destination(output, input_path, options)
    space, threads = options.space, arguments.thread_count(options.threads)

    with arguments.naming(source):
        photo, _ = open_as_written(source, options.input_profile, options.max_pixels, threads)
        warnings, found, pixels = list(photo.warnings), None, None
        try:
            found = find_model(photo, threads)
            rows = restored_rows(found, SPACES[space], threads, warnings)
            used_sycc = found.has_sycc
        except NoModelError as error:
            ycbcr = find_sycc(photo)
            if not options.fallback:
                plainly = f"{error.message}, or convert it plainly with --fallback"
                error.message = plainly if ycbcr is None else with_sycc_advice(error)
                raise
            if ycbcr is None:
                warnings.append(f"{error.cause}; converted plainly, with no colour restored")
            else:
                warnings.append(f"{sycc_cause(error)}; what colour it still holds was restored from the picture alone")
            rows, used_sycc = (
                (plain_rows(photo, SPACES[space]), False) if ycbcr is None else (sycc_rows(ycbcr, SPACES[space]), True)
            )

        advance = arguments.stage(progress, 0.2, 1)
        if destination is None:
            pixels = _in_memory(photo, rows, threads, advance)
        else:
            with destination.open(warnings) as stream:
                warnings += write_wide(
                    stream,
                    container,
                    photo.width,
                    photo.height,
                    rows,
                    space=SPACES[space],
                    metadata=photo.metadata,
                    alpha=photo.alpha,
                    compression=options.compression,
                    threads=threads,
                    progress=advance,
                    seekable=destination.path is not None,
                )
    return ExpandResult(
        input=input_path,
        output=destination.path if destination else None,
        width=photo.width,
        height=photo.height,
        space=space,
        model=model_name(found.payload.model) if found else None,
        match=found.match_name if found else None,
        seconds=time.perf_counter() - started,
        warnings=tuple(warnings),
        pixels=pixels,
        backup=destination.backup if destination else None,
        sycc=used_sycc,
    )


def _in_memory(photo: Photo, rows: Rows, threads: int, progress: Progress) -> NDArray[np.uint16]:
    pixels = np.empty((photo.height, photo.width, 3 if photo.alpha is None else 4), np.uint16)

    def fill(strip: tuple[int, int]) -> int:
        top, bottom = strip
        pixels[top:bottom] = with_alpha(rows(top, bottom), photo.alpha, top)
        return bottom

    for bottom in ordered_map(fill, strips(photo.height, photo.width), threads):
        progress(bottom / photo.height)
    return pixels
