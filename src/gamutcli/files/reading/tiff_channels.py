"""Work out what a TIFF's channels mean: which are colour, which is alpha, and which are left out."""

import re

import numpy as np

from gamutcli.errors import InputError
from gamutcli.files.containers import ifd
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.containers.source import damaged
from gamutcli.files.limits import MAX_CHANNELS
from gamutcli.files.metadata.exif_tags import MAKE, MODEL, SOFTWARE
from gamutcli.files.reading import tiff_ycbcr
from gamutcli.files.reading.bands import Band
from gamutcli.files.reading.decoded import refuse_cmyk
from gamutcli.files.samples import Pixels, full_range, opaque_value, unpremultiply
from gamutcli.records import record

COLOUR_CHANNELS = {
    **dict.fromkeys((ifd.WHITE_IS_ZERO, ifd.BLACK_IS_ZERO, ifd.PALETTE), 1),
    **dict.fromkeys((ifd.RGB, ifd.YCBCR, ifd.CIELAB, ifd.ICC_LAB), 3),
}
LOG_PHOTOMETRICS = (32844, 32845)
ALPHA_KINDS = (ifd.PREMULTIPLIED_ALPHA, ifd.STRAIGHT_ALPHA, ifd.COREL_ALPHA)

_SCANNER = re.compile(rb"scan|silverfast|plustek|opticfilm|reflecta|perfection|flextight|\bx?sane\b", re.IGNORECASE)
_GDAL_RED = re.compile(rb'sample="0" role="colorinterp">Red<')


@record
class Channels:
    """How to turn a page's stored samples into colour and alpha."""

    photometric: int
    count: int
    depths: list[int]
    alpha: int | None  # The index of the alpha channel.
    alpha_kind: int | None  # None if the file does not say that it is alpha.
    palette: Pixels | None
    ycbcr: tiff_ycbcr.Coding | None

    @classmethod
    def of(cls, page: Directory, profile: bytes | None) -> "Channels":
        count, kinds = page.number(ifd.SAMPLES, 1), page.numbers(ifd.EXTRA_SAMPLES)
        photometric = page.number(ifd.PHOTOMETRIC, ifd.RGB if count >= 3 else ifd.BLACK_IS_ZERO)
        if photometric == ifd.BLACK_IS_ZERO and count >= 3 and _says_rgb(page, profile) and not any(kinds[:2]):
            photometric, kinds = ifd.RGB, kinds[2:]
        _check_supported(photometric, count)
        extras = range(COLOUR_CHANNELS[photometric], count)
        marked = ((index, kind) for index, kind in zip(extras, kinds, strict=False) if kind in ALPHA_KINDS)
        alpha, kind = next(marked, (None, None))
        # Many programs leave alpha unmarked. But a film scanner's fourth channel is infrared.
        if len(extras) == 1 and not kinds and not _is_scan(page):
            alpha = extras[0]
        palette = _palette(page) if photometric == ifd.PALETTE else None
        is_ycbcr = photometric == ifd.YCBCR and page.number(ifd.COMPRESSION) not in ifd.JPEG_COMPRESSIONS
        ycbcr = tiff_ycbcr.Coding.of(page) if is_ycbcr else None
        return cls(photometric, count, page.numbers(ifd.BITS) or [1], alpha, kind, palette, ycbcr)

    @property
    def colours(self) -> int:
        return COLOUR_CHANNELS[self.photometric]

    @property
    def is_lab(self) -> bool:
        return self.photometric in (ifd.CIELAB, ifd.ICC_LAB)

    def interpret(self, samples: Pixels) -> Band:
        """Convert stored rows to full-range colour and alpha. This is thread-safe, and may overwrite `samples`."""
        if samples.shape[2] <= (self.alpha or self.colours - 1):
            raise damaged("it has too few channels for its colour model")
        bits = self.depths[0] if len(set(self.depths)) == 1 else 8 * samples.itemsize  # tifffile scales 5-6-5 itself.
        looked_up = None if self.palette is None else _apply_palette(samples[..., 0], self.palette)
        samples = full_range(_offset_lab(samples, bits, self.photometric) if self.is_lab else samples, bits)
        colour = samples[..., : self.colours] if looked_up is None else looked_up
        if self.photometric == ifd.WHITE_IS_ZERO:
            np.subtract(opaque_value(colour), colour, out=colour)
        if self.ycbcr:
            self.ycbcr.convert(colour)
        if self.alpha is None:
            return colour, None
        if self.alpha_kind == ifd.PREMULTIPLIED_ALPHA and self.photometric in (ifd.RGB, ifd.BLACK_IS_ZERO):
            unpremultiply(colour, samples[..., self.alpha])
        return colour, samples[..., self.alpha]

    def is_alpha(self, plane: Pixels) -> bool:
        """Whether the channel that was taken for alpha really is alpha.

        An unmarked channel of over 8 bits that is nowhere opaque is a measurement. As alpha, it would wash the picture
        out.
        """
        return self.alpha_kind is not None or plane.dtype == np.uint8 or bool(plane.max() >= opaque_value(plane))


def _check_supported(photometric: int, count: int) -> None:
    if photometric == ifd.CMYK:
        raise refuse_cmyk()
    if photometric not in COLOUR_CHANNELS:
        kind = "HDR (LogLuv) TIFFs are" if photometric in LOG_PHOTOMETRICS else f"TIFF colour model {photometric} is"
        raise InputError(f"{kind} not supported; export it as RGB")
    if count > MAX_CHANNELS:
        raise InputError(f"{count} channels is over the limit of {MAX_CHANNELS}; export it as RGB")


def _says_rgb(page: Directory, profile: bytes | None) -> bool:
    """Whether the profile or GDAL's metadata says RGB.

    Unless told otherwise, GDAL marks RGB of over 8 bits as grey with extra channels.
    """
    return (profile or b"")[16:20] == b"RGB " or bool(_GDAL_RED.search(page.raw(ifd.GDAL_METADATA) or b""))


def _is_scan(page: Directory) -> bool:
    return any(_SCANNER.search(page.raw(code) or b"") for code in (SOFTWARE, MAKE, MODEL))


def _palette(page: Directory) -> Pixels:
    entries = page.numbers(ifd.COLOUR_MAP)
    if not entries or len(entries) % 3 or max(entries) > 0xFFFF:
        raise damaged("the palette is missing")
    palette = np.array(entries, np.uint16).reshape(3, -1).T
    # Writers widen 8-bit colours by 257, by 256, or not at all.
    if palette.max() < 256:
        return palette.astype(np.uint8)
    return palette if (palette % 257).any() and (palette % 256).any() else (palette >> 8).astype(np.uint8)


def _apply_palette(indices: Pixels, palette: Pixels) -> Pixels:
    if indices.dtype.kind not in "ub":
        raise damaged("its samples are no indices into a palette")
    return np.asarray(np.take(palette, indices, axis=0, mode="clip"))


def _offset_lab(samples: Pixels, bits: int, photometric: int) -> Pixels:
    """Convert CIELAB samples, in place, to the encoding that `LabProfile` reads."""
    if samples.dtype.kind not in "ui" or bits not in (8, 16):
        raise InputError("CIELAB is supported in 8 and 16 bits only; export it as RGB")
    samples = samples.view(f"u{samples.itemsize}")
    if photometric == ifd.CIELAB:
        samples[..., 1:3] ^= 1 << (bits - 1)
    elif bits == 16:
        samples[..., 0] = np.minimum(samples[..., 0] * np.float32(0xFFFF / 0xFF00) + 0.5, 0xFFFF)
    return samples
