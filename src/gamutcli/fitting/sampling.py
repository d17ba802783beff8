"""Which pixels a model learns from, and which it is checked on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gamutcli.fitting.objectives import OBJECTIVES, Mask, Objective
from gamutcli.fitting.recipe import Recipe
from gamutcli.model.features import Codes, Positions
from gamutcli.model.model import Kind, Model
from gamutcli.model.network import Floats
from gamutcli.native.pixels import ycbcr_to_rgb
from gamutcli.threads import ordered_map

CHECK_PIXELS = (32_768, 8192)  # clipped ones, whose errors vary most, and others
SKIM = 11  # odd, so that it meets every place in a JPEG block


class StripMasks:
    """Which pixels of one strip are outside sRGB, and in a PNG which others touch a limit, in a bit each."""

    def __init__(self, top: int, outside: Mask, at_limit: Mask | None = None) -> None:
        self.top, self.bottom, self.size = top, top + len(outside), outside.size
        self.outside, self._outside = int(np.count_nonzero(outside)), np.packbits(outside)
        self._at_limit = None if at_limit is None else np.packbits(at_limit)
        self.changeable = self.size - self.outside if at_limit is None else int(np.count_nonzero(at_limit))

    def unpack(self) -> tuple[Mask, Mask]:
        """Those outside, and the others that a model can change."""
        outside = np.unpackbits(self._outside, count=self.size).view(bool)
        if self._at_limit is None:
            return outside, ~outside
        return outside, np.unpackbits(self._at_limit, count=self.size).view(bool)


@dataclass(frozen=True)
class TrainingImage:
    """A photo to fit."""

    kind: Kind
    pixels: Codes  # as a reader of the file will decode them: YCbCr for the sYCC kind, else RGB
    masks: list[StripMasks]
    original: Callable[[int, int, Positions], Floats]  # (top, bottom, offsets into those rows) -> linear sRGB
    margin: int = 1  # this and `rounded` are as in Model
    rounded: bool = False

    @property
    def blank(self) -> Model:
        """Its model, before anything is fitted."""
        return Model(self.kind, margin=self.margin, rounded=self.rounded)

    @property
    def outside(self) -> int:
        return sum(strip.outside for strip in self.masks)

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.kind]

    def to_rgb(self, codes: Codes) -> Codes:
        return ycbcr_to_rgb(codes) if self.kind.reads_ycbcr else codes

    def shown(self, positions: Positions) -> Codes:
        """The RGB that viewers show there."""
        return self.to_rgb(self.pixels.reshape(-1, 3).take(positions, 0))

    @property
    def share_outside(self) -> float:
        return self.outside / (self.pixels.size // 3)


class Samples(NamedTuple):
    """Some pixels of one strip, in raster order."""

    positions: Positions
    outside: Mask
    original: Floats


class SampleSplit(NamedTuple):
    fit: list[Samples]
    check: list[Samples]
    inside_weight: float  # in the loss, beside 1 for a clipped pixel


def draw_samples(image: TrainingImage, recipe: Recipe, hold_out: bool, threads: int) -> SampleSplit:
    """With `hold_out`, no pixel of the check is also fitted."""
    outside = [strip.outside for strip in image.masks]
    inside = [strip.size - strip.outside for strip in image.masks]
    changeable = [strip.changeable for strip in image.masks]
    fit_outside, fit_inside, inside_weight = image.objective.sample_counts(
        recipe, image.outside, sum(changeable), image.pixels.size // 3
    )
    populations = zip(CHECK_PIXELS, (sum(outside), sum(inside)), strict=True)
    check_sizes = [min(most, count // 32 if hold_out else count) for most, count in populations]
    wanted = zip((outside, inside, outside, changeable), (*check_sizes, fit_outside, fit_inside), strict=True)
    quotas = np.column_stack([_share_out(counts, total) for counts, total in wanted])

    def draw_strip(index: int) -> tuple[Samples, Samples]:
        strip, quota, random = image.masks[index], quotas[index], np.random.default_rng(index)
        clipped, others = strip.unpack()
        check = np.concatenate([_spread(clipped, quota[0], random), _spread(~clipped, quota[1], random)])
        candidates = clipped.copy(), others
        if hold_out:
            candidates[0][check] = candidates[1][check] = False
        chosen, spared = _spread(candidates[0], quota[2], random), _spread(candidates[1], quota[3], random)
        codes = image.pixels[strip.top : strip.bottom].reshape(-1, 3)
        fit = np.concatenate([chosen, image.objective.within_reach(spared, codes, image.margin)])
        offsets = np.concatenate([np.sort(fit, kind="stable"), np.sort(check)])
        columns = offsets + strip.top * image.pixels.shape[1], clipped[offsets]
        original = image.original(strip.top, strip.bottom, offsets)
        first, second = slice(len(fit)), slice(len(fit), None)
        return (
            Samples(columns[0][first], columns[1][first], original[first]),
            # Copies, as views would keep the whole draw in memory throughout the fit.
            Samples(columns[0][second].copy(), columns[1][second].copy(), original[second].copy()),
        )

    busy = [int(index) for index in np.flatnonzero(quotas.any(1))]
    drawn = list(ordered_map(draw_strip, busy, threads))
    return SampleSplit([fit for fit, _ in drawn], [check for _, check in drawn], inside_weight)


def _share_out(counts: list[int], total: int) -> NDArray[np.int64]:
    return np.diff(np.cumsum([0, *counts], dtype=np.int64) * total // max(sum(counts), 1))


def _spread(mask: Mask, count: int, random: np.random.Generator) -> Positions:
    """One at random from each of `count` equal runs of the pixels in `mask`."""
    if count and np.count_nonzero(mask) > 4 * SKIM * count:  # listing every candidate would be most of the work
        first = random.integers(SKIM)
        if (skimmed := _spread(mask[first::SKIM].copy(), count, random)).size:
            return skimmed * SKIM + first
    candidates = np.flatnonzero(mask) if count else np.empty(0, np.int64)
    if not len(candidates):
        return candidates
    edges = np.arange(count + 1) * len(candidates) // count
    return np.asarray(candidates[edges[:-1] + (random.random(count) * np.diff(edges)).astype(np.int64)])
