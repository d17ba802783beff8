"""A few numbers that say what sort of job an sYCC fit is. Its meta-initialisation depends on them."""

import numpy as np

from gamutcli.fitting.problem import FitProblem
from gamutcli.model.network import Floats
from gamutcli.native.pixels import GAINS, TARGET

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
