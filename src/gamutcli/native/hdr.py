"""The passes over an HDR picture. `variant` names an instruction set, or "numpy" for the reference.

*Light* is float32 linear BT.2020, with SDR white at 1 and no negative value.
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
from gamutcli.hdr.tone_mapping import KNEE, PALING, TO_LMS, displayed, tone_mapped_roots
from gamutcli.native import extension
from gamutcli.native.pixels import REFERENCE, as_floats, original_argument, variants

ProfiledRows = tuple[NDArray[Any], Profile]

LINEAR_HDR = profile_of(replace(REC2020, curve=Curve(1.0)))
TONE_MAPPED = profile_of(replace(REC2020, curve=Curve(2.0)))
TO_SRGB, FROM_SRGB = as_floats(REC2020.matrix_to(SRGB)), as_floats(SRGB.matrix_to(REC2020))
CONES = as_floats(TO_LMS), as_floats(np.linalg.inv(TO_LMS))
RAMP = np.linspace(0, 1, 256)


class HdrStats(NamedTuple):
    peak: float  # of any channel
    srgb_peak: float  # the same in sRGB's primaries
    min_ratio: float  # of the light to the SDR picture as viewers clip it, as `gain.ratios` has it
    max_ratio: float


class Layer(NamedTuple):
    """Rows of the picture under a gain map. With no profile, they are a JPEG's YCbCr."""

    pixels: NDArray[Any]
    profile: Profile | None


class Coded(NamedTuple):
    """An export and its map, or the same rows of both, as C-contiguous YCbCr."""

    base: NDArray[np.uint8]
    gains: NDArray[np.uint8]
    parameters: GainParameters  # from `gain.parameters_for`


def display_light(
    pixels: NDArray[Any],
    profile: Profile,
    system_gamma: float,
    exposure: float,
    ceiling: float,
    variant: str | None = None,
) -> Floats:
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return displayed(profile.to_linear_srgb(pixels) @ FROM_SRGB.T, system_gamma, exposure, ceiling)
    light, master = np.empty(pixels.shape, np.float32), _original(pixels, profile, FROM_SRGB)
    extension.kernel.display_light(variant, master, system_gamma, exposure, ceiling, light)
    return light


def strip_stats(light: Floats, sdr: ProfiledRows, variant: str | None = None) -> HdrStats:
    variant = variant or variants()[0]
    if variant == REFERENCE:
        srgb, shown = light @ TO_SRGB.T, sdr[1].to_linear_srgb(sdr[0]).clip(0, 1)
        ratios = gain.ratios(light, shown @ FROM_SRGB.T)
        return HdrStats(*map(float, (light.max(), srgb.max(), ratios.min(initial=1), ratios.max(initial=1))))
    found = np.empty(len(HdrStats._fields), np.float32)
    extension.kernel.strip_stats(variant, _light(light), _original(*sdr, np.eye(3)), found)
    return HdrStats(*found.tolist())


def tone_map(light: Floats, srgb_peak: float, variant: str | None = None) -> NDArray[np.uint16]:
    """In TONE_MAPPED. No channel of its sRGB passes 1, but it keeps the colours that lie outside sRGB."""
    variant = variant or variants()[0]
    if variant == REFERENCE:
        return np.asarray(np.rint(tone_mapped_roots(light, TO_SRGB, srgb_peak).clip(0, 1) * 65535), np.uint16)
    roots = np.empty(light.shape, np.uint16)
    extension.kernel.tone_map(variant, _light(light), (KNEE, PALING, max(srgb_peak, 1)), CONES, roots)
    return roots


def measure_gains(
    light: Floats, base: Layer, parameters: GainParameters, variant: str | None = None
) -> NDArray[np.uint16]:
    """The samples of the map that takes `base` to `light`. `parameters` are from `gain.parameters_for`."""
    variant, (minimum, step) = variant or variants()[0], _scale(parameters)
    if variant == REFERENCE:
        stops = np.log2(gain.ratios(light, _linear_srgb(base) @ FROM_SRGB.T))
        return np.asarray(np.rint(((stops - minimum) / step).clip(0, 255) * 257), np.uint16)
    samples = np.empty(light.shape, np.uint16)
    extension.kernel.measure_gains(variant, _light(light), _layer(base, FROM_SRGB), minimum, step, samples)
    return samples


def apply_gains(
    base: ProfiledRows,
    gains: ProfiledRows,
    parameters: GainParameters,
    to_srgb: Matrix,
    output: Matrix,
    variant: str | None = None,
) -> Floats:
    """The alternate picture. In the profile of `gains`, "linear sRGB" stands for stops.

    `to_srgb` leads from the space of the arithmetic, and `output` from sRGB to that of the result.
    """
    variant, from_srgb, to_output = variant or variants()[0], np.linalg.inv(to_srgb), as_floats(output @ to_srgb)
    if variant == REFERENCE:
        linear, stops = (profile.to_linear_srgb(pixels) for pixels, profile in (base, gains))
        alternate = gain.apply_gain(linear @ as_floats(from_srgb).T, stops, parameters)
        return np.asarray(np.maximum(alternate, 0) @ to_output.T)
    result, layers = np.empty(base[0].shape, np.float32), (_original(*base, from_srgb), _original(*gains, np.eye(3)))
    before, after = np.array([parameters.base_offset, parameters.alternate_offset], np.float32)
    extension.kernel.apply_gains(variant, *layers, (before, after), to_output, result)
    return result


def refine_rows(
    coded: Coded, weights: Floats, top: int, bottom: int, output: Matrix, variant: str | None = None
) -> Floats:
    """These rows of the HDR picture of a map of ours. `output` leads from sRGB to the space of the result."""
    variant, (height, width, _), to_output = variant or variants()[0], coded.base.shape, as_floats(output @ TO_SRGB)
    if variant == REFERENCE:
        light = refined(patches_at(coded, np.arange(top * width, bottom * width)), weights)
        return np.asarray(light @ to_output.T).reshape(bottom - top, width, 3)
    result, pictures = np.empty((bottom - top, width, 3), np.float32), (coded.base, coded.gains, height, width)
    gains = (*_scale(coded.parameters), gain.OFFSET, as_floats(weights))
    extension.kernel.refine_rows(variant, pictures, gains, (FROM_SRGB, to_output), top, bottom, result)
    return result


def patches_at(coded: Coded, positions: NDArray[np.int64]) -> Patches:
    """Beyond the edges, the picture repeats them."""
    (height, width, _), (minimum, step) = coded.base.shape, _scale(coded.parameters)
    (y, x), reach = np.divmod(positions, width), np.arange(-1, 2)
    around = (y + reach[:, None, None]).clip(0, height - 1) * width + (x + reach[:, None]).clip(0, width - 1)
    base, gains = (_codes(each.reshape(-1, 3).take(around, 0)) for each in (coded.base, coded.gains))
    stops = minimum + step * gains
    return Patches(np.log2(sycc.decode_curve(base) @ FROM_SRGB.T + gain.OFFSET) + stops, stops)


def _scale(parameters: GainParameters) -> tuple[float, float]:
    return parameters.minimum[0], (parameters.maximum[0] - parameters.minimum[0]) / 255


def _codes(ycbcr: NDArray[Any]) -> Floats:
    return sycc.unclamped_rgb(ycbcr).clip(0, 255)


def _linear_srgb(base: Layer) -> Floats:
    return base.profile.to_linear_srgb(base.pixels) if base.profile else sycc.decode_curve(_codes(base.pixels))


def _light(light: Floats) -> tuple[Floats, Floats, Floats, float]:
    return as_floats(light), TO_SRGB, FROM_SRGB, gain.OFFSET


def _layer(layer: Layer, from_srgb: NDArray[Any]) -> tuple[Any, bool]:
    return _original(layer.pixels, layer.profile or profile_of(SRGB), from_srgb), layer.profile is None


def _original(pixels: NDArray[Any], profile: Profile, from_srgb: NDArray[Any]) -> Any:
    """Linear floats go to the kernel as they are."""
    if pixels.dtype.kind == "f" and isinstance(profile, MatrixProfile) and np.allclose(profile.tables(256), RAMP):
        return as_floats(pixels), 4, np.empty(0, np.float32), as_floats(from_srgb @ profile.to_srgb), GAMUT_LIMITS
    return original_argument(pixels, profile, from_srgb)
