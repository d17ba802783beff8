import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamutcli.model import entropy as reference
from gamutcli.native.entropy import coded_size, decode_grids, encode_grids
from tests.support.fuzzing import FUZZ

SHAPES = st.lists(st.tuples(st.integers(2, 12), st.integers(2, 40)), max_size=3)


@FUZZ
@given(SHAPES, st.sampled_from([0, 0.2, 1, 8, 300]), st.integers(0, 1 << 30))
def test_both_coders_write_the_same_bytes_and_read_them_back(shapes, spread, seed):
    count = sum(rows * columns for rows, columns in shapes)
    values = np.random.default_rng(seed).laplace(0, spread, count).round().clip(-127, 127).astype(np.int8)
    code = encode_grids(values, shapes)
    assert code == encode_grids(values, shapes, capacity=1) == reference.encode_grids(values, shapes)
    assert len(code) == coded_size(values, shapes)
    assert np.array_equal(decode_grids(code, shapes), values)
    assert np.array_equal(reference.decode_grids(code, shapes), values)


@FUZZ
@given(SHAPES, st.binary(max_size=200))
def test_any_bytes_decode_alike(shapes, code):
    try:
        expected = reference.decode_grids(code, shapes)
    except ValueError:
        with pytest.raises(ValueError, match="ends before"):
            decode_grids(code, shapes)
    else:
        assert np.array_equal(decode_grids(code, shapes), expected)


def test_the_code_is_near_the_entropy():
    values = np.random.default_rng(0).choice([-1, 0, 1], 90_000, p=[0.1, 0.8, 0.1]).astype(np.int8)
    entropy = -(0.2 * np.log2(0.1) + 0.8 * np.log2(0.8)) * len(values) / 8
    assert entropy < coded_size(values, [(300, 300)]) < 1.03 * entropy


def test_empty_grids_cost_next_to_nothing():
    assert coded_size(np.zeros(1_500_000, np.int8), [(1000, 1500)]) < 100
