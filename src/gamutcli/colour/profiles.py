"""Input profiles, which say what a picture's numbers mean. Every profile converts to unclipped linear sRGB.

The intent is relative colorimetric, with black point compensation: a profile's black becomes sRGB's.
"""

import struct
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.cicp import HDR_TRANSFERS, HdrCurve, hdr_curve_like, space_of_codes
from gamutcli.colour.icc import PCS_TO_D50, Decoder, icc_bytes, read_curve, read_tags, read_xyz
from gamutcli.colour.spaces import D50, LINEAR_SPACES, SPACES, SRGB, SRGB_CURVE, Matrix, Space, xyz_of
from gamutcli.errors import InputError
from gamutcli.hdr.curves import Transfer

Linear = NDArray[np.float32]

BRIGHTEST = 65504.0  # The limit on linear values: far beyond any photo, and far from overflowing float32.
WHITE_TOLERANCE = 0.005  # Colorants whose sum is this near to white are meant to add up to white.
COLORANT_TOLERANCE = 3e-4  # Makers round, and disagree on D50 and D65, by this much in XYZ.
LUT_TAGS = {b"A2B0", b"A2B1", b"D2B0", b"D2B1"}  # Little CMS prefers these to a matrix in the same profile.
LINEAR_SRGB = LINEAR_SPACES["linear-srgb"]
# The range of linear blacks that are compensated. Less is only rounding. More, above L* 50, is no black at all, as in a
# negative.
LIFTED_BLACK = (1e-6, 0.184)


class MatrixProfile:
    """A profile that applies a curve to each channel, and then a matrix."""

    def __init__(self, to_srgb: Matrix, curves: tuple[Decoder, ...], transfer: Transfer | None = None) -> None:
        self.to_srgb = to_srgb
        self.transfer = transfer  # None unless the picture is HDR.
        self._curves = curves
        self._tables: dict[int, Linear] = {}

    def tables(self, levels: int) -> Linear:
        """Return the linear value of each integer code in each channel, as (3, levels)."""
        if levels not in self._tables:
            codes = np.linspace(0, 1, levels)
            with np.errstate(all="ignore"):
                decoded = {curve: _finite(curve(codes)) for curve in set(self._curves)}
            self._tables[levels] = np.stack([decoded[curve] for curve in self._curves])
        return self._tables[levels]

    @cached_property
    def is_srgb(self) -> bool:
        """Whether conversion to 8-bit sRGB leaves every 8-bit colour as it is."""
        codes = np.rint(SRGB_CURVE.encode(self.tables(256)) * 255)
        return np.array_equal(self.to_srgb, np.eye(3)) and bool((codes == np.arange(256)).all())

    def to_linear_srgb(self, pixels: NDArray[Any]) -> Linear:
        linear = np.empty(pixels.shape, np.float32)
        for channel, curve in enumerate(self._curves):
            values = pixels[..., channel]
            if pixels.dtype.kind == "u":
                linear[..., channel] = self.tables(256**pixels.itemsize)[channel][values]
            else:
                with np.errstate(all="ignore"):
                    linear[..., channel] = _finite(curve(values))
        return _transform(self.to_srgb, linear)


class LutProfile:
    """An RGB profile that is more than curves and a matrix. Little CMS evaluates it, in floating point."""

    is_srgb = False

    def __init__(self, data: bytes) -> None:
        """Convert black at once, so that a bad table raises ValueError here and not halfway through a picture."""
        self._data = data
        black = _little_cms(np.zeros((1, 1, 3), np.float32), data, "rgb")[0, 0]
        self._black = black if _is_lifted(black) else None

    def to_linear_srgb(self, pixels: NDArray[Any]) -> Linear:
        if pixels.size == 0:
            return np.empty(pixels.shape, np.float32)
        linear = _little_cms(_unit_range(pixels).reshape(1, -1, 3), self._data, "rgb").reshape(pixels.shape)
        return linear if self._black is None else (linear - self._black) / (1 - self._black)


class LabProfile:
    """The profile of CIELAB under D50 in 8 or 16 bits: L* fills the range, and a* and b* are offset by half of it."""

    is_srgb = False

    def to_linear_srgb(self, pixels: NDArray[Any]) -> Linear:
        levels = 256**pixels.itemsize
        lab = pixels.astype(np.float32)
        y = (lab[..., 0] * (100 / (levels - 1)) + 16) / 116
        chroma = lab[..., 1:] * (256 / levels) - 128
        roots = np.stack([y + chroma[..., 0] / 500, y, y - chroma[..., 1] / 200], -1)
        relative_xyz = np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * (3 * (6 / 29) ** 2))
        return _transform(np.linalg.inv(SRGB.to_xyz) * xyz_of(D50), relative_xyz)


Profile = MatrixProfile | LutProfile | LabProfile


@lru_cache(maxsize=16)
def profile_of(space: Space) -> MatrixProfile:
    transfer = space.curve.transfer if isinstance(space.curve, HdrCurve) else None
    return MatrixProfile(_matrix_to_srgb(space.to_xyz), (space.curve.decode,) * 3, transfer)


@lru_cache(maxsize=4)
def parse_profile(data: bytes) -> Profile:
    """Read an RGB or grey ICC profile. A grey one expects pixels whose three channels are equal."""
    try:
        return _parse(data)
    except (ValueError, KeyError, struct.error):
        raise InputError("the ICC profile is damaged; name the colour space with --input-profile") from None


def transfer_of(profile: Profile) -> Transfer | None:
    """Return "PQ" or "HLG" for an HDR profile, or else None."""
    return profile.transfer if isinstance(profile, MatrixProfile) else None


def _parse(data: bytes) -> Profile:
    tags = read_tags(data)
    model, connection = data[16:20], data[20:24]
    # HDR code points overrule the rest of the profile.
    codes = tags.get(b"cicp", b"")[8:12]
    if len(codes) == 4 and codes[1] in HDR_TRANSFERS and (space := space_of_codes(codes[0], codes[1])):
        return profile_of(space)
    if model == b"GRAY":
        if connection == b"XYZ " and not tags.keys() & LUT_TAGS:
            return _matrix_profile(np.eye(3), (read_curve(tags[b"kTRC"]),) * 3)
        ramp = np.linspace(0, 1, 4096, dtype=np.float32)
        greys = _little_cms(ramp[None], data, "gray")[0, :, 1]
        return _matrix_profile(np.eye(3), (lambda values: np.interp(values, ramp, greys),) * 3)
    if model != b"RGB ":
        kind = "CMYK" if model == b"CMYK" else "another colour model"
        raise InputError(f"the ICC profile is for {kind}, not RGB; name an RGB space with --input-profile")
    if tags.keys() & LUT_TAGS or connection != b"XYZ ":
        return LutProfile(data)
    colorants = np.stack([read_xyz(tags[tag]) for tag in (b"rXYZ", b"gXYZ", b"bXYZ")], 1)
    if abs(np.linalg.det(colorants)) < 1e-6:
        raise ValueError("the colorants span no volume")
    curve_tags = [bytes(tags[tag]) for tag in (b"rTRC", b"gTRC", b"bTRC")]
    curves = {tag: read_curve(memoryview(tag)) for tag in curve_tags}
    if hdr := hdr_curve_like(curves[curve_tags[1]]):
        return MatrixProfile(_matrix_to_srgb(PCS_TO_D50 @ colorants), (hdr.decode,) * 3, hdr.transfer)
    return _matrix_profile(_matrix_to_srgb(PCS_TO_D50 @ colorants), tuple(curves[tag] for tag in curve_tags))


def _matrix_profile(to_srgb: Matrix, curves: tuple[Decoder, ...]) -> MatrixProfile:
    """Build a MatrixProfile with black point compensation, and with sRGB's exact curve if it is an sRGB profile."""
    profile = MatrixProfile(to_srgb, curves)
    black = profile.tables(256)[:, 0]
    if _is_lifted(black):
        compensated = {
            curve: partial(_compensate_black, curve, float(lift)) for curve, lift in zip(curves, black, strict=True)
        }
        profile = MatrixProfile(to_srgb, tuple(compensated[curve] for curve in curves))
    # A short table is only an approximation of the sRGB curve: use the curve itself.
    return MatrixProfile(to_srgb, (SRGB_CURVE.decode,) * 3) if profile.is_srgb else profile


def _is_lifted(black: NDArray[Any]) -> bool:
    """Whether `black`, the linear colour of the codes 0, 0, 0, needs black point compensation.

    In an encoding such as XYB, those codes are no real colour, and are not compensated.
    """
    return bool(black.min() >= 0 and LIFTED_BLACK[0] < black.max() < LIFTED_BLACK[1])


def _compensate_black(curve: Decoder, black: float, values: NDArray[Any]) -> Any:
    return (curve(values) - black) / (1 - black)


def _matrix_to_srgb(to_xyz: Matrix) -> Matrix:
    """Return the matrix to linear sRGB, with the rounding of the profile's colorants undone.

    That rounding would put white, and all the primaries of an sRGB file, just out of gamut.
    """
    if np.abs(to_xyz.sum(1) - xyz_of(D50)).max() < WHITE_TOLERANCE:
        to_xyz = to_xyz * np.linalg.solve(to_xyz, xyz_of(D50))
    for space in SPACES.values():
        if np.abs(to_xyz - space.to_xyz).max() < COLORANT_TOLERANCE:
            return np.eye(3) if space == SRGB else space.matrix_to(SRGB)
    return np.asarray(np.linalg.solve(SRGB.to_xyz, to_xyz), np.float64)


def _little_cms(pixels: Linear, profile: bytes, model: str) -> Linear:
    """Convert float pixels to linear sRGB with Little CMS. `model` is "rgb" or "gray"."""
    import imagecodecs

    # Only a linear matrix profile as the target keeps the values that lie outside it.
    target = icc_bytes(LINEAR_SRGB)
    try:
        linear = imagecodecs.cms_transform(
            pixels, profile, target, colorspace=model, outcolorspace="rgb", outdtype="float32", intent=1
        )
    except imagecodecs.CmsError as error:
        raise ValueError("Little CMS cannot use the profile") from error
    return _finite(linear)


def _unit_range(pixels: NDArray[Any]) -> Linear:
    if pixels.dtype.kind == "u":
        return np.ascontiguousarray(pixels, np.float32) / np.float32(256**pixels.itemsize - 1)
    return np.ascontiguousarray(_finite(pixels))


def _transform(matrix: Matrix, pixels: NDArray[Any]) -> Linear:
    return np.asarray(pixels.reshape(-1, 3) @ matrix.T.astype(np.float32), np.float32).reshape(pixels.shape)


def _finite(values: NDArray[Any]) -> Linear:
    return np.asarray(np.nan_to_num(np.clip(values, -BRIGHTEST, BRIGHTEST)), np.float32)
