"""The parts of a fit, one by one: sampling, presets, the byte budget, rate control and quantisation."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

import gamutcli
from gamutcli import UsageError
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.exporting import SrgbWriter
from gamutcli.exporting.pipeline import encode
from gamutcli.files import Metadata
from gamutcli.fitting import fit, problem, samples
from gamutcli.fitting.byte_budget import plan_byte_budget, plan_grids
from gamutcli.fitting.fit import quantise
from gamutcli.fitting.loss import OBJECTIVES
from gamutcli.fitting.presets import PRESETS, OptimiserSettings, PresetChoice
from gamutcli.fitting.samples import draw_samples
from gamutcli.fitting.schedule import DampedRateController, RateController, round_to_fit
from gamutcli.model import kinds
from gamutcli.model.network import forward, layer_shapes
from gamutcli.native.entropy import coded_size
from gamutcli.pixels.picture import Picture
from tests.support.models import FITTED_KINDS
from tests.support.pictures import vivid


def image_of(kind):
    pixels = vivid(900, 500, boost=0.3)  # two strips
    writer = SrgbWriter("jpg", 500, 900, quality=95, metadata=Metadata(), embed="comment", alpha=None)
    return encode(Picture.of(pixels, profile_of(PROPHOTO)), writer, kind, 1, float)[1]


@pytest.mark.parametrize("kind", FITTED_KINDS)
def test_held_out_pixels_are_never_fitted(kind):
    split = draw_samples(image_of(kind), PRESETS["default"], hold_out=True, threads=1)
    fitted, validation = (
        np.concatenate([part.positions for part in parts]) for parts in (split.training, split.validation)
    )
    assert len(validation) > 10_000
    assert not np.isin(validation, fitted).any()


def test_the_training_set_is_bounded_and_in_raster_order():
    split = draw_samples(image_of(kinds.JPEG), replace(PRESETS["default"], max_samples=70_000), False, 1)
    assert sum(part.outside.sum() for part in split.training) == 70_000
    assert (np.diff(np.concatenate([part.positions for part in split.training])) >= 0).all()


def test_the_paper_draws_a_fifth_and_a_fiftieth(monkeypatch):
    monkeypatch.setattr(OBJECTIVES[kinds.PAPER], "min_pixels", 1)
    image = image_of(kinds.PAPER)
    outside = np.concatenate([part.outside for part in draw_samples(image, PRESETS["paper"], False, 1).training])
    assert outside.sum() == round(0.2 * image.outside)
    assert (~outside).sum() == round(0.02 * (450_000 - image.outside))


def test_a_larger_budget_gets_a_longer_fit_unless_the_steps_are_given():
    configs = [PresetChoice("default", budget=budget).config() for budget in (2000, 23_000, 92_000, 1_000_000)]
    assert [config.steps for config in configs] == [1200, 1200, 2400, 4800]
    assert [config.max_samples for config in configs] == [700_000, 700_000, 1_400_000, 2_800_000]
    assert PresetChoice("default", steps=50, budget=92_000).config().steps == 50
    assert PresetChoice("paper", budget=92_000).config() == PRESETS["paper"]


def test_the_papers_configs():
    fast, standard = PresetChoice("paper").config(), PresetChoice("paper", init="random").config()
    assert (fast.steps, fast.batch, fast.rate, fast.meta) == (1200, 65_536, 0.005, True)
    assert (standard.steps, standard.batch, standard.rate, standard.meta) == (9000, 65_536, 0.001, False)
    assert PresetChoice("paper", width=64, steps=5).config() == replace(standard, width=64, steps=5, steps_given=True)


@pytest.mark.parametrize(
    ("size", "clipped", "all_fitted", "per_pixel"),
    [
        ((1000, 1500), 400_000, True, True),
        ((1000, 1500), 400_000, False, False),
        ((1000, 1500), 480_000, True, False),
        ((4000, 6000), 1000, True, False),
    ],
)
def test_only_a_small_photo_that_is_fitted_whole_gets_a_node_per_pixel(size, clipped, all_fitted, per_pixel):
    assert (plan_grids(kinds.JPEG, *size, clipped, 15_000, all_fitted)[0] == size) == per_pixel


def test_a_model_too_large_for_the_budget_names_one_that_is_enough():
    config = PresetChoice("paper", width=128).config()
    with pytest.raises(UsageError, match="--budget 43KB"):
        plan_byte_budget(kinds.PAPER, config, 18_000)
    assert plan_byte_budget(kinds.PAPER, config, 42_980 * 4 // 5).bits == 8


@pytest.mark.parametrize("allowance", [100, 900, 4000])
def test_latents_are_rounded_into_any_allowance(allowance):
    values = np.random.default_rng(0).laplace(0, 3, 10_000).astype(np.float32)
    assert 0.6 * allowance < coded_size(round_to_fit(values, [(100, 100)], allowance), [(100, 100)]) <= allowance


@pytest.mark.parametrize(("steepness", "lag"), [(2.0, 0.0), (0.5, 0.7)])
def test_lambda_settles_whether_the_size_leaps_or_lags(steepness, lag):
    controller, size = RateController(10_000, OptimiserSettings()), 10_000.0
    for _ in range(30):
        size = size**lag * (10_000 * (0.3 / controller.lambda_) ** steepness) ** (1 - lag)
        controller.adjust(round(size))
    assert size == pytest.approx(10_000, rel=0.03)


def test_a_damped_lambda_keeps_a_lagging_size_from_falling_far_too_low():
    def sizes_under(controller):
        size, sizes = 24_000.0, []
        for _ in range(12):
            size = size**0.8 * (10_000 * (3 / controller.lambda_) ** 1.25) ** 0.2
            controller.adjust(round(size))
            sizes.append(size)
        return sizes

    plain, damped = (sizes_under(kind(10_000, OptimiserSettings())) for kind in (RateController, DampedRateController))
    assert min(plain) < 8000
    assert 10_000 < min(damped) == damped[-1] < 11_500


def test_a_damped_lambda_does_not_swing_when_the_size_follows_at_once():
    controller, sizes = DampedRateController(10_000, OptimiserSettings()), []
    for _ in range(12):
        sizes.append(round(10_000 * 2 / controller.lambda_))
        controller.adjust(sizes[-1])
    assert sizes[-3:] == pytest.approx([10_000] * 3, rel=0.25)


def test_only_a_short_fit_draws_more_for_a_latent_per_pixel_and_never_more_than_there_are_rows():
    short, long = PresetChoice("fast").config(sycc=True), PresetChoice("default").config()
    assert [short.for_latent_per_pixel(rows).batch for rows in (400_000, 1000)] == [2 * short.batch, 1024]
    assert long.for_latent_per_pixel(400_000) == long


@pytest.mark.parametrize(
    ("options", "short"),
    [({}, True), ({"init": "random"}, True), ({"width": 48}, False), ({"budget": 4000}, False)],
)
def test_a_width_with_no_bundled_weights_gets_a_long_fit(options, short):
    with patch.object(fit, "fit", wraps=fit.fit) as spy:
        gamutcli.reduce(vivid(32, 48), input_profile="prophoto", **options)
    assert spy.call_args.args[1].steps == (192 if short else 384)


def test_a_jpegs_fit_that_is_cut_short_takes_large_steps():
    short, usual, long = (PresetChoice(steps=steps).config(sycc=True) for steps in (40, None, 400))
    assert (short.steps, long.steps) == (40, 400)
    assert short.batch > 2 * usual.batch == 2 * long.batch


@pytest.mark.parametrize(("share", "per_pixel"), [(0.7, True), (0.6, False)])
def test_a_jpegs_training_set_grows_to_give_every_pixel_a_latent(share, per_pixel):
    image = image_of(kinds.SYCC)
    config = replace(PresetChoice("default", steps=1).config(sycc=True), max_samples=int(share * image.outside))
    with patch.object(problem, "build_training_set", wraps=problem.build_training_set) as spy:
        model = fit.fit(image, config, plan_byte_budget(kinds.SYCC, config, 18_000), "cpu", 1, float, []).model
    drawn = sum(part.outside.sum() for part in spy.call_args.args[1].training)
    assert (model.grids[0].shape == (900, 500), drawn) == (
        per_pixel,
        image.outside if per_pixel else config.max_samples,
    )


def test_quantising_beats_plain_rounding_on_correlated_inputs():
    random = np.random.default_rng(0)
    inputs = (random.normal(size=(4000, 4)) @ random.normal(size=(4, 31))).astype(np.float32)
    matrices = [random.normal(size=shape).astype(np.float32) for shape in layer_shapes(31, 32, 6)]
    steps = [np.abs(matrix).max(0) / 15 for matrix in matrices]
    rounded = [np.rint(matrix / step) * step for matrix, step in zip(matrices, steps, strict=True)]
    compensated, plain = (
        np.square(forward(each, inputs) - forward(matrices, inputs)).mean()
        for each in ([layer.matrix for layer in quantise(matrices, inputs, 5)], rounded)
    )
    assert compensated < plain / 2


def test_a_jpegs_in_gamut_pixels_keep_some_weight_however_much_is_clipped():
    image = image_of(kinds.JPEG)
    split = draw_samples(image, PRESETS["default"], False, 1)
    outside = np.concatenate([part.outside for part in split.training])
    assert image.share_outside > 0.39  # Here their usual weight would come to less.
    assert split.inside_weight * (~outside).sum() / outside.sum() == pytest.approx(0.08, rel=0.01)


def test_the_few_in_gamut_pixels_of_a_mostly_clipped_png_keep_some_weight():
    classes = np.arange(400 * 500).reshape(400, 500) % 20  # 90% outside, 5% at a limit, and 5% left alone
    masks = samples.StripMasks(0, classes >= 2, classes == 1)
    image = samples.TrainingImage(
        kinds.PNG, np.zeros((400, 500, 3), np.uint8), [masks], lambda *at: np.zeros((len(at[2]), 3), np.float32)
    )
    split = draw_samples(image, PRESETS["default"], False, 1)
    outside = split.training[0].outside
    assert split.inside_weight * (~outside).sum() / outside.sum() == pytest.approx(0.9**2 / 2, rel=0.01)
