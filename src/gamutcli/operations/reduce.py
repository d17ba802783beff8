"""A wide-gamut photo -> an ordinary sRGB file with a model in it."""

import time
from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.errors import NoModelError, UsageError
from gamutcli.files import MAX_PIXELS, EncodedStrip, Metadata, Photo, SrgbWriter, atomic_output, check_output
from gamutcli.fitting.backends.choice import check_device
from gamutcli.fitting.fit import fit
from gamutcli.fitting.layout import plan_layout
from gamutcli.fitting.recipe import DEFAULT_BUDGET, Recipe, choose_recipe
from gamutcli.model.fingerprint import take_fingerprint
from gamutcli.model.model import PLAIN, Kind
from gamutcli.model.payload import Payload, bytes_in_text, to_text
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, Progress, Source
from gamutcli.operations.embedded import Found, find_model, model_name
from gamutcli.operations.export import Original, export, model_kind
from gamutcli.operations.restoring import restored_rows
from gamutcli.results import ReduceResult
from gamutcli.threads import ordered_map, strips

SUFFIXES = {".jpg": "jpg", ".jpeg": "jpg", ".png": "png"}
DEFAULT_QUALITY = 95
BUDGETS = (1000, 1_000_000)
PLAIN_FINGERPRINT = (4, 16)  # thumbnail side and probes: with no network, a wrong match paints nothing


@dataclass(frozen=True)
class Contents:
    """What goes into the file."""

    compressed: list[EncodedStrip]
    payload: Payload
    text: str
    held_out: bool = False
    backend: str | None = None


def reduce(
    source: Source,
    output: PathLike | None = None,
    *,
    format: Literal["jpg", "png"] | None = None,
    preset: Literal["fast", "default", "best", "paper"] = "default",
    quality: int | None = None,
    budget: int = DEFAULT_BUDGET,
    embed: Literal["comment", "exif", "both"] = "comment",
    device: Literal["auto", "cpu", "cuda", "mps"] = "auto",
    input_profile: PathLike | None = None,
    strip: bool = False,
    steps: int | None = None,
    width: int | None = None,
    init: Literal["meta", "random"] | None = None,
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
    started, input_path, output_path = time.perf_counter(), arguments.path_of(source), arguments.path_of(output)
    container = arguments.container_of(output_path, SUFFIXES) if output_path else format or "jpg"
    _check_options(container, format, quality, budget, embed)
    recipe, threads = choose_recipe(preset, steps, width, init, budget), arguments.thread_count(threads)
    if output_path:
        inputs = [path for path in (input_path, arguments.path_of(input_profile)) if path]
        check_output(output_path, overwrite=overwrite, inputs=inputs)
    check_device(device)

    with arguments.naming(source):
        photo = arguments.open_photo(source, input_profile, max_pixels, threads)
        warnings = list(photo.warnings)
        writer = SrgbWriter(
            cast(Literal["jpg", "png"], container),
            photo.width,
            photo.height,
            quality=quality or DEFAULT_QUALITY,
            metadata=Metadata() if strip else photo.metadata,
            embed=embed,
            alpha=photo.alpha if container == "png" else None,
        )
        room, earlier = writer.capacity(budget), _earlier_model(photo, threads, warnings)
        asks_for_change = recipe.paper or (container == "jpg" and quality not in (None, DEFAULT_QUALITY))
        contents = None if asks_for_change else _carried_over(earlier, photo, writer, room, threads)
        if contents is None:
            original = _original(photo, earlier, container, threads, warnings)
            contents = _fitted(original, writer, recipe, room, device, threads, progress, warnings)
        pieces = writer.assemble(contents.compressed, contents.text)
        if output_path:
            with atomic_output(output_path, overwrite=overwrite) as stream:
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


def _check_options(container: str, format: str | None, quality: int | None, budget: int, embed: str) -> None:
    arguments.check_choice("format", container, ("jpg", "png"))
    arguments.check_choice("field", embed, ("comment", "exif", "both"))
    if format not in (None, container):
        raise UsageError(f"the output's name says {container}, and --format says {format}; leave --format out")
    if quality is not None and not 1 <= quality <= 100:
        raise UsageError(f"a JPEG quality of {quality} is out of range; use 1 to 100")
    if not BUDGETS[0] <= budget <= BUDGETS[1]:
        raise UsageError(f"a budget of {budget:,} bytes is out of range; use 1KB to 1MB")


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


def _fitted(
    original: Original,
    writer: SrgbWriter,
    recipe: Recipe,
    room: int,
    device: str,
    threads: int,
    progress: Progress | None,
    warnings: list[str],
) -> Contents:
    kind = model_kind(writer.container, recipe.paper)
    layout = plan_layout(kind, recipe, bytes_in_text(room))
    compressed, subject = export(original, writer, kind, threads, arguments.stage(progress, 0.05, 0.3))
    model, quality, held_out, backend, detail = PLAIN, None, False, None, PLAIN_FINGERPRINT
    if subject.outside:
        fitted = fit(subject, recipe, layout, device, threads, arguments.stage(progress, 0.35, 0.95), warnings)
        quality, held_out, backend = fitted.quality, fitted.held_out, fitted.backend
        if quality.psnr >= quality.plain_psnr and quality.psnr_og > quality.plain_psnr_og:
            model, detail = fitted.model, (layout.side, layout.probes)
        else:
            warnings.append("the model did no better than plain conversion, so none is stored")
            quality = replace(quality, psnr=quality.plain_psnr, psnr_og=quality.plain_psnr_og)
    exact = writer.container == "png" and model is not PLAIN
    payload = Payload(model, take_fingerprint(subject.pixels, *detail, exact, threads), subject.share_outside, quality)
    return Contents(compressed, payload, to_text(payload), held_out, backend)
