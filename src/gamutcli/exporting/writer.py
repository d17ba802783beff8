"""The settings of an export, and the writer of its 8-bit sRGB file.

The picture is compressed once, strip by strip. The metadata and the payload are wrapped around those strips afterwards.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from gamutcli.errors import OutputError, UsageError
from gamutcli.exporting.jpeg import scan
from gamutcli.files.containers.png import CHUNK_BYTES, END, RGB, RGBA, Header
from gamutcli.files.deflate import EncodedStrip
from gamutcli.files.framing import frame
from gamutcli.files.limits import MAX_JPEG_SIDE, MAX_PAYLOAD_TEXT
from gamutcli.files.metadata import exif, exif_tags, in_jpeg, in_png
from gamutcli.files.metadata.record import Metadata, UserComment
from gamutcli.files.samples import Pixels, with_alpha
from gamutcli.files.stamp import Settings, blank_stamp
from gamutcli.files.writing import png
from gamutcli.fitting.byte_budget import ByteBudget, plan_byte_budget
from gamutcli.fitting.presets import PresetChoice, TrainConfig
from gamutcli.model.kinds import kind_for
from gamutcli.model.model import Kind
from gamutcli.model.payload import bytes_in_text
from gamutcli.notices import Notice
from gamutcli.pixels.picture import Size
from gamutcli.records import record

MIN_EXIF_TEXT = 4000  # If EXIF has space for fewer characters, an error is better than so poor a model.
EXIF_FRAMING = {"jpg": 4 + len(exif.JPEG_PREFIX), "png": CHUNK_BYTES}  # Bytes around the EXIF block.


@record
class ExportSettings:
    """How a picture is to be exported."""

    container: Literal["jpg", "png"]
    quality: float
    embed: Literal["comment", "exif", "both"]
    sycc: bool
    fitting: PresetChoice
    device: str
    threads: int
    max_bytes: int | None = None
    stamped: Settings | None = None  # What the file's stamp is to say of how it was made.
    gain_map: bytes = b""  # The map's JPEG, which belongs to one encoding of one picture.

    @property
    def kind(self) -> Kind:
        return kind_for(self.container == "png", self.fitting.preset == "paper", self.sycc)

    def writer(self, size: Size, metadata: Metadata, alpha: Pixels | None = None) -> "SrgbWriter":
        stamp = b"" if self.stamped is None else blank_stamp(self.container == "png", self.stamped)
        return SrgbWriter(
            self.container,
            *size,
            quality=self.quality,
            metadata=metadata,
            embed=self.embed,
            alpha=alpha,
            gain_map=self.gain_map,
            stamp=stamp,
        )

    def plan(self, writer: "SrgbWriter") -> tuple[TrainConfig, ByteBudget]:
        """Return the training settings and the payload's division, for the space that this file has."""
        sycc, payload_bytes = self.kind.reads_ycbcr, bytes_in_text(writer.capacity(self.fitting.budget))
        byte_budget = plan_byte_budget(self.kind, self.fitting.config(sycc), payload_bytes)
        # A tight budget narrows the network, which then has no meta-initialisation and needs a longer fit.
        return replace(self.fitting, width=byte_budget.width).config(sycc), byte_budget


class SrgbWriter:
    """Writes one JPEG or PNG, with the payload's text in a comment, in EXIF's UserComment, or in both.

    Whatever has to be left out of the metadata is reported in `warnings`.
    """

    def __init__(
        self,
        container: Literal["jpg", "png"],
        width: int,
        height: int,
        *,
        quality: float,
        metadata: Metadata,
        embed: Literal["comment", "exif", "both"],
        alpha: Pixels | None,
        stamp: bytes = b"",
        gain_map: bytes = b"",
    ) -> None:
        if container == "png":
            png.check_sides(width, height)
        elif max(width, height) > MAX_JPEG_SIDE:
            raise OutputError(f"a JPEG holds {MAX_JPEG_SIDE:,} pixels a side, and this is {width} x {height}; use PNG")
        elif not 1 <= quality <= 100:
            raise UsageError(f"a JPEG quality of {quality} is out of range; use 1 to 100")
        self.container, self.width, self.height = container, width, height
        self.warnings = list(metadata.warnings)
        self.quality, self._metadata, self._embed, self._alpha = quality, metadata, embed, alpha
        self._stamp, self._gain_map = stamp, gain_map
        self._shrink_exif_to_fit()
        if container == "jpg":
            self.warnings += exif.lost_png_text_warnings(metadata)

    def capacity(self, budget: int) -> int:
        """Return the length of the longest text of which one copy adds at most `budget` bytes.

        This drops the MakerNote if the EXIF needs its space.
        """
        longest = MAX_PAYLOAD_TEXT
        if self._embed != "exif":
            longest = _longest_within(self._comment_cost, budget, min(longest, 2 * budget))
        if self._embed == "comment":
            return longest
        longest = _longest_within(self._exif_cost, budget, min(longest, budget))
        if self._fit_exif("0" * longest):
            return longest
        available = _longest_within(lambda length: len(self._exif("0" * length)), in_jpeg.MAX_EXIF, longest)
        if available < min(longest, MIN_EXIF_TEXT):
            raise _exif_is_full()
        message = f"EXIF has room for only {available:,} characters of model; --embed comment has no such limit"
        self._warn(Notice("exif-full", message))
        return available

    def added_bytes(self, text: str) -> int:
        """Return the bytes that the largest copy of `text` adds to the file."""
        if self._embed != "comment":  # EXIF holds it uncompressed, and with more framing.
            return self._exif_cost(len(text))
        return self._comment_cost(len(text)) if self.container == "jpg" else len(png.payload_chunk(text))

    def encode_strip(self, top: int, rgb: Pixels) -> tuple[EncodedStrip, Pixels]:
        """Compress one of `threads.strips`. Return it, and its pixels as a reader of the file will decode them."""
        if self.container == "jpg":
            return scan.encode_strip(top, rgb, self.height, round(self.quality))
        return png.encode_strip(with_alpha(rgb, self._alpha, top)), rgb

    def assemble(self, strips: list[EncodedStrip], text: str | None) -> list[bytes]:
        """Return the pieces of the finished file, with the payload's `text` if any. A gain map is the last piece."""
        if text is not None and len(text) > MAX_PAYLOAD_TEXT:
            raise OutputError(f"the model is over the limit of {MAX_PAYLOAD_TEXT:,} characters; lower --budget")
        in_comment = None if self._embed == "exif" else text
        in_exif = None if self._embed == "comment" else text
        if not self._fit_exif(in_exif):
            raise _exif_is_full()
        if self.container == "jpg":
            metadata = self._metadata
            if self._gain_map:
                from gamutcli.files.gain_maps import own  # An SDR photo need not load the HDR code.

                metadata = own.announced(metadata, self._gain_map)
            opening = [*in_jpeg.encode(metadata, self._exif(in_exif), self.warnings), self._stamp]
            # The payload's comment goes last, as Pillow and ImageMagick keep only the last comment.
            opening += [] if in_comment is None else scan.payload_segments(in_comment)
            pieces = scan.assemble(opening, strips)
            return own.attach(pieces, 1 + len(opening), self._gain_map) if self._gain_map else pieces
        opening = [png.SRGB_CHUNK, *in_png.encode(self._metadata, self._exif(in_exif)), self._stamp]
        opening += [] if in_comment is None else [png.payload_chunk(in_comment)]
        header = Header(self.width, self.height, 8, RGB if self._alpha is None else RGBA)
        return [*png.assemble(header, opening, strips), END]

    def _comment_cost(self, length: int) -> int:
        if self.container == "jpg":
            return sum(map(len, scan.payload_segments("0" * length)))
        # Tools that measure the model by stripping a PNG's text take the sRGB chunk with it.
        return png.payload_chunk_bound(length) + len(png.SRGB_CHUNK)

    def _exif_cost(self, length: int) -> int:
        without = len(self._exif(None))
        return len(self._exif("0" * length)) - without + (0 if without else EXIF_FRAMING[self.container])

    def _exif(self, text: str | None) -> bytes:
        """Return the encoded EXIF, with `text` appended to its UserComment."""
        metadata = self._metadata
        if text is not None:
            metadata = replace(metadata, user_comment=(metadata.user_comment or UserComment()).followed_by(frame(text)))
        return exif.encode_exif(metadata, self.container, (self.width, self.height), srgb=True)

    def _exif_fits(self, text: str | None) -> bool:
        return self.container == "png" or len(self._exif(text)) <= in_jpeg.MAX_EXIF

    def _fit_exif(self, text: str | None) -> bool:
        """Drop the MakerNote if the EXIF with `text` is too large for the file. Return whether it then fits."""
        if not self._exif_fits(text) and exif_tags.MAKER_NOTE in self._metadata.exif_tags:
            self._metadata = exif.without_maker_note(self._metadata)
            self._warn(Notice("maker-note-too-large", "the camera's MakerNote is left out, to make room in the EXIF"))
        return self._exif_fits(text)

    def _shrink_exif_to_fit(self) -> None:
        """Drop the largest tags until the EXIF fits, as TIFF and PNG can hold more than a JPEG's one segment."""
        while not self._fit_exif(None):
            self._metadata, name = exif.without_largest_tag(self._metadata)
            self._warn(Notice("exif-too-large", f"the EXIF is too large for a JPEG, so {name} is left out", name))

    def _warn(self, warning: Notice) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def _longest_within(cost: Callable[[int], int], allowance: int, maximum: int) -> int:
    """Return the greatest length, up to `maximum`, whose `cost` is at most `allowance`, or else 0."""
    return max(bisect_right(range(max(maximum, 0) + 1), allowance, key=cost) - 1, 0)


def _exif_is_full() -> OutputError:
    return OutputError("the EXIF has no room for the model; use --embed comment, or --metadata credit")
