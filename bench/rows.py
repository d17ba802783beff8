"""Which methods the tables hold, and how much work each is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from bench.case import BUDGET, CONTAINERS, Case, Container, Outcome
from bench.methods.ablation import RGB, XY, ablation
from bench.methods.conversions import clip, prophoto_jpeg, soft_clip
from bench.methods.product import paper_fit, round_trip
from bench.methods.residual_image import residual_image
from bench.methods.sampled import prophoto_sampled
from bench.methods.siren import siren
from gamutcli.fitting.recipe import PAPER_STANDARD, PRESETS, Recipe

GROUPS = ("peers", "paper", "ours")
BUDGETS = (2000, 6000, 12_000, BUDGET, 46_000, 92_000)
# The published batch is 65,536. These keep its 9,000 steps, and so the distance that Adam can travel.
STANDARD_BATCH, ABLATION_BATCH = 4096, 2048
SIREN, FULL_SIREN = Recipe(steps=1500, batch=1024), Recipe(steps=9000, batch=16_384)


@dataclass(frozen=True)
class Row:
    name: str
    group: str
    run: Callable[[Case], Outcome]
    recipe: Recipe | None = None
    slow: bool = False  # it runs only on the smallest photos
    containers: tuple[Container, ...] = CONTAINERS

    @property
    def effort(self) -> str:
        return f"{self.recipe.steps:,} x {self.recipe.batch:,}" if self.recipe else ""


class Rows:
    def __init__(self, full: bool) -> None:
        self.default, self.fast, self.paper_fast = _ours("default"), _ours("fast"), _paper_fast()
        sine = FULL_SIREN if full else SIREN
        standard = PAPER_STANDARD if full else replace(PAPER_STANDARD, batch=STANDARD_BATCH)
        self.methods = [
            Row("clip", "peers", clip),
            Row("soft clip", "peers", soft_clip),
            Row("ProPhoto-Sampled", "peers", prophoto_sampled),
            Row("small residual SIREN", "peers", partial(siren, steps=sine.steps, batch=sine.batch), sine, slow=True),
            Row("residual image", "peers", residual_image),
            Row("8-bit ProPhoto JPEG", "peers", prophoto_jpeg, containers=("jpg",)),
            Row("GamutMLP, standard fit", "paper", partial(paper_fit, recipe=standard), standard, slow=True),
            self.paper_fast,
            self.fast,
            self.default,
            replace(_ours("best"), slow=True),
        ]
        self.budgets = [
            self.default if budget == BUDGET else _variant(self.default, f"{budget // 1000} KB", budget=budget)
            for budget in BUDGETS
        ]
        cold = replace(PRESETS["paper"], meta=False)
        cold_fit = partial(paper_fit, recipe=cold)
        self.starts = [  # pairs of meta-initialised and random
            (self.fast, _variant(self.fast, "random start", init="random")),
            (self.default, _variant(self.default, "random start", init="random")),
            (self.paper_fast, Row("GamutMLP, random start", "paper", cold_fit, cold, True, ("png",))),
        ]
        self.ablations = _ablations(PAPER_STANDARD if full else replace(PAPER_STANDARD, batch=ABLATION_BATCH))


def _ours(preset: str) -> Row:
    return Row(f"gamut, {preset}", "ours", partial(round_trip, preset=preset), PRESETS[preset])


def _paper_fast() -> Row:
    return Row("GamutMLP, fast fit", "paper", partial(round_trip, preset="paper"), PRESETS["paper"])


def _variant(row: Row, label: str, **options: object) -> Row:
    return replace(row, name=f"{row.name}, {label}", run=partial(row.run, **options), slow=True)


def _ablations(recipe: Recipe) -> list[Row]:
    runs = {
        "x and y only": partial(ablation, recipe=recipe, inputs=XY),
        "RGB only": partial(ablation, recipe=recipe, inputs=RGB),
        "no encoding": partial(ablation, recipe=recipe, encoded=False),
    }
    runs |= {f"width {width}": partial(ablation, recipe=replace(recipe, width=width)) for width in (16, 32, 64, 128)}
    return [Row(name, "paper", run, recipe, slow=True, containers=("png",)) for name, run in runs.items()]
