"""A wide-gamut photo -> an ordinary sRGB file with a model in it."""

import time

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.defaults import MAX_PIXELS, MetadataLevel
from gamutcli.errors import InputError
from gamutcli.files import EncodedStrip, Photo, SrgbWriter, filter_metadata, is_restored, scale_metadata
from gamutcli.files.samples import Pixels
from gamutcli.fitting.backends.choice import check_device
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, PhotoInput, Progress
from gamutcli.operations.destination import Destination, Output
from gamutcli.operations.options import (
    Device,
    Embed,
    Init,
    Preset,
    ReduceOptions,
    SrgbFormat,
    metadata_level,
)
from gamutcli.operations.pictures.picture import Picture
from gamutcli.operations.pictures.resize import Size, scale_down, size_within
from gamutcli.operations.reducing.contents import Contents, fit_contents
from gamutcli.operations.reducing.reduced_input import CarryOver, FirstFit, Refit, decide, holds_colour
from gamutcli.operations.restoring.as_written import open_as_written
from gamutcli.operations.restoring.embedded import ALL_COLOUR_LOST, Found, model_name
from gamutcli.operations.restoring.rows import restored_rows, sycc_rows
from gamutcli.results import ReduceResult
from gamutcli.threads import ordered_map, strips

SUFFIXES: dict[str, SrgbFormat] = {".jpg": "jpg", ".jpeg": "jpg", ".png": "png"}


def reduce(
    source: PhotoInput,
    output: PathLike | None = None,
    *,
    format: SrgbFormat | None = None,
    preset: Preset | None = None,
    quality: int | None = None,
    budget: int | None = None,
    embed: Embed = "comment",
    device: Device = "auto",
    input_profile: PathLike | None = None,
    max_size: int | None = None,
    metadata: MetadataLevel | None = None,
    strip: bool = False,
    sycc: bool = True,
    steps: int | None = None,
    width: int | None = None,
    init: Init | None = None,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> ReduceResult:
    """Export a photo to sRGB, with a model of the colours that sRGB cannot hold.

    `source` is a path, a file's bytes, or an (H, W, 3 or 4) array whose colour space `input_profile` names.
    Writes a JPEG or PNG to `output`. Without one, the result's `data` holds the file, in `format` (default jpg).
    The other arguments are the options of `gamut reduce`, with None for one that is not given.
    `progress` is called with the share done.
    """
    options = ReduceOptions(
        format=format,
        preset=preset,
        quality=quality,
        budget=budget,
        embed=embed,
        device=device,
        input_profile=input_profile,
        max_size=max_size,
        metadata=metadata_level(metadata, strip),
        sycc=sycc,
        steps=steps,
        width=width,
        init=init,
        overwrite=overwrite,
        max_pixels=max_pixels,
        threads=threads,
    )
    return run_reduce(source, output, options, progress)


def run_reduce(
    source: PhotoInput, output: Output | None, options: ReduceOptions, progress: Progress | None = None
) -> ReduceResult:
    started, input_path = time.perf_counter(), arguments.path_of(source)
    container = arguments.format_of(output, SUFFIXES, options.format) or "jpg"
    destination = None if output is None else Destination(output, input_path, options)
    threads = arguments.thread_count(options.threads)
    check_device(options.device)

    with arguments.naming(source):
        photo, is_srgb = open_as_written(source, options.input_profile, options.max_pixels, threads)
        if is_srgb:
            raise InputError("gamut wrote it in sRGB, so another profile would falsify it; leave --input-profile out")
        warnings, present = list(photo.warnings), (photo.width, photo.height)
        if container == "png" and options.quality is not None:
            warnings.append("--quality does not apply, as a PNG is lossless")
        size = size_within(present, options.max_size or max(present))
        decision = decide(photo, _writer(photo, container, size, None, options), options, threads)
        if isinstance(decision, CarryOver | Refit) and decision.found.lost_all_colour:
            warnings.append(f"{ALL_COLOUR_LOST}, so none is kept; reduce the master, or the exported file")
        carried_over = isinstance(decision, CarryOver)
        if isinstance(decision, CarryOver):
            writer = _writer(photo, container, size, photo.alpha, options)
            contents, second_generation = (
                _carried_over(decision.found, photo, writer, threads),
                decision.found.payload.is_second_generation,
            )
        else:
            second_generation = isinstance(decision, Refit) or decision.ycbcr is not None or _was_restored(source)
            colours = _colours(photo, decision, threads, warnings)
            colours, alpha = scale_down(colours, photo.alpha, present, size, threads)
            if alpha is not None and container == "jpg":
                warnings.append("JPEG has no transparency, so the picture is flattened on white; a PNG keeps it")
                colours = colours.on_white(alpha)
            writer = _writer(photo, container, size, alpha, options)
            del photo, decision  # a master that was scaled down need not stay in memory
            contents = fit_contents(colours, writer, options, progress, warnings, second_generation)
        pieces = writer.assemble(contents.compressed, contents.text)
        warnings += writer.warnings
        if destination:
            with destination.open(warnings) as stream:
                stream.writelines(pieces)
    arguments.stage(progress, 0, 1)(1)
    return ReduceResult(
        input=input_path,
        output=destination.path if destination else None,
        width=writer.width,
        height=writer.height,
        out_of_gamut=contents.payload.out_of_gamut,
        model=model_name(contents.payload.model),
        model_bytes=writer.added_bytes(contents.text),
        file_bytes=sum(map(len, pieces)),
        quality=contents.quality,
        held_out=contents.held_out,
        backend=contents.backend,
        seconds=time.perf_counter() - started,
        warnings=tuple(warnings),
        data=None if destination else b"".join(pieces),
        carried_over=carried_over,
        second_generation=second_generation,
        backup=destination.backup if destination else None,
    )


def _writer(
    photo: Photo, container: SrgbFormat, size: Size, alpha: Pixels | None, options: ReduceOptions
) -> SrgbWriter:
    metadata = filter_metadata(photo.metadata, options.metadata)
    if size != (photo.width, photo.height):
        metadata = scale_metadata(metadata, (photo.width, photo.height), size)
    alpha = alpha if container == "png" else None
    return SrgbWriter(
        container, *size, quality=options.jpeg_quality, metadata=metadata, embed=options.embed, alpha=alpha
    )


def _carried_over(found: Found, photo: Photo, writer: SrgbWriter, threads: int) -> Contents:
    def encode(strip: tuple[int, int]) -> EncodedStrip:
        return writer.encode_strip(strip[0], found.rows(*strip))[0]

    compressed = writer.reuse(photo) or list(ordered_map(encode, strips(photo.height, photo.width), threads))
    # The recorded figures count the colour in the JPEG data.
    return Contents(compressed, found.payload, found.text, None if found.lost_sycc else found.payload.quality)


def _colours(photo: Photo, decision: Refit | FirstFit, threads: int, warnings: list[str]) -> Picture:
    if isinstance(decision, FirstFit):
        warnings += decision.warnings
        if decision.ycbcr is not None:
            warnings.append(
                "gamut exported it, and its JPEG data holds most of its colour; reducing the master would keep more"
            )
            return Picture(sycc_rows(decision.ycbcr, PROPHOTO), profile_of(PROPHOTO))
    elif holds_colour(decision.found):
        warnings.append(
            f"it has a model already, but {decision.cause}, so a new one is fitted to the restored colours; "
            "reducing the master would keep more"
        )
        return Picture(restored_rows(decision.found, PROPHOTO, threads, warnings), profile_of(PROPHOTO))
    return Picture(photo.rows, photo.profile)


def _was_restored(source: PhotoInput) -> bool:
    file = source if isinstance(source, bytes) else arguments.path_of(source)
    return file is not None and is_restored(file)
