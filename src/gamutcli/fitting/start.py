"""Where the weights start: the bundled meta-initialisation, or random values."""

from importlib import import_module
from pathlib import Path

import numpy as np

from gamutcli.model.model import Kind
from gamutcli.model.network import Floats, layer_shapes

META_WIDTH = 32


def weights_path(kind: Kind) -> Path:
    return Path(import_module("gamutcli.weights").__path__[0], f"{kind.name.lower()}.npz")


def meta_layers(kind: Kind) -> list[Floats]:
    with np.load(weights_path(kind), allow_pickle=False) as stored:
        return [stored[name].astype(np.float32) for name in stored.files]


def random_layers(kind: Kind, grids: int, width: int) -> list[Floats]:
    random = np.random.default_rng(0)
    shapes = layer_shapes(grids + kind.features, width, kind.outputs)
    if kind is Kind.PAPER:  # Glorot's uniform rule, which is tiny-cuda-nn's
        return [(random.uniform(-1, 1, shape) * (6 / sum(shape)) ** 0.5).astype(np.float32) for shape in shapes]
    spreads = shapes[0][1] ** -0.5, (2 / width) ** 0.5, 0.02
    layers = [random.normal(0, spread, shape).astype(np.float32) for spread, shape in zip(spreads, shapes, strict=True)]
    layers[0][:, :grids] /= 2
    return layers
