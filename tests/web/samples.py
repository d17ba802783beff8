"""Files for the browser: frozen, fresh, and spoiled in known ways."""

import base64
import io
import re
import zlib
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin

import gamutcli
from tests.support.pictures import vivid

FORMAT = Path(__file__).parents[1] / "format"
FROZEN = {
    f"{path.parent.name}-{path.name}": path
    for path in sorted(FORMAT.glob("v*/*"))
    if path.suffix in (".jpg", ".png") and ".expected" not in path.name and path.stem != "stripped"
}
JPEG, PNG = FROZEN["v1-default-comment.jpg"], FROZEN["v1-default-comment.png"]
SYCC = FROZEN["v2-default-comment.jpg"]
FRAME = re.compile(rb"gamutcli:1/1:([^:]*):")


@cache
def export(format, height=48, width=64, alpha=False, steps=32, **options):
    pixels = vivid(height, width, boost=0.2)
    if alpha:
        pixels = np.dstack([pixels, np.resize(np.arange(256, dtype=np.uint16) * 257, (height, width))])
    result = gamutcli.reduce(pixels, format=format, input_profile="prophoto", steps=steps, threads=1, **options)
    assert result.model != "plain"
    return result.data


def payload_of(jpeg):
    """Return the bytes of the JPEG's payload, without the closing CRC."""
    return base64.b85decode(FRAME.search(jpeg)[1])[:-4]


def frame_of(payload):
    return b"gamutcli:1/1:" + base64.b85encode(payload + zlib.crc32(payload).to_bytes(4, "little")) + b":"


def with_comments(jpeg, *comments):
    """Return the JPEG with these comments in place of the one that holds its model."""
    found = FRAME.search(jpeg)
    segments = b"".join(b"\xff\xfe" + (len(comment) + 2).to_bytes(2) + comment for comment in comments)
    return jpeg[: found.start() - 4] + segments + jpeg[found.end() :]


def thumbnail_end(payload):
    return 32 + 3 * payload[26] ** 2


def fingerprint_end(payload):
    return thumbnail_end(payload) + (3 * payload[27] + 1) // 2


def patched(offset, new, jpeg=None):
    """Return a JPEG, by default the frozen one, with other bytes in its payload and a CRC to match."""
    jpeg = jpeg or JPEG.read_bytes()
    payload = bytearray(payload_of(jpeg))
    payload[offset : offset + len(new)] = new
    return with_comments(jpeg, frame_of(payload))


def stripped():
    return with_comments(JPEG.read_bytes())


def damaged():
    """Return the frozen JPEG with one character of the latents' code changed, which only the CRC can detect."""
    text = bytearray(FRAME.search(JPEG.read_bytes())[0])
    text[-12] = ord("1") if text[-12] == ord("0") else ord("0")
    return with_comments(JPEG.read_bytes(), text)


def foreign():
    """Return another picture that carries the frozen JPEG's model."""
    own = frame_of(payload_of(JPEG.read_bytes()))
    return saved(Image.fromarray((vivid(45, 70, seed=5) >> 8).astype(np.uint8)), "JPEG", comment=own)


def cropped():
    with Image.open(JPEG) as image:
        return saved(image.crop((8, 8, 56, 40)), "JPEG", comment=image.info["comment"])


def as_png(content):
    """Convert a JPEG to a PNG that keeps its model but has only the RGB. A PNG is returned as it is."""
    with Image.open(io.BytesIO(content)) as image:
        if image.format == "PNG":
            return content
        comments = b"".join(data for name, data in image.applist if name == "COM")
        (info := PngImagePlugin.PngInfo()).add_text("Comment", comments.decode("latin-1"))
        return saved(image, "PNG", pnginfo=info, exif=image.info.get("exif"))


def saved(image, format, **options):
    image.save(stream := io.BytesIO(), format, **options)
    return stream.getvalue()


def png_chunk(kind, body):
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def pixels_of(content):
    with Image.open(io.BytesIO(content)) as image:
        return np.array(image.convert("RGB"))


def assert_agrees(rgba, content, space="p3"):
    """Assert that 99.9% of the values are within 1.5 codes of `gamut expand --fallback`, and that alpha is exact."""
    expected = gamutcli.expand(content, space=space, fallback=True, threads=1).pixels / 257
    assert rgba.shape[:2] == expected.shape[:2]
    assert (np.abs(rgba[..., :3] - expected[..., :3]) <= 1.5).mean() >= 0.999
    assert (rgba[..., 3] == (expected[..., 3] if expected.shape[2] == 4 else 255)).all()


def rgba_of_png(text):
    """Decode a PNG in base 64, and ignore its profile."""
    with Image.open(io.BytesIO(base64.b64decode(text))) as image:
        return np.array(image.convert("RGBA"))


def rgba_of(result):
    """Decode the {width, base64} that a page returns."""
    return np.frombuffer(base64.b64decode(result["base64"]), np.uint8).reshape(-1, result["width"], 4)
