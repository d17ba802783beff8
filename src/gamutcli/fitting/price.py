"""What a latent costs in the loss."""

import numpy as np

from gamutcli.fitting.recipe import OptimiserSettings

MOST_BOOST = 3  # of the learning rate of cheap latents
LEAST, MOST = 0.01, 1e4
LEAP = 0.3  # in the logarithm of the size, from one round to the next


class Price:
    """Steers the latents' coded size towards its allowance."""

    def __init__(self, allowance: float, optimiser: OptimiserSettings) -> None:
        self.value, self._cheap = optimiser.price, optimiser.cheap
        self._allowance = allowance
        self._excesses: list[float] = []
        self._gain = 1.0

    @property
    def boost(self) -> float:
        """When even free latents do not fill their allowance, it is their learning rate that holds them back."""
        return float(np.clip((self._cheap / self.value) ** 0.5, 1, MOST_BOOST))

    def adjust(self, size: int) -> None:
        excess = float(np.log(np.clip(size / self._allowance, 0.6, 1.6)))
        if len(self._excesses) > 1:  # the first sizes say more about the start than about the price
            last = self._excesses[-1]
            # On some photos the size follows the price at once and overshoots; on others it lags far behind.
            self._gain = max(self._gain / 2, 0.25) if excess * last < 0 else min(self._gain * 1.4, 3)
            self.value = float(np.clip(self.value * np.exp(self._gain * (2 * excess - last) / 1.5), LEAST, MOST))
        self._excesses.append(excess)


class DampedPrice(Price):
    """For latents that are seldom visited. Their size lags, and once it falls too low, a short fit cannot regrow it."""

    def adjust(self, size: int) -> None:
        excess = float(np.log(np.clip(size / self._allowance, 0.5, 2.5)))
        if self._excesses:
            trend = excess - self._excesses[-1] if len(self._excesses) > 1 else 0
            if excess * self._excesses[-1] < 0 and abs(trend) > LEAP:  # this photo's size does not lag after all
                self._gain = max(self._gain / 2, 0.25)
            self.value = float(np.clip(self.value * np.exp(self._gain * (0.4 * excess + 1.3 * trend)), LEAST, MOST))
        self._excesses.append(excess)
