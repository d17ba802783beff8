"""The sRGB half of reduce: clip, compress, and decode again, one strip at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.profiles import LINEAR_SRGB, Profile, profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.files import EncodedStrip, SrgbWriter
from gamutcli.fitting.sampling import Census, Subject
from gamutcli.model.features import Positions
from gamutcli.model.model import PAPER_MATRIX, Kind
from gamutcli.model.network import Floats
from gamutcli.native.pixels import clip
from gamutcli.threads import ordered_map, strips

BLEND_GAMMA = 2.2  # editors and browsers blend encoded values, not light


@dataclass(frozen=True)
class Original:
    """The colours to keep."""

    rows: Callable[[int, int], NDArray[Any]]
    profile: Profile

    def linear_at(self, top: int, bottom: int, offsets: Positions) -> Floats:
        return self.profile.to_linear_srgb(self.rows(top, bottom).reshape(-1, 3).take(offsets, 0))

    def on_white(self, alpha: NDArray[Any]) -> "Original":
        def rows(top: int, bottom: int) -> Floats:
            cover = alpha[top:bottom, :, None] / np.float32(np.iinfo(alpha.dtype).max)
            encoded = _signed_power(self.profile.to_linear_srgb(self.rows(top, bottom)), 1 / BLEND_GAMMA)
            return _signed_power(encoded * cover + (1 - cover), BLEND_GAMMA)

        return Original(rows, profile_of(LINEAR_SRGB))


def model_kind(container: str, paper: bool) -> Kind:
    return Kind.PAPER if paper else Kind.LOSSY if container == "jpg" else Kind.LOSSLESS


def export(
    original: Original, writer: SrgbWriter, kind: Kind, threads: int, progress: Callable[[float], None]
) -> tuple[list[EncodedStrip], Subject]:
    """The compressed picture, and what a fit needs to know of it."""
    # The paper adapts the white point by CAT02, where ICC profiles use Bradford.
    adapt = PAPER_MATRIX @ SRGB.matrix_to(PROPHOTO) if kind is Kind.PAPER else np.eye(3)
    decoded = np.empty((writer.height, writer.width, 3), np.uint8)

    def export_strip(bounds: tuple[int, int]) -> tuple[EncodedStrip, Census]:
        top, bottom = bounds
        srgb, classes = clip(original.rows(top, bottom), original.profile, adapt)
        encoded, decoded[top:bottom] = writer.encode_strip(top, srgb)
        return encoded, Census(top, bottom, classes)

    compressed, census = [], []
    for encoded, counted in ordered_map(export_strip, strips(writer.height, writer.width), threads):
        compressed.append(encoded)
        census.append(counted)
        progress(counted.bottom / writer.height)
    return compressed, Subject(kind, decoded, census, original.linear_at)


def _signed_power(values: NDArray[Any], exponent: float) -> Floats:
    return np.asarray(np.sign(values) * np.abs(values) ** exponent, np.float32)
