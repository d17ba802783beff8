"""Where the weights start: the bundled meta-initialisation, or random values.

A few numbers that say what sort of job an sYCC fit is. Its meta-initialisation depends on them.
"""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.fitting.problem import FitProblem
from gamutcli.model.model import Kind
from gamutcli.model.network import layer_shapes
from gamutcli.native.pixels import GAINS, TARGET

FURTHEST = 2.5  # standard deviations; a photo unlike any that was learnt from starts as the nearest of them does


class Conditioning(NamedTuple):
    """How a start depends on a photo's traits: linearly, as in Denevi et al., NeurIPS 2020."""

    usual: Floats
    spread: Floats
    shifts: list[Floats]  # for each layer, (traits, outputs, inputs)

    def standardised(self, traits: Floats) -> Floats:
        return np.asarray(((traits - self.usual) / self.spread).clip(-FURTHEST, FURTHEST), np.float32)


class Start(NamedTuple):
    layers: list[Floats]
    conditioning: Conditioning | None = None

    def layers_for(self, problem: FitProblem) -> list[Floats]:
        if self.conditioning is None:
            return self.layers
        traits = self.conditioning.standardised(traits_of(problem))[:, None, None]
        return [
            layer + (traits * shifts).sum(0)
            for layer, shifts in zip(self.layers, self.conditioning.shifts, strict=True)
        ]

    def save(self, path: Path) -> None:
        more = (
            [self.conditioning.usual, self.conditioning.spread, *self.conditioning.shifts] if self.conditioning else []
        )
        np.savez(path, *self.layers, *more)

    @classmethod
    def load(cls, path: Path) -> "Start":
        with np.load(path, allow_pickle=False) as stored:
            first, second, last, *more = (stored[name].astype(np.float32) for name in stored.files)
        return cls([first, second, last], Conditioning(more[0], more[1], more[2:]) if more else None)


def weights_path(kind: Kind) -> Path:
    return Path(import_module("gamutcli.weights").__path__[0], f"{kind.name}.npz")


def meta_layers(problem: FitProblem) -> list[Floats]:
    return Start.load(weights_path(problem.image.kind)).layers_for(problem)


def random_layers(kind: Kind, grids: int, width: int) -> list[Floats]:
    random = np.random.default_rng(0)
    shapes = layer_shapes(grids + kind.features, width, kind.outputs)
    if not kind.has_latents:  # as in the paper: Glorot's uniform rule, which is tiny-cuda-nn's
        return [(random.uniform(-1, 1, shape) * (6 / sum(shape)) ** 0.5).astype(np.float32) for shape in shapes]
    spreads = shapes[0][1] ** -0.5, (2 / width) ** 0.5, 0.02
    layers = [random.normal(0, spread, shape).astype(np.float32) for spread, shape in zip(spreads, shapes, strict=True)]
    layers[0][:, :grids] /= 2
    return layers


CODES, CONTRAST = slice(0, 3), slice(16, 19)  # among the features: RGB as -1..1, and against the four neighbours
FLOOR = 1e-3  # keeps a logarithm finite


def traits_of(problem: FitProblem) -> Floats:
    """Which faces of the sRGB cube are crossed, how far, how noisily and how brightly; then the latents' density."""
    rows = problem.pool.clipped_rows
    codes, contrasts, gains, targets = (rows[:, part].astype(np.float32) for part in (CODES, CONTRAST, GAINS, TARGET))
    crossing = np.concatenate([(codes > 1).mean(0), (codes < -1).mean(0)])
    sizes = np.array([np.sqrt(np.square(targets).mean()), gains[:, 3:].mean(), np.abs(contrasts).mean()]) + FLOOR
    crowding = problem.image.outside / problem.latent_bytes
    per_pixel = problem.image.pixels.shape[:2] in problem.grids
    return np.array([*np.sqrt(crossing), *np.log([problem.pool.scale, *sizes, crowding]), per_pixel], np.float32)
