"""Runs a trainer through a fit: sets its learning rates, steers the latents' size, and rounds them to integers.

The steps are taken in *rounds*. Between rounds the latents are coded on trial, and a `RateController` adjusts lambda,
the weight of their coded size in the loss, so that they end up filling their share of the payload.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.fitting.backends.trainer import STEP, Setup, Trainer
from gamutcli.fitting.presets import OptimiserSettings, TrainConfig
from gamutcli.model.features import Grid, Shape
from gamutcli.native.entropy import coded_size

# A back end is asked for results only between rounds. Each round costs a trial coding of the latents.
MIN_ROUNDS, MAX_ROUNDS, STEPS_PER_ROUND = 12, 25, 32
MAX_RUN_SAMPLES = 1 << 21  # For one call to the back end, whose end Ctrl-C has to wait for.
WARM_UP = 0.03  # A share of the steps. A sudden start switches ReLUs off for good.

# Grids are rounded one by one, coarsest first, so that the finer ones and then the weights make up for it.
# These are shares of the steps: when the finest grid is rounded, and the time from one grid to the next.
LAST_ROUNDING, ROUNDING_GAP = 0.915, 0.04
MIN_THRESHOLD = 0.38  # Lambda has shrunk every latent, so if there are bytes to spare, rounding leans away from zero.

TARGET_SHARE = 1.02  # Of the latents' bytes. It is over 1 because their code shrinks as they settle.
MIN_LAMBDA, MAX_LAMBDA = 0.01, 1e4
MAX_BOOST = 3  # Of the latents' learning rate, when lambda is low.
LARGE_CHANGE = 0.3  # In the logarithm of the coded size, from one round to the next.


def run_constant(trainer: Trainer, setup: Setup, steps: int, rate: float, progress: Callable[[float], None]) -> None:
    """Train the weights at a constant learning rate, as the paper does."""
    for start, stop in _rounds(steps):
        plan = np.zeros(stop - start, STEP)
        plan["weight_rate"] = rate
        _run(trainer, setup, plan)
        progress(stop / steps)


def run_annealed(
    trainer: Trainer, setup: Setup, config: TrainConfig, latent_bytes: int, progress: Callable[[float], None]
) -> Grid:
    """Train weights and latents at falling rates. Return the rounded latents, which code to at most `latent_bytes`."""
    starts = np.cumsum([0, *(rows * columns for rows, columns in setup.grids)])
    controller_type = DampedRateController if config.optimiser.damped else RateController
    controller = controller_type(latent_bytes * TARGET_SHARE, config.optimiser)
    steps, loss = config.steps, 0.02  # The loss is a guess, until the first round has measured it.
    live = len(setup.grids)  # The number of grids that are not rounded yet.
    for start, stop in _rounds(steps):
        while live and (stop == steps or start / steps >= LAST_ROUNDING - ROUNDING_GAP * (live - 1)):
            live -= 1
            values = trainer.latents()
            rounded = _nearest(values[starts[live] :]) if live else round_to_fit(values, setup.grids, latent_bytes)
            trainer.fix_latents(starts[live], rounded.astype(np.float32))
        plan = _annealed_plan(np.arange(start, stop), config)
        plan["live_grids"] = live
        plan["latent_rate"] *= controller.boost
        # The penalty is in proportion to the loss, so that lambda is in decibels per byte whatever the photo.
        plan["penalty"] = controller.lambda_ * loss * setup.latent_period / (8 * latent_bytes)
        loss = _run(trainer, setup, plan)
        if live:
            controller.adjust(coded_size(_nearest(trainer.latents()), setup.grids))
        progress(stop / steps)
    return _nearest(trainer.latents())


class RateController:
    """Adjusts lambda after each round, to steer the latents' coded size towards a target in bytes."""

    def __init__(self, target: float, optimiser: OptimiserSettings) -> None:
        self.lambda_, self._boost_below = optimiser.initial_lambda, optimiser.boost_below
        self._target = target
        self._errors: list[float] = []  # For each round so far, the logarithm of the size over the target.
        self._gain = 1.0

    @property
    def boost(self) -> float:
        """A factor for the latents' learning rate, which is what limits their size once lambda is low."""
        return float(np.clip((self._boost_below / self.lambda_) ** 0.5, 1, MAX_BOOST))

    def adjust(self, size: int) -> None:
        """Update lambda, given the coded size after a round."""
        error = float(np.log(np.clip(size / self._target, 0.6, 1.6)))
        if len(self._errors) > 1:  # The first sizes say more about the start than about lambda.
            last = self._errors[-1]
            # On some photos the size follows lambda at once and overshoots; on others it lags far behind.
            self._gain = max(self._gain / 2, 0.25) if error * last < 0 else min(self._gain * 1.4, 3)
            self._scale_lambda(np.exp(self._gain * (2 * error - last) / 1.5))
        self._errors.append(error)

    def _scale_lambda(self, factor: float) -> None:
        self.lambda_ = float(np.clip(self.lambda_ * factor, MIN_LAMBDA, MAX_LAMBDA))


class DampedRateController(RateController):
    """A gentler controller, for latents that few batches reach.

    Their size lags behind lambda, and once it has fallen too low, a short fit has no time to grow it again.
    """

    def adjust(self, size: int) -> None:
        error = float(np.log(np.clip(size / self._target, 0.5, 2.5)))
        if self._errors:
            trend = error - self._errors[-1] if len(self._errors) > 1 else 0
            if error * self._errors[-1] < 0 and abs(trend) > LARGE_CHANGE:  # This photo's size does not lag after all.
                self._gain = max(self._gain / 2, 0.25)
            self._scale_lambda(np.exp(self._gain * (0.4 * error + 1.3 * trend)))
        self._errors.append(error)


def round_to_fit(values: Floats, shapes: list[Shape], max_bytes: int) -> Grid:
    """Round latents, leaning towards zero just enough for their code to fit in `max_bytes`. All zeros always fit."""
    nonzero = np.flatnonzero(np.abs(values) >= MIN_THRESHOLD)  # This leaves out NaN too.
    magnitudes, signs = np.abs(values[nonzero]).clip(0, 127), np.sign(values[nonzero])

    def rounded(threshold: float) -> Grid:
        """Round so that `threshold` is the smallest magnitude that does not become zero."""
        integers = np.zeros(len(values), np.int8)
        integers[nonzero] = signs * np.floor(magnitudes + 1 - threshold).clip(0, 127)
        return integers

    def fits(threshold: float) -> bool:
        return coded_size(rounded(threshold), shapes) <= max_bytes

    # Raise the threshold in growing strides until the code fits, and then bisect.
    low = high = MIN_THRESHOLD
    while high < 128 and not fits(high):
        low, high = high, 2 * high - MIN_THRESHOLD + 0.08
    for _ in range(4 if high > low else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return rounded(high)


def _nearest(values: Floats) -> Grid:
    return np.rint(values, out=np.empty(len(values), np.int8), casting="unsafe")


def _run(trainer: Trainer, setup: Setup, plan: NDArray[np.void]) -> float:
    """Take the steps of `plan` in parts, and return the last part's loss: in the first round it falls a hundredfold."""
    parts = np.array_split(plan, min(len(plan) * setup.batch // MAX_RUN_SAMPLES + 2, len(plan)))
    return [trainer.run(part) for part in parts][-1]


def _rounds(steps: int) -> list[tuple[int, int]]:
    """Return the (start, stop) of each round, in steps."""
    count = min(max(steps // STEPS_PER_ROUND, MIN_ROUNDS), MAX_ROUNDS, steps)
    return list(pairwise(steps * index // count for index in range(count + 1)))


def _annealed_plan(indices: NDArray[np.int64], config: TrainConfig) -> NDArray[np.void]:
    """Return a `STEP` for each of these step numbers, with the fields that depend only on how far the fit has come."""
    done, optimiser = indices / config.steps, config.optimiser
    latents_done = np.minimum(done / LAST_ROUNDING, 1)
    warm_up = np.minimum((indices + 1) / (WARM_UP * config.steps), 1)
    plan = np.zeros(len(indices), STEP)
    plan["weight_rate"] = config.rate * warm_up * (1 - done) ** optimiser.decay
    plan["latent_rate"] = optimiser.latent_rate * (1 - latents_done) ** optimiser.decay
    plan["noise"] = 1 - 0.5 * latents_done
    plan["hardness"] = 0.7 * latents_done
    return plan
