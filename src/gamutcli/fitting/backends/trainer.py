"""What a back end is given, and what it must do."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.fitting.samples import Pool
from gamutcli.model.features import Shape
from gamutcli.records import record

# One record for each step, as `Step` in csrc/kernel.h. Grids from `live_grids` on no longer change.
STEP = np.dtype([(name, "f4") for name in ("weight_rate", "latent_rate", "penalty", "noise", "hardness", "live_grids")])


@record
class Setup:
    pool: Pool  # a back end may reorder its rows
    layers: list[Floats]  # where the weights start, each (outputs, inputs); the inputs are the latents, then features
    grids: list[Shape]  # latents start at zero
    batch: int
    soap: bool  # else Adam
    betas: tuple[float, float]
    latent_period: int  # the latents move once in this many steps, by their summed gradients
    threads: int
    basis_period: int = 16  # SOAP refines its bases once in this many steps


class Trainer(Protocol):
    def run(self, steps: NDArray[np.void]) -> float:
        """Take these STEPs, and return their mean loss."""

    def layers(self) -> list[Floats]: ...

    def latents(self) -> Floats:
        """The grids end to end, unrounded."""

    def fix_latents(self, start: int, values: Floats) -> None:
        """Set latents from `start` on, exactly and with no noise."""
