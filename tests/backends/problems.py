"""Small training problems, and their loss written for autograd with none of the back ends' code."""

import numpy as np
import torch

from gamutcli.colour.spaces import PROPHOTO
from gamutcli.fitting.backends.trainer import STEP, Setup
from gamutcli.fitting.samples import TrainingSet
from gamutcli.model import kinds
from gamutcli.model.network import layer_shapes
from gamutcli.native.pixels import ACROSS, DOWN, FEATURES, FORM, GAINS, SAMPLE_TAIL, TARGET, WEIGHT

GRIDS = [(19, 23), (9, 12), (5, 6), (2, 3)]


def problem(kind, width=32, batch=1024, period=1000, soap=None):
    """Return a setup with exactly one batch of samples, so that every back end sees the same ones in any order."""
    # Under some seeds a unit's sum is within rounding of zero, where ReLU has two gradients.
    random, paper = np.random.default_rng(width + 1), kind is kinds.PAPER
    rows = random.uniform(-1, 1, (batch, kind.features + SAMPLE_TAIL)).astype(np.float16)
    rows[:, kind.features - 1] = 1
    rows[:, WEIGHT] = random.uniform(0.1, 1, batch)
    rows[:, GAINS][:, kind.outputs :] = 0
    places = rows.view(np.uint16)
    places[:, ACROSS], places[:, DOWN] = random.integers(65536, size=batch), np.linspace(0, 65535, batch)
    places[0, ACROSS], places[-1, ACROSS] = 0, 65535
    places[:, FORM], roots = random.integers(5, size=batch), random.normal(0, 2, (5, 3, 3)).astype(np.float32)
    grids = [] if paper else GRIDS
    shapes = layer_shapes(len(grids) + kind.features, width, kind.outputs)
    layers = [random.normal(0, shape[1] ** -0.5, shape).astype(np.float32) for shape in shapes]
    training_set = TrainingSet(
        rows, kind.space.matrix_to(PROPHOTO).astype(np.float32), 1.0, roots @ roots.transpose(0, 2, 1)
    )
    return Setup(training_set, layers, grids, batch, not paper if soap is None else soap, (0.9, 0.95), period, 1)


def some_latents(setup):
    count = sum(rows * columns for rows, columns in setup.grids)
    return np.random.default_rng(1).normal(0, 1.5, count).astype(np.float32)


def plan(setup, count=1, **fields):
    steps = np.zeros(count, STEP)
    for name, value in {"live_grids": len(setup.grids), **fields}.items():
        steps[name] = value
    return steps


def autograd(setup, latents):
    """Return the mean loss over the training set, and its gradients for the layers and for the latents, in float64."""
    rows = torch.tensor(setup.training_set.rows).double()
    places = torch.tensor(setup.training_set.rows.view(np.uint16)[:, [ACROSS, DOWN]] / 65535 * 2 - 1)
    layers = [torch.tensor(layer, dtype=torch.float64, requires_grad=True) for layer in setup.layers]
    nodes = torch.tensor(latents, dtype=torch.float64, requires_grad=True)
    grids = nodes.split([high * wide for high, wide in setup.grids]) if setup.grids else []
    read = [
        torch.nn.functional.grid_sample(grid.view(1, 1, *shape), places[None, None], align_corners=True).flatten()
        for grid, shape in zip(grids, setup.grids, strict=True)
    ]
    inputs = torch.column_stack([*read, rows[:, FEATURES]])
    outputs = ((inputs @ layers[0].T).relu() @ layers[1].T).relu() @ layers[2].T
    change = sum((outputs * rows[:, GAINS][:, : outputs.shape[1]]).split(3, 1))
    error = change - rows[:, TARGET]
    forms = torch.tensor(setup.training_set.forms[setup.training_set.rows.view(np.uint16)[:, FORM]]).double()
    squares = (error @ torch.tensor(setup.training_set.error_matrix).double().T).square().sum(1)
    loss = (rows[:, WEIGHT] * (squares + (1 + torch.einsum("ni,nij,nj->n", error, forms, error)).sqrt() - 1)).mean()
    loss.backward()
    return loss.item(), [layer.grad.numpy() for layer in layers], nodes.grad.numpy() if setup.grids else latents


def distance(found, expected):
    """Return the relative error, in the Euclidean norm."""
    assert np.shape(found) == np.shape(expected)
    return np.linalg.norm(np.asarray(found) - expected) / (np.linalg.norm(expected) + 1e-30)
