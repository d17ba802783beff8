"""The reference encoder, with libjpeg to decode what it writes."""

import numpy as np
import pytest

from gamutcli.colour import sycc
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.exporting.jpeg import huffman, quantise
from gamutcli.exporting.jpeg.quantise import DCT, quantised_blocks, quantiser
from gamutcli.exporting.jpeg.scan import coding_segments, decode_rows
from gamutcli.files.containers.jpeg import ZIGZAG
from gamutcli.model.fingerprint import has_signature
from tests.support.pictures import linear, vivid

ONES = np.ones((3, 8, 8), np.uint8)


def by_libjpeg(levels, steps, shape, codes=None):
    """Encode the coefficients. Return the YCbCr that libjpeg decodes from them, and the coded data."""
    codes = codes or huffman.best_codes(huffman.count_symbols(levels))
    data = huffman.encode(levels, codes)
    return decode_rows(shape[0], coding_segments(shape[1], steps, codes.definitions()), data), data


def picture_of(levels, steps, shape):
    coefficients = levels[..., np.argsort(ZIGZAG)].reshape(-1, 3, 8, 8) * steps.astype(float)
    tiles = (DCT.T @ coefficients @ DCT + 128).reshape(-1, -(-shape[1] // 8), 3, 8, 8)
    return tiles.transpose(0, 3, 1, 4, 2).reshape(8 * len(tiles), -1, 3)[: shape[0], : shape[1]].clip(0, 255)


def linear_srgb(pixels):
    return (linear(pixels) @ PROPHOTO.matrix_to(SRGB).T).astype(np.float32)


@pytest.mark.parametrize("scale", [0.5, 3, 40, 1000])
@pytest.mark.parametrize("shape", [(1, 1), (9, 23), (40, 64)])
def test_libjpeg_decodes_the_picture_of_the_coefficients(scale, shape):
    tables = quantiser(scale)
    levels = quantised_blocks(linear_srgb(vivid(*shape, boost=0.3)), tables)
    assert np.abs(by_libjpeg(levels, tables.steps, shape)[0] - picture_of(levels, tables.steps, shape)).max() < 1


def test_the_finest_steps_give_the_colours_back():
    colours, tables = linear_srgb(vivid(37, 50, boost=0.3)), quantiser(0.5)
    errors = by_libjpeg(quantised_blocks(colours, tables), tables.steps, (37, 50))[0] - sycc.from_linear(colours)
    assert np.sqrt(np.square(errors).mean()) < 0.7


def test_every_length_of_a_run_of_zeros():
    levels = np.zeros((63, 3, 64), np.int16)
    levels[np.arange(63), :, np.arange(1, 64)] = 200, -200, 77
    assert np.abs(by_libjpeg(levels, ONES, (8, 504))[0] - picture_of(levels, ONES, (8, 504))).max() < 1


def test_symbols_that_the_sample_never_had_and_bytes_of_all_ones():
    random = np.random.default_rng(0)
    levels = (random.choice([31, 63, -1], (40, 3, 64)) * (random.random((40, 3, 64)) < 0.2)).astype(np.int16)
    levels[::2, :, 0], levels[1::2, :, 0] = 1023, -1023
    codes = huffman.best_codes(huffman.count_symbols(np.zeros_like(levels)))
    decoded, data = by_libjpeg(levels, ONES, (8, 320), codes)
    assert data.count(b"\xff") == data.count(b"\xff\0") > 20
    assert np.abs(decoded - picture_of(levels, ONES, (8, 320))).max() < 1


@pytest.mark.parametrize(
    "counts",
    [np.zeros(256), np.full(256, 1000), 1.6 ** (np.arange(256) % 60), np.eye(256)[0] * 1e12],
    ids=["none", "even", "steep", "one symbol"],
)
def test_codes_are_valid_whatever_the_counts(counts):
    codes = huffman.best_codes(np.tile(counts, (4, 1)).astype(np.int64))
    for table, symbols in enumerate([huffman.DC_SYMBOLS, huffman.AC_SYMBOLS] * 2):
        words = sorted(f"{codes.words[table, each]:0{codes.lengths[table, each]}b}" for each in symbols)
        assert sorted(map(len, words)) == sorted(codes.lengths[table, symbols])
        assert all(len(word) <= 16 and "0" in word for word in words)
        assert not any(words[i + 1].startswith(words[i]) for i in range(len(words) - 1))


def test_the_size_is_near_its_estimate():
    levels = quantised_blocks(linear_srgb(vivid(160, 240)), quantiser(1.5))
    counts = huffman.count_symbols(levels)
    size = len(huffman.encode(levels, huffman.best_codes(counts)))
    assert size == pytest.approx(huffman.estimated_bytes(counts), rel=0.03)


def test_error_feedback_lowers_the_error_in_vivid_red(monkeypatch):
    red = ([1.1, 0.02, 0.01] * (1 + np.random.default_rng(0).normal(0, 0.1, (64, 64, 3)))).astype(np.float32) * 0.8
    red[..., 2] -= 0.012
    tables = quantiser(3)

    def error():
        decoded = by_libjpeg(quantised_blocks(red, tables), tables.steps, (64, 64))[0]
        return np.square((sycc.decode_curve(sycc.unclamped_rgb(decoded)) - red) @ SRGB.matrix_to(PROPHOTO).T).mean()

    with_feedback = error()
    monkeypatch.setattr(quantise, "_error_feedback", lambda means: np.zeros((len(means), 3, 3)))
    assert with_feedback < 0.7 * error()


@pytest.mark.parametrize("scale", [0.1, 1, 3.3, 100, 5000])
def test_the_tables_have_the_signature_and_a_changed_one_does_not(scale):
    steps = quantiser(scale).steps.astype(int)
    assert steps.min() >= 1 and has_signature(steps.reshape(3, 64))
    assert not has_signature(steps.reshape(3, 64)[:1])
    for place in [(0, 7, 7), (2, 6, 6), (1, 0, 1)]:
        changed = steps.copy()
        changed[place] += 1
        assert not has_signature(changed.reshape(3, 64))
