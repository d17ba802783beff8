"""What a latent costs in the loss.

Drives a trainer: learning rates, and the latents' passage to whole numbers.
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

MAX_BOOST = 3  # of the learning rate of cheap latents
LEAST, MOST = 0.01, 1e4
LEAP = 0.3  # in the logarithm of the size, from one round to the next


class RateController:
    """Steers the latents' coded size towards its allowance."""

    def __init__(self, allowance: float, optimiser: OptimiserSettings) -> None:
        self.value, self._cheap = optimiser.price, optimiser.cheap
        self._allowance = allowance
        self._excesses: list[float] = []
        self._gain = 1.0

    @property
    def boost(self) -> float:
        """When even free latents do not fill their allowance, it is their learning rate that holds them back."""
        return float(np.clip((self._cheap / self.value) ** 0.5, 1, MAX_BOOST))

    def adjust(self, size: int) -> None:
        excess = float(np.log(np.clip(size / self._allowance, 0.6, 1.6)))
        if len(self._excesses) > 1:  # the first sizes say more about the start than about the price
            last = self._excesses[-1]
            # On some photos the size follows the price at once and overshoots; on others it lags far behind.
            self._gain = max(self._gain / 2, 0.25) if excess * last < 0 else min(self._gain * 1.4, 3)
            self.value = float(np.clip(self.value * np.exp(self._gain * (2 * excess - last) / 1.5), LEAST, MOST))
        self._excesses.append(excess)


class DampedRateController(RateController):
    """For latents that are seldom visited. Their size lags, and once it falls too low, a short fit cannot regrow it."""

    def adjust(self, size: int) -> None:
        excess = float(np.log(np.clip(size / self._allowance, 0.5, 2.5)))
        if self._excesses:
            trend = excess - self._excesses[-1] if len(self._excesses) > 1 else 0
            if excess * self._excesses[-1] < 0 and abs(trend) > LEAP:  # this photo's size does not lag after all
                self._gain = max(self._gain / 2, 0.25)
            self.value = float(np.clip(self.value * np.exp(self._gain * (0.4 * excess + 1.3 * trend)), LEAST, MOST))
        self._excesses.append(excess)


# A back end is only asked for results between rounds. Each costs a trial coding of the latents.
FEWEST_ROUNDS, MAX_ROUNDS, ROUND_STEPS = 12, 25, 32
LONGEST_RUN = 1 << 21  # samples; Ctrl-C waits for the end of a run
WARM_UP = 0.03  # of the steps; a sudden start switches ReLUs off for good
AIM = 1.02  # the code shrinks as the latents settle
# Grids are rounded one by one, coarsest first, so that the finer ones and then the weights make up for it.
LAST_ROUNDING, ROUNDING_GAP = 0.915, 0.04
MIN_THRESHOLD = 0.38  # the price has shrunk every latent, so where there is room, rounding leans outwards


def run_constant(trainer: Trainer, setup: Setup, steps: int, rate: float, progress: Callable[[float], None]) -> None:
    """The paper's schedule."""
    for start, stop in _rounds(steps):
        plan = np.zeros(stop - start, STEP)
        plan["weight_rate"] = rate
        _run(trainer, setup, plan)
        progress(stop / steps)


def run_annealed(
    trainer: Trainer, setup: Setup, config: TrainConfig, latent_bytes: int, progress: Callable[[float], None]
) -> Grid:
    """Our schedule. Returns the rounded latents, whose code takes at most `latent_bytes`."""
    starts = np.cumsum([0, *(rows * columns for rows, columns in setup.grids)])
    price = (DampedRateController if config.optimiser.damped else RateController)(latent_bytes * AIM, config.optimiser)
    steps, live, loss = config.steps, len(setup.grids), 0.02
    for start, stop in _rounds(steps):
        while live and (stop == steps or start / steps >= LAST_ROUNDING - ROUNDING_GAP * (live - 1)):
            live -= 1
            values = trainer.latents()
            whole = _nearest(values[starts[live] :]) if live else round_to_fit(values, setup.grids, latent_bytes)
            trainer.fix_latents(starts[live], whole.astype(np.float32))
        plan = _plan(np.arange(start, stop), config)
        plan["live_grids"] = live
        plan["latent_rate"] *= price.boost
        # In proportion to the loss, so that a price is in decibels per byte whatever the photo.
        plan["penalty"] = price.value * loss * setup.latent_period / (8 * latent_bytes)
        loss = _run(trainer, setup, plan)
        if live:
            price.adjust(coded_size(_nearest(trainer.latents()), setup.grids))
        progress(stop / steps)
    return _nearest(trainer.latents())


def round_to_fit(values: Floats, shapes: list[Shape], allowance: int) -> Grid:
    """Rounds towards zero just enough for the code to fit. All zeros always do."""
    busy = np.flatnonzero(np.abs(values) >= MIN_THRESHOLD)  # NaN is left out
    sizes, signs = np.abs(values[busy]).clip(0, 127), np.sign(values[busy])

    def rounded(threshold: float) -> Grid:
        whole = np.zeros(len(values), np.int8)
        whole[busy] = signs * np.floor(sizes + 1 - threshold).clip(0, 127)
        return whole

    def fits(threshold: float) -> bool:
        return coded_size(rounded(threshold), shapes) <= allowance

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
    """Returns the loss towards the end of the plan: in the first round it falls a hundredfold."""
    parts = np.array_split(plan, min(len(plan) * setup.batch // LONGEST_RUN + 2, len(plan)))
    return [trainer.run(part) for part in parts][-1]


def _rounds(steps: int) -> list[tuple[int, int]]:
    count = min(max(steps // ROUND_STEPS, FEWEST_ROUNDS), MAX_ROUNDS, steps)
    return list(pairwise(steps * index // count for index in range(count + 1)))


def _plan(index: NDArray[np.int64], config: TrainConfig) -> NDArray[np.void]:
    done, optimiser = index / config.steps, config.optimiser
    settled = np.minimum(done / LAST_ROUNDING, 1)
    plan = np.zeros(len(index), STEP)
    plan["weight_rate"] = (
        config.rate * np.minimum((index + 1) / (WARM_UP * config.steps), 1) * (1 - done) ** optimiser.decay
    )
    plan["latent_rate"] = optimiser.latent_rate * (1 - settled) ** optimiser.decay
    plan["noise"] = 1 - 0.5 * settled
    plan["hardness"] = 0.7 * settled
    return plan
