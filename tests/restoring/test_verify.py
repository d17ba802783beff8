"""Each check of a match, on pixels that pass all the others."""

import numpy as np
import pytest

from gamutcli import NoModelError
from gamutcli.model.fingerprint import choose_check_pixels, probe_positions, take_fingerprint
from gamutcli.restoring.geometry import Axis, Orientation, Placement
from gamutcli.restoring.registration import register
from gamutcli.restoring.verify import check_pixels_agree, exact_match, exceeds_ringing
from tests.support.models import random_codes

PIXELS = random_codes(67, 93) // 2 + 20
MARK = take_fingerprint(PIXELS, side=8, probes=64, exact=False)
PROBES = probe_positions(67, 93, 64)


@pytest.mark.parametrize(
    "change", [np.asarray, lambda pixels: pixels[:, 87::-1]], ids=["as it was", "flipped and trimmed"]
)
def test_an_edit_that_the_probes_miss_is_caught_by_the_thumbnail(change):
    edited = PIXELS.copy()
    edited[10:14, 14:18] += 16  # probes keep only the low four bits
    assert exact_match(MARK, np.ascontiguousarray(change(PIXELS)))
    assert exact_match(MARK, np.ascontiguousarray(change(edited))) is None


@pytest.mark.parametrize(("count", "step", "same"), [(1, 3, True), (1, 4, False), (8, 1, True), (20, 1, False)])
def test_noise_that_the_thumbnail_misses_is_caught_by_the_probes(count, step, same):
    noisy = PIXELS.copy()
    noisy[PROBES[0][:count], PROBES[1][:count]] += step
    assert (exact_match(MARK, noisy) is not None) == same


def test_the_checksum_catches_what_both_miss():
    changed = PIXELS.copy()
    changed[0, 0, 0] += 1
    assert exact_match(MARK, changed)
    assert exact_match(take_fingerprint(PIXELS, side=8, probes=64, exact=True), changed) is None


@pytest.mark.parametrize(
    ("part", "slight", "marked"), [(np.s_[9:16, 12:23, 0], 3, 20), (np.s_[:], 1, 3)], ids=["one cell", "all over"]
)
def test_a_change_beyond_noise_is_an_edit(part, slight, marked):
    def changed(step):
        pixels = PIXELS.copy()
        pixels[part] += step
        return pixels

    assert not register(MARK, changed(slight))[0].is_cropped
    with pytest.raises(NoModelError, match="no longer") as raised:
        register(MARK, changed(marked))
    assert raised.value.reason == "edited"


def test_a_slight_crop_of_a_smooth_picture_is_not_taken_for_scaling():
    y, x = np.mgrid[:300, :400]
    smooth = (100 + 25 * np.dstack([np.sin(x / 150), np.sin(y / 110), np.cos((x + y) / 200)])).round().astype(np.uint8)
    with pytest.raises(NoModelError) as raised:
        register(take_fingerprint(smooth, side=16, probes=64, exact=False), smooth[6:-6, 8:-8].copy())
    assert raised.value.reason == "cropped"


def test_witnesses_have_the_most_excess_that_no_turn_can_trim():
    ycbcr = np.full((20, 20, 3), 128, np.uint8)
    ycbcr[3, 4, 2], ycbcr[12, 9, 1], ycbcr[2, 17, 2], ycbcr[17, 2, 2] = 230, 10, 255, 255
    assert choose_check_pixels(ycbcr, np.arange(400), 2)[["row", "column"]].tolist() == [(3, 4), (12, 9)]


def test_witnesses_that_were_all_trimmed_away_prove_nothing():
    ycbcr = np.full((20, 20, 3), 128, np.uint8)
    trimmed = Placement(Orientation(), Axis(20, 16), Axis(20, 20))
    assert check_pixels_agree(choose_check_pixels(ycbcr, np.array([0]), 1), ycbcr[:16], trimmed)
    assert check_pixels_agree(choose_check_pixels(ycbcr, np.array([399]), 1), ycbcr[:16], trimmed) is None


@pytest.mark.parametrize(("blocks", "step", "is_colour"), [(2, 4, True), (1, 4, False), (8, 60, False)])
def test_excess_is_colour_only_in_several_blocks_and_above_the_tables_noise(blocks, step, is_colour):
    ycbcr = np.full((8, 64, 3), 128, np.uint8)
    ycbcr[:, : 8 * blocks, 2] = 230  # 16 codes beyond the brightest red
    assert exceeds_ringing(ycbcr, np.full((3, 64), step)) == is_colour
