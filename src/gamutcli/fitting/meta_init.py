"""The weights that a fit starts from: a bundled meta-initialisation, or random values.

The meta-initialisation for sYCC depends on the photo's *traits*, twelve numbers that say what sort of fit it needs.
weights/README.md says how the bundled files are trained.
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

# In standard deviations. A photo that is unlike any of the training photos starts as the nearest of them does.
MAX_TRAIT = 2.5
# Among the sYCC kind's features: RGB as -1..1, and its contrast with the four neighbours.
RGB_COLUMNS, CONTRAST_COLUMNS = slice(0, 3), slice(16, 19)
LOG_OFFSET = 1e-3  # Keeps a logarithm finite.


class Conditioning(NamedTuple):
    """How the starting weights depend on a photo's traits: linearly, as in Denevi et al., NeurIPS 2020."""

    mean: Floats  # Of each trait, over the training photos.
    deviation: Floats  # Its standard deviation there.
    shifts: list[Floats]  # For each layer, (traits, outputs, inputs).

    def standardised(self, traits: Floats) -> Floats:
        return np.asarray(((traits - self.mean) / self.deviation).clip(-MAX_TRAIT, MAX_TRAIT), np.float32)


class MetaInit(NamedTuple):
    """A meta-initialisation, as one of the files in weights/ holds it."""

    layers: list[Floats]
    conditioning: Conditioning | None = None

    def layers_for(self, problem: FitProblem) -> list[Floats]:
        """Return the starting weights for one photo."""
        if self.conditioning is None:
            return self.layers
        traits = self.conditioning.standardised(traits_of(problem))[:, None, None]
        return [
            layer + (traits * shifts).sum(0)
            for layer, shifts in zip(self.layers, self.conditioning.shifts, strict=True)
        ]

    def save(self, path: Path) -> None:
        arrays = list(self.layers)
        if self.conditioning:
            arrays += [self.conditioning.mean, self.conditioning.deviation, *self.conditioning.shifts]
        np.savez(path, *arrays)

    @classmethod
    def load(cls, path: Path) -> "MetaInit":
        with np.load(path, allow_pickle=False) as stored:
            first, second, last, *rest = (stored[name].astype(np.float32) for name in stored.files)
        return cls([first, second, last], Conditioning(rest[0], rest[1], rest[2:]) if rest else None)


def meta_layers(problem: FitProblem) -> list[Floats]:
    """Return the starting weights that the bundled meta-initialisation gives for this photo."""
    return MetaInit.load(weights_path(problem.image.kind)).layers_for(problem)


def random_layers(kind: Kind, grids: int, width: int) -> list[Floats]:
    """Return random starting weights, the same on every call, for a network that reads `grids` latent grids."""
    random = np.random.default_rng(0)
    shapes = layer_shapes(grids + kind.features, width, kind.outputs)
    if not kind.has_latents:  # The paper uses tiny-cuda-nn's default, which is Glorot's uniform rule.
        return [(random.uniform(-1, 1, shape) * (6 / sum(shape)) ** 0.5).astype(np.float32) for shape in shapes]
    sigmas = shapes[0][1] ** -0.5, (2 / width) ** 0.5, 0.02
    layers = [random.normal(0, sigma, shape).astype(np.float32) for sigma, shape in zip(sigmas, shapes, strict=True)]
    layers[0][:, :grids] /= 2
    return layers


def weights_path(kind: Kind) -> Path:
    return Path(import_module("gamutcli.weights").__path__[0], f"{kind.name}.npz")


def traits_of(problem: FitProblem) -> Floats:
    """Return the twelve traits of an sYCC fit.

    Six say how often the clipped pixels cross each face of the sRGB cube. Five are logarithms: of the colour that plain
    conversion loses, the JPEG's own error, the fine gain (which grows with brightness), the local contrast, and the
    clipped pixels per byte of latents. The last says whether each pixel has its own latent.
    """
    rows, columns = problem.training_set.clipped_rows, (RGB_COLUMNS, CONTRAST_COLUMNS, GAINS, TARGET)
    rgb, contrasts, gains, targets = (rows[:, part].astype(np.float32) for part in columns)
    crossings = np.concatenate([(rgb > 1).mean(0), (rgb < -1).mean(0)])
    jpeg_error = np.sqrt(np.square(targets).mean())
    magnitudes = np.array([jpeg_error, gains[:, 3:].mean(), np.abs(contrasts).mean()]) + LOG_OFFSET
    clipped_per_byte = problem.image.outside / problem.latent_bytes
    logarithms = np.log([problem.training_set.scale, *magnitudes, clipped_per_byte])
    per_pixel = problem.image.pixels.shape[:2] in problem.grids
    return np.array([*np.sqrt(crossings), *logarithms, per_pixel], np.float32)
