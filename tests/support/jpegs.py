"""Makes and reads JPEGs with libjpeg, the reference for gamut's own encoder."""

import io

import imagecodecs
import numpy as np
from PIL import Image

from gamutcli.files.containers import jpeg


def shown(data):
    """Return the RGB that Pillow shows."""
    with Image.open(io.BytesIO(data)) as picture:
        return np.asarray(picture.convert("RGB"))


def ycbcr(data):
    return imagecodecs.jpeg8_decode(data, colorspace="YCBCR", outcolorspace="YCBCR")


def by_libjpeg(rgb, **options):
    Image.fromarray(rgb).save(saved := io.BytesIO(), "jpeg", subsampling=0, **options)
    return saved.getvalue()


def saved_again(data, quality, with_comment=True):
    """Save a JPEG again as an editor does, from its clamped RGB. A quality of "keep" reuses the file's tables."""
    with Image.open(io.BytesIO(data)) as picture:
        comment = picture.info["comment"] if with_comment else b""
        picture.save(saved := io.BytesIO(), "jpeg", quality=quality, subsampling=0, comment=comment)
    return saved.getvalue()


def stripped(data):
    """Return the JPEG without its comment segments."""
    for segment in [each for each in jpeg.segments(data) if each.marker == jpeg.COM]:
        data = data.replace(jpeg.encode_segment(jpeg.COM, bytes(segment.body)), b"")
    return data
