"""The passes over the pixels of an HDR picture, on the kernel or in NumPy.

An argument named `hdr` is *linear HDR*: (..., 3) float32 linear BT.2020, with SDR white at 1 and no negative value.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour import sycc
from gamutcli.colour.profiles import MatrixProfile, Profile, profile_of
from gamutcli.colour.spaces import GAMUT_LIMITS, REC2020, SRGB, Curve, Matrix
from gamutcli.hdr import gain
from gamutcli.hdr.gain import GainParameters
from gamutcli.hdr.refinement import Patches, refined
from gamutcli.hdr.tone_mapping import DESATURATION, KNEE, TO_LMS, to_display_light, tone_mapped_roots
from gamutcli.native import extension
from gamutcli.native.pixels import REFERENCE, as_floats, original_argument, variants

ProfiledRows = tuple[NDArray[Any], Profile]  # Pixels, and the profile that says what they mean.

LINEAR_HDR = profile_of(replace(REC2020, curve=Curve(1.0)))
TONE_MAPPED = profile_of(replace(REC2020, curve=Curve(2.0)))  # `tone_map` returns square roots.
TO_SRGB, FROM_SRGB = as_floats(REC2020.matrix_to(SRGB)), as_floats(SRGB.matrix_to(REC2020))
LMS_MATRICES = as_floats(TO_LMS), as_floats(np.linalg.inv(TO_LMS))
_IDENTITY_TABLE = np.linspace(0, 1, 256)


class HdrStats(NamedTuple):
    """The extremes of a picture of linear HDR, which set its tone curve and the range of its gain map."""

    peak: float  # The largest value of any channel.
    srgb_peak: float  # The same in sRGB's primaries.
    min_ratio: float  # The extremes of `gain.ratios`, against the SDR picture as viewers clip it.
    max_ratio: float


class BaseImage(NamedTuple):
    """Rows of the base picture under a gain map. With no profile, they are a JPEG's YCbCr."""

    pixels: NDArray[Any]
    profile: Profile | None


class GainMapYcbcr(NamedTuple):
    """An export and its gain map, or the same rows of both, decoded to C-contiguous YCbCr."""

    base: NDArray[np.uint8]
    gains: NDArray[np.uint8]
    parameters: GainParameters  # From `gain.parameters_for`.


def display_light(
    pixels: NDArray[Any],
    profile: Profile,
    system_gamma: float,
    exposure: float,
    ceiling: float,
    variant: str | None = None,
) -> Floats:
    """Convert a master's pixels to linear HDR, as `tone_mapping.to_display_light` does."""
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return to_display_light(profile.to_linear_srgb(pixels) @ FROM_SRGB.T, system_gamma, exposure, ceiling)
    hdr, master = np.empty(pixels.shape, np.float32), _pixels_argument(pixels, profile, FROM_SRGB)
    extension.kernel.display_light(variant, master, system_gamma, exposure, ceiling, hdr)
    return hdr


def strip_stats(hdr: Floats, sdr: ProfiledRows, variant: str | None = None) -> HdrStats:
    """Measure some rows of linear HDR against the same rows of the SDR picture."""
    variant = variant or variants()[0]
    if variant == REFERENCE:
        srgb, shown = hdr @ TO_SRGB.T, sdr[1].to_linear_srgb(sdr[0]).clip(0, 1)
        ratios = gain.ratios(hdr, shown @ FROM_SRGB.T)
        return HdrStats(*map(float, (hdr.max(), srgb.max(), ratios.min(initial=1), ratios.max(initial=1))))
    stats = np.empty(len(HdrStats._fields), np.float32)
    extension.kernel.strip_stats(variant, _hdr_argument(hdr), _pixels_argument(*sdr, np.eye(3)), stats)
    return HdrStats(*stats.tolist())


def tone_map(hdr: Floats, srgb_peak: float, variant: str | None = None) -> NDArray[np.uint16]:
    """Return the SDR picture, in the profile TONE_MAPPED.

    No channel of its sRGB exceeds 1, but it keeps the colours that lie outside sRGB.
    """
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return np.asarray(np.rint(tone_mapped_roots(hdr, TO_SRGB, srgb_peak).clip(0, 1) * 65535), np.uint16)
    roots = np.empty(hdr.shape, np.uint16)
    extension.kernel.tone_map(variant, _hdr_argument(hdr), (KNEE, DESATURATION, max(srgb_peak, 1)), LMS_MATRICES, roots)
    return roots


def measure_gains(
    hdr: Floats, base: BaseImage, parameters: GainParameters, variant: str | None = None
) -> NDArray[np.uint16]:
    """Return the 16-bit samples of the map that takes `base` to `hdr`. `parameters` are from `gain.parameters_for`."""
    variant = variant or variants()[0]
    gain_min, step = _min_gain_and_step(parameters)
    if variant == REFERENCE:
        stops = np.log2(gain.ratios(hdr, _linear_srgb(base) @ FROM_SRGB.T))
        return np.asarray(np.rint(((stops - gain_min) / step).clip(0, 255) * 257), np.uint16)
    samples = np.empty(hdr.shape, np.uint16)
    extension.kernel.measure_gains(
        variant, _hdr_argument(hdr), _layer_argument(base, FROM_SRGB), gain_min, step, samples
    )
    return samples


def apply_gains(
    base: ProfiledRows,
    gains: ProfiledRows,
    parameters: GainParameters,
    to_srgb: Matrix,
    output: Matrix,
    variant: str | None = None,
) -> Floats:
    """Apply any maker's gain map, and return the alternate picture as linear RGB.

    The profile of `gains` must decode its samples to stops, in place of linear sRGB. `to_srgb` converts from the space
    in which the gain is applied, and `output` from sRGB to the space of the result.
    """
    variant = variant or variants()[0]
    from_srgb, to_output = np.linalg.inv(to_srgb), as_floats(output @ to_srgb)
    if variant == REFERENCE:
        linear, stops = (profile.to_linear_srgb(pixels) for pixels, profile in (base, gains))
        alternate = gain.apply_gain(linear @ as_floats(from_srgb).T, stops, parameters)
        return np.asarray(np.maximum(alternate, 0) @ to_output.T)
    result = np.empty(base[0].shape, np.float32)
    layers = _pixels_argument(*base, from_srgb), _pixels_argument(*gains, np.eye(3))
    base_offset, alternate_offset = np.array([parameters.base_offset, parameters.alternate_offset], np.float32)
    extension.kernel.apply_gains(variant, *layers, (base_offset, alternate_offset), to_output, result)
    return result


def refine_rows(
    coded: GainMapYcbcr, weights: Floats, top: int, bottom: int, output: Matrix, variant: str | None = None
) -> Floats:
    """Apply gamut's own gain map and its refinement filter, and return rows `top` to `bottom` as linear RGB.

    `output` converts from sRGB to the space of the result.
    """
    variant = variant or variants()[0]
    height, width, _ = coded.base.shape
    to_output = as_floats(output @ TO_SRGB)
    if variant == REFERENCE:
        hdr = refined(patches_at(coded, np.arange(top * width, bottom * width)), weights)
        return np.asarray(hdr @ to_output.T).reshape(bottom - top, width, 3)
    result, pictures = np.empty((bottom - top, width, 3), np.float32), (coded.base, coded.gains, height, width)
    gains = (*_min_gain_and_step(coded.parameters), gain.OFFSET, as_floats(weights))
    extension.kernel.refine_rows(variant, pictures, gains, (FROM_SRGB, to_output), top, bottom, result)
    return result


def patches_at(coded: GainMapYcbcr, positions: NDArray[np.int64]) -> Patches:
    """Return the refinement filter's input around each of these pixels. Beyond the picture, its edges repeat."""
    height, width, _ = coded.base.shape
    gain_min, step = _min_gain_and_step(coded.parameters)
    y, x = np.divmod(positions, width)
    offsets = np.arange(-1, 2)
    around = (y + offsets[:, None, None]).clip(0, height - 1) * width + (x + offsets[:, None]).clip(0, width - 1)
    base, gains = (_clamped_codes(each.reshape(-1, 3).take(around, 0)) for each in (coded.base, coded.gains))
    stops = gain_min + step * gains
    return Patches(np.log2(sycc.decode_curve(base) @ FROM_SRGB.T + gain.OFFSET) + stops, stops)


def _min_gain_and_step(parameters: GainParameters) -> tuple[float, float]:
    """Return the gain at code 0 of gamut's own map, and the gain from one code to the next, in stops."""
    return parameters.gain_min[0], (parameters.gain_max[0] - parameters.gain_min[0]) / 255


def _clamped_codes(ycbcr: NDArray[Any]) -> Floats:
    return sycc.unclamped_rgb(ycbcr).clip(0, 255)


def _linear_srgb(base: BaseImage) -> Floats:
    return base.profile.to_linear_srgb(base.pixels) if base.profile else sycc.decode_curve(_clamped_codes(base.pixels))


def _hdr_argument(hdr: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Pack the kernel's `LinearHdr`."""
    return as_floats(hdr), TO_SRGB, FROM_SRGB, gain.OFFSET


def _layer_argument(layer: BaseImage, from_srgb: NDArray[Any]) -> tuple[Any, bool]:
    """Pack the kernel's `BaseImage`."""
    return _pixels_argument(layer.pixels, layer.profile or profile_of(SRGB), from_srgb), layer.profile is None


def _pixels_argument(pixels: NDArray[Any], profile: Profile, from_srgb: NDArray[Any]) -> Any:
    """Pack the kernel's `Original`. Floats that are linear already skip the conversion in NumPy."""
    is_float = pixels.dtype.kind == "f"
    if is_float and isinstance(profile, MatrixProfile) and np.allclose(profile.tables(256), _IDENTITY_TABLE):
        return as_floats(pixels), 4, np.empty(0, np.float32), as_floats(from_srgb @ profile.to_srgb), GAMUT_LIMITS
    return original_argument(pixels, profile, from_srgb)
