"""A case is one photo in one container, PNG or JPEG: what every method starts from, and how its result is scored.

Only gamut's colour arithmetic is imported here, so that other changes to gamut leave the peers' cached scores valid.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.spaces import PROPHOTO, SRGB, out_of_gamut

Container = Literal["png", "jpg"]
Codes = NDArray[np.uint8]
Floats = NDArray[np.float32]
Positions = NDArray[np.int64]  # row * width + column

CONTAINERS: tuple[Container, ...] = ("png", "jpg")
QUALITY = 95
SAMPLE = 250_000  # At most this many pixels outside sRGB are scored, and as many inside.
CHUNK = 1 << 16
BLOCK, BLOCKS = 32, 2000  # The side of the squares that are checked for blotches, and their maximum number.
TO_PROPHOTO = SRGB.matrix_to(PROPHOTO).T.astype(np.float32)  # For rows of linear sRGB.
LINEAR = SRGB.curve.decode(np.arange(256) / 255).astype(np.float32)


@dataclass(frozen=True)
class Outcome:
    """What a method restored, and what that cost."""

    colours: Floats  # Linear ProPhoto, at the master's scored positions.
    added_bytes: int  # What the method stores beside the picture.
    file_bytes: int | None = None  # None means the plain export's size plus the added bytes.
    seconds: float = 0  # Only gamut's exports are timed.
    blotches: float = 0  # This and the next are given only by the methods whose tables show them.
    ssimulacra2: float = 0


@dataclass(frozen=True)
class Accuracy:
    """How near restored colours are to the master's.

    `og` and `ig` mean out of gamut and in gamut. RMSE and PSNR are in linear ProPhoto, from 0 to 1; `de` is CIEDE2000.
    """

    rmse: float
    psnr: float
    rmse_og: float
    psnr_og: float
    de_og: float
    de_ig: float


@dataclass(frozen=True)
class Score(Accuracy):
    """All the figures of one method on one case."""

    added_bytes: float
    file_bytes: float  # Compared only among lossy files.
    seconds: float
    blotches: float
    ssimulacra2: float


class Master:
    """A wide-gamut photo, and the positions of the pixels on which methods are scored."""

    def __init__(self, path: Path, linear: Floats, sample: int | None, threads: int) -> None:
        """`linear` is (H, W, 3) unclipped linear sRGB.

        Up to `sample` pixels outside sRGB are scored, and as many inside. With None, every pixel is.
        """
        self.path, self.linear, self.threads = path, linear, threads
        self.height, self.width, _ = linear.shape
        colours = linear.reshape(-1, 3)
        self.outside = np.concatenate([out_of_gamut(colours[part]) for part in chunks(len(colours))])
        self.positions = np.sort(np.concatenate([pick(self.outside, sample, 0), pick(~self.outside, sample, 0)]))

    @cached_property
    def clipped(self) -> Codes:
        return self.mapped(srgb_codes)

    @cached_property
    def blocks(self) -> Positions:
        """The positions in whole squares from all over the picture, as (blocks, pixels)."""
        side = min(BLOCK, self.height, self.width)
        across = self.width // side
        row, column = np.divmod(np.sort(pick(np.ones(self.height // side * across, bool), BLOCKS, 0)), across)
        within = np.arange(side)[:, None] * self.width + np.arange(side)
        return np.asarray((row * self.width + column)[:, None] * side + within.ravel())

    def block_colours(self, colours_at: Callable[[Positions], Floats]) -> NDArray[Any]:
        """Return each block's mean colour, in CIELAB."""
        return to_lab(colours_at(self.blocks.ravel()).clip(0, 1).reshape(*self.blocks.shape, 3).mean(1), PROPHOTO)

    def mapped(self, convert: Callable[[Floats], NDArray[Any]]) -> NDArray[Any]:
        """Return the picture converted chunk by chunk. `convert` takes (N, 3) linear sRGB."""
        colours = self.linear.reshape(-1, 3)
        return np.concatenate([convert(colours[part]) for part in chunks(len(colours))]).reshape(self.linear.shape)

    def colours(self, positions: Positions) -> Floats:
        """Return the true colours at `positions`, in linear ProPhoto."""
        return np.asarray(np.clip(at(self.linear, positions) @ TO_PROPHOTO, 0, 1), np.float32)

    def from_prophoto(self, pixels: NDArray[Any], white: int = 65535, positions: Positions | None = None) -> Floats:
        """Return the linear colours of a ProPhoto picture, by default at the scored positions."""
        return PROPHOTO.curve.decode(
            at(pixels, self.positions if positions is None else positions)[:, :3] / np.float32(white)
        )

    def accuracy(self, colours: Floats) -> Accuracy:
        """Score restored colours, given in linear ProPhoto at the scored positions."""
        sums = np.zeros((3, 2))  # Rows: pixels, squared error, CIEDE2000. Columns: in gamut, out of gamut.
        for part in chunks(len(self.positions)):
            original, restored = self.colours(self.positions[part]), colours[part].clip(0, 1)
            difference = ciede2000(to_lab(original, PROPHOTO), to_lab(restored, PROPHOTO))
            for total, values in zip(sums, (None, np.square(original - restored).mean(1), difference), strict=True):
                total += np.bincount(self.outside[self.positions[part]], values, 2)
        (error_ig, error_og), (de_ig, de_og) = (sums[1:] / np.maximum(sums[0], 1)).tolist()
        share = float(self.outside.mean())
        overall = _rmse_and_psnr(share * error_og + (1 - share) * error_ig)
        return Accuracy(*overall, *_rmse_and_psnr(error_og), de_og, de_ig)


@dataclass(frozen=True)
class Export:
    """A plain sRGB file, with nothing added."""

    pixels: Codes  # As decoded.
    file_bytes: int = 0  # 0 for a PNG, which is never encoded, as that would change no pixel.

    def linear_at(self, positions: Positions) -> Floats:
        return np.asarray(LINEAR[at(self.pixels, positions)], np.float32)


@dataclass(frozen=True)
class Case:
    """A master, and the container that it is exported in."""

    master: Master
    container: Container

    @cached_property
    def plain(self) -> Export:
        """The ordinary export, clipped to sRGB."""
        return self.export(self.master.clipped)

    def export(self, codes: Codes) -> Export:
        if self.container == "png":
            return Export(codes)
        data = imagecodecs.jpeg8_encode(codes, QUALITY, subsampling="444", optimize=False)
        return Export(imagecodecs.jpeg8_decode(data), len(data))

    def blotches(self, colours_at: Callable[[Positions], Floats]) -> float:
        """Return the percentage of blocks whose mean colour is over 1 CIEDE2000 worse than in the plain export."""
        original, plain_errors = self._plain_blocks
        return 100 * float(np.mean(ciede2000(original, self.master.block_colours(colours_at)) > plain_errors + 1))

    @cached_property
    def _plain_blocks(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The master's mean colour in each block, and the plain export's error there."""
        original = self.master.block_colours(self.master.colours)
        plain = self.master.block_colours(lambda positions: self.plain.linear_at(positions) @ TO_PROPHOTO)
        return original, ciede2000(original, plain)

    def score(self, outcome: Outcome) -> Score:
        size = outcome.file_bytes or self.plain.file_bytes + outcome.added_bytes
        accuracy = vars(self.master.accuracy(outcome.colours))
        others = {name: getattr(outcome, name) for name in ("added_bytes", "seconds", "blotches", "ssimulacra2")}
        return Score(**accuracy, **others, file_bytes=size)


def srgb_codes(linear: Floats) -> Codes:
    return np.asarray(np.rint(SRGB.curve.encode(linear) * 255), np.uint8)


def at(picture: NDArray[Any], positions: Positions) -> NDArray[Any]:
    """Return the picture's pixels at `positions`."""
    return picture.reshape(-1, picture.shape[-1]).take(positions, 0)


def pick(mask: NDArray[np.bool_], maximum: int | None, seed: int) -> Positions:
    """Return up to `maximum` of the positions where `mask` is true, chosen at random."""
    found = np.flatnonzero(mask)
    return (
        found if maximum is None or len(found) <= maximum else np.random.default_rng(seed).choice(found, maximum, False)
    )


def fraction(index: Positions, length: int) -> Floats:
    """Return where each pixel lies along a side, from 0 to 1."""
    return np.asarray(index / max(length - 1, 1), np.float32)


def chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK) for start in range(0, count, CHUNK))


def _rmse_and_psnr(mean_square: float) -> tuple[float, float]:
    return mean_square**0.5, -10 * float(np.log10(mean_square + 1e-20))
