"""Colours that can be read strip by strip: a master's, or a restored file's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import LINEAR_SRGB, Profile, profile_of
from gamutcli.model.features import Positions
from gamutcli.model.network import Floats

BLEND_GAMMA = 2.2  # editors and browsers blend encoded values, not light


@dataclass(frozen=True)
class Picture:
    rows: Callable[[int, int], NDArray[Any]]
    profile: Profile

    def linear_at(self, top: int, bottom: int, offsets: Positions) -> Floats:
        return self.profile.to_linear_srgb(self.rows(top, bottom).reshape(-1, 3).take(offsets, 0))

    def on_white(self, alpha: NDArray[Any]) -> "Picture":
        def rows(top: int, bottom: int) -> Floats:
            cover = alpha[top:bottom, :, None] / np.float32(np.iinfo(alpha.dtype).max)
            encoded = _signed_power(self.profile.to_linear_srgb(self.rows(top, bottom)), 1 / BLEND_GAMMA)
            return _signed_power(encoded * cover + (1 - cover), BLEND_GAMMA)

        return Picture(rows, profile_of(LINEAR_SRGB))


def _signed_power(values: NDArray[Any], exponent: float) -> Floats:
    return np.asarray(np.sign(values) * np.abs(values) ** exponent, np.float32)
