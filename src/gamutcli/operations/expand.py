"""An sRGB file with a model -> 16-bit wide-gamut pixels."""

import time

import numpy as np

from gamutcli.colour.spaces import SPACES
from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import NoModelError
from gamutcli.files import atomic_output, check_output, write_wide
from gamutcli.files.samples import with_alpha
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, Progress
from gamutcli.operations.embedded import find_model, model_name
from gamutcli.operations.options import Compression, ExpandOptions, WideFormat, WideSpace
from gamutcli.operations.restoring import plain_rows, restored_rows, whole
from gamutcli.results import ExpandResult

SUFFIXES: dict[str, WideFormat] = {".tif": "tif", ".tiff": "tif", ".png": "png"}


def expand(
    source: PathLike | bytes,
    output: PathLike | None = None,
    *,
    space: WideSpace = "prophoto",
    compression: Compression = "zip",
    fallback: bool = False,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> ExpandResult:
    """Restore the colours of a file that `reduce` wrote, given by its path or its bytes.

    Writes a 16-bit TIFF or PNG to `output`. Without one, the result's `pixels` holds the picture, encoded with
    the curve of `space`, and with alpha as a fourth channel if there is any.
    Raises NoModelError if the file has no usable model, unless `fallback` allows a plain conversion.
    """
    options = ExpandOptions(
        space=space,
        compression=compression,
        fallback=fallback,
        overwrite=overwrite,
        max_pixels=max_pixels,
        threads=threads,
    )
    return run_expand(source, output, options, progress)


def run_expand(
    source: PathLike | bytes, output: PathLike | None, options: ExpandOptions, progress: Progress | None = None
) -> ExpandResult:
    started, input_path, output_path = time.perf_counter(), arguments.path_of(source), arguments.path_of(output)
    space, threads = options.space, arguments.thread_count(options.threads)
    if output_path:
        container = arguments.container_of(output_path, SUFFIXES, options.format)
        check_output(output_path, overwrite=options.overwrite, inputs=[input_path] if input_path else [])

    with arguments.naming(source):
        photo = arguments.open_photo(source, None, options.max_pixels, threads)
        warnings, found, pixels = list(photo.warnings), None, None
        try:
            found = find_model(photo, threads)
            rows = restored_rows(found, SPACES[space], threads, warnings)
        except NoModelError as error:
            if not options.fallback:
                error.message += ", or convert it plainly with --fallback"
                raise
            warnings.append(f"{error.message.split(';')[0]}; converted plainly, with no colour restored")
            rows = plain_rows(photo, SPACES[space])

        if output_path is None:
            pixels = np.asarray(with_alpha(whole(rows, photo.height, photo.width, threads), photo.alpha, 0), np.uint16)
        else:
            with atomic_output(output_path, overwrite=options.overwrite) as stream:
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
                    progress=arguments.stage(progress, 0.2, 1),
                )
    return ExpandResult(
        input=input_path,
        output=output_path,
        width=photo.width,
        height=photo.height,
        space=space,
        model=model_name(found.payload.model) if found else None,
        match=found.match_name if found else None,
        seconds=time.perf_counter() - started,
        warnings=tuple(warnings),
        pixels=pixels,
    )
