"""How the payload's bytes are shared between the fingerprint, the weights and the latents."""

from itertools import count
from typing import NamedTuple

from gamutcli.errors import UsageError
from gamutcli.fitting.loss import OBJECTIVES
from gamutcli.fitting.presets import TrainConfig
from gamutcli.model.features import Shape
from gamutcli.model.model import Kind
from gamutcli.model.payload import MAX_LATENTS, overhead

GRIDS = 4
MAX_NODES_PER_BYTE = 64  # over the whole picture: empty nodes cost few bytes, but they do cost time
MAX_GRID_SIDE = 16_384  # the pool holds positions in 16 bits
# A node exactly on each pixel can mend single pixels, which is worth having many more nodes, up to these numbers.
PIXELS_PER_BYTE, CLIPPED_PER_BYTE, MAX_PIXELS = 160, 30, 6e6
MIN_LATENT_BYTES = 24  # grids of nothing but zeros take less

# From this many bytes up: thumbnail side, probes, width, bits per weight.
TIERS = ((40_000, 16, 128, 32, 10), (7000, 12, 64, 32, 8), (2500, 8, 48, 16, 7), (0, 4, 24, 16, 5))


class ByteBudget(NamedTuple):
    side: int
    probes: int
    width: int
    bits: int
    latent_bytes: int


def plan_byte_budget(kind: Kind, config: TrainConfig, size: int) -> ByteBudget:
    """For a payload of at most `size` bytes."""
    if byte_budget := _byte_budget(kind, config, size):
        return byte_budget
    needed = next(
        kb for kb in count(size // 800 + 1) if _byte_budget(kind, config, kb * 800 - 60)
    )  # text, less framing
    raise UsageError(f"the model does not fit in the budget; use --budget {needed}KB or more")


def plan_grids(kind: Kind, height: int, width: int, clipped: int, latent_bytes: int, all_fitted: bool) -> list[Shape]:
    """Finest first, each at about half the resolution of the one before.

    `all_fitted` says that the fit sees every clipped pixel. Without that, a node on each would leave gaps.
    """
    if not kind.has_latents:
        return []
    pixels, density = height * width, OBJECTIVES[kind].nodes_per_byte
    nodes = min(latent_bytes * min(density * pixels / clipped, MAX_NODES_PER_BYTE), MAX_LATENTS / 4)
    cell, growth = max((pixels / nodes) ** 0.5, 1), 2.0
    few = pixels < min(PIXELS_PER_BYTE * latent_bytes, MAX_PIXELS) and clipped < CLIPPED_PER_BYTE * latent_bytes
    if few and all_fitted:
        cell, growth = 1, 2.25

    def along(side: int, level: int) -> int:
        return max(2, round(min(side / cell, MAX_GRID_SIDE) / growth**level))

    return [(along(height, level), along(width, level)) for level in range(GRIDS)]


def _byte_budget(kind: Kind, config: TrainConfig, size: int) -> ByteBudget | None:
    side, probes, width, usual_bits = next(tier[1:] for tier in TIERS if size >= tier[0])
    width = config.width or width
    # The paper's model has no latents, so its weights get as near to 16 bits as there is room for.
    grids, choices = (GRIDS, range(usual_bits, 3, -1)) if kind.has_latents else (0, range(16, 7, -1))
    for bits in choices:
        left = size - overhead(kind, width, bits, grids, side, probes)
        if left >= (MIN_LATENT_BYTES if grids else 1):
            return ByteBudget(side, probes, width, bits, left)
    return None
