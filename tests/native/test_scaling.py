import numpy as np
import pytest

from gamutcli.colour.profiles import LINEAR_SRGB, profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.native.pixels import REFERENCE, variants
from gamutcli.native.scaling import Filter, make_ring, narrow, shorten
from gamutcli.pixels.resize import CODED, lanczos

pytestmark = pytest.mark.parametrize("variant", variants()[:-1])
RANDOM = np.random.default_rng(0)
PICTURES = {
    "8-bit": (RANDOM.integers(256, size=(37, 150, 3)).astype(np.uint8), SRGB),
    "16-bit": (RANDOM.integers(65536, size=(37, 150, 3)).astype(np.uint16), PROPHOTO),
    "float": (RANDOM.normal(1, 1, (37, 150, 3)).astype(np.float32) ** 2, LINEAR_SRGB),
}
COVER = RANDOM.uniform(0.5, 1, (37, 150)).astype(np.float32) * (np.arange(150) < 100)


def scaled(picture, size, dtype, variant, cover=None):
    (pixels, space), (width, height) = PICTURES[picture], size
    ring, result = make_ring(len(pixels), width), np.empty((height, width, 3), dtype)
    narrow(pixels, profile_of(space), cover, 0, lanczos(pixels.shape[1], width), ring, variant)
    shorten(ring, lanczos(len(pixels), height), result, variant)
    return result if dtype == np.float32 else CODED.to_linear_srgb(result)


@pytest.mark.parametrize("cover", [None, COVER], ids=["opaque", "transparent"])
@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
@pytest.mark.parametrize("picture", PICTURES)
def test_the_kernel_scales_as_numpy_does(picture, dtype, cover, variant):
    for size in (1, 1), (16, 4), (67, 17), (149, 37):
        ours, reference = (scaled(picture, size, dtype, each, cover) for each in (variant, REFERENCE))
        assert np.abs(ours - reference).max() < 1e-3
        assert np.abs(ours - reference).mean() < 1e-4


@pytest.mark.parametrize("span", [(-1, 0, 1), (147, 147, 148), (5, 4, 6), (5, 5, 10)])
def test_a_filter_that_reaches_outside_its_sources_is_refused(span, variant):
    across = Filter(np.array([span], np.int32), np.ones((1, 4), np.float32))
    with pytest.raises(ValueError, match="span is out of range"):
        narrow(PICTURES["8-bit"][0], profile_of(SRGB), None, 0, across, make_ring(37, 1), variant)


def test_arrays_of_the_wrong_size_are_refused(variant):
    pixels, across, ring = PICTURES["8-bit"][0], lanczos(150, 40), make_ring(37, 40)
    with pytest.raises(ValueError, match="wrong size"):
        narrow(pixels, profile_of(SRGB), COVER[1:], 0, across, ring, variant)
    with pytest.raises(ValueError, match="no such ring"):
        narrow(pixels, profile_of(SRGB), None, 0, across, ring[1:], variant)
    with pytest.raises(ValueError, match="wrong size"):
        shorten(ring, lanczos(37, 10), np.empty((9, 40, 3), np.uint16), variant)
