"""The rows of the quality tables: which methods they hold, and how much work each is given."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

from bench.case import CONTAINERS, Container, Outcome
from bench.methods.ablation import RGB, XY, ablation
from bench.methods.avif import prophoto_avif
from bench.methods.conversions import clip, p3_jpeg, prophoto_jpeg, soft_clip
from bench.methods.guess import WEIGHTS, guess
from bench.methods.handled import converted, resaved, viewed
from bench.methods.paper import paper_fit
from bench.methods.product import random_start, round_trip, without_model
from bench.methods.residual_image import residual_image
from bench.methods.sampled import prophoto_sampled
from bench.methods.siren import siren
from gamutcli.defaults import DEFAULT_BUDGET

GROUPS = ("peers", "paper", "ours")  # For --group: other methods, GamutMLP as published, and gamut's own.
BUDGETS = (2000, 6000, 12_000, DEFAULT_BUDGET, 46_000, 92_000)
STEP_FACTORS = (1, 2, 3, 5)
RESAVED_QUALITY = 90
# The published fits have a batch of 65,536. These keep their 9,000 steps, and so the distance that Adam can travel.
STANDARD, ABLATION = {"steps": 9000, "batch": 4096}, {"steps": 9000, "batch": 2048}
SIREN, FULL_SIREN = {"steps": 1500, "batch": 1024}, {"steps": 9000, "batch": 16_384}


@dataclass(frozen=True, eq=False)
class Row:
    """A method with its options, which makes one row of a table."""

    name: str
    group: str
    method: Callable[..., Outcome]  # Takes a Case and the options.
    options: dict[str, object] = field(default_factory=dict)
    containers: tuple[Container, ...] = CONTAINERS
    as_large_as: "Row | None" = None  # If set, the method also gets the size of that row's file, as `file_bytes`.


class Rows:
    """Every row, by name or in lists. With `full`, the slow fits run at their published length."""

    def __init__(self, full: bool) -> None:
        self.clip = Row("clip", "peers", clip)
        self.default = Row("gamut", "ours", round_trip)
        weights = hashlib.sha256(WEIGHTS.read_bytes()).hexdigest()[:16]
        self.guess = Row("GamutNet stand-in", "peers", guess, {"weights": weights})
        self.stripped = Row("sYCC with no model", "ours", without_model, {}, ("jpg",))
        self.p3 = Row("Display P3 JPEG", "peers", p3_jpeg, {}, ("jpg",), self.default)
        self.shown = Row("gamut's JPEG", "ours", viewed, {"ordinary": False}, ("jpg",))
        self.peers = [
            self.clip,
            self.guess,
            Row("soft clip", "peers", soft_clip),
            Row("ProPhoto-Sampled", "peers", prophoto_sampled),
            Row("residual image", "peers", residual_image, {"budget": DEFAULT_BUDGET}),
            self.p3,
            Row("8-bit ProPhoto JPEG", "peers", prophoto_jpeg, {}, ("jpg",)),
            Row("10-bit ProPhoto AVIF", "peers", prophoto_avif, {}, ("jpg",), self.default),
            self.stripped,
        ]
        self.after_other_programs = [
            Row("converted to PNG", "ours", converted, {}, ("jpg",)),
            Row(f"saved again at quality {RESAVED_QUALITY}", "ours", resaved, {"quality": RESAVED_QUALITY}, ("jpg",)),
        ]
        self.viewed = [Row("an ordinary JPEG", "peers", viewed, {"ordinary": True}, ("jpg",)), self.shown]
        self.paper = Row("GamutMLP, fast fit", "paper", round_trip, {"preset": "paper"})
        self.networks = [
            _with_effort("small residual SIREN", "peers", siren, FULL_SIREN if full else SIREN),
            _with_effort("GamutMLP, standard fit", "paper", paper_fit, STANDARD | ({"batch": 65_536} if full else {})),
            self.paper,
        ]
        self.paper_from_random = Row("GamutMLP, random start", "paper", paper_fit, {"standard": False}, ("png",))
        self.presets = [
            _ours("`--preset fast`", preset="fast"),
            self.default,
            _ours("`--preset best`", preset="best"),
            *(_ours(f"`--budget {budget // 1000}KB`", budget=budget) for budget in BUDGETS if budget != DEFAULT_BUDGET),
        ]
        self.random_starts = {
            factor: Row(f"random start, {factor}x the steps", "ours", random_start, {"factor": factor})
            for factor in STEP_FACTORS
        }
        self.ablation_effort = ABLATION | ({"batch": 65_536} if full else {})
        changes: dict[str, dict[str, object]] = {
            "x and y only": {"inputs": XY},
            "RGB only": {"inputs": RGB},
            "no encoding": {"encoded": False},
            **{f"width {width}": {"width": width} for width in (16, 32, 64, 128)},
        }
        self.ablations = [
            Row(name, "paper", ablation, {**self.ablation_effort, **change}, ("png",))
            for name, change in changes.items()
        ]


def effort(fit: dict[str, int]) -> str:
    return f"{fit['steps']:,} steps of {fit['batch']:,}"


def _with_effort(name: str, group: str, method: Callable[..., Outcome], fit: dict[str, int]) -> Row:
    return Row(f"{name}, {effort(fit)}", group, method, {**fit})


def _ours(name: str, **options: object) -> Row:
    return Row(name, "ours", round_trip, options)
