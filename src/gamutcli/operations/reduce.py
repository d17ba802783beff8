"""A wide-gamut photo -> an ordinary sRGB file with a model in it."""

import time

import numpy as np

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.defaults import DEFAULT_QUALITY, MAX_PIXELS
from gamutcli.errors import NoModelError
from gamutcli.files import EncodedStrip, Metadata, Photo, SrgbWriter, atomic_output, check_output
from gamutcli.fitting.backends.choice import check_device
from gamutcli.model.model import Kind
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, Progress, Source
from gamutcli.operations.contents import Contents, fit_contents
from gamutcli.operations.embedded import Found, find_model, model_name
from gamutcli.operations.export import Original
from gamutcli.operations.options import Device, Embed, Init, Preset, ReduceOptions, SrgbFormat
from gamutcli.operations.restoring import restored_rows
from gamutcli.results import ReduceResult
from gamutcli.threads import ordered_map, strips

SUFFIXES: dict[str, SrgbFormat] = {".jpg": "jpg", ".jpeg": "jpg", ".png": "png"}


def reduce(
    source: Source,
    output: PathLike | None = None,
    *,
    format: SrgbFormat | None = None,
    preset: Preset | None = None,
    quality: int | None = None,
    budget: int | None = None,
    embed: Embed = "comment",
    device: Device = "auto",
    input_profile: PathLike | None = None,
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
    The other arguments are the options of `gamut reduce`; `progress` is called with the share done.
    """
    options = ReduceOptions(
        format=format,
        preset=preset,
        quality=quality,
        budget=budget,
        embed=embed,
        device=device,
        input_profile=input_profile,
        metadata="none" if strip else "all",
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
    source: Source, output: PathLike | None, options: ReduceOptions, progress: Progress | None = None
) -> ReduceResult:
    started, input_path, output_path = time.perf_counter(), arguments.path_of(source), arguments.path_of(output)
    container, threads = options.format or "jpg", arguments.thread_count(options.threads)
    if output_path:
        container = arguments.container_of(output_path, SUFFIXES, options.format)
        inputs = [*options.other_inputs, *([input_path] if input_path else [])]
        check_output(output_path, overwrite=options.overwrite, inputs=inputs)
    check_device(options.device)

    with arguments.naming(source):
        photo = arguments.open_photo(source, options.input_profile, options.max_pixels, threads)
        warnings = list(photo.warnings)
        writer = SrgbWriter(
            container,
            photo.width,
            photo.height,
            quality=options.jpeg_quality,
            metadata=Metadata() if options.metadata == "none" else photo.metadata,
            embed=options.embed,
            alpha=photo.alpha if container == "png" else None,
        )
        room, earlier = writer.capacity(options.budget_bytes), _earlier_model(photo, threads, warnings)
        asks_for_change = options.preset == "paper" or (container == "jpg" and options.jpeg_quality != DEFAULT_QUALITY)
        contents = None if asks_for_change else _carried_over(earlier, photo, writer, room, threads)
        if contents is None:
            original = _original(photo, earlier, container, threads, warnings)
            contents = fit_contents(original, writer, options, progress, warnings)
        pieces = writer.assemble(contents.compressed, contents.text)
        if output_path:
            with atomic_output(output_path, overwrite=options.overwrite) as stream:
                stream.writelines(pieces)
    arguments.stage(progress, 0, 1)(1)
    return ReduceResult(
        input=input_path,
        output=output_path,
        width=photo.width,
        height=photo.height,
        out_of_gamut=contents.payload.out_of_gamut,
        model=model_name(contents.payload.model),
        model_bytes=writer.added_bytes(contents.text),
        file_bytes=sum(map(len, pieces)),
        quality=contents.payload.quality,
        held_out=contents.held_out,
        backend=contents.backend,
        seconds=time.perf_counter() - started,
        warnings=(*warnings, *writer.warnings),
        data=None if output_path else b"".join(pieces),
    )


def _earlier_model(photo: Photo, threads: int, warnings: list[str]) -> Found | None:
    try:
        return find_model(photo, threads) if photo.payloads else None
    except NoModelError as error:
        if error.reason == "newer":  # its colours are there, and dropping the model would lose them
            raise
        warnings.append(f"{error.message.split(';')[0]}; that model is left out")
        return None


def _carried_over(found: Found | None, photo: Photo, writer: SrgbWriter, room: int, threads: int) -> Contents | None:
    """The same pixels with the same model, where that is possible: a second fit would only approximate the first."""
    if found is None or found.match.placement is None or len(found.text) > room:
        return None

    def encode(strip: tuple[int, int]) -> EncodedStrip:
        return writer.encode_strip(strip[0], found.pixels[slice(*strip)])[0]

    if writer.container == "png":
        compressed = list(ordered_map(encode, strips(photo.height, photo.width), threads))
    else:
        compressed = writer.reuse(photo) or []
    return Contents(compressed, found.payload, found.text) if compressed else None


def _original(photo: Photo, earlier: Found | None, container: str, threads: int, warnings: list[str]) -> Original:
    original = Original(photo.rows, photo.profile)
    if earlier and earlier.payload.model.kind is not Kind.PLAIN:
        original = Original(restored_rows(earlier, PROPHOTO, threads, warnings), profile_of(PROPHOTO))
        warnings.append("it has a model already: the new one is fitted to the restored colours, not to the master")
    if photo.alpha is not None and container == "jpg":
        warnings.append("JPEG has no transparency, so the picture is flattened on white; write a PNG to keep it")
        return original.on_white(np.asarray(photo.alpha))
    return original
