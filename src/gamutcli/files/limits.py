"""Limits on the sizes that a file may claim. Each is checked before the memory is allocated."""

from gamutcli.errors import InputError

MAX_JPEG_SIDE = 65_500  # This is libjpeg's limit, a little under the format's.
MAX_PNG_SIDE = 1_000_000  # This is libpng's limit.
MAX_CHANNELS = 56  # This is Photoshop's limit.
MAX_PAYLOAD_TEXT = 1_250_000
MAX_PROFILE_BYTES = 16_000_000
MAX_FIELD_BYTES = 8_000_000  # For one comment, text chunk, tag or XMP packet, once inflated.
MAX_METADATA_BYTES = 32_000_000  # For all of a file's text chunks, or all the tags of one directory.
HUGE_PICTURE, MAX_PIXELS_PER_BYTE = 100_000_000, 2000  # Only a blank picture compresses further.
DEFLATE_RATIO = 1032  # Deflate's highest possible ratio: 258 bytes from two bits.


def check_size_limit(width: int, height: int, max_pixels: int) -> None:
    if width < 1 or height < 1:
        raise InputError(f"the picture is empty ({width} x {height} pixels); export it again")
    if width * height > max_pixels:
        raise InputError(f"{width} x {height} pixels is over the limit of {max_pixels:,}; raise it with --max-pixels")


def check_enough_data(width: int, height: int, stored_bytes: int, min_bytes: float | None = None) -> None:
    """Refuse a small file that claims a huge picture.

    `min_bytes` is the smallest size to which the codec could compress it, or None if the codec has no such bound.
    """
    if min_bytes is None:
        min_bytes = width * height / MAX_PIXELS_PER_BYTE if width * height > HUGE_PICTURE else 0
    if stored_bytes < min_bytes:
        raise InputError(
            f"the file is truncated: {stored_bytes:,} bytes are too few for a photo of {width} x {height} pixels; "
            "copy or export it again"
        )


def oversized_profile() -> InputError:
    return InputError(
        f"the ICC profile is damaged or over the limit of {MAX_PROFILE_BYTES:,} bytes; "
        "name the colour space with --input-profile"
    )
