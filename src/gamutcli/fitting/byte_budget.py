"""Shares the payload's bytes between the fingerprint, the weights and the latents, and sizes the latent grids."""

from itertools import count
from typing import NamedTuple

from gamutcli.errors import UsageError
from gamutcli.fitting.loss import OBJECTIVES
from gamutcli.fitting.presets import TrainConfig
from gamutcli.model.features import Shape
from gamutcli.model.model import Kind
from gamutcli.model.payload import MAX_LATENTS, overhead

GRIDS = 4
MAX_NODES_PER_BYTE = 64  # Over the whole picture. Empty nodes cost few bytes, but they do cost time.
MAX_GRID_SIDE = 16_384  # The training set holds positions in 16 bits.
MIN_LATENT_BYTES = 24  # Grids of nothing but zeros take less than this.
# A grid with a node on each pixel can correct single pixels, which justifies its many nodes within these limits.
MAX_PIXELS_PER_BYTE, MAX_CLIPPED_PER_BYTE, MAX_PIXELS = 160, 30, 6e6

# Each tier is: the smallest payload that it applies to, thumbnail side, probes, network width, bits per weight.
TIERS = ((40_000, 16, 128, 32, 10), (7000, 12, 64, 32, 8), (2500, 8, 48, 16, 7), (0, 4, 24, 16, 5))


class ByteBudget(NamedTuple):
    """The sizes of a payload's parts."""

    side: int  # Of the fingerprint's thumbnail.
    probes: int  # The number of single pixels in the fingerprint.
    width: int  # Neurons in each hidden layer.
    bits: int  # For each weight.
    latent_bytes: int  # What is left for the coded latents.


def plan_byte_budget(kind: Kind, config: TrainConfig, size: int) -> ByteBudget:
    """Divide a payload of at most `size` bytes. If the model cannot fit, the error names a budget that is enough."""
    if byte_budget := _try_byte_budget(kind, config, size):
        return byte_budget
    # The payload is stored as text, so a budget of 1 KB holds 800 bytes, less some for the framing.
    needed = next(kb for kb in count(size // 800 + 1) if _try_byte_budget(kind, config, kb * 800 - 60))
    raise UsageError(f"the model does not fit in the budget; use --budget {needed}KB or more")


def plan_grids(kind: Kind, height: int, width: int, clipped: int, latent_bytes: int, all_fitted: bool) -> list[Shape]:
    """Return the shapes of the latent grids, finest first, each at about half the resolution of the one before.

    `clipped` counts the pixels outside sRGB, and `all_fitted` says that training can see every one of them. Otherwise a
    grid with a node on each pixel would have gaps.
    """
    if not kind.has_latents:
        return []
    pixels, density = height * width, OBJECTIVES[kind].nodes_per_byte
    nodes = min(latent_bytes * min(density * pixels / clipped, MAX_NODES_PER_BYTE), MAX_LATENTS / 4)
    cell_side, growth = max((pixels / nodes) ** 0.5, 1), 2.0
    is_small = pixels < min(MAX_PIXELS_PER_BYTE * latent_bytes, MAX_PIXELS)
    if is_small and clipped < MAX_CLIPPED_PER_BYTE * latent_bytes and all_fitted:
        cell_side, growth = 1, 2.25

    def nodes_along(side: int, level: int) -> int:
        return max(2, round(min(side / cell_side, MAX_GRID_SIDE) / growth**level))

    return [(nodes_along(height, level), nodes_along(width, level)) for level in range(GRIDS)]


def _try_byte_budget(kind: Kind, config: TrainConfig, size: int) -> ByteBudget | None:
    """Return the division with the most bits per weight that fits in `size` bytes, or None if none does."""
    side, probes, width, usual_bits = next(tier[1:] for tier in TIERS if size >= tier[0])
    width = config.width or width
    # The paper's model has no latents, so its weights get as near to 16 bits as the size allows.
    grids, bit_depths = (GRIDS, range(usual_bits, 3, -1)) if kind.has_latents else (0, range(16, 7, -1))
    for bits in bit_depths:
        left = size - overhead(kind, width, bits, grids, side, probes)
        if left >= (MIN_LATENT_BYTES if grids else 1):
            return ByteBudget(side, probes, width, bits, left)
    return None
