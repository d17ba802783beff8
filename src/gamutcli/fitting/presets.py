"""The training settings of each preset, and how the options adapt them.

All but the paper's were tuned on the training photos. docs/benchmarks.md shows what each one achieves.
"""

import math
from dataclasses import replace

from gamutcli.defaults import DEFAULT_BUDGET
from gamutcli.errors import UsageError
from gamutcli.model.network import WIDTHS
from gamutcli.records import ComparedByValue, record

META_WIDTH = 32  # The only width of network that has a meta-initialisation.
MAX_STEPS = 10_000_000
MAX_EXTRA_EFFORT = 4  # A large budget multiplies the steps and the samples by at most this.
MAX_SHORT_STEPS = 96  # A default sYCC fit that is cut to so few steps does better with the large ones of `SHORT`.


@record
class OptimiserSettings:
    """How the weights and the latents are updated. The defaults suit hundreds of small steps.

    Lambda is the rate-distortion trade-off: the weight of the latents' coded size in the loss.
    """

    betas: tuple[float, float] = (0.9, 0.95)
    basis_period: int = 16  # SOAP refines its bases once in this many steps.
    latent_updates: int = 100  # Roughly, in a whole fit. Each is a pass over all the grids, and more do not help.
    latent_periods: tuple[int, int] = (4, 16)  # The minimum and maximum number of steps between those updates.
    latent_rate: float = 0.8  # The latents' learning rate.
    decay: float = 1.0  # Both learning rates fall as this power of the share of the fit that is left.
    initial_lambda: float = 1.0
    boost_below: float = 0.7  # While lambda is below this, the latents learn faster.
    damped: bool = False  # Whether lambda is steered gently, by `DampedRateController`.


# For a few large steps: too few to learn a network in, but enough to adapt the meta-initialisation.
FEW_STEPS = OptimiserSettings(
    (0.7, 0.78), basis_period=1, latent_periods=(1, 16), latent_rate=0.6, decay=0.6, initial_lambda=0.5, boost_below=0.3
)
FEW_STEPS_PER_PIXEL = replace(FEW_STEPS, initial_lambda=1, damped=True)
# For a couple of hundred steps from the meta-initialisation. The latents move seldom and far, so that each update has
# seen more of their pixels.
SOME_STEPS = OptimiserSettings(
    (0.8, 0.88),
    basis_period=4,
    latent_updates=24,
    latent_periods=(1, 16),
    latent_rate=1.15,
    decay=0.8,
    initial_lambda=0.4,
    boost_below=0.3,
)
SOME_STEPS_PER_PIXEL = replace(SOME_STEPS, initial_lambda=1.4, damped=True)


@record
class TrainConfig(ComparedByValue):
    """The settings of one fit."""

    steps: int
    max_samples: int = 700_000  # The maximum number of samples outside sRGB. The paper's model has its own rule.
    batch: int = 4096  # A multiple of 512.
    width: int | None = None  # Neurons in each hidden layer. None means 32, or 16 if the budget is tight.
    rate: float = 0.014  # The weights' learning rate.
    meta: bool = True  # Whether to start from the bundled meta-initialisation, if there is one for the width.
    paper: bool = False  # Whether to train as the paper does: with Adam, at a constant rate.
    steps_given: bool = False  # Whether the user chose `steps`, and so must be told if fewer are taken.
    inside_weight: float = 0.2  # In sYCC, the weight of a pixel within sRGB relative to a clipped one.
    optimiser: OptimiserSettings = OptimiserSettings()
    per_pixel: tuple[int, OptimiserSettings] | None = None  # The batch and optimiser for `for_latent_per_pixel`.

    def for_latent_per_pixel(self, rows: int) -> "TrainConfig":
        """Return the config for a photo that has a latent on each pixel, and a training set of `rows` samples.

        Such a latent learns only when its own pixel is in a batch, so a short fit takes larger batches.
        """
        if self.per_pixel is None:
            return self
        batch, optimiser = self.per_pixel
        return replace(self, batch=min(batch, math.ceil(rows / 512) * 512), optimiser=optimiser)


SHORT = TrainConfig(
    steps=48,
    max_samples=300_000,
    batch=16_384,
    rate=0.025,
    optimiser=FEW_STEPS,
    per_pixel=(32_768, FEW_STEPS_PER_PIXEL),
)
PRESETS = {
    "fast": TrainConfig(steps=320, max_samples=250_000),
    "default": TrainConfig(steps=1200),
    "best": TrainConfig(steps=12_000, max_samples=3_000_000, rate=0.01),
    "paper": TrainConfig(
        steps=1200, batch=65_536, width=32, rate=0.005, paper=True, optimiser=OptimiserSettings((0.9, 0.999))
    ),
}
# An sYCC file holds most of its colour itself, so there is less to learn, and more of it is the same in every photo.
SYCC_PRESETS = PRESETS | {
    "fast": replace(SHORT, steps=32, max_samples=150_000, batch=8192, per_pixel=(16_384, FEW_STEPS_PER_PIXEL)),
    "default": TrainConfig(
        steps=192,
        max_samples=500_000,
        batch=6144,
        rate=0.017,
        optimiser=SOME_STEPS,
        per_pixel=(8192, SOME_STEPS_PER_PIXEL),
    ),
    "best": TrainConfig(steps=6000, max_samples=2_000_000, rate=0.01),
}
# For the widths that have no meta-initialisation.
SYCC_FROM_SCRATCH = SYCC_PRESETS | {
    "fast": TrainConfig(steps=128, max_samples=150_000, rate=0.018),
    "default": TrainConfig(steps=384, max_samples=300_000, rate=0.016),
}
# The paper's standard fit, which starts from random weights.
PAPER_STANDARD = replace(PRESETS["paper"], steps=9000, rate=0.001, meta=False)


@record
class PresetChoice:
    """A preset, with the options that override it."""

    preset: str = "default"
    steps: int | None = None
    width: int | None = None
    init: str | None = None
    budget: int = DEFAULT_BUDGET

    def __post_init__(self) -> None:
        if self.preset not in PRESETS:
            raise UsageError(f"there is no preset {self.preset!r}; use one of {', '.join(PRESETS)}")
        if self.width not in (None, *WIDTHS):
            remedy = f"use one of {', '.join(map(str, WIDTHS))}, or set the picture's size with --max-size"
            raise UsageError(f"--neurons (or --width) {self.width} is not supported; {remedy}")
        if self.steps is not None and not 1 <= self.steps <= MAX_STEPS:
            raise UsageError(f"{self.steps} steps is out of range; use 1 to {MAX_STEPS:,}")
        if self.init not in (None, "meta", "random"):
            raise UsageError(f"there is no initialisation {self.init!r}; use meta or random")
        if self.init == "meta" and self.width not in (None, META_WIDTH):
            raise UsageError(
                "the pre-trained weights have 32 neurons in a layer; use --init random, or leave --neurons out"
            )

    def config(self, sycc: bool = False) -> TrainConfig:
        """Return the settings that these options come to, for an sYCC JPEG if `sycc`."""
        has_meta = self.width in (None, META_WIDTH)
        presets = PRESETS
        if sycc:
            presets = SYCC_PRESETS if has_meta else SYCC_FROM_SCRATCH
        is_short = presets is SYCC_PRESETS and self.preset == "default" and (self.steps or MAX_STEPS) <= MAX_SHORT_STEPS
        config = _for_budget(SHORT if is_short else presets[self.preset], self.budget)
        width = META_WIDTH if self.init == "meta" else self.width  # Or a tight budget would narrow the network.
        if self.init == "random" or not has_meta:
            config = PAPER_STANDARD if config.paper else replace(config, meta=False)
        config = replace(config, steps=self.steps, steps_given=True) if self.steps else config
        return replace(config, width=width or config.width)


def _for_budget(config: TrainConfig, budget: int) -> TrainConfig:
    """Lengthen the fit for a large budget: on a large photo, more latents help only if more samples reach them."""
    if config.paper or budget <= DEFAULT_BUDGET:
        return config
    effort = min((budget / DEFAULT_BUDGET) ** 0.5, MAX_EXTRA_EFFORT)
    samples = min(round(config.max_samples * effort), PRESETS["best"].max_samples)
    return replace(config, steps=round(config.steps * effort), max_samples=samples)
