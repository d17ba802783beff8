"""Small pictures, and short ways to write them."""

import base64
import io

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import LINEAR_SRGB, profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.exporting import SrgbWriter
from gamutcli.files import Metadata, read_image
from gamutcli.files.containers import png
from gamutcli.files.writing.wide import write_wide
from gamutcli.pixels.picture import Picture
from gamutcli.threads import strips

NO_METADATA = Metadata()


def picture(height=24, width=40, dtype=np.uint8, channels=3):
    """Return a smooth picture with a little noise, which differs from each of its rotations and flips."""
    y, x = np.mgrid[:height, :width]
    planes = [x / width, y / height, (x / width + y / height) % 1, 0.25 + 0.7 * x / width][:channels]
    values = 0.96 * np.dstack(planes) + np.random.default_rng(0).uniform(0, 0.04, (height, width, channels))
    return values.astype(dtype) if np.dtype(dtype).kind == "f" else np.rint(values * np.iinfo(dtype).max).astype(dtype)


def random_text(length, seed=0):
    return base64.b85encode(np.random.default_rng(seed).bytes(length))[:length].decode()


def srgb_writer(container, pixels, metadata=NO_METADATA, embed="comment", alpha=None):
    height, width = pixels.shape[:2]
    return SrgbWriter(container, width, height, quality=95, metadata=metadata, embed=embed, alpha=alpha)


def finish(writer, pixels, text=None):
    encoded = [writer.encode_strip(top, pixels[top:bottom])[0] for top, bottom in strips(*pixels.shape[:2])]
    return b"".join(writer.assemble(encoded, text))


def srgb_file(container, pixels, text=None, **options):
    return finish(srgb_writer(container, pixels, **options), pixels, text)


def wide_file(container, pixels, stream=None, **options):
    stream = stream or io.BytesIO()
    defaults = {"space": PROPHOTO, "metadata": NO_METADATA, "alpha": None, "compression": "zip", "threads": 2}
    options = defaults | {"progress": lambda share: None} | options
    write_wide(stream, container, Picture.of(pixels, profile_of(options["space"]), options.pop("alpha")), **options)
    return stream.getvalue()


def write_all(metadata, folder, prefix=""):
    """Write an sRGB JPEG and PNG, and from the metadata that each kept a wide-gamut file. Return the four paths."""
    files = {
        f"small.{kind}": srgb_file(kind, picture(), "abc", metadata=metadata, embed="both") for kind in ("jpg", "png")
    }
    for small, kind in (("small.jpg", "png"), ("small.png", "tif")):
        kept = read_image(files[small]).metadata
        # Not zip: exiftool validates against TIFF 6.0, which predates it.
        files[f"wide.{kind}"] = wide_file(kind, picture().astype(np.uint16), metadata=kept, compression="none")
    for name, data in files.items():
        (folder / (prefix + name)).write_bytes(data)
    return [folder / (prefix + name) for name in files]


def tiff_file(pixels, **options):
    stream = io.BytesIO()
    tifffile.imwrite(stream, pixels, **{"photometric": "rgb", "metadata": None} | options)
    return stream.getvalue()


def png_file(pixels, *chunks):
    """Return a PNG with these (type, body) chunks before its pixels."""
    data = imagecodecs.png_encode(pixels)
    return data[:33] + b"".join(png.encode_chunk(*chunk) for chunk in chunks) + data[33:]


def pillow_file(pixels, kind, **options):
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, kind, **options)
    return stream.getvalue()


def unit_range(pixels):
    return pixels.astype(np.float32) / (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1)


def is_profile_of(profile, space):
    return np.allclose(profile.to_linear_srgb(picture()), profile_of(space).to_linear_srgb(picture()), atol=1e-3)


def little_cms(pixels, profile):
    """Convert pixels in this ICC profile to linear sRGB with Little CMS, as a reference."""
    options = {"intent": 1, "flags": imagecodecs.CMS.FLAGS.BLACKPOINTCOMPENSATION}
    return imagecodecs.cms_transform(
        unit_range(pixels), profile, icc_bytes(LINEAR_SRGB), colorspace="rgb", outcolorspace="rgb", **options
    )
