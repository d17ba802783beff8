"""The step loop. Its gradients are checked against autograd in tests/backends."""

from dataclasses import replace

import numpy as np
import pytest

from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.fitting.backends.trainer import STEP, Setup
from gamutcli.fitting.meta_init import random_layers
from gamutcli.fitting.presets import TrainConfig
from gamutcli.fitting.samples import TrainingSet
from gamutcli.fitting.schedule import run_annealed
from gamutcli.model import kinds
from gamutcli.native.pixels import ACROSS, DOWN, FORM, GAINS, SAMPLE_TAIL, TARGET, WEIGHT, variants

each_variant = pytest.mark.parametrize("variant", variants()[:-1])


def problem(rows, grids, threads, width=32, kind=kinds.JPEG, in_order=True):
    """Return a setup whose target depends on a feature, and on the position, which only the latents know."""
    random = np.random.default_rng(0)
    samples = random.uniform(-1, 1, (rows, kind.features + SAMPLE_TAIL)).astype(np.float16)
    x, y = random.integers(0, 65536, (2, rows))
    x[0], y[0], x[-1], y[-1] = 0, 0, 65535, 65535
    y = np.sort(y) if in_order else y
    samples[:, GAINS], samples[:, WEIGHT] = 1, 1
    samples[:, TARGET] = (samples[:, 0] + np.sin(x / 6000) * np.cos(y / 9000))[:, None]
    samples.view(np.uint16)[:, ACROSS], samples.view(np.uint16)[:, DOWN] = x, y
    layers = random_layers(kind, len(grids), width)
    return Setup(
        TrainingSet(samples, np.eye(3, dtype=np.float32), 1), layers, grids, 512, True, (0.9, 0.95), 2, threads
    )


def train(setup, variant, steps):
    trainer, losses = NativeTrainer(setup, variant), []
    run = trainer.run
    trainer.run = lambda plan: losses.append(run(plan)) or losses[-1]
    latents = run_annealed(trainer, setup, TrainConfig(steps, rate=0.02), 500, lambda _: None)
    return trainer.layers(), latents, losses


@each_variant
@pytest.mark.parametrize("in_order", [True, False])
def test_the_latents_learn_what_the_features_cannot(variant, in_order):
    *_, losses = train(problem(5003, [(21, 17), (5, 4)], 1, in_order=in_order), variant, 256)
    assert losses[-1] < 0.05  # the features alone leave 0.75


@pytest.mark.parametrize("steps", [1, 5, 128])
def test_the_weights_always_end_on_rounded_latents(steps):
    setup = problem(501, [(21, 17), (5, 4)], 1)
    trainer = NativeTrainer(setup)
    assert np.array_equal(
        run_annealed(trainer, setup, TrainConfig(steps, rate=0.02), 100, lambda _: None), trainer.latents()
    )


@each_variant
def test_no_step_exceeds_the_learning_rate(variant):
    """Unbounded, SOAP leaps early on, while its bases are still rotating, and some fits never recover."""
    setup, plan = problem(3001, [(33, 19), (9, 7), (3, 2)], 1), np.zeros(1, STEP)
    plan["weight_rate"], plan["latent_rate"], plan["live_grids"] = 0.001, 0.5, 3
    trainer = NativeTrainer(setup, variant)
    for _ in range(50):
        before = trainer.layers()
        trainer.run(plan)
        moves = [np.sqrt(np.square(new - old).mean()) for old, new in zip(before, trainer.layers(), strict=True)]
        assert max(moves) < 1.01 * plan["weight_rate"][0]


@each_variant
def test_a_row_that_names_no_form_takes_the_last(variant):
    def loss(index):
        setup = problem(512, [(3, 2)], 1)
        setup.training_set.rows.view(np.uint16)[:, FORM] = index
        training_set = replace(setup.training_set, forms=np.float32([np.eye(3), 9 * np.eye(3)]))
        return NativeTrainer(replace(setup, training_set=training_set), variant).run(np.zeros(1, STEP))

    assert loss(0) < loss(1) == loss(2) == loss(65535)


@each_variant
def test_any_thread_count_gives_the_same_bits(variant):
    (layers, latents, _), *others = (train(problem(3001, [(33, 19), (3, 2)], n), variant, 36) for n in (1, 2, 3, 11))
    assert latents.any()
    for other_layers, other_latents, _ in others:
        assert np.array_equal(latents, other_latents)
        assert all(np.array_equal(a, b) for a, b in zip(layers, other_layers, strict=True))


@each_variant
@pytest.mark.parametrize(
    ("rows", "grids", "width", "kind"),
    [
        (8, [(2, 2)], 16, kinds.JPEG),
        (9, [(2, 301), (301, 2)], 48, kinds.JPEG),
        (65, [(3, 3)] * 8, 64, kinds.JPEG),
        (127, [(2, 2)], 128, kinds.PAPER),
    ],
)
def test_odd_sizes_train(variant, rows, grids, width, kind):
    steps = 10 if width == 128 else 32  # a wide network learns sooner, and is slow under the sanitizers
    *_, losses = train(problem(rows, grids, 2, width, kind), variant, steps)
    assert losses[-1] < losses[0] / 2
