"""A picture is placed only where that is certain."""

import numpy as np
import pytest

from gamutcli.model.fingerprint import cell_means, take_fingerprint
from gamutcli.restoring.geometry import ORIENTATIONS, Axis, Border, Orientation, Placement
from gamutcli.restoring.registration import register
from gamutcli.restoring.registration.accept import find_placement, hides_gain, is_rival
from gamutcli.restoring.registration.search import Alignment, AreaMeans, Target, refine, repeats
from tests.support.pictures import vivid

SCENE = (vivid(330, 440) >> 8).astype(np.uint8)
FRAME = SCENE[15:315, 20:420]
Y, X = np.mgrid[:300, :400][..., None]
GRAIN = np.random.default_rng(0).normal(0, 1, FRAME.shape)


def codes(values):
    return np.rint(np.broadcast_to(values, FRAME.shape)).clip(0, 255).astype(np.uint8)


def fingerprint(frame):
    return take_fingerprint(np.ascontiguousarray(frame), 12, 64, exact=False)


def placement(frame, picture, **options):
    return find_placement(fingerprint(frame), picture, **options).placement


@pytest.mark.parametrize(("side", "error"), [(400, 1e-6), (200, 0.1)])
def test_area_means_are_those_of_the_thumbnail(side, error):
    found = AreaMeans(FRAME, side).between(np.linspace(0, 300, 14), np.linspace(0, 400, 14))
    np.testing.assert_allclose(found, cell_means(FRAME, 13), atol=error)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_a_crop_is_found_under_every_turn(orientation):
    assert placement(FRAME, orientation.undo(FRAME[31:222, 150:391])) == Placement(
        orientation, Axis(300, 191, 31), Axis(400, 241, 150)
    )


def test_the_probes_give_a_large_photos_crop_to_the_pixel():
    smooth = FRAME.clip(0, 239).repeat(8, 0).repeat(8, 1)
    frame = smooth + np.random.default_rng(0).integers(0, 16, (*smooth.shape[:2], 1), np.uint8)
    placement, unchanged = register(fingerprint(frame), frame[301:1900, 1003:3001])
    assert unchanged and placement == Placement(Orientation(), Axis(2400, 1599, 301), Axis(3200, 1998, 1003))


def test_a_border_of_two_colours_with_a_caption_is_found():
    framed = np.pad(np.pad(FRAME, ((2, 2), (2, 2), (0, 0))), ((10, 50), (10, 10), (0, 0)), constant_values=255)
    framed[-35:-20, 30:120:3] = 0
    assert placement(FRAME, framed) == Placement(Orientation(), Axis(300, 300), Axis(400, 400), Border(12, 52, 12, 12))


FEATURELESS = {
    "flat": codes(np.add((90, 140, 220), GRAIN)),
    "a sky": codes([60, 110, 200] + Y / 6 + GRAIN),
    "stripes on a sky": codes([60, 110, 170] + Y / 6 + 60 * (X % 47 < 20)),
    "fine stripes on a sky": codes([30, 60, 70] + Y / 6 + 130 * (X % 13 < 6)),
    "tiles": np.tile(FRAME[::6, ::7][:45, :50], (7, 8, 1))[:300],
}


@pytest.mark.parametrize("name", FEATURELESS)
@pytest.mark.parametrize("part", [np.s_[40:220, 100:340], np.s_[:, 90:300]], ids=["in proportion", "narrower"])
def test_a_crop_that_could_lie_elsewhere_is_not_placed(name, part):
    assert placement(FEATURELESS[name], FEATURELESS[name][part]) is None


def test_a_flat_picture_is_taken_for_the_whole_frame_only_at_its_own_size_or_with_no_network():
    flat = FEATURELESS["flat"]
    assert placement(flat, flat) and placement(flat, flat[::2, ::2], has_no_network=True)
    assert placement(flat, flat[::2, ::2]) is None


@pytest.mark.parametrize(
    "part", [np.s_[15:315, 24:424], np.s_[5:305, 0:400], np.s_[:, :], np.s_[100:330, 150:440]], ids=str
)
def test_another_shot_that_shows_more_of_the_scene_is_not_placed(part):
    assert placement(FRAME, SCENE[part]) is None


@pytest.mark.parametrize("dark", [False, True])
def test_a_brightened_crop_is_not_placed(dark):
    patches = np.random.default_rng(1).choice([9, 24], (8, 10, 3)).repeat(40, 0).repeat(40, 1)[:300]
    frame, part = codes(patches + GRAIN) if dark else FRAME, np.s_[20:260, 30:350]
    assert placement(frame, frame[part])
    assert placement(frame, codes(frame * 1.05 + GRAIN)[part]) is None


def test_a_crop_of_too_few_cells_is_not_placed():
    assert placement(FRAME, FRAME[100:170, 100:190]) is None


def test_a_slight_crop_of_a_faint_ramp_is_not_taken_for_the_whole():
    ramp = codes(np.add((60, 110, 200), Y / 25 + GRAIN))
    assert placement(ramp, ramp[4:-4:2, 6:-6:2]) is None


def test_a_pattern_that_repeats_within_a_cell_has_rivals():
    frame = FEATURELESS["fine stripes on a sky"]
    target = Target(fingerprint(frame), frame[40:220, 100:340], Border(), None)
    right = Alignment(target, Orientation(), np.array((-40.0, -100)), np.array((300.0, 400)))
    assert any(is_rival(other, right) for other in repeats(right))


@pytest.mark.parametrize("left", [45, 70, 88])
def test_the_dark_beside_a_window_is_no_border(left):
    frame = codes(np.where(X < 100, 2, FRAME.clip(40, 255)))
    assert placement(frame, frame[31:222, left:331]) == Placement(
        Orientation(), Axis(300, 191, 31), Axis(400, 331 - left, left)
    )


def test_a_border_around_a_crop_is_one_though_the_frame_has_room_for_it():
    framed = np.pad(FRAME[40:240, 60:330], ((5, 5), (5, 5), (0, 0)), constant_values=255)
    assert placement(FRAME, framed) == Placement(
        Orientation(), Axis(300, 200, 40), Axis(400, 270, 60), Border(5, 5, 5, 5)
    )


def test_a_move_does_not_hide_a_gain():
    def alignment(gain):
        target = Target(fingerprint(FRAME), codes(FRAME * gain)[31:222, 150:391], Border(), None)
        return refine(Alignment(target, Orientation(), np.array([-31.0, -150]), np.array([300.0, 400])))

    assert [hides_gain(alignment(gain)) for gain in (0.95, 1, 1.05)] == [True, False, True]


def test_a_crop_whose_move_hides_a_gain_is_not_placed():
    glow = codes(FRAME * np.exp(-((Y - 108) ** 2 + (X - 308) ** 2) / (2 * 54**2)))
    assert placement(glow, codes(glow * 1.05)[44:224, 26:266]) is None


@pytest.mark.parametrize("ground", [0, 255])
@pytest.mark.parametrize(("reach", "is_placed"), [(35, False), (80, True)])
def test_a_subject_on_a_plain_ground_must_fill_enough_cells(ground, reach, is_placed):
    frame = codes(np.where((abs(Y - 150) < reach) & (abs(X - 190) < reach), FRAME, ground))
    assert (placement(frame, frame[20:280, 40:370]) is not None) == is_placed


def test_the_cut_cells_betray_a_wrong_place_that_suits_the_whole_ones():
    frame = codes(FRAME * ((abs(Y - 184) < 52) & (abs(X - 103) < 52)))
    assert placement(frame, codes(frame * 1.05)[103:283, 48:288]) is None
