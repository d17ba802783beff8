"""The kernel's HDR passes, on every instruction set that this machine has, against the NumPy reference."""

import numpy as np
import pytest

from gamutcli.colour.profiles import LINEAR_SRGB, MatrixProfile, profile_of
from gamutcli.colour.spaces import P3, REC2020, SRGB
from gamutcli.hdr.gain import OFFSET, GainParameters, parameters_for
from gamutcli.hdr.refinement import SHAPE
from gamutcli.native import extension, hdr
from gamutcli.native.hdr import BaseImage
from gamutcli.native.pixels import REFERENCE, variants

NATIVE = [variant for variant in variants() if variant != REFERENCE]
EVERY_CASE = pytest.mark.parametrize(("variant", "count"), [(each, n) for each in NATIVE for n in (1, 64, 1001)])
OWN_MAP = parameters_for(16, 1 / 8, 16)
OTHER_MAKERS_MAP = GainParameters(0, 3, (-1, 0, 0), (3, 2, 1), (1, 2, 0.5), (0, 0.1, 1 / 64), (0.02, 0, 1 / 64))


def random_hdr(count):
    return np.exp2(np.random.default_rng(count).uniform(-12, 4, (count, 3))).astype(np.float32)


def random_codes(count, dtype=np.uint8):
    return np.random.default_rng(count + 1).integers(np.iinfo(dtype).max, size=(count, 3), dtype=dtype, endpoint=True)


def bases(count):
    """Return a base picture of each type: YCbCr, 16-bit RGB and linear floats."""
    deep = BaseImage(random_codes(count, np.uint16), profile_of(P3))
    return [BaseImage(random_codes(count), None), deep, BaseImage(random_hdr(count) / 16, profile_of(LINEAR_SRGB))]


@EVERY_CASE
@pytest.mark.parametrize("system_gamma", [1, 1.2])
def test_display_light_agrees_with_numpy(variant, count, system_gamma):
    for pixels, profile in [*bases(count)[1:], (random_hdr(count) - 0.1, hdr.LINEAR_HDR)]:
        found, wanted = (hdr.display_light(pixels, profile, system_gamma, 3, 10, each) for each in (variant, REFERENCE))
        assert found == pytest.approx(wanted, rel=1e-4, abs=1e-4)
        assert found.min() >= 0 and found.max() <= 10.001


@EVERY_CASE
def test_the_stats_agree_with_numpy(variant, count):
    for sdr in bases(count)[1:]:
        found, wanted = (hdr.strip_stats(random_hdr(count), sdr, each) for each in (variant, REFERENCE))
        assert found == pytest.approx(wanted, rel=1e-3)


@EVERY_CASE
@pytest.mark.parametrize("peak", [0.2, 27])
def test_tone_mapping_agrees_with_numpy(variant, count, peak):
    found, wanted = (hdr.tone_map(random_hdr(count) * (peak / 27), peak, each) for each in (variant, REFERENCE))
    assert np.abs((found / 65535) ** 2 - (wanted / 65535) ** 2).max() < 4e-5


@EVERY_CASE
def test_measured_gains_agree_with_numpy(variant, count):
    for base in bases(count):
        found, wanted = (hdr.measure_gains(random_hdr(count), base, OWN_MAP, each) for each in (variant, REFERENCE))
        assert np.abs(found.astype(int) - wanted).max() <= 2


@EVERY_CASE
def test_applied_gains_agree_with_numpy(variant, count):
    tables = MatrixProfile(np.eye(3), tuple(lambda values, c=c: OTHER_MAKERS_MAP.stops(values, c) for c in range(3)))
    stops, spaces = np.log2(random_hdr(count)) / 3, (P3.matrix_to(SRGB), SRGB.matrix_to(REC2020))
    for base in bases(count)[1:]:
        for gains in [(random_codes(count), tables), (stops, profile_of(LINEAR_SRGB))]:
            found, wanted = (
                hdr.apply_gains(base, gains, OTHER_MAKERS_MAP, *spaces, each) for each in (variant, REFERENCE)
            )
            assert found == pytest.approx(wanted, rel=2e-4, abs=1e-4)


@pytest.mark.parametrize("variant", NATIVE)
@pytest.mark.parametrize(("height", "width", "top"), [(1, 1, 0), (5, 62, 0), (4, 63, 2), (3, 200, 1)])
def test_the_refinement_filter_agrees_with_numpy(variant, height, width, top):
    base, gains = random_codes(2 * height * width).reshape(2, height, width, 3)
    coded, weights = (
        hdr.GainMapYcbcr(base, gains, OWN_MAP),
        np.random.default_rng(0).normal(0, 0.4, SHAPE).astype(np.float32),
    )
    found, wanted = (hdr.refine_rows(coded, weights, top, height, np.eye(3), each) for each in (variant, REFERENCE))
    assert found == pytest.approx(wanted, rel=2e-4, abs=2e-4)
    with pytest.raises(ValueError, match="no such rows"):
        hdr.refine_rows(coded, weights, top, height + 1, np.eye(3), variant)
    with pytest.raises(ValueError, match="wrong size"):
        hdr.refine_rows(coded._replace(gains=gains[1:]), weights, top, height, np.eye(3), variant)


@pytest.mark.parametrize("variant", variants())
def test_two_stops_give_four_times_the_light(variant):
    grey, two = (BaseImage(np.full((1, 3), value, np.float32), profile_of(LINEAR_SRGB)) for value in (0.5, 2))
    found = hdr.apply_gains(grey, two, OWN_MAP, np.eye(3), np.eye(3), variant)
    assert found == pytest.approx(np.full((1, 3), (0.5 + OFFSET) * 4 - OFFSET), rel=1e-5)


@pytest.mark.parametrize("variant", NATIVE)
def test_arrays_of_the_wrong_size_are_refused(variant):
    few = bases(3)[0]
    for call in (
        lambda: hdr.strip_stats(random_hdr(4), bases(3)[1], variant),
        lambda: hdr.measure_gains(random_hdr(4), few, OWN_MAP, variant),
        lambda: hdr.apply_gains(bases(4)[1], bases(3)[1], OWN_MAP, np.eye(3), np.eye(3), variant),
        lambda: hdr.tone_map(np.ones((2, 2), np.float32), 2, variant),
        lambda: extension.kernel.tone_map(
            variant, hdr._hdr_argument(random_hdr(4)), (0.5, 1, 2), hdr.LMS_MATRICES, random_codes(3, np.uint16)
        ),
    ):
        with pytest.raises(ValueError, match="wrong size"):
            call()
    with pytest.raises(ValueError, match="8 bits"):
        hdr.measure_gains(random_hdr(4), BaseImage(random_codes(4, np.uint16), None), OWN_MAP, variant)
