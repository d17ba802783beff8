"""The interface between the training schedule and a back end."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.fitting.samples import TrainingSet
from gamutcli.model.features import Shape
from gamutcli.records import record

# The settings of one step, as `Step` in csrc/kernel.h:
#   weight_rate, latent_rate  the learning rates
#   penalty                   the strength of the latents' pull towards zero, which stands for their coded size
#   noise, hardness           how much noise is added to the latents that the network sees, and how far they are rounded
#   live_grids                how many grids, from the finest, still change
STEP = np.dtype([(name, "f4") for name in ("weight_rate", "latent_rate", "penalty", "noise", "hardness", "live_grids")])


@record
class Setup:
    """What a back end is given at the start of a fit."""

    training_set: TrainingSet  # A back end may reorder its rows.
    layers: list[Floats]  # The starting weights, each (outputs, inputs). The inputs are the latents, then the features.
    grids: list[Shape]  # The latents start at zero.
    batch: int
    soap: bool  # Whether the weights are trained with SOAP, and not with Adam.
    betas: tuple[float, float]
    latent_period: int  # The latents move once in this many steps, by their summed gradients.
    threads: int
    basis_period: int = 16  # SOAP refines its bases once in this many steps.


class Trainer(Protocol):
    """A back end's fit in progress. It holds the weights, the latents and the optimisers' state."""

    def run(self, steps: NDArray[np.void]) -> float:
        """Take the steps in an array of `STEP`, and return their mean loss."""

    def layers(self) -> list[Floats]:
        """Return the current weights, in the shapes of `Setup.layers`."""

    def latents(self) -> Floats:
        """Return the latents, unrounded, with the grids end to end."""

    def fix_latents(self, start: int, values: Floats) -> None:
        """Set the latents from index `start` on. The network sees exactly these values, with no noise."""
