"""A second decoder, written from docs/format.md alone. It must never import gamutcli."""

import zlib

import numpy as np
from PIL import Image

from tests.format.spec_payload import LOSSLESS, LOSSY, PAPER, PLAIN, ROUNDED_SYCC, SYCC, copies, parse, text_fields

__all__ = [
    "LOSSLESS",
    "LOSSY",
    "PAPER",
    "PLAIN",
    "ROUNDED_SYCC",
    "SYCC",
    "copies",
    "decode",
    "load",
    "load_ycbcr",
    "parse",
]

PAPER_MATRIX = np.array([[2.0365, -0.7376, -0.2993], [-0.2257, 1.2232, 0.0027], [-0.0105, -0.1349, 1.1452]])
TO_YCBCR = np.array([[19595, 38470, 7471], [-11059, -21709, 32768], [32768, -27439, -5329]])
FROM_YCBCR = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]])
CHROMA_ZERO = np.array([0, 128, 128])
CROSS = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
TO_PROPHOTO = np.array(
    [
        [0.52928041, 0.33015299, 0.14056661],
        [0.09836622, 0.87346395, 0.02816982],
        [0.01687534, 0.11765941, 0.86546524],
    ]
)


def cell_weights(length, side):
    """Return the share that each pixel along one axis has in each cell."""
    edges = np.arange(side + 1)[:, None] * length / side
    return np.diff(np.clip(edges - np.arange(length), 0, 1), axis=0) * side / length


def check_fingerprint(payload, pixels):
    height, width, _ = pixels.shape
    if (width, height) != (payload.width, payload.height):
        raise ValueError("fingerprint: the size differs")
    rows, columns = (cell_weights(length, len(payload.thumbnail)) for length in (height, width))
    cells = np.rint(np.einsum("iy,jx,yxc->ijc", rows, columns, pixels, optimize=True))
    if np.abs(cells - payload.thumbnail).max() > 1:
        raise ValueError("fingerprint: the thumbnail differs")
    i = np.arange(1, len(payload.probes) + 1)
    probed = pixels[37345 * i % 65536 * height >> 16, 49471 * i % 65536 * width >> 16]
    distance = np.abs((probed - payload.probes + 8) % 16 - 8)
    if distance.max() > 3 or distance.mean() > 0.2:
        raise ValueError("fingerprint: the probes differ")
    if payload.pixel_crc not in (0, zlib.crc32(pixels.tobytes())):
        raise ValueError("fingerprint: the pixel CRC differs")


def network(model, inputs):
    first, second, third = model.layers
    return np.maximum(np.maximum(np.dstack(inputs) @ first.T, 0) @ second.T, 0) @ third.T


def bilinear(grid, down, across):
    y, x = down * (grid.shape[0] - 1), across * (grid.shape[1] - 1)
    top, left = np.minimum(y.astype(int), grid.shape[0] - 2), np.minimum(x.astype(int), grid.shape[1] - 2)
    upper, lower = (grid[row, left] * (left + 1 - x) + grid[row, left + 1] * (x - left) for row in (top, top + 1))
    return upper * (top + 1 - y) + lower * (y - top)


def local_mean(values, mask):
    reach = len(mask) // 2
    padded = np.pad(values, ((reach, reach), (reach, reach), (0, 0)), mode="edge")
    height, width, _ = values.shape
    return sum(padded[y : y + height, x : x + width] for y, x in np.argwhere(mask)) / np.count_nonzero(mask)


def positions(payload):
    y, x = np.indices((payload.height, payload.width))
    return y / max(payload.height - 1, 1), x / max(payload.width - 1, 1)


def linear_and_step(c):
    u = np.abs(c) / 255
    linear = np.where(u < 0.04045, u / 12.92, ((u + 0.055) / 1.055) ** 2.4)
    return np.sign(c) * linear, np.where(u < 0.04045, 1 / 12.92, 2.4 * linear / (u + 0.055)) / 255


def soft(d):
    return 2 * d / (16 + np.abs(d))


def unit(v):
    return np.clip(v, 0, 1)


def restore_version_1(payload, pixels):
    """Return the unclipped result in linear ProPhoto."""
    kind, model, c = payload.kind, payload.model, pixels.astype(float)
    down, across = positions(payload)
    linear, step = linear_and_step(c)
    if kind == PLAIN:
        return linear @ TO_PROPHOTO.T
    if kind == PAPER:
        base = linear @ np.linalg.inv(PAPER_MATRIX).T
        m = 2 * np.dstack([down, across, base]) - 1
        waves = [wave(2**k * np.pi * m[..., d]) for d in range(5) for k in range(12) for wave in (np.sin, np.cos)]
        return base + model.scale * network(model, [*waves, np.ones_like(down)])

    if kind == LOSSY:
        near = (np.maximum(c - 239, 0) / 16) ** 2 - (np.maximum(32 - c, 0) / 32) ** 2
    else:
        near = 1.0 * (c == 255) - (c == 0)
    masks = [CROSS, *(np.ones((side, side)) for side in (3, 5, 9))]
    inputs = [bilinear(grid, down, across) for grid in model.grids]
    inputs += [2 * c / 255 - 1, 2 * linear - 1, 2 * across - 1, 2 * down - 1, near, local_mean(near, np.ones((3, 3)))]
    inputs += [soft(local_mean(c, mask) - c) for mask in masks]
    o = network(model, [*inputs, np.ones_like(down)])
    coarse, fine = model.scale * o[..., :3], 2 * step * o[..., 3:]
    rules = [
        ((c == 0).all(2, keepdims=True) | (c == 255).all(2, keepdims=True), 0),
        (kind == LOSSY, coarse + fine),
        (((c > 0) & (c < 255)).all(2, keepdims=True), 0),
        (c == 0, np.minimum(coarse, step / 2)),
        (c == 255, np.maximum(coarse, -step / 2)),
    ]
    change = np.select(*zip(*rules, strict=True), default=np.clip(fine, -step / 2, step / 2))
    return (linear + change) @ TO_PROPHOTO.T


def restore_version_2(payload, pixels, ycbcr):
    """Return the unclipped result in linear ProPhoto."""
    clamped = ycbcr is None or any(
        np.abs(ycbcr[row, column].astype(int) - samples).max() > 1 for row, column, *samples in payload.check_pixels
    )
    samples = (pixels.astype(int) @ TO_YCBCR.T + 32767 >> 16) + CHROMA_ZERO if clamped else ycbcr.astype(int)
    c = (samples - CHROMA_ZERO) @ FROM_YCBCR.T
    y, cb, cr = np.moveaxis(samples - CHROMA_ZERO, 2, 0).astype(int)
    whole = y[..., None] + (np.dstack([91881 * cr, -22554 * cb - 46802 * cr, 116130 * cb]) + 32768 >> 16)
    rounded = (payload.kind == ROUNDED_SYCC) & ((whole >= 0) & (whole <= 255)).all(2, keepdims=True)
    linear, step = linear_and_step(np.where(rounded, whole, c))

    def near(codes):
        return unit((codes - 239) / 16) ** 2 - unit((32 - codes) / 32) ** 2

    change = 0
    if model := payload.model:
        down, across = positions(payload)
        means = [local_mean(c, mask) for mask in (CROSS, np.ones((3, 3)), np.ones((5, 5)))]
        inputs = [bilinear(grid, down, across) for grid in model.grids]
        inputs += [2 * c / 255 - 1, 2 * linear - 1, 2 * across - 1, 2 * down - 1, near(c), near(means[1])]
        inputs += [unit((samples[..., 1:] - 247) / 8) - unit((8 - samples[..., 1:]) / 8)]
        inputs += [soft(mean - c) for mean in means]
        o = network(model, [*inputs, np.full_like(down, clamped), np.ones_like(down)])
        depth = np.minimum(c, 255 - c).min(2, keepdims=True)
        change = unit(2 - 2 * depth / payload.margin) * (model.scale * o[..., :3] + 2 * step * o[..., 3:])
    black, white = (c < 0.25).all(2, keepdims=True), (c > 254.75).all(2, keepdims=True)
    return np.select([black, white], [0, 1], linear + change) @ TO_PROPHOTO.T


def load(path):
    """Return a file's 8-bit pixels and its text fields."""
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB")), text_fields(image)


def load_ycbcr(path):
    """Return a JPEG's own samples, or None for any other file."""
    with Image.open(path) as image:
        image.draft("YCbCr", image.size)
        return np.asarray(image) if image.mode == "YCbCr" else None


def decode(pixels, fields, ycbcr=None):
    """Return linear ProPhoto, clipped to 0..1, from the first copy that passes the checks.

    Without `ycbcr`, version 2 is decoded in its RGB-only case.
    """
    failure = ValueError("no payload")
    for data in copies(fields):
        try:
            payload = parse(data)
            check_fingerprint(payload, pixels)
            if payload.version == 1:
                return unit(restore_version_1(payload, pixels))
            return unit(restore_version_2(payload, pixels, ycbcr))
        except ValueError as error:
            failure = error
    raise failure
