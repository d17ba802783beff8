"""The kernel's JPEG encoder in every instruction set, against the reference in jpeg/."""

import numpy as np
import pytest

from gamutcli.colour import sycc
from gamutcli.colour.profiles import LINEAR_SRGB, profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.exporting.jpeg.encoder import MAX_BLOCK_BYTES, count_symbols, encode_rows
from gamutcli.exporting.jpeg.huffman import best_codes
from gamutcli.exporting.jpeg.quantise import ERROR_AXES, quantiser
from gamutcli.exporting.jpeg.scan import coding_segments, decode_rows
from gamutcli.files.containers.jpeg import ZIGZAG
from gamutcli.native.extension import kernel
from gamutcli.native.pixels import REFERENCE, variants
from tests.support.pictures import vivid

pytestmark = pytest.mark.skipif(kernel is None, reason="needs the C extension")
each_variant = pytest.mark.parametrize("variant", variants()[:-1])

# From no counts at all, so that every word is long.
CODES = best_codes(np.zeros((4, 256), np.int64))


def decoded(pixels, space, tables, variant):
    """Return the encoder's YCbCr and its mask of pixels outside sRGB, having checked that libjpeg decodes the same."""
    data, ycbcr, outside = encode_rows(pixels, profile_of(space), tables, CODES, variant)
    coding = coding_segments(pixels.shape[1], tables.steps, CODES.definitions())
    assert np.array_equal(ycbcr, decode_rows(len(pixels), coding, data))
    return ycbcr.astype(int), outside


def assert_alike(pixels, space, tables, variant):
    """Compare a variant with the reference. Rounding may tip a coefficient, and so change its block a little."""
    (found, outside), (expected, expected_outside) = (decoded(pixels, space, tables, v) for v in (variant, REFERENCE))
    assert np.abs(found - expected).max() <= 3 and np.count_nonzero(found != expected) <= 0.03 * found.size
    assert (outside != expected_outside).mean() < 1e-3


@each_variant
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("size", [(1, 1), (1, 70), (67, 1), (7, 9), (16, 128), (17, 129), (9, 1030)])
def test_it_writes_the_references_picture(variant, dtype, size):
    wide = vivid(*size, boost=0.2)
    pixels = {np.uint8: (wide >> 8).astype(np.uint8), np.uint16: wide, np.float32: wide / np.float32(60000)}[dtype]
    assert_alike(pixels, PROPHOTO, quantiser(3), variant)


@each_variant
@pytest.mark.parametrize("scale", [0.5, 8])
def test_the_harshest_noise_fits_its_buffer_and_decodes(variant, scale):
    noise = np.random.default_rng(0).choice(np.array([-3, 0, 1, 500], np.float32), (64, 136, 3))
    assert_alike(noise, LINEAR_SRGB, quantiser(scale), variant)


@each_variant
@pytest.mark.parametrize("scale", [0.5, 3, 40, 400])
@pytest.mark.parametrize("grain", [1, 3, 8])
def test_it_predicts_libjpegs_samples_where_they_overshoot(variant, scale, grain):
    noise = np.random.default_rng(grain).choice(np.array([-3, -0.1, 0, 1, 500], np.float32), (96, 139, 3))
    ycbcr, _ = decoded(noise.repeat(grain, 0).repeat(grain, 1)[:93], LINEAR_SRGB, quantiser(scale), variant)
    assert (ycbcr.min(), ycbcr.max()) == (0, 255)


@pytest.mark.parametrize("variant", variants())
def test_deep_shadows_get_an_ordinary_exports_codes_unless_they_are_outside_srgb(variant):
    codes = np.random.default_rng(0).uniform(0, 7.4, (1, 64, 3))
    codes[0, 0] = 5, 1, -6
    blocks = sycc.decode_curve(codes).repeat(8, 0).repeat(8, 1)
    ycbcr = decoded(blocks, LINEAR_SRGB, quantiser(1), variant)[0][4, 4::8]
    assert np.array_equal(ycbcr[1:], sycc.from_rgb(np.rint(codes[0, 1:]).astype(np.uint8)))
    assert np.abs(sycc.unclamped_rgb(ycbcr[0]) - codes[0, 0]).max() < 1.5


@each_variant
def test_it_counts_the_references_symbols(variant):
    pixels, profile = vivid(50, 203, boost=0.2), profile_of(PROPHOTO)
    found, expected = (count_symbols(pixels, profile, quantiser(2), each) for each in (variant, REFERENCE))
    assert np.abs(found - expected).sum() <= 0.005 * expected.sum()


@each_variant
@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 65, 100_003])
def test_show_ycbcr_is_exact(variant, count):
    samples = np.random.default_rng(0).integers(0, 256, (count, 3), np.uint8)
    kernel.show_ycbcr(variant, samples, rgb := np.empty_like(samples))
    assert np.array_equal(rgb, sycc.to_rgb(samples))


@pytest.mark.parametrize(("variant", "output_size"), [("mmx", 12), ("portable", 9), ("portable", 15)])
def test_show_ycbcr_refuses(variant, output_size):
    with pytest.raises(ValueError):
        kernel.show_ycbcr(variant, np.zeros(12, np.uint8), np.zeros(output_size, np.uint8))


VALID_ARGUMENTS = {
    "variant": "portable",
    "pixels": np.full((9, 10, 3), -0.1, np.float32),
    "height": 9,
    "width": 10,
    "zigzag": np.array(ZIGZAG, np.uint8),
    "steps": np.ones((3, 64), np.float32),
    "zones": np.full((3, 64), 0.5, np.float32),
    "axes": ERROR_AXES,
    "codes": np.stack([CODES.lengths, CODES.words]),
    "outside": np.zeros((9, 2), np.uint8),
    "result": np.zeros(4 * MAX_BLOCK_BYTES, np.uint8),
    "decoded": np.zeros((9, 10, 3), np.uint8),
}


def encode(**changes):
    a = VALID_ARGUMENTS | changes
    original = a["pixels"], 4, np.empty(0, np.float32), np.eye(3, dtype=np.float32), (0, 1)
    tables = a["zigzag"], a["steps"], a["zones"], a["axes"]
    return kernel.encode_jpeg(
        a["variant"], original, a["height"], a["width"], tables, a["codes"], a["outside"], a["result"], a["decoded"]
    )


def test_the_valid_call_runs():
    assert encode() > 0


@pytest.mark.parametrize(
    "changes",
    [
        {"variant": "mmx"},
        {"height": 0},
        {"height": 10},
        {"height": -9, "width": -10},
        {"width": 65_536},
        {"pixels": np.zeros((9, 20, 3), np.float32)[:, ::2]},
        {"zigzag": np.full(64, 64, np.uint8)},
        {"zigzag": np.zeros(63, np.uint8)},
        {"steps": np.ones((2, 64), np.float32)},
        {"zones": np.ones((2, 64), np.float32)},
        {"axes": ERROR_AXES[:3]},
        {"codes": CODES.lengths},
        {"codes": np.full((2, 4, 256), 17, np.int32)},
        {"codes": np.full((2, 4, 256), -1, np.int32)},
        {"codes": None},
        {"outside": np.zeros((9, 1), np.uint8)},
        {"result": np.zeros(4 * MAX_BLOCK_BYTES - 1, np.uint8)},
        {"decoded": np.zeros((9, 9, 3), np.uint8)},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_encode_jpeg_refuses(changes):
    with pytest.raises(ValueError):
        encode(**changes)
