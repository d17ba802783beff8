"""Apply a gain map, whoever wrote it, to get a file's HDR and SDR pictures."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.profiles import LINEAR_SRGB, MatrixProfile, profile_of, transfer_of
from gamutcli.colour.spaces import REC2020, SRGB, Space
from gamutcli.errors import InputError
from gamutcli.files import ImageFile
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError, check_size, damaged_map
from gamutcli.files.samples import Pixels
from gamutcli.hdr.curves import REFERENCE_WHITE
from gamutcli.native.hdr import GainMapYcbcr, ProfiledRows, apply_gains, refine_rows
from gamutcli.pixels.hdr import hdr_stats, linear_hdr
from gamutcli.pixels.picture import Picture, Size, contiguous
from gamutcli.restoring.geometry import ORIENTATIONS
from gamutcli.threads import ordered_map

NORMALISED_PEAK = 1.05  # An HDR picture that peaks below this was scaled to fit 0..1.
CELLS, SAMPLES = 32, 4  # A thumbnail's side, and the rows and columns that are read for each of its cells.
# Another orientation must correlate better by this much. So nothing is concluded from a flat or unrelated map.
CLEAR_LEAD = 0.3


def apply_gain_map(file: ImageFile, gain_map: GainMap, space: Space, threads: int) -> tuple[Picture, Picture | None]:
    """Return the HDR picture, and the SDR picture unless that is the file's own. Raises UnusableMapError.

    Both are floats in the linear `space`, with SDR white at 1.
    """
    if gain_map.own and file.ycbcr:
        return _refined(file.ycbcr, gain_map, gain_map.own.weights, space, threads), None
    primaries = gain_map.profile or file.profile
    to_srgb = primaries.to_srgb if isinstance(primaries, MatrixProfile) else np.eye(3)
    parameters, output = gain_map.parameters, SRGB.matrix_to(space)
    picture = _hdr_base(file, gain_map, threads) if parameters.base_is_hdr else file.picture
    gains = _gain_rows(gain_map, file.picture)

    def alternate_rows(top: int, bottom: int) -> Floats:
        base = picture.rows(top, bottom), picture.profile
        return apply_gains(base, gains(top, bottom), parameters, to_srgb, output)

    alternate = replace(picture, rows=alternate_rows, profile=profile_of(space))
    if not parameters.base_is_hdr:
        return alternate, None
    from_rec2020 = REC2020.matrix_to(space).T.astype(np.float32)
    return replace(alternate, rows=lambda *strip: picture.rows(*strip) @ from_rec2020), alternate


def decode_map(gain_map: GainMap, picture: Picture) -> Pixels:
    """Decode a map and check it against its picture. Returns an (H, W, 3) view, or raises UnusableMapError."""
    samples = _samples(gain_map)
    samples = np.broadcast_to(samples, (*samples.shape[:2], 3))
    check_size((samples.shape[1], len(samples)), picture.size)
    if not gain_map.own:
        check_alignment(Picture.of(samples, picture.profile), picture)
    return samples


def _samples(gain_map: GainMap) -> Pixels:
    try:
        return gain_map.decode()
    except InputError:
        raise damaged_map() from None


def _hdr_base(file: ImageFile, gain_map: GainMap, threads: int) -> Picture:
    """Return the HDR picture of a file whose gain map leads from HDR to SDR.

    Lightroom's float TIFF is reported to have its peak at 1, and not its SDR white, so such a picture is scaled up.
    """
    hdr = linear_hdr(file.picture, REFERENCE_WHITE)
    if transfer_of(file.profile) or hdr_stats(hdr, None, threads).peak > NORMALISED_PEAK:
        return hdr
    return linear_hdr(file.picture, REFERENCE_WHITE, exposure=2**gain_map.parameters.headroom)


def _refined(ycbcr: Callable[[], Pixels], gain_map: GainMap, weights: Floats, space: Space, threads: int) -> Picture:
    """Apply gamut's own map, with the filter that was fitted to take JPEG noise out of the result."""

    def decoded_map() -> Pixels:
        return contiguous(_samples(gain_map))

    base, gains = ordered_map(lambda decode: decode(), [ycbcr, decoded_map], threads)
    if base.shape != gains.shape:
        raise damaged_map()
    rows = partial(refine_rows, GainMapYcbcr(base, gains, gain_map.parameters), weights, output=SRGB.matrix_to(space))
    return Picture(base.shape[1], len(base), rows, profile_of(space))


def _gain_rows(gain_map: GainMap, picture: Picture) -> Callable[[int, int], ProfiledRows]:
    """Return a reader of the map's rows at the picture's size, with a profile that decodes them to stops."""
    samples, size = decode_map(gain_map, picture), picture.size
    in_stops = MatrixProfile(np.eye(3), tuple(partial(gain_map.parameters.stops, channel=each) for each in range(3)))
    if samples.shape[1::-1] == size:
        return lambda top, bottom: (contiguous(samples[top:bottom]), in_stops)
    return partial(_resampled, samples, in_stops, size)


def _resampled(samples: Pixels, in_stops: MatrixProfile, size: Size, top: int, bottom: int) -> ProfiledRows:
    """Enlarge some rows of the map bilinearly, with its edges on those of the picture."""
    from PIL import Image

    scale = len(samples) / size[1]
    first = max(math.floor((top - 1) * scale) - 1, 0)
    stops = in_stops.to_linear_srgb(samples[first : math.ceil((bottom + 1) * scale) + 1])
    box = 0, top * scale - first, samples.shape[1], min(bottom * scale - first, len(stops))
    result = np.empty((bottom - top, size[0], 3), np.float32)
    for channel in range(3):
        if channel == 0 or not np.array_equal(stops[..., channel], stops[..., channel - 1]):  # Most maps are grey.
            plane = Image.fromarray(np.ascontiguousarray(stops[..., channel]))
            enlarged = np.asarray(plane.resize((size[0], bottom - top), Image.Resampling.BILINEAR, box))
        result[..., channel] = enlarged
    return result, profile_of(LINEAR_SRGB)


def check_alignment(gain_map: Picture, picture: Picture) -> None:
    """Raise UnusableMapError if the map fits the picture far better once it is turned or flipped.

    Another program's map has no checksum of its picture, but the two have their edges in the same places.
    """
    cells, wanted = _thumbnail(gain_map), _edges(_thumbnail(picture))
    as_it_lies, *others = (abs(float(_edges(orientation.apply(cells)) @ wanted)) for orientation in ORIENTATIONS)
    if max(others) > as_it_lies + CLEAR_LEAD:
        raise UnusableMapError("stale", "its picture was turned or flipped, and its gain map was not")


def _thumbnail(picture: Picture) -> Floats:
    """Return the cell means of the samples as they are stored, averaged over the channels."""
    samples = picture.sampled(CELLS * SAMPLES)
    return np.asarray(samples.reshape(CELLS, SAMPLES, CELLS, SAMPLES, 3).mean((1, 3, 4)), np.float32)


def _edges(cells: Floats) -> Floats:
    """Return the differences between neighbouring cells as a vector of length 1, or of zeros if there are none."""
    steps = np.concatenate([np.diff(cells, axis=axis).ravel() for axis in (0, 1)])
    return np.asarray(steps / (np.linalg.norm(steps) + 1e-9), np.float32)
