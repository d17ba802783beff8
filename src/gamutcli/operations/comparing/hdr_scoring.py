"""The HDR half of `compare`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gamutcli.files import ImageFile
from gamutcli.files.gain_maps.parameters import GainMap
from gamutcli.files.samples import HIGHLIGHT
from gamutcli.hdr.light import delta_e_itp, pq_squared_error
from gamutcli.operations.comparing.scoring import psnr
from gamutcli.operations.opening_hdr import HdrInput, open_hdr, scaled, white_of
from gamutcli.operations.options import ReduceOptions
from gamutcli.pixels.hdr import light_of, survey, tone_mapped, transfer_of
from gamutcli.pixels.picture import Picture, Size
from gamutcli.results import HdrComparison
from gamutcli.threads import ordered_map, strips

SAMPLED_PIXELS = 1_000_000  # PQ is slow, so a larger picture is sampled


@dataclass(frozen=True)
class HdrPair:
    """Either is None if that file is SDR."""

    original: HdrInput | None
    other: HdrInput | None

    def sdr_of_original(self, colours: Picture, size: Size, threads: int) -> Picture:
        """As reduce makes it. Beside a file that has no SDR picture, it is tone-mapped as that one is."""
        if self.original is None:
            return colours
        if self.original.sdr and (self.other is None or self.other.sdr):
            return self.original.sdr
        return _tone_mapped(self.original, size, threads)

    def sdr_of_other(self, picture: Picture, threads: int) -> Picture:
        return picture if self.other is None else self.other.sdr or _tone_mapped(self.other, picture.size, threads)


def open_pair(
    master: ImageFile, colours: Picture, photo: ImageFile, white: float | None, threads: int, warnings: list[str]
) -> HdrPair:
    """A float original is HDR if the other file is. `colours` is the original's, restored if it is an export."""
    white = white_of(photo, ReduceOptions(white=white).white)  # the options check its range
    is_plainly_hdr = bool(transfer_of(master.profile)) or isinstance(master.gain_map, GainMap)
    floats = photo.has_floats and (
        is_plainly_hdr or survey(light_of(photo.picture, white), None, threads).peak > HIGHLIGHT
    )
    other = open_hdr(photo, lambda: photo.picture, floats, white, threads, warnings)
    if other is None and not transfer_of(master.profile) and not master.has_floats:
        original = None  # its SDR picture needs no map
    else:
        original = open_hdr(master, lambda: colours, other is not None, white, threads, warnings)
    if is_plainly_hdr != (other is not None) and (original is None or other is None):
        warnings.append(f"only {'the original' if other is None else 'this file'} is HDR, so SDR pictures are compared")
    return HdrPair(original, other)


def _tone_mapped(given: HdrInput, size: Size, threads: int) -> Picture:
    light = scaled(HdrInput(given.light, None, given.white), size, threads).light
    return tone_mapped(light, survey(light, None, threads).srgb_peak)


def score_hdr(pair: HdrPair, sdr: Picture, threads: int) -> HdrComparison | None:
    """`sdr` is what an SDR screen shows of the other file."""
    if pair.original is None or pair.other is None:
        return None
    white, (width, height) = pair.original.white, pair.other.light.size
    wanted = scaled(HdrInput(pair.original.light, None, white), (width, height), threads).light
    wanted = wanted if pair.other.light.alpha is not None else wanted.on_white()
    pictures = [light_of(picture, white) for picture in (wanted, sdr, pair.other.light)]
    share = min(SAMPLED_PIXELS / (width * height), 1)
    measures: tuple[Callable[..., NDArray[np.float64]], ...] = (pq_squared_error, delta_e_itp)

    def sums(strip: tuple[int, int]) -> list[float]:
        count = (strip[1] - strip[0]) * width
        chosen = np.flatnonzero(np.random.default_rng(strip[0]).random(count) < share)
        original, *versions = (each.rows(*strip).reshape(-1, 3)[chosen] * np.float64(white) for each in pictures)
        return [len(chosen), *(measure(original, version).sum() for version in versions for measure in measures)]

    count, *totals = np.sum(list(ordered_map(sums, strips(height, width), threads)), 0).tolist()
    sdr_error, sdr_itp, error, itp = (total / count for total in totals)
    return HdrComparison(psnr(sdr_error), sdr_itp, psnr(error), itp, sampled=share < 1)
