"""Whether a file is HDR, and its light and its own SDR picture if it is."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from gamutcli.colour.spaces import REC2020, linear
from gamutcli.files import OUTSIDE_RANGE, ImageFile
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError
from gamutcli.hdr.curves import REFERENCE_WHITE
from gamutcli.pixels.hdr import light_of, transfer_of
from gamutcli.pixels.picture import Picture, Size
from gamutcli.pixels.resize import scale_down
from gamutcli.restoring import renditions


@dataclass(frozen=True)
class HdrInput:
    light: Picture
    sdr: Picture | None  # the photographer's own
    white: float


def white_of(file: ImageFile, given: float | None) -> float:
    """A map of ours remembers its master's."""
    own = file.gain_map.own if isinstance(file.gain_map, GainMap) else None
    return given or (own.white if own else REFERENCE_WHITE)


def open_hdr(
    file: ImageFile, own_sdr: Callable[[], Picture], floats: bool, white: float, threads: int, warnings: list[str]
) -> HdrInput | None:
    """None if the file is SDR, as one of floats is unless `floats`. `own_sdr` gives the picture under a gain map."""
    is_hdr, problem = bool(transfer_of(file.profile)) or (floats and file.has_floats), file.gain_map
    if isinstance(problem, GainMap):
        try:
            hdr, sdr = renditions(file, problem, linear(REC2020), threads)
        except UnusableMapError as error:
            problem = error
        else:
            drop_range_warning(warnings)
            return HdrInput(light_of(hdr, white), sdr or own_sdr(), white)
    if problem:
        warnings.append(f"{problem.cause}, so {'its SDR picture' if is_hdr else 'any HDR that it had'} is lost")
    if not is_hdr:
        return None
    drop_range_warning(warnings)
    return HdrInput(light_of(file.picture, white), None, white)


def drop_range_warning(warnings: list[str]) -> None:
    """Floats above 1 are what HDR is for."""
    warnings[:] = [warning for warning in warnings if OUTSIDE_RANGE not in warning]


def scaled(given: HdrInput, size: Size, threads: int) -> HdrInput:
    light = given.light if size == given.light.size else light_of(scale_down(given.light, size, threads), given.white)
    return replace(given, light=light, sdr=given.sdr and scale_down(given.sdr, size, threads))
