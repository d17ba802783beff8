"""A model is stored only if it beats the file without it, and is fitted again if it harms colours within sRGB."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

import gamutcli
from gamutcli.files import read_image
from gamutcli.fitting import fit
from gamutcli.fitting.validation import harm_within_srgb
from gamutcli.model.payload import from_text
from gamutcli.results import Quality
from tests.support.pictures import vivid


def reduce_small():
    result = gamutcli.reduce(vivid(32, 48), input_profile="prophoto", steps=2)
    return result, from_text(read_image(result.data).payloads[0].text).model


def reduce_with_harm_beyond(reach):
    """Reduce with staged figures: a wider margin restores more, but one wider than `reach` does harm overall."""

    def measure(image, model, *_):
        if not model.layers:
            return Quality(40, 45, 30, 42)
        return Quality(40, 46 if model.margin <= reach else 44, 30, 44 + model.margin / 100)

    with patch.object(fit, "measure", measure):
        return reduce_small()


def test_a_model_that_harms_colours_within_srgb_is_narrowed_no_further_than_it_must_be():
    margins = []
    for reach in (255, 8, 1):
        result, model = reduce_with_harm_beyond(reach)
        assert model.layers and model.margin <= reach and not result.warnings
        assert result.quality.psnr_og == 44 + model.margin / 100  # the figures are those of the stored model
        margins.append(model.margin)
    assert margins[0] > 8 >= margins[1] > margins[2]


def test_a_model_that_harms_however_narrow_it_is_gives_way_to_the_jpeg_alone():
    result, model = reduce_with_harm_beyond(0)
    assert not model.layers and result.quality.psnr_og == 42
    assert result.warnings == ("the model did no better than the colour that the JPEG holds itself, so none is stored",)


@pytest.mark.parametrize(("harms", "kept"), [([0], 0), ([0.02, -0.05], 1), ([0.02, 0.03], 0)])
def test_a_fit_that_harms_colours_within_srgb_runs_again_and_the_less_harmful_stays(harms, kept):
    with (
        patch.object(fit, "harm_within_srgb", side_effect=harms) as judged,
        patch.object(fit, "_keep_if_better", lambda image, fitted, *_: fitted),
    ):
        _, stored = reduce_small()
    tried = [call.args[1].layers[-1].matrix for call in judged.call_args_list]
    assert [np.array_equal(stored.layers[-1].matrix, each) for each in tried] == [n == kept for n in range(len(harms))]


def test_harm_within_srgb_is_the_change_in_ciede2000_there():
    with patch.object(fit, "harm_within_srgb", wraps=harm_within_srgb) as judged:
        gamutcli.reduce(vivid(64, 96), input_profile="prophoto")
    image, model, validation = judged.call_args.args
    assert -0.5 < harm_within_srgb(image, model, validation) < 0
    assert harm_within_srgb(image, replace(model, scale=100 * model.scale, margin=255), validation) > 0.1
    all_clipped = [samples._replace(outside=np.ones_like(samples.outside)) for samples in validation]
    assert harm_within_srgb(image, model, all_clipped) == 0
