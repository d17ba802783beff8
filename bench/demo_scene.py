"""The demo's photo, drawn from nothing: balloons over a glacial lake at sunset.

Colours are linear Rec. 2020, so that they are far outside sRGB and yet real.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from gamutcli.colour.spaces import PROPHOTO, REC2020

Array = NDArray[np.float64]

WIDTH, HEIGHT = 1224, 816
SHORE = 0.66  # Lengths are in picture heights, from the top left.
SUN = (0.42, 0.5)
Y, X = np.mgrid[:HEIGHT, :WIDTH] / HEIGHT

RED, ORANGE, YELLOW = (0.8, 0.015, 0.015), (0.9, 0.2, 0.006), (0.92, 0.68, 0.01)
GREEN, CYAN, BLUE = (0.03, 0.55, 0.06), (0.02, 0.5, 0.6), (0.02, 0.07, 0.72)
MAGENTA, CREAM = (0.72, 0.02, 0.36), (0.85, 0.8, 0.68)
SKY = {
    0.0: (0.02, 0.06, 0.3),
    0.16: (0.07, 0.1, 0.4),
    0.3: (0.34, 0.13, 0.32),
    0.42: (0.72, 0.2, 0.08),
    0.54: (0.86, 0.42, 0.03),
}
# The crest's mean height and its roughness, the rock's colour, and the share of haze.
RIDGES = (
    (0.545, 0.05, (0.12, 0.05, 0.16), 0.3),
    (0.59, 0.035, (0.03, 0.03, 0.1), 0.1),
    (0.635, 0.016, (0.006, 0.04, 0.02), 0.02),
)
# x, y, radius, and the colours of the gores.
BALLOONS = (
    (0.66, 0.37, 0.035, (MAGENTA, CREAM)),
    (1.39, 0.42, 0.048, (RED, YELLOW)),
    (0.22, 0.19, 0.095, (GREEN, YELLOW, GREEN, CYAN)),
    (1.02, 0.21, 0.172, (RED, ORANGE, YELLOW, GREEN, CYAN, BLUE, MAGENTA)),
)


def draw() -> NDArray[np.uint16]:
    """Return the scene in 16-bit ProPhoto."""
    random = np.random.default_rng(7)
    scene = _sky(random)
    for ridge in RIDGES:
        scene = _with_ridge(scene, random, *ridge)
    for balloon in BALLOONS:
        scene = _with_balloon(scene, random, *balloon)
    scene = _with_lake(scene, random)
    vignette = 1 - 0.22 * ((X - X.mean()) ** 2 + (Y - 0.5) ** 2)
    grain = random.normal(1, 0.008, X.shape)
    linear = (scene * (vignette * grain)[..., None]) @ REC2020.matrix_to(PROPHOTO).T
    return np.asarray(np.rint(PROPHOTO.curve.encode(linear) * 65535), np.uint16)


def _noise(random: np.random.Generator, down: int, across: int, octaves: int, fade: float = 0.55) -> Array:
    """Return fractal noise with a spread of about 1, and about `down` by `across` of its largest features."""
    total = np.zeros(X.shape)
    for octave in range(octaves):
        grid = random.normal(size=(down << octave, across << octave)).astype(np.float32)
        total += fade**octave * np.asarray(Image.fromarray(grid).resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC))
    return total


def _blend(under: Array, over: ArrayLike, cover: Array) -> Array:
    return np.asarray(under + (np.asarray(over) - under) * cover.clip(0, 1)[..., None])


def _inside(distance: Array) -> Array:
    """Turn the distance inside an outline into coverage from 0 to 1, with an edge as soft as a lens leaves it."""
    return (0.5 + distance * HEIGHT / 1.6).clip(0, 1)


def _sky(random: np.random.Generator) -> Array:
    sky = np.stack([np.interp(Y, list(SKY), channel) for channel in zip(*SKY.values(), strict=True)], -1)
    from_sun = np.hypot(X - SUN[0], Y - SUN[1])
    density = _noise(random, 11, 4, 7)
    lit_from_below = np.tanh(2 * (density - np.roll(density, -7, 0)))
    cloud = _blend(0.55 * sky + (0.04, 0.01, 0.03), (0.85, 0.17, 0.07), (0.3 + 0.35 * lit_from_below) * (0.45 + 2 * Y))
    sky = _blend(sky, cloud, np.tanh(1.3 * density.clip(0)) * (12 * Y).clip(0, 1))
    sky = _blend(sky, (0.95, 0.58, 0.06), np.exp(-from_sun / 0.14))
    return _blend(sky, (1, 0.95, 0.72), 2.6 * np.exp(-((from_sun / 0.03) ** 1.3)))


def _with_ridge(
    scene: Array, random: np.random.Generator, level: float, roughness: float, colour: ArrayLike, haze: float
) -> Array:
    crest = level + roughness * (0.5 * _noise(random, 1, 7, 8, 0.5)[0] + 0.5 * np.cos(3 * (X - SUN[0])) - 0.5)
    relief = np.gradient(_noise(random, 16, 22, 5), axis=1) * np.sign(X - SUN[0])
    rock = np.exp(2.2 * relief)[..., None] * np.asarray(colour)
    glow = haze * (0.35 + 8 * (Y - crest).clip(0)) + 0.5 * np.exp(-np.hypot(X - SUN[0], Y - SUN[1]) / 0.06)
    return _blend(scene, _blend(rock, (0.7, 0.2, 0.08), glow), _inside(Y - crest))


def _with_balloon(
    scene: Array, random: np.random.Generator, x: float, y: float, radius: float, colours: tuple[ArrayLike, ...]
) -> Array:
    box = np.s_[_span(y - 1.1 * radius, y + 1.8 * radius), _span(x - 1.1 * radius, x + 1.1 * radius)]
    u, v, patch = (X[box] - x) / radius, (Y[box] - y) / radius, scene[box]
    for side in (-1, 1):
        rope = _inside(0.0004 - radius * np.abs(u - side * (0.18 - 0.45 * (v - 1.35))))
        patch = _blend(patch, (0.02, 0.012, 0.01), rope * (np.abs(v - 1.45) < 0.12))
    patch = _blend(patch, (0.07, 0.025, 0.008), _inside(radius * np.minimum(0.09 - np.abs(u), 0.07 - np.abs(v - 1.62))))

    # A sphere, and below it the cone that touches it.
    girth = np.where(v < 0.6, np.sqrt((1 - v**2).clip(1e-6)), (0.8 - 0.8 * (v - 0.6)).clip(1e-6))
    longitude = np.arcsin((u / girth).clip(-1, 1))
    gore, within = np.divmod(longitude * 11 / np.pi + 0.3, 1)
    cloth = np.asarray(colours)[gore.astype(int) % len(colours)]
    facing = longitude + 0.9 * (within - 0.5)  # Each gore bulges.
    light = 0.2 + 0.8 * np.cos(facing + np.sign(x - SUN[0]) * 0.7).clip(0) * (0.45 + 0.55 * girth)
    light += 0.75 * np.exp(-(u**2 + (v - 1.05) ** 2) / 0.12)  # The burner.
    seams = np.exp(-((np.minimum(within, 1 - within) / 0.04) ** 2))
    hems = np.exp(-((((v + 0.12 * girth * np.cos(longitude)) * 5 % 1 - 0.5) / 0.03) ** 2))
    light *= (1 - 0.4 * seams) * (1 - 0.16 * hems) * (1 + 0.035 * _noise(random, 110, 45, 3)[box])
    inside = np.minimum(np.where(v < 0.6, 1 - np.hypot(u, v), 0.78 * (girth - np.abs(u))), 1.35 - v)
    unevenness = np.dstack([0.6 * _noise(random, 14, 20, 4)[box] for _ in range(3)])
    dye = cloth + 0.014 * np.exp(unevenness)
    scene[box] = _blend(patch, dye * light.clip(0, 1.05)[..., None], _inside(radius * inside))
    return scene


def _span(start: float, end: float) -> slice:
    return slice(max(0, int(start * HEIGHT)), int(end * HEIGHT))


def _with_lake(scene: Array, random: np.random.Generator) -> Array:
    nearness = ((Y - SHORE) / (1 - SHORE)).clip(0)
    ripples = (1 - nearness) * _noise(random, 260, 40, 2) + nearness * _noise(random, 90, 14, 4)
    rows = (2 * SHORE - Y + ripples * (0.003 + 0.035 * nearness)).clip(0, SHORE)
    columns = (X + 0.005 * nearness * np.roll(ripples, 3, 0)).clip(0, X.max())
    mirrored = scene[np.rint(rows * HEIGHT).astype(int), np.rint(columns * HEIGHT).astype(int)]
    water = np.exp(0.16 * ripples)[..., None] * np.array([0.004, 0.2, 0.23])
    return _blend(scene, _blend(0.8 * mirrored, water, 0.06 + nearness**1.3 * (1 + 0.2 * ripples)), _inside(Y - SHORE))
