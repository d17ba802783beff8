"""The presets. Our own were chosen on the training photos; docs/benchmarks.md shows what each buys."""

import math
from dataclasses import replace

from gamutcli.defaults import DEFAULT_BUDGET
from gamutcli.errors import UsageError
from gamutcli.model.network import WIDTHS
from gamutcli.records import ComparedByValue, record


@record
class OptimiserSettings:
    """The optimisers' settings. These suit hundreds of small steps."""

    betas: tuple[float, float] = (0.9, 0.95)
    basis_period: int = 16  # as in Setup
    latent_updates: int = 100  # about; each is a pass over all the grids, and more of them buy nothing
    latent_periods: tuple[int, int] = (4, 16)  # the fewest and the most steps between updates of the latents
    latent_rate: float = 0.8
    decay: float = 1.0  # both rates fall as this power of what is left
    price: float = 1.0  # where the latents' price starts
    cheap: float = 0.7  # below this price they learn faster
    damped: bool = False  # whether that price is steered gently


# For a few large steps: too few to learn a network in, but enough to adapt the meta-initialisation.
FEW_STEPS = OptimiserSettings(
    (0.7, 0.78), basis_period=1, latent_periods=(1, 16), latent_rate=0.6, decay=0.6, price=0.5, cheap=0.3
)
FEW_STEPS_PER_PIXEL = replace(FEW_STEPS, price=1, damped=True)
# For a couple of hundred steps from there. Latents that move seldom and far have seen more of their pixels each time.
SOME_STEPS = OptimiserSettings(
    (0.8, 0.88),
    basis_period=4,
    latent_updates=24,
    latent_periods=(1, 16),
    latent_rate=1.15,
    decay=0.8,
    price=0.4,
    cheap=0.3,
)
SOME_STEPS_PER_PIXEL = replace(SOME_STEPS, price=1.4, damped=True)


@record
class TrainConfig(ComparedByValue):
    steps: int
    pool: int = 700_000  # the most out-of-gamut pixels to learn from
    batch: int = 4096  # a multiple of 512
    width: int | None = None  # None: 32, or 16 if the budget is tight
    rate: float = 0.014
    meta: bool = True  # start from the bundled meta-initialisation, where there is one for the width
    paper: bool = False
    steps_given: bool = False  # by the user, who must hear if fewer are taken
    inside_worth: float = 0.2  # in sYCC, what an in-gamut pixel counts for beside a clipped one
    optimiser: OptimiserSettings = OptimiserSettings()
    per_pixel: tuple[int, OptimiserSettings] | None = None  # batch and optimiser, if each pixel is seldom drawn

    def for_latent_per_pixel(self, rows: int) -> "TrainConfig":
        """Such a latent learns only when its own pixel is drawn, so a short fit draws more of the pool's `rows`."""
        if self.per_pixel is None:
            return self
        batch, optimiser = self.per_pixel
        return replace(self, batch=min(batch, math.ceil(rows / 512) * 512), optimiser=optimiser)


SHORT = TrainConfig(48, 300_000, 16_384, rate=0.025, optimiser=FEW_STEPS, per_pixel=(32_768, FEW_STEPS_PER_PIXEL))
SHORT_UP_TO = 96  # steps; a JPEG's default fit that is cut to so few does better with large ones
PRESETS = {
    "fast": TrainConfig(steps=320, pool=250_000),
    "default": TrainConfig(steps=1200),
    "best": TrainConfig(steps=12_000, pool=3_000_000, rate=0.01),
    "paper": TrainConfig(
        steps=1200, batch=65_536, width=32, rate=0.005, paper=True, optimiser=OptimiserSettings((0.9, 0.999))
    ),
}
# An sYCC file holds most of its colour itself, so there is less to learn, and more of it is the same in every photo.
SYCC_PRESETS = PRESETS | {
    "fast": replace(SHORT, steps=32, pool=150_000, batch=8192, per_pixel=(16_384, FEW_STEPS_PER_PIXEL)),
    "default": TrainConfig(
        192, 500_000, 6144, rate=0.017, optimiser=SOME_STEPS, per_pixel=(8192, SOME_STEPS_PER_PIXEL)
    ),
    "best": TrainConfig(steps=6000, pool=2_000_000, rate=0.01),
}
# For the widths that have no meta-initialisation.
SYCC_FROM_SCRATCH = SYCC_PRESETS | {
    "fast": TrainConfig(steps=128, pool=150_000, rate=0.018),
    "default": TrainConfig(steps=384, pool=300_000, rate=0.016),
}
PAPER_STANDARD = replace(PRESETS["paper"], steps=9000, rate=0.001, meta=False)
META_WIDTH = 32
MAX_STEPS = 10_000_000
MAX_EXTRA_EFFORT = 4


@record
class PresetChoice:
    """A preset, and whatever overrides it."""

    preset: str = "default"
    steps: int | None = None
    width: int | None = None
    init: str | None = None
    budget: int = DEFAULT_BUDGET

    def __post_init__(self) -> None:
        if self.preset not in PRESETS:
            raise UsageError(f"there is no preset {self.preset!r}; use one of {', '.join(PRESETS)}")
        if self.width not in (None, *WIDTHS):
            raise UsageError(f"--neurons {self.width} is not supported; use one of {', '.join(map(str, WIDTHS))}")
        if self.steps is not None and not 1 <= self.steps <= MAX_STEPS:
            raise UsageError(f"{self.steps} steps is out of range; use 1 to {MAX_STEPS:,}")
        if self.init not in (None, "meta", "random"):
            raise UsageError(f"there is no initialisation {self.init!r}; use meta or random")
        if self.init == "meta" and self.width not in (None, META_WIDTH):
            raise UsageError(
                "the pre-trained weights have 32 neurons in a layer; use --init random, or leave --neurons out"
            )

    def config(self, sycc: bool = False) -> TrainConfig:
        has_meta = self.width in (None, META_WIDTH)
        presets = PRESETS if not sycc else SYCC_PRESETS if has_meta else SYCC_FROM_SCRATCH
        is_short = presets is SYCC_PRESETS and self.preset == "default" and (self.steps or MAX_STEPS) <= SHORT_UP_TO
        config = _for_budget(SHORT if is_short else presets[self.preset], self.budget)
        width = META_WIDTH if self.init == "meta" else self.width  # or a tight budget would narrow the network
        if self.init == "random" or not has_meta:
            config = PAPER_STANDARD if config.paper else replace(config, meta=False)
        config = replace(config, steps=self.steps, steps_given=True) if self.steps else config
        return replace(config, width=width or config.width)


def _for_budget(config: TrainConfig, budget: int) -> TrainConfig:
    """More latents buy nothing on a large photo unless more samples reach them."""
    if config.paper or budget <= DEFAULT_BUDGET:
        return config
    effort = min((budget / DEFAULT_BUDGET) ** 0.5, MAX_EXTRA_EFFORT)
    return replace(
        config, steps=round(config.steps * effort), pool=min(round(config.pool * effort), PRESETS["best"].pool)
    )
