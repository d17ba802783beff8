"""The meta-initialisations: the traits that they depend on, their files, and their training."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from gamutcli.weights import reptile, train
from gamutcli.weights.variations import variation

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.files import ImageFile
from gamutcli.fitting.backends.select import train_on
from gamutcli.fitting.backends.trainer import STEP
from gamutcli.fitting.fit import make_setup
from gamutcli.fitting.meta_init import (
    MAX_TRAIT,
    Conditioning,
    MetaInit,
    meta_layers,
    random_layers,
    traits_of,
    weights_path,
)
from gamutcli.model import kinds
from gamutcli.model.network import layer_shapes
from tests.support.models import FITTED_KINDS
from tests.support.pictures import vivid, write_master

# Indices into the traits.
HIGH, LOW, SCALE, CONTRAST, CLIPPED_PER_BYTE, PER_PIXEL = slice(0, 3), slice(3, 6), 6, 9, 10, 11


def problem_of(pixels, kind=kinds.SYCC):
    return train.problem_for(ImageFile(pixels, profile_of(PROPHOTO)), kind, 1)


def one_colour(srgb, noise=0.0):
    linear = np.array(srgb) + np.random.default_rng(0).normal(0, noise, (64, 64, 3))
    return np.rint(PROPHOTO.curve.encode(linear @ SRGB.matrix_to(PROPHOTO).T) * 65535).astype(np.uint16)


@pytest.mark.parametrize(
    ("srgb", "high", "low"), [((1.2, 0.4, -0.02), [1, 0, 0], [0, 0, 1]), ((-0.03, 0.4, 0.5), [0, 0, 0], [1, 0, 0])]
)
def test_traits_say_which_faces_are_crossed(srgb, high, low):
    traits = traits_of(problem_of(one_colour(srgb)))
    assert (traits[HIGH].tolist(), traits[LOW].tolist()) == (high, low)
    assert np.isfinite(traits).all()  # though the picture has no contrast at all


def test_traits_say_how_far_how_noisily_and_how_densely():
    near, far, noisy = (
        problem_of(one_colour((red, 0.4, 0.5), noise)) for red, noise in ((-0.03, 0), (-0.09, 0), (-0.09, 0.01))
    )
    assert traits_of(far)[SCALE] - traits_of(near)[SCALE] == pytest.approx(np.log(3), abs=0.2)
    assert traits_of(noisy)[CONTRAST] > traits_of(far)[CONTRAST] + 3
    assert traits_of(near)[[CLIPPED_PER_BYTE, PER_PIXEL]] == pytest.approx([np.log(64 * 64 / near.latent_bytes), 1])
    assert traits_of(replace(near, grids=[(32, 32)]))[PER_PIXEL] == 0


@pytest.mark.parametrize("kind", FITTED_KINDS)
def test_the_bundled_weights_fit_the_default_network(kind):
    problem = problem_of(vivid(100, 100, boost=0.3), kind)
    shapes = layer_shapes(len(problem.grids) + kind.features, 32, kind.outputs)
    assert [(layer.shape, layer.dtype) for layer in meta_layers(problem)] == [(shape, np.float32) for shape in shapes]


def test_the_bundled_start_depends_on_the_photo_and_begins_nearer_than_a_random_one():
    def first_loss(problem, layers):
        setup = make_setup(problem.config, problem.training_set, layers, problem.grids, 1, 1)
        return train_on("cpu", setup, lambda trainer: trainer.run(np.zeros(1, STEP)), [])[0]

    orange, cyan = (problem_of(one_colour(srgb, 0.02)) for srgb in ((0.7, 0.3, -0.03), (-0.03, 0.3, 0.7)))
    assert np.abs(meta_layers(orange)[0] - meta_layers(cyan)[0]).max() > 0.05
    for problem in (orange, cyan):
        assert first_loss(problem, meta_layers(problem)) < first_loss(
            problem, random_layers(kinds.SYCC, len(problem.grids), 32)
        )


def test_a_start_shifts_no_further_than_the_training_photos_reach(tmp_path):
    problem = problem_of(one_colour((-0.03, 0.4, 0.5)))
    traits, layers = traits_of(problem), [np.ones((2, size), np.float32) for size in (1, 2, 3)]
    mean = traits - np.float32([1, 1000, *[0] * (len(traits) - 2)])
    conditioning = Conditioning(mean, np.full_like(mean, 2), [np.stack([layer] * len(traits)) for layer in layers])
    MetaInit(layers, conditioning).save(tmp_path / "start.npz")
    shifted = MetaInit.load(tmp_path / "start.npz").layers_for(problem)
    assert [layer.shape for layer in shifted] == [layer.shape for layer in layers]
    assert np.hstack(shifted) == pytest.approx(np.full((2, 6), 1 + 0.5 + MAX_TRAIT))


def test_reptile_learns_what_follows_from_a_trait(monkeypatch):
    def best(traits):
        return [np.float32([[np.cos(0.3 * traits[0]), np.sin(0.3 * traits[0])]])]

    for module in ("gamutcli.weights.reptile", "gamutcli.fitting.meta_init"):
        monkeypatch.setattr(f"{module}.traits_of", lambda problem: problem.traits)
    monkeypatch.setattr(reptile, "_fitted_layers", lambda _, problem, *rest: best(problem.traits))
    typical_traits = np.random.default_rng(0).uniform(-1, 1, (600, 3)).astype(np.float32)
    typical_traits[:, 2] = 0  # as when every photo is small
    problems = [None, *(SimpleNamespace(traits=traits) for traits in typical_traits)]
    start = reptile.conditional_reptile([np.float32([[0, 1]])], typical_traits, problems, len(problems), "cpu", 1)
    assert max(np.abs(start.layers_for(problem)[0] - best(problem.traits)[0]).max() for problem in problems[1:]) < 0.05


@pytest.mark.parametrize("kind", [kinds.SYCC, kinds.PNG])
def test_training_gives_a_start_like_the_bundled_one_or_none_for_dull_photos(kind, tmp_path, monkeypatch):
    for name, value in {"VARIATIONS": 3, "TRAIT_SAMPLES": 3, "EPOCHS": 1}.items():
        monkeypatch.setattr(train, name, value)
    monkeypatch.setitem(train.TASK_CONFIGS, kind, replace(train.TASK_CONFIGS[kind], steps=4, batch=512))
    grey = write_master(tmp_path / "grey.tif", one_colour((0.3, 0.3, 0.3)))
    assert train.train(kind, [grey], "cpu", 2) is None
    photo = write_master(tmp_path / "vivid.tif", vivid(150, 150, boost=0.3))
    start, bundled = train.train(kind, [photo], "cpu", 2), MetaInit.load(weights_path(kind))
    assert (start.conditioning is None) == (bundled.conditioning is None)
    for layer, guess, shipped in zip(start.layers, train.first_guess(kind), bundled.layers, strict=True):
        assert np.linalg.norm(layer) == pytest.approx(np.linalg.norm(shipped), rel=1e-3)
        assert np.abs(layer - guess).max() > 1e-4


def test_variations_are_smaller_and_larger_and_leave_the_photo_alone():
    pixels = vivid(40, 60)
    varied = [variation(ImageFile(pixels, profile_of(PROPHOTO)), np.random.default_rng(seed)) for seed in range(30)]
    assert min(photo.width for photo in varied) < 50 and max(photo.width for photo in varied) > 90
    assert (pixels == vivid(40, 60)).all()
