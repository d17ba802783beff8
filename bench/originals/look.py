"""A raw converter's vivid look, in linear ProPhoto. The constants define the photos, so they never change."""

import numpy as np

from bench.case import Floats
from bench.originals.sources import Development
from gamutcli.colour.spaces import PROPHOTO, SRGB

LUMINANCE = PROPHOTO.to_xyz[1].astype(np.float32)
# The tone curve maps the first to the second, and tends to the third.
SCENE_GREY, SHOWN_GREY, SHOULDER = 0.18, 0.22, 1.02
AVERAGE_EXPOSURE, BRIGHTEST_EXPOSURE = 0.17, 2.5
HEADROOM_USED = 0.6  # The largest share of the way to ProPhoto's edge that a boost may move a colour.
# A finished picture with too few pixels outside sRGB gets the least boost that puts enough there.
VIVID_ALREADY, VIVID_ENOUGH, BOOSTS = 0.05, 0.12, (1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8)


def developed(scene: Floats, settings: Development) -> Floats:
    """Expose, tone-map and saturate a scene-referred picture."""
    exposed = scene * np.float32(exposure(scene) * 2**settings.stops)
    return _saturated(_toned(exposed, settings.contrast), settings.saturation)


def made_vivid(picture: Floats) -> Floats:
    """Boost a finished picture's saturation, unless enough of it lies outside sRGB already."""
    picture = picture.clip(0, 1)
    if _share_outside(picture[::2, ::2]) >= VIVID_ALREADY:
        return picture
    for boost in BOOSTS:
        if _share_outside(_saturated(picture[::8, ::8], boost)) >= VIVID_ENOUGH:
            break
    return _saturated(picture, boost)


def exposure(scene: Floats) -> float:
    """Return the gain that sets the luminance's geometric mean, without its extremes, or less to spare highlights."""
    luminance = scene[::4, ::4] @ LUMINANCE
    shadows, highlights = np.percentile(luminance, (15, 97))
    average = np.exp(np.mean(np.log(luminance.clip(max(shadows, highlights / 200), highlights))))
    return float(min(AVERAGE_EXPOSURE / average, BRIGHTEST_EXPOSURE / highlights))


def _toned(scene: Floats, contrast: float) -> Floats:
    """Apply the tone curve to each pixel's lowest and highest channel.

    The middle channel keeps its relative position between them, which keeps the hue, as in Adobe's DNG.
    """
    ends = np.stack([scene.min(-1), scene.max(-1)])[..., None]
    response = (ends / SCENE_GREY) ** contrast
    low, high = np.minimum(SHOULDER * response / (response + SHOULDER / SHOWN_GREY - 1), 1)
    position = (scene - ends[0]) / np.maximum(ends[1] - ends[0], 1e-12)
    return np.asarray(low + position * (high - low), np.float32)


def _saturated(picture: Floats, factor: float) -> Floats:
    """Move each colour away from its grey, by less as it nears the edge of ProPhoto."""
    grey = picture @ LUMINANCE
    with np.errstate(divide="ignore", invalid="ignore"):
        to_edge = np.fmin(grey / (grey - picture.min(-1)), (1 - grey) / (picture.max(-1) - grey))
    headroom = HEADROOM_USED * (np.nan_to_num(to_edge, nan=1, posinf=1000, neginf=1) - 1).clip(1e-6, 1000)
    gain = 1 + headroom * np.tanh((factor - 1) / headroom)
    return np.asarray(grey[..., None] + gain[..., None] * (picture - grey[..., None]), np.float32).clip(0, 1)


def _share_outside(picture: Floats) -> float:
    srgb = picture.reshape(-1, 3) @ PROPHOTO.matrix_to(SRGB).T.astype(np.float32)
    return float(np.mean((np.abs(srgb - 0.5) > 0.5 + 1e-4).any(1)))
