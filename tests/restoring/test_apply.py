"""What keeps a model from harming pixels that it was not fitted to."""

from dataclasses import replace

import numpy as np
import pytest

from gamutcli.colour.spaces import PROPHOTO
from gamutcli.model import kinds
from gamutcli.model.features import LINEAR
from gamutcli.native.pixels import restorer
from gamutcli.restoring.apply import for_placement, limit_correction, spare_shadows, without_detail_inputs
from gamutcli.restoring.geometry import Axis, Orientation, Placement
from tests.support.models import random_model


@pytest.mark.parametrize("kind", [kinds.PNG, kinds.JPEG, kinds.SYCC])
def test_a_model_can_be_made_blind_to_fine_detail(kind):
    calm = np.full((9, 9, 3), (255, 100, 140), np.uint8)
    calm[..., 0] = np.where(np.arange(9) == 4, 255, 128)
    busy = calm.copy()
    busy[:, 3, 1:] += 40

    def difference(model):
        first, second = (restorer(model, pixels, PROPHOTO)(4, 5)[0, 4] for pixels in (calm, busy))
        return np.abs(first.astype(int) - second).max()

    assert difference(without_detail_inputs(random_model(kind))) <= 1 < 20 < difference(random_model(kind))


def test_grids_finer_than_the_pixels_are_averaged_without_rounding_away():
    model = replace(random_model(kinds.JPEG, shapes=[(20, 30)]), grids=(np.tile(np.array([0, 1], np.int8), (20, 15)),))
    halved = for_placement(model, Placement(Orientation(), Axis(20, 10, step=2), Axis(30, 15, step=2)))
    assert halved.grids[0].shape == (10, 15) and np.ptp(halved.grids[0]) == 0
    weights, shrunk = (each.layers[0].matrix[:, 0] for each in (model, halved))
    np.testing.assert_allclose(shrunk * halved.grids[0][0, 0], weights / 2, rtol=1e-3)


def test_a_pngs_model_is_shown_the_limits_that_noise_has_blurred():
    assert kinds.PNG.snap(np.array([[[2, 128, 254]]], np.uint8)).tolist() == [[[0, 128, 255]]]


def test_only_a_push_outwards_on_a_channel_near_its_limit_is_kept():
    codes = np.array([[[0, 128, 255]]], np.uint8)
    [[pushed]] = limit_correction(codes, 0, np.array([[[-0.2, -0.2, 1.2]]], np.float32))
    assert -0.2 <= pushed[0] < -0.05 and pushed[1] == LINEAR[128] and 1.05 < pushed[2] <= 1.2
    assert np.array_equal(limit_correction(codes, 0, np.array([[[0.2, 1.2, 0.8]]], np.float32)), LINEAR[codes])


def test_a_channel_is_pushed_only_beside_a_pixel_that_reaches_the_limit():
    codes = np.full((7, 7, 3), (3, 128, 253), np.uint8)
    codes[2, 3] = 0, 128, 255
    changed = limit_correction(codes, 3, np.full((4, 7, 3), (-0.2, 0.5, 1.2), np.float32)) != LINEAR[codes[3:]]
    assert [np.argwhere(changed[..., channel]).tolist() for channel in (0, 2)] == [[[0, 2], [0, 3], [0, 4]]] * 2


def test_restoring_fades_out_towards_black():
    codes = np.array([[[0, 8, 3], [16, 0, 0], [0, 0, 24]]], np.uint8)
    plain, restored = (np.full((1, 3, 3), value, np.uint16) for value in (1000, 2000))
    assert spare_shadows(codes, plain, restored)[0, :, 0].tolist() == [1000, 1500, 2000]
