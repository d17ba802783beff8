"""docs/format.md is enough to decode the frozen files."""

import base64
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from tests.format.spec_decoder import (
    LOSSLESS,
    LOSSY,
    PAPER,
    PLAIN,
    ROUNDED_SYCC,
    SYCC,
    copies,
    decode,
    load,
    load_ycbcr,
    parse,
)

FOLDER = Path(__file__).parent
SAMPLES = sorted(
    f"{path.parent.name}/{path.name}"
    for path in FOLDER.glob("v*/*")
    if ".expected" not in path.name and path.stem != "stripped"
)

# In linear light, beyond the half code lost by rounding to 16 bits. The paper kind multiplies its
# float32 inputs, and so their rounding errors, by up to 2048 pi; the wider network passes on more.
TOLERANCE = 1e-6
PAPER_TOLERANCE_BY_WIDTH = {32: 1e-4, 128: 4e-4}


def payload_of(fields):
    return parse(next(copies(fields)))


def framed(data):
    return f"gamutcli:1/1:{base64.b85encode(data).decode()}:"


def test_the_samples_cover_every_kind():
    payloads = [payload_of(load(FOLDER / name)[1]) for name in SAMPLES]
    first, second = ({each.kind for each in payloads if each.version == version} for version in (1, 2))
    assert (first, second) == ({PLAIN, LOSSLESS, LOSSY, PAPER}, {PLAIN, SYCC, ROUNDED_SYCC})


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_decodes_to_its_expected_pixels(name):
    pixels, fields = load(FOLDER / name)
    payload = payload_of(fields)
    tolerance = PAPER_TOLERANCE_BY_WIDTH[len(payload.model.layers[0])] if payload.kind == PAPER else TOLERANCE
    expected = imagecodecs.png_decode((FOLDER / f"{name}.expected.png").read_bytes())
    result = decode(pixels, fields, load_ycbcr(FOLDER / name))
    assert expected.dtype == np.uint16
    assert result.shape == expected.shape
    low, high = (np.clip((expected + half) / 65535, 0, 1) ** 1.8 for half in (-0.5, 0.5))
    assert np.maximum(low - result, result - high).max() <= tolerance


@pytest.mark.parametrize("name", SAMPLES)
def test_wrong_pixels_fail_the_fingerprint(name):
    pixels, fields = load(FOLDER / name)
    for wrong, reason in (pixels[1:], "size"), (pixels[::-1, ::-1], "thumbnail"), (pixels ^ 1, "probes"):
        with pytest.raises(ValueError, match=f"fingerprint: the {reason}"):
            decode(wrong, fields)


def test_one_wrong_bit_fails_the_pixel_crc():
    pixels, fields = load(FOLDER / "v1/default-comment.png")
    wrong = pixels.copy()
    wrong[0, 0, 0] ^= 1
    with pytest.raises(ValueError, match="pixel CRC"):
        decode(wrong, fields)


def test_a_damaged_copy_is_refused_and_a_sound_one_is_used():
    pixels, fields = load(FOLDER / "v1/plain-comment.png")
    data = bytearray(next(copies(fields)))
    data[4] = 2
    with pytest.raises(ValueError, match="fails its CRC"):
        decode(pixels, [framed(data)])
    assert np.array_equal(decode(pixels, [framed(data), *fields]), decode(pixels, fields))


def test_a_higher_version_is_refused():
    pixels, fields = load(FOLDER / "v1/plain-comment.png")
    body = b"GMUT\x03" + next(copies(fields))[5:-4]
    with pytest.raises(ValueError, match="version"):
        decode(pixels, [framed(body + zlib.crc32(body).to_bytes(4, "little"))])
