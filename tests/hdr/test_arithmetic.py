import numpy as np
import pytest

from gamutcli.hdr import curves
from gamutcli.hdr.gain import AppleParameters, GainParameters, parameters_for
from gamutcli.hdr.tone_mapping import TO_ITP, TO_LMS, delta_e_itp, to_display_light, tone_curve, tone_mapped_roots
from gamutcli.native.hdr import FROM_SRGB, TO_SRGB

ZEROS, ONES = (0, 0, 0), (1, 1, 1)


def test_pq_has_the_published_values():
    nits, signals = np.array([0.1, 100, 203, 1000, 10_000]), np.array([0.0623, 0.5081, 0.5807, 0.7518, 1])
    assert curves.pq_encode(nits / 10_000) == pytest.approx(signals, abs=1e-4)
    assert curves.pq_decode(curves.pq_encode(nits / 10_000)) == pytest.approx(nits / 10_000)


def test_hlg_shows_three_quarters_at_reference_white():
    scene = curves.hlg_decode(np.array([[0.38] * 3, [0.75] * 3, [1] * 3]))
    assert to_display_light(scene, 1.2, 1000, 1000)[:, 1] == pytest.approx([26, 203, 1000], abs=0.5)  # ITU-R BT.2408


def test_light_above_the_ceiling_keeps_its_hue():
    assert to_display_light(np.array([100, 50, -1], np.float32), 1, 1, 10).tolist() == pytest.approx([10, 5, 0])


@pytest.mark.parametrize("peak", [1, 1.5, 4, 80])
def test_tone_mapping_keeps_midtones_and_never_flattens(peak):
    light = np.geomspace(0.001, peak, 500)
    shown = tone_curve(light, peak)
    assert shown[light <= 0.5] == pytest.approx(light[light <= 0.5])
    assert (np.diff(shown) > 0).all() and shown[-1] == pytest.approx(1)
    assert (shown <= light * 1.0001).all()


@pytest.mark.parametrize("colour", [(1, 0, 0), (1, 0.3, 0), (1, 1, 0), (0, 1, 0), (0.2, 0.4, 1), (0, 0, 1), (1, 0, 1)])
def test_a_coloured_lamp_keeps_its_hue_and_grows_brighter(colour):
    light = np.array([[0.5], [2], [8], [16]], np.float32) * (FROM_SRGB @ np.array(colour, np.float32))
    shown = tone_mapped_roots(light, TO_SRGB, 16) ** 2
    _, ct, cp = (curves.pq_encode(shown @ TO_LMS.T * 0.0203) @ (TO_ITP * [[1], [2], [1]]).T).T
    assert np.abs(np.angle((ct + 1j * cp) / (ct[0] + 1j * cp[0]), deg=True)).max() < 3  # The hue in ICtCp.
    assert (np.diff(shown @ curves.LUMINANCE) > 0.005).all()
    assert (shown @ TO_SRGB.T).max() == pytest.approx(1, abs=1e-4)


def test_a_glint_hardly_darkens_white():
    assert tone_curve(np.ones(1), 80) == pytest.approx(tone_curve(np.ones(1), 8), rel=0.01)


def test_a_difference_in_grey_is_720_times_that_in_pq():
    first, second = np.full((1, 3), 100.0), np.full((1, 3), 203.0)
    assert delta_e_itp(first, second) == pytest.approx(720 * (0.5807 - 0.5081), abs=0.1)


def test_gamuts_own_map_has_a_code_for_no_gain():
    parameters = parameters_for(5.3, 0.37, 7.1)
    stops = parameters.stops(np.arange(256) / 255, 0)
    assert np.abs(stops).min() < 1e-12
    assert stops[0] < np.log2(0.37) and stops[-1] > np.log2(7.1)
    assert parameters.headroom == pytest.approx(np.log2(5.3), abs=1e-3)


@pytest.mark.parametrize("maximum", [2, -2])
def test_the_map_of_an_hdr_base_leads_down(maximum):
    parameters = GainParameters(2, 0, ZEROS, (maximum,) * 3, ONES, ZEROS, ZEROS)
    assert parameters.stops(np.ones(1), 0) == -2


def test_apples_map_runs_from_no_gain_to_its_headroom():
    stops = AppleParameters(0, 2, ZEROS, (2, 2, 2), ONES, ZEROS, ZEROS).stops(np.array([0, 0.5, 1]), 0)
    assert 2**stops == pytest.approx([1, 1 + 3 * 0.26, 4], abs=0.02)  # Rec. 709 decodes a half to 0.26.


@pytest.mark.parametrize("wrong", [float("nan"), float("inf"), 1e9])
def test_impossible_parameters_are_refused(wrong):
    with pytest.raises(ValueError, match="out of range"):
        GainParameters(0, 2, ZEROS, (2, wrong, 2), ONES, ZEROS, ZEROS)
