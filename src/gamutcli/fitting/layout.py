"""How the payload's bytes are shared between the fingerprint, the weights and the latents."""

from dataclasses import dataclass
from itertools import count

from gamutcli.errors import UsageError
from gamutcli.fitting.recipe import Recipe
from gamutcli.model.model import Kind, Shape
from gamutcli.model.payload import MAX_LATENTS, overhead

GRIDS = 4
NODES_PER_BYTE = {Kind.LOSSLESS: 4.0, Kind.LOSSY: 3.0}  # in the finest grid, over the clipped part of the picture
MOST_NODES_PER_BYTE = 64  # over the whole picture: empty nodes cost few bytes, but they do cost time
MAX_GRID_SIDE = 16_384  # the pool holds positions in 16 bits
LEAST_LATENT_BYTES = 24  # grids of nothing but zeros take less

# From this many bytes up: thumbnail side, probes, width, bits per weight.
TIERS = ((40_000, 16, 128, 32, 10), (7000, 12, 64, 32, 8), (2500, 8, 48, 16, 7), (0, 4, 24, 16, 5))


@dataclass(frozen=True)
class Layout:
    side: int
    probes: int
    width: int
    bits: int
    latent_bytes: int


def plan_layout(kind: Kind, recipe: Recipe, size: int) -> Layout:
    """For a payload of at most `size` bytes."""
    if layout := _layout(kind, recipe, size):
        return layout
    needed = next(kb for kb in count(size // 800 + 1) if _layout(kind, recipe, kb * 800 - 60))  # text, less framing
    raise UsageError(f"the model does not fit in the budget; use --budget {needed}KB or more")


def plan_grids(kind: Kind, height: int, width: int, clipped_share: float, latent_bytes: int) -> list[Shape]:
    """Finest first, each at half the resolution of the one before."""
    if kind is Kind.PAPER:
        return []
    nodes = min(latent_bytes * min(NODES_PER_BYTE[kind] / clipped_share, MOST_NODES_PER_BYTE), MAX_LATENTS / 4)
    cell = (height * width / nodes) ** 0.5
    if height * width < 3.5 * nodes and height * width < 100 * latent_bytes:
        cell = 1  # a node exactly on each pixel is worth having many more

    def along(pixels: int, level: int) -> int:
        return max(2, round(min(pixels / cell, MAX_GRID_SIDE) / 2**level))

    return [(along(height, level), along(width, level)) for level in range(GRIDS)]


def _layout(kind: Kind, recipe: Recipe, size: int) -> Layout | None:
    side, probes, width, usual_bits = next(tier[1:] for tier in TIERS if size >= tier[0])
    width = recipe.width or width
    # The paper's model has no latents, so its weights get as near to 16 bits as there is room for.
    grids, choices = (0, range(16, 7, -1)) if kind is Kind.PAPER else (GRIDS, range(usual_bits, 3, -1))
    for bits in choices:
        left = size - overhead(kind, width, bits, grids, side, probes)
        if left >= (LEAST_LATENT_BYTES if grids else 1):
            return Layout(side, probes, width, bits, left)
    return None
