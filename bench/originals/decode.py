"""Decodes each kind of original to linear ProPhoto. Finished pictures lie in 0..1; scene-referred ones may not."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from bench.case import Floats
from gamutcli.colour.icc import read_curve, read_tags, read_xyz
from gamutcli.colour.spaces import P3, PROPHOTO, SRGB, Matrix

PQ_BITS, PQ_WHITE = 10, 203  # The depth of the one AVIF in the list, and ITU-R BT.2408's diffuse white in cd/m2.
LARGEST_HALF = 65504


def decode(path: Path, suffix: str) -> Floats:
    """Decode an original. `suffix` is that of the file's name at its origin, and chooses the reader."""
    readers = {".exr": _openexr, ".hdr": _radiance, ".avif": _pq_avif, ".heic": _heic, ".jpg": _tagged}
    return readers.get(suffix.lower(), _camera_raw)(path).clip(0)


def _converted(linear: NDArray[Any], matrix: Matrix) -> Floats:
    return np.asarray(linear.reshape(-1, 3) @ matrix.T.astype(np.float32), np.float32).reshape(linear.shape)


def _heic(path: Path) -> Floats:
    from pillow_heif import register_heif_opener

    register_heif_opener()
    return _tagged(path)


def _tagged(path: Path) -> Floats:
    """Decode by the ICC profile's own curves and colorants, where gamut's reader would substitute the standard's."""
    with Image.open(path) as image:
        codes, profile = np.asarray(ImageOps.exif_transpose(image).convert("RGB")), image.info.get("icc_profile")
    levels = np.arange(256) / 255
    if not profile:
        return _converted(P3.curve.decode(levels).astype(np.float32)[codes], P3.matrix_to(PROPHOTO))
    tags, channels = read_tags(profile), (b"r", b"g", b"b")
    tables = [read_curve(tags[channel + b"TRC"])(levels).astype(np.float32) for channel in channels]
    matrix = np.linalg.solve(PROPHOTO.to_xyz, np.stack([read_xyz(tags[channel + b"XYZ"]) for channel in channels], 1))
    linear = np.dstack([table[codes[..., index]] for index, table in enumerate(tables)])
    return _converted(linear, np.asarray(matrix / matrix.sum(1)[:, None], np.float64))


def _radiance(path: Path) -> Floats:
    return _converted(imagecodecs.rgbe_decode(path.read_bytes()), SRGB.matrix_to(PROPHOTO))


def _pq_avif(path: Path) -> Floats:
    """Decode an AVIF with P3 primaries and the PQ curve. The constants are named as in SMPTE ST 2084."""
    m1, m2, c1, c2, c3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128
    root = (np.arange(1 << PQ_BITS) / ((1 << PQ_BITS) - 1)) ** (1 / m2)
    table = (10_000 / PQ_WHITE * ((root - c1).clip(0) / (c2 - c3 * root)) ** (1 / m1)).astype(np.float32)
    return _converted(table[imagecodecs.avif_decode(path.read_bytes())[..., :3]], P3.matrix_to(PROPHOTO))


def _openexr(path: Path) -> Floats:
    import OpenEXR  # type: ignore[import-not-found, import-untyped, unused-ignore]

    file = OpenEXR.File(str(path), separate_channels=True)
    planes = {name: np.asarray(channel.pixels, np.float32) for name, channel in file.channels().items()}
    if "R" not in planes:  # The file holds luminance, and two subsampled ratios to it.
        luminance = planes["Y"]
        for name in "RB":
            ratio = Image.fromarray(planes[f"{name}Y"]).resize(luminance.shape[::-1], Image.Resampling.BILINEAR)
            planes[name] = luminance * (1 + np.asarray(ratio))
        # The weights are ITU-R BT.709's.
        planes["G"] = (luminance - 0.2126 * planes["R"] - 0.0722 * planes["B"]) / 0.7152
    space = SRGB
    if (stated := file.header().get("chromaticities")) is not None:
        red, green, blue, white = zip(stated[::2], stated[1::2], strict=True)
        space = replace(SRGB, primaries=(red, green, blue), white=white)
    linear = np.nan_to_num(np.dstack([planes[name] for name in "RGB"]), posinf=LARGEST_HALF, neginf=0)
    return _converted(linear, space.matrix_to(PROPHOTO))


def _camera_raw(path: Path) -> Floats:
    import rawpy  # type: ignore[import-not-found, unused-ignore]

    linear: dict[str, Any] = {"gamma": (1, 1), "no_auto_bright": True, "output_bps": 16}
    with rawpy.imread(str(path)) as raw:
        codes = raw.postprocess(use_camera_wb=True, output_color=rawpy.ColorSpace.ProPhoto, **linear)
    return np.asarray(codes / np.float32(65535), np.float32)
