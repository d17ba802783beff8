"""What reduce reports of a master with colours that no output holds is what compare measures."""

from dataclasses import astuple

import numpy as np
import pytest

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import LINEAR_SRGB
from tests.files.pictures import picture, tiff_file
from tests.support.pictures import vivid


def reduced(linear_srgb, container):
    master = tiff_file(linear_srgb, iccprofile=icc_bytes(LINEAR_SRGB))
    result = gamutcli.reduce(master, format=container, preset="fast", threads=1)
    return result, gamutcli.compare(master, result.data, threads=1)


@pytest.mark.parametrize("container", ["jpg", "png"])
def test_highlights_count_in_the_figures(container):
    result, compared = reduced(3 * picture(48, 64, np.float32), container)
    assert result.quality.psnr < 10
    measured = compared.plain.psnr, (compared.restored or compared.plain).psnr
    assert (result.quality.plain_psnr, result.quality.psnr) == pytest.approx(measured, abs=1)


@pytest.mark.parametrize("options", [{}, {"format": "png"}, {"sycc": False}, {"preset": "paper", "steps": 2}], ids=str)
def test_the_colour_error_is_what_compare_measures(options):
    master = vivid(96, 128)
    result = gamutcli.reduce(master, input_profile="prophoto", **{"steps": 64, **options})
    compared = gamutcli.compare(master, result.data, input_profile="prophoto")
    measured = compared.plain.delta_e_og, compared.restored.delta_e_og
    assert (result.plain_delta_e_og, result.delta_e_og) == pytest.approx(measured, rel=0.08)


def test_a_sun_does_not_cost_the_rest_of_the_picture_its_model():
    colours = picture(48, 64, np.float32) * 0.9 - 0.1
    colours[:8, :16] = 40
    result, _ = reduced(colours, "png")
    assert result.model != "plain" and max(astuple(result.quality)) < 10
