import numpy as np
import pytest

from gamutcli.colour.profiles import LINEAR_SRGB, profile_of
from gamutcli.colour.spaces import P3, PROPHOTO, SRGB
from gamutcli.native.pixels import REFERENCE, variants
from gamutcli.native.score import error_sums

NATIVE = [variant for variant in variants() if variant != REFERENCE]


def pictures(count):
    random = np.random.default_rng(count)
    return [
        (random.integers(65536, size=(count, 3), dtype=np.uint16), profile_of(P3)),
        (random.integers(256, size=(count, 3), dtype=np.uint8), profile_of(SRGB)),
        (random.uniform(-1, 2, (count, 3)).astype(np.float32), profile_of(LINEAR_SRGB)),
    ]


@pytest.mark.parametrize("variant", variants())
def test_known_errors(variant):
    grey_and_green = np.array([[0.25, 0.25, 0.25], [0, 1, 0]], np.float32) ** (1 / 1.8)
    prophoto = profile_of(PROPHOTO)
    outside, sums = error_sums([(grey_and_green, prophoto), (np.zeros((2, 3), np.uint8), prophoto)], variant)
    assert outside.tolist() == [False, True]
    assert sums == pytest.approx(np.array([[1 / 16, 1 / 3]]), rel=1e-5)


@pytest.mark.parametrize("variant", NATIVE)
@pytest.mark.parametrize("count", [1, 64, 1001])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0), (1, 2, 0)])
def test_the_kernel_agrees_with_numpy(variant, count, order):
    given = [pictures(count)[index] for index in order]
    (outside, sums), (expected_outside, expected) = error_sums(given, variant), error_sums(given, REFERENCE)
    assert np.array_equal(outside, expected_outside)
    assert sums == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("variant", NATIVE)
@pytest.mark.parametrize("given", [pictures(9)[:1], pictures(9) * 2, [pictures(9)[0], pictures(8)[1]]])
def test_the_kernel_refuses_pictures_that_do_not_belong_together(variant, given):
    with pytest.raises(ValueError, match=r"versions|wrong size"):
        error_sums(given, variant)
