"""Wide-gamut pictures that the tests draw for themselves, and how they are scored."""

import numpy as np
import tifffile

from gamutcli.colour import sycc
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO, SRGB, out_of_gamut


def vivid(height, width, seed=0, boost=0.0):
    """Draw soft, textured patches of colour in 16-bit ProPhoto. `boost`, up to 0.3, puts more of them outside sRGB."""
    random = np.random.default_rng(seed)
    y, x = np.meshgrid(np.linspace(0, 1, height), np.linspace(0, 1, width), indexing="ij")

    def field(waves):
        across, down, phase = random.uniform(-waves, waves, (3, 5, 1, 1))
        return np.sin(across * x + down * y + 3 * phase).sum(0) / 2.5

    brightness = 0.3 + 0.2 * np.tanh(field(9)) + 0.04 * field(50) + random.normal(0, 0.004, x.shape)
    hue, chroma = 2.5 * field(5), 0.55 + boost + (0.35 - boost * 0.8) * np.tanh(2 * field(7))
    linear = np.stack([brightness * (1 + chroma * np.cos(hue + third * 2 * np.pi / 3)) for third in range(3)], -1)
    return np.rint(PROPHOTO.curve.encode(linear) * 65535).astype(np.uint16)


def write_master(path, pixels):
    tifffile.imwrite(path, pixels, photometric="rgb", iccprofile=icc_bytes(PROPHOTO), metadata=None)
    return path


def linear(pixels):
    return PROPHOTO.curve.decode(pixels / 65535)


def psnr(original, restored, outside_only=False):
    """Return the PSNR in linear light between two 16-bit ProPhoto pictures."""
    errors = np.square(linear(original) - linear(restored)).mean(-1)
    if outside_only:
        errors = errors[out_of_gamut(linear(original) @ PROPHOTO.matrix_to(SRGB).T)]
    return -10 * np.log10(errors.mean() + 1e-20)


def through_a_jpeg(pixels):
    """Round the pixels inside sRGB to 8-bit YCbCr and then to RGB, as in a master that came from a phone."""
    srgb = linear(pixels) @ PROPHOTO.matrix_to(SRGB).T
    codes = sycc.to_rgb(sycc.from_rgb(np.rint(SRGB.curve.encode(srgb) * 255).astype(np.uint8)))
    srgb = np.where(out_of_gamut(srgb)[..., None], srgb, SRGB.curve.decode(codes / 255))
    return np.rint(PROPHOTO.curve.encode(srgb @ SRGB.matrix_to(PROPHOTO).T) * 65535).astype(np.uint16)


def flat_patches(height, width):
    """Draw blocks of one dull colour each, which a JPEG holds almost exactly, and one vivid corner."""
    colours = 20_000 + np.random.default_rng(0).integers(-1500, 1500, (height // 8, width // 8, 3))
    pixels = colours.repeat(8, 0).repeat(8, 1).astype(np.uint16)
    pixels[:24, :32] = vivid(24, 32, seed=4, boost=0.2)
    return pixels
