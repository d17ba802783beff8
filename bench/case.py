"""One photo in one container: what every method starts from, and how its answer is scored."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.spaces import PROPHOTO, SRGB, out_of_gamut
from gamutcli.files import Metadata, SrgbWriter, read_photo
from gamutcli.fitting.recipe import DEFAULT_BUDGET
from gamutcli.fitting.sampling import Subject
from gamutcli.model.features import LINEAR, Positions
from gamutcli.model.model import Codes, Kind
from gamutcli.model.network import Floats
from gamutcli.operations.export import Original, export, model_kind
from gamutcli.threads import ordered_map, strips

Container = Literal["png", "jpg"]

CONTAINERS: tuple[Container, ...] = ("png", "jpg")
BUDGET = DEFAULT_BUDGET
QUALITY = 95
SAMPLE = 250_000  # scored pixels outside sRGB, and as many inside
CHUNK = 1 << 16
TO_PROPHOTO = SRGB.matrix_to(PROPHOTO).T.astype(np.float32)  # for rows of linear sRGB


@dataclass(frozen=True)
class Outcome:
    colours: Floats  # linear ProPhoto, at the master's scored positions
    added_bytes: int
    seconds: float  # from the master's file to the finished export


@dataclass(frozen=True)
class Score:
    """`og` and `ig` are out of gamut and in gamut. Errors are in linear ProPhoto, from 0 to 1."""

    rmse: float
    psnr: float
    rmse_og: float
    psnr_og: float
    de_og: float
    de_ig: float
    added_bytes: float
    seconds: float


class Master:
    def __init__(self, path: Path, sample: int | None, threads: int) -> None:
        """Scores `sample` pixels of each class, or all of them."""
        self.path, self.threads = path, threads
        started = time.perf_counter()
        self.photo = photo = read_photo(path, threads=threads)
        self.height, self.width = photo.pixels().shape[:2]
        self.read_seconds = time.perf_counter() - started

        self.linear = np.empty((self.height, self.width, 3), np.float32)  # sRGB, unclipped

        def convert(strip: tuple[int, int]) -> NDArray[np.bool_]:
            self.linear[slice(*strip)] = photo.profile.to_linear_srgb(photo.rows(*strip))
            return out_of_gamut(self.linear[slice(*strip)]).ravel()

        self.outside = np.concatenate(list(ordered_map(convert, strips(self.height, self.width), threads)))
        self.positions = np.sort(np.concatenate([pick(self.outside, sample, 0), pick(~self.outside, sample, 0)]))

    def colours(self, positions: Positions) -> Floats:
        return np.asarray(np.clip(at(self.linear, positions) @ TO_PROPHOTO, 0, 1), np.float32)

    def score(self, outcome: Outcome) -> Score:
        sums = np.zeros((3, 2))  # pixels, squared error and CIEDE2000; in and out of gamut
        for part in chunks(len(self.positions)):
            original, restored = self.colours(self.positions[part]), outcome.colours[part].clip(0, 1)
            difference = ciede2000(to_lab(original, PROPHOTO), to_lab(restored, PROPHOTO))
            for total, values in zip(sums, (None, np.square(original - restored).mean(1), difference), strict=True):
                total += np.bincount(self.outside[self.positions[part]], values, 2)
        (error_ig, error_og), (de_ig, de_og) = (sums[1:] / np.maximum(sums[0], 1)).tolist()
        share = float(self.outside.mean())
        overall = _rmse_and_psnr(share * error_og + (1 - share) * error_ig)
        return Score(*overall, *_rmse_and_psnr(error_og), de_og, de_ig, outcome.added_bytes, outcome.seconds)


@dataclass(frozen=True)
class Export:
    """A plain sRGB file, with nothing added."""

    subject: Subject
    writer: SrgbWriter
    file_bytes: int
    seconds: float

    @property
    def pixels(self) -> Codes:
        return self.subject.pixels

    def linear_at(self, positions: Positions) -> Floats:
        return np.asarray(LINEAR[at(self.pixels, positions)], np.float32)


@dataclass(frozen=True)
class Case:
    master: Master
    container: Container

    @cached_property
    def plain(self) -> Export:
        return self.export(model_kind(self.container, paper=False))

    @cached_property
    def plain_by_cat02(self) -> Export:
        return self.export(Kind.PAPER)

    def export(self, kind: Kind, original: Original | None = None) -> Export:
        master, started = self.master, time.perf_counter()
        size = master.width, master.height
        writer = SrgbWriter(self.container, *size, quality=QUALITY, metadata=Metadata(), embed="comment", alpha=None)
        original = original or Original(master.photo.rows, master.photo.profile)
        compressed, subject = export(original, writer, kind, master.threads, lambda _: None)
        file_bytes = sum(map(len, writer.assemble(compressed, None)))
        return Export(subject, writer, file_bytes, master.read_seconds + time.perf_counter() - started)


def at(picture: NDArray[Any], positions: Positions) -> NDArray[Any]:
    return picture.reshape(-1, picture.shape[-1]).take(positions, 0)


def pick(mask: NDArray[np.bool_], most: int | None, seed: int) -> Positions:
    """Up to `most` of the positions in `mask`, at random."""
    found = np.flatnonzero(mask)
    return found if most is None or len(found) <= most else np.random.default_rng(seed).choice(found, most, False)


def chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK) for start in range(0, count, CHUNK))


def _rmse_and_psnr(mean_square: float) -> tuple[float, float]:
    return mean_square**0.5, -10 * float(np.log10(mean_square + 1e-20))
