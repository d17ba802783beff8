import numpy as np
import pytest

from gamutcli.colour.profiles import LINEAR_SRGB, profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.native.pixels import REFERENCE, variants
from gamutcli.native.scaling import Filter, filter_across, filter_down, make_ring
from gamutcli.pixels.resize import ROOT_CODED, lanczos

pytestmark = pytest.mark.parametrize("variant", variants()[:-1])
RANDOM = np.random.default_rng(0)
PICTURES = {
    "8-bit": (RANDOM.integers(256, size=(37, 150, 3)).astype(np.uint8), SRGB),
    "16-bit": (RANDOM.integers(65536, size=(37, 150, 3)).astype(np.uint16), PROPHOTO),
    "float": (RANDOM.normal(1, 1, (37, 150, 3)).astype(np.float32) ** 2, LINEAR_SRGB),
}
OPACITY = RANDOM.uniform(0.5, 1, (37, 150)).astype(np.float32) * (np.arange(150) < 100)


def scaled(picture, size, dtype, variant, opacity=None):
    (pixels, space), (width, height) = PICTURES[picture], size
    ring, result = make_ring(len(pixels), width), np.empty((height, width, 3), dtype)
    filter_across(pixels, profile_of(space), opacity, 0, lanczos(pixels.shape[1], width), ring, variant)
    filter_down(ring, lanczos(len(pixels), height), result, variant)
    return result if dtype == np.float32 else ROOT_CODED.to_linear_srgb(result)


@pytest.mark.parametrize("opacity", [None, OPACITY], ids=["opaque", "transparent"])
@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
@pytest.mark.parametrize("picture", PICTURES)
def test_the_kernel_scales_as_numpy_does(picture, dtype, opacity, variant):
    for size in (1, 1), (16, 4), (67, 17), (149, 37):
        found, reference = (scaled(picture, size, dtype, each, opacity) for each in (variant, REFERENCE))
        assert np.abs(found - reference).max() < 1e-3
        assert np.abs(found - reference).mean() < 1e-4


@pytest.mark.parametrize("span", [(-1, 0, 1), (147, 147, 148), (5, 4, 6), (5, 5, 10)])
def test_a_filter_that_reaches_outside_its_sources_is_refused(span, variant):
    across = Filter(np.array([span], np.int32), np.ones((1, 4), np.float32))
    with pytest.raises(ValueError, match="span is out of range"):
        filter_across(PICTURES["8-bit"][0], profile_of(SRGB), None, 0, across, make_ring(37, 1), variant)


def test_arrays_of_the_wrong_size_are_refused(variant):
    pixels, across, ring = PICTURES["8-bit"][0], lanczos(150, 40), make_ring(37, 40)
    with pytest.raises(ValueError, match="wrong size"):
        filter_across(pixels, profile_of(SRGB), OPACITY[1:], 0, across, ring, variant)
    with pytest.raises(ValueError, match="no such ring"):
        filter_across(pixels, profile_of(SRGB), None, 0, across, ring[1:], variant)
    with pytest.raises(ValueError, match="wrong size"):
        filter_down(ring, lanczos(37, 10), np.empty((9, 40, 3), np.uint16), variant)
