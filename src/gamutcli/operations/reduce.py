"""A wide-gamut photo -> an ordinary sRGB file with a model in it."""

import time
from typing import Any

from gamutcli.defaults import DEFAULT_QUALITY
from gamutcli.exporting import Export, ExportSettings, carry_over, export
from gamutcli.files.stamp import fill_stamp
from gamutcli.fitting.backends.select import check_device, device_for
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, PhotoInput
from gamutcli.operations.options import ReduceOptions, SrgbFormat, keywords_of
from gamutcli.operations.reducing.preparing import Prepared, prepare
from gamutcli.operations.replacing.loss import destination_for
from gamutcli.progress import Progress, stage
from gamutcli.results import Quality, ReduceResult
from gamutcli.saving import Output

SUFFIXES: dict[str, SrgbFormat] = {".jpg": "jpg", ".jpeg": "jpg", ".png": "png"}


@keywords_of(ReduceOptions)
def reduce(
    source: PhotoInput, output: PathLike | None = None, *, progress: Progress | None = None, **options: Any
) -> ReduceResult:
    """Export a photo to sRGB, with a model of the colours that sRGB cannot hold.

    `source` is a path, a file's bytes, or an (H, W, 3 or 4) array whose colour space `input_profile` names.
    Writes a JPEG or PNG to `output`. Without one, the result's `data` holds the file, in `format` (default jpg).
    The other arguments are the options of `gamut reduce`, with None for one that is not given.
    `progress` is called with the share done.
    """
    return run_reduce(source, output, ReduceOptions(**options), progress)


def run_reduce(
    source: PhotoInput, output: Output | None, options: ReduceOptions, progress: Progress | None = None
) -> ReduceResult:
    started, input_path, warnings = time.perf_counter(), arguments.path_of(source), list[str]()
    container = arguments.format_of(output, SUFFIXES, options.format) or "jpg"
    destination = None if output is None else destination_for(source, output, options)
    settings = export_settings(options, container)
    check_device(options.device)

    with arguments.naming(source):
        given = prepare(source, options, settings, warnings)
        exported, quality = _export(given, progress)
        warnings += exported.warnings
        data = fill_stamp(exported.pieces, vouch=given.sound)
        if destination:
            with destination.open(warnings) as stream:
                stream.write(data)
    stage(progress, 0, 1)(1)
    return ReduceResult(
        input=input_path,
        output=destination.path if destination else None,
        width=given.picture.width,
        height=given.picture.height,
        out_of_gamut=exported.payload.out_of_gamut,
        model=exported.payload.model.public_name,
        model_bytes=exported.model_bytes,
        file_bytes=len(data),
        quality=quality,
        held_out=exported.fitted is not None and exported.fitted.held_out,
        backend=exported.fitted.backend if exported.fitted else None,
        seconds=time.perf_counter() - started,
        warnings=tuple(warnings),
        data=None if destination else data,
        carried_over=given.carried is not None,
        second_generation=given.second_generation,
        backup=destination.backup if destination else None,
        jpeg_quality=exported.jpeg_quality,
        headroom=given.headroom,
        gain_map_bytes=0 if given.headroom is None else len(exported.pieces[-1]),
    )


def export_settings(options: ReduceOptions, container: SrgbFormat) -> ExportSettings:
    quality, threads = options.quality or DEFAULT_QUALITY, arguments.thread_count(options.threads)
    fitting = options.fitting()
    device = device_for(options.device, fitting.recipe())
    return ExportSettings(container, quality, options.embed, options.sycc, fitting, device, threads, options.max_bytes)


def _export(given: Prepared, progress: Progress | None) -> tuple[Export, Quality | None]:
    if kept := given.carried:
        jpeg_data, payload = kept.file.jpeg_data, kept.payload
        exported = carry_over(given.picture, jpeg_data, payload, kept.text, given.metadata, given.settings)
        return exported, None if kept.lost_sycc else payload.quality  # those figures count the JPEG data's colour
    exported = export(given.picture, given.metadata, given.settings, progress, given.second_generation, given.hdr)
    return exported, exported.fitted.quality if exported.fitted else None
