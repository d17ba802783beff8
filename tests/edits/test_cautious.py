"""What keeps a model from harming pixels that it was not fitted to."""

from dataclasses import replace

import numpy as np
import pytest

from gamutcli.colour.spaces import PROPHOTO
from gamutcli.edits.cautious import snap, soften, temper
from gamutcli.model.features import LINEAR
from gamutcli.model.model import Kind
from gamutcli.native.pixels import restorer
from tests.support.models import random_model


@pytest.mark.parametrize("kind", [Kind.LOSSLESS, Kind.LOSSY, Kind.SYCC])
def test_a_softened_model_is_blind_to_fine_detail(kind):
    calm = np.full((9, 9, 3), (255, 100, 140), np.uint8)
    calm[..., 0] = np.where(np.arange(9) == 4, 255, 128)
    busy = calm.copy()
    busy[:, 3, 1:] += 40

    def difference(model):
        first, second = (restorer(model, pixels, PROPHOTO)(4, 5)[0, 4] for pixels in (calm, busy))
        return np.abs(first.astype(int) - second).max()

    assert difference(soften(random_model(kind), 9, 9)) <= 1 < 20 < difference(random_model(kind))


def test_grids_finer_than_the_pixels_are_averaged():
    stripes = np.tile(np.array([0, 6], np.int8), (20, 15))
    [grid] = soften(replace(random_model(Kind.LOSSY, shapes=[(20, 30)]), grids=(stripes,)), 10, 15).grids
    assert np.array_equal(grid, np.full((10, 15), 3))


def test_a_pngs_model_is_shown_the_limits_that_noise_has_blurred():
    assert snap(random_model(Kind.LOSSLESS), np.array([[[2, 128, 254]]], np.uint8)).tolist() == [[[0, 128, 255]]]


def test_only_a_push_outwards_on_a_channel_near_its_limit_is_kept():
    codes = np.array([[0, 128, 255]], np.uint8)
    pushed = temper(codes, np.array([[-0.2, -0.2, 1.2]], np.float32))[0]
    assert -0.2 <= pushed[0] < -0.05 and pushed[1] == LINEAR[128] and 1.05 < pushed[2] <= 1.2
    assert np.array_equal(temper(codes, np.array([[0.2, 1.2, 0.8]], np.float32)), LINEAR[codes])
