"""The stages of an export: encode the picture, decode it again, fit a model, and wrap the strips with the payload.

The model is fitted to the decoded pixels, as those are what a reader of the file will have.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from gamutcli.exporting.jpeg.encoder import SyccEncoder
from gamutcli.exporting.size_limit import PNG_REMEDY, too_large, within_limit
from gamutcli.exporting.writer import ExportSettings, SrgbWriter
from gamutcli.files import EncodedStrip, Metadata
from gamutcli.fitting.byte_budget import ByteBudget
from gamutcli.fitting.fit import Fitted, best_model
from gamutcli.fitting.samples import StripMasks, TrainingImage
from gamutcli.fitting.validation import delta_e_outside, select_pixels
from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import choose_check_pixels, take_fingerprint
from gamutcli.model.kinds import NO_MODEL
from gamutcli.model.model import Kind
from gamutcli.model.payload import Payload, check_pixel_count, to_text
from gamutcli.native.entropy import encode_grids
from gamutcli.native.pixels import AT_LIMIT, OUTSIDE, clip
from gamutcli.notices import Notice
from gamutcli.pixels.picture import Picture
from gamutcli.progress import Progress, stage
from gamutcli.records import record
from gamutcli.threads import ordered_map, strips

if TYPE_CHECKING:
    from gamutcli.pixels.hdr import HdrMaster

StripEncoder = Callable[[int, int], tuple[EncodedStrip, Codes, StripMasks]]

FLATTENED = Notice("flattened", "JPEG has no transparency, so the picture is flattened on white; a PNG keeps it")
POOR_QUALITY = 40  # There is a warning if --max-bytes lowers the JPEG quality below this.
MAX_PLAIN_TEXT = 200  # The text of a payload with no network is shorter than this.
PLAIN_FINGERPRINT = (4, 16)  # Thumbnail side and probes. With no network, a wrong match changes no colour.


@record
class Export:
    """A finished file, and the figures that are reported about it."""

    pieces: list[bytes]  # Joined, they are the file, with its stamp still blank.
    payload: Payload
    model_bytes: int
    warnings: list[Notice]
    fitted: Fitted | None = None
    jpeg_quality: float | None = None  # None for a PNG, and for JPEG data that was copied.
    gain_map_bytes: int = 0
    delta_e: tuple[float, float] | None = None  # Outside sRGB: as viewers show it, and as restored.

    @property
    def file_bytes(self) -> int:
        return sum(map(len, self.pieces))


@record
class _Draft:
    """The encoded picture, before there is a model."""

    settings: ExportSettings
    metadata: Metadata
    picture: Picture
    encoded: list[EncodedStrip]
    image: TrainingImage

    @property
    def quality(self) -> float:
        return self.settings.quality

    @cached_property
    def sizes(self) -> tuple[int, int]:
        """The file's size with no model, and the most bytes that a model may add."""
        writer = self.settings.writer(self.picture.size, self.metadata, self.picture.alpha)
        length = writer.capacity(self.settings.fitting.budget) if self.image.outside else MAX_PLAIN_TEXT
        without_model = sum(map(len, writer.assemble(self.encoded, None)))
        with_model = sum(map(len, writer.assemble(self.encoded, "0" * length)))
        return without_model, with_model - without_model


def export(
    picture: Picture,
    metadata: Metadata,
    settings: ExportSettings,
    progress: Progress | None,
    second_generation: bool = False,
    hdr: "HdrMaster | None" = None,
) -> Export:
    """Encode a picture as an sRGB file with a newly fitted model, and with a gain map if there is an `hdr` master.

    `second_generation` says that the picture was itself restored from an export. Its quality figures are then left out
    of the file, where they would pass for a master's.
    """
    flattened = picture.alpha is not None and settings.container == "jpg"
    picture = picture.on_white() if flattened else picture

    def make_draft(quality: float) -> _Draft:
        chosen = replace(settings, quality=quality)
        writer = chosen.writer(picture.size, metadata, picture.alpha)
        encoded, image = encode(picture, writer, settings.kind, settings.threads, stage(progress, 0.05, 0.3))
        if hdr:
            from gamutcli.exporting.gain_map import encode_gain_map  # An SDR photo need not load the HDR code.

            chosen = replace(chosen, gain_map=encode_gain_map(hdr, image, encoded, quality, settings.threads))
        return _Draft(chosen, metadata, picture, encoded, image)

    def finish(draft: _Draft) -> Export:
        return _finish(draft, stage(progress, 0.35, 0.98), second_generation)

    settings.plan(settings.writer(picture.size, metadata))  # A budget that is too small fails before the work.
    if settings.max_bytes:
        exported = within_limit(settings, make_draft, finish)
    else:
        exported = finish(make_draft(settings.quality))
    warnings = [FLATTENED] if flattened else []
    if exported.jpeg_quality and exported.jpeg_quality < min(settings.quality, POOR_QUALITY):
        warnings.append(
            Notice(
                "poor-quality",
                f"--max-bytes lowers the quality to {exported.jpeg_quality:.0f}; --max-size would look better",
            )
        )
    return replace(exported, warnings=warnings + exported.warnings)


def carry_over(
    shown: Picture,
    jpeg_data: list[memoryview] | None,
    payload: Payload,
    text: str,
    metadata: Metadata,
    settings: ExportSettings,
) -> Export:
    """Write an earlier export again, with the same 8-bit sRGB pixels and the same model.

    A JPEG gets `jpeg_data` as it is, so that it is not compressed a second time.
    """
    writer = settings.writer(shown.size, metadata, shown.alpha)

    def encode_strip(strip: tuple[int, int]) -> EncodedStrip:
        return writer.encode_strip(strip[0], shown.rows(*strip))[0]

    if settings.container == "jpg" and jpeg_data:
        encoded = [EncodedStrip(b"".join(jpeg_data))]
    else:
        encoded = list(ordered_map(encode_strip, strips(shown.height, shown.width), settings.threads))
    pieces = writer.assemble(encoded, text)
    exported = Export(pieces, payload, writer.added_bytes(text), writer.warnings, gain_map_bytes=len(settings.gain_map))
    if settings.max_bytes and exported.file_bytes > settings.max_bytes:
        raise too_large(settings.max_bytes, exported.file_bytes, PNG_REMEDY)
    return exported


def check_budget(settings: ExportSettings) -> None:
    """Raise if the budget is too small for the network that is asked for, whatever the picture and metadata."""
    settings.plan(settings.writer((1, 1), Metadata()))


def encode(
    original: Picture, writer: SrgbWriter, kind: Kind, threads: int, progress: Progress
) -> tuple[list[EncodedStrip], TrainingImage]:
    """Convert and compress a picture strip by strip. Return the strips, and the decoded picture for the fit."""
    encode_rows: StripEncoder = partial(_clipped_strip, original, writer, kind)
    margin = 1
    if kind.reads_ycbcr:
        encoder = SyccEncoder(original, writer.quality)
        encode_rows, margin = encoder.encode_strip, encoder.margin
    decoded = np.empty((writer.height, writer.width, 3), np.uint8)

    def encode_strip(bounds: tuple[int, int]) -> tuple[EncodedStrip, StripMasks]:
        encoded, decoded[slice(*bounds)], masks = encode_rows(*bounds)
        return encoded, masks

    compressed, all_masks = [], []
    for encoded, masks in ordered_map(encode_strip, strips(writer.height, writer.width), threads):
        compressed.append(encoded)
        all_masks.append(masks)
        progress(masks.bottom / writer.height)
    return compressed, TrainingImage(kind, decoded, all_masks, original.linear_at, margin)


def _clipped_strip(
    original: Picture, writer: SrgbWriter, kind: Kind, top: int, bottom: int
) -> tuple[EncodedStrip, Codes, StripMasks]:
    """Clip a strip to 8-bit sRGB and compress it, as every kind but sYCC needs."""
    srgb, classes = clip(original.rows(top, bottom), original.profile, kind.adaptation)
    at_limit = classes == AT_LIMIT if kind.changes_only_clipped else None
    return *writer.encode_strip(top, srgb), StripMasks(top, classes == OUTSIDE, at_limit)


def _finish(draft: _Draft, progress: Progress, second_generation: bool) -> Export:
    """Fit a model to a draft, if any pixel is outside sRGB, and assemble the file."""
    settings, image, fitted, warnings = draft.settings, draft.image, None, list[Notice]()
    writer = settings.writer(draft.picture.size, draft.metadata, draft.picture.alpha)
    config, byte_budget = settings.plan(writer)
    if image.outside:
        fitted = best_model(image, config, byte_budget, settings.device, settings.threads, progress, warnings)
    payload = _payload(image, fitted, byte_budget, settings, second_generation)
    text = to_text(payload, encode_grids)
    pieces = writer.assemble(draft.encoded, text)
    quality = settings.quality if settings.container == "jpg" else None
    warnings += writer.warnings
    delta_e = delta_e_outside(image, fitted.model, fitted.validation) if fitted else None
    return Export(pieces, payload, writer.added_bytes(text), warnings, fitted, quality, len(settings.gain_map), delta_e)


def _payload(
    image: TrainingImage,
    fitted: Fitted | None,
    byte_budget: ByteBudget,
    settings: ExportSettings,
    second_generation: bool,
) -> Payload:
    """Join the model with a fingerprint of the pixels, and for sYCC with check pixels too."""
    model = fitted.model if fitted else NO_MODEL
    side, probes = (byte_budget.side, byte_budget.probes) if model.layers else PLAIN_FINGERPRINT
    exact = settings.container == "png" and bool(model.layers)
    fingerprint = take_fingerprint(image.pixels, side, probes, exact, settings.threads, image.to_rgb)
    quality = fitted.quality if fitted and not second_generation else None
    if not (fitted and model.kind.reads_ycbcr):
        return Payload(model, fingerprint, image.share_outside if fitted else 0, quality)
    outside, _ = select_pixels(fitted.validation, outside=True)
    check_pixels = choose_check_pixels(image.pixels, outside, check_pixel_count(probes))
    return Payload(model, fingerprint, image.share_outside, quality, check_pixels)
