"""How much a file may ask of us. Each limit is checked before the memory is allocated."""

from gamutcli.errors import InputError

MAX_JPEG_SIDE = 65_500  # libjpeg's limit, a little under the format's
MAX_PNG_SIDE = 1_000_000  # libpng's
MAX_CHANNELS = 56  # Photoshop's
MAX_PAYLOAD_TEXT = 1_250_000
MAX_PROFILE_BYTES = 16_000_000
MAX_FIELD_BYTES = 8_000_000  # one comment, text chunk, tag or XMP packet, once inflated
MAX_METADATA_BYTES = 32_000_000  # all of a file's text chunks, or all the tags of one directory
HUGE_PICTURE, MAX_PIXELS_PER_BYTE = 100_000_000, 2000  # only a blank picture compresses further
DEFLATE_RATIO = 1032  # the most that it can reach: 258 bytes from two bits


def check_size_limit(width: int, height: int, max_pixels: int) -> None:
    if width < 1 or height < 1:
        raise InputError(f"the picture is empty ({width} x {height} pixels); export it again")
    if width * height > max_pixels:
        raise InputError(f"{width} x {height} pixels is over the limit of {max_pixels:,}; raise it with --max-pixels")


def check_enough_data(width: int, height: int, stored_bytes: int, fewest_bytes: float | None = None) -> None:
    """Refuse a small file that claims a huge picture. `fewest_bytes` is None for a codec that has no such bound."""
    if fewest_bytes is None:
        fewest_bytes = width * height / MAX_PIXELS_PER_BYTE if width * height > HUGE_PICTURE else 0
    if stored_bytes < fewest_bytes:
        raise InputError(
            f"the file is truncated: {stored_bytes:,} bytes are too few for a photo of {width} x {height} pixels; "
            "copy or export it again"
        )


def oversized_profile() -> InputError:
    return InputError(
        f"the ICC profile is damaged or over the limit of {MAX_PROFILE_BYTES:,} bytes; "
        "name the colour space with --input-profile"
    )
