"""What other programs do to an exported JPEG: strip it, convert it to PNG, or save it again."""

import io

from PIL import Image, PngImagePlugin

COMMENT, START_OF_SCAN = 0xFE, 0xDA


def stripped(jpeg: bytes) -> bytes:
    """Return the JPEG without its comments, and so without its model. The picture's data is untouched."""
    kept, start = [jpeg[:2]], 2
    while jpeg[start + 1] != START_OF_SCAN:
        end = start + 2 + int.from_bytes(jpeg[start + 2 : start + 4])
        if jpeg[start + 1] != COMMENT:
            kept.append(jpeg[start:end])
        start = end
    return b"".join([*kept, jpeg[start:]])


def converted_to_png(image: Image.Image) -> bytes:
    """Return the image as an RGB PNG, with its comment carried over."""
    text = PngImagePlugin.PngInfo()
    text.add_text("comment", image.info["comment"])
    image.save(stream := io.BytesIO(), "PNG", pnginfo=text, compress_level=0)
    return stream.getvalue()


def saved_again(image: Image.Image, quality: int) -> bytes:
    """Return the image compressed again from RGB, at 4:4:4, with its comment carried over."""
    image.save(stream := io.BytesIO(), "JPEG", quality=quality, subsampling=0, comment=image.info["comment"])
    return stream.getvalue()
