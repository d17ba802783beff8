"""Encodes the gain map of an export, which takes the picture, as viewers decode and clip it, to the HDR master.

The map has three channels in BT.2020, at the picture's size. So it also brings back the colour that viewers clip, and
undoes the worst of the picture's JPEG noise.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.colour import sycc
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import SRGB
from gamutcli.exporting.jpeg import scan
from gamutcli.exporting.jpeg.encoder import count_symbols, encode_rows, sample_blocks
from gamutcli.exporting.jpeg.huffman import best_codes
from gamutcli.exporting.jpeg.quantise import FREQUENCY, Quantiser, coarseness
from gamutcli.files import EncodedStrip
from gamutcli.files.gain_maps import own
from gamutcli.fitting.samples import TrainingImage
from gamutcli.hdr import refinement
from gamutcli.hdr.gain import GainParameters
from gamutcli.hdr.refinement import Patches
from gamutcli.native.hdr import BaseImage, GainMapYcbcr, measure_gains, patches_at
from gamutcli.pixels.hdr import HdrMaster
from gamutcli.pixels.picture import Picture
from gamutcli.threads import ordered_map, strips

# The map's quantisation was tuned on the training photos, for the least error in PQ at a given size of the whole file.
STOPS_PER_PERCENT, MIN_STEP_STOPS = 0.012, 0.036  # Its step, in stops, follows the picture's `coarseness`.
TABLE_SHAPE = np.reshape([1, 0.85, 0.85], (3, 1, 1)) * (1 - 0.7 * np.exp(-FREQUENCY / 1.4))
DEAD_ZONES = np.broadcast_to(0.5 + 0.12 * (FREQUENCY > 0), (3, 8, 8)).astype(np.float32)
FILTER_PIXELS = 30_000  # The refinement filter is fitted to about this many.


def encode_gain_map(
    master: HdrMaster, base: TrainingImage, base_strips: list[EncodedStrip], quality: float, threads: int
) -> bytes:
    """Return the map's JPEG, for a picture that was encoded as `base_strips` and decodes as `base`."""
    (width, height), parameters, srgb = master.hdr.size, master.parameters, profile_of(SRGB)

    def map_samples(hdr: Floats, top: int) -> NDArray[np.uint16]:
        base_rows = base.pixels[top : top + len(hdr)]
        return measure_gains(hdr, BaseImage(base_rows, None if base.kind.reads_ycbcr else srgb), parameters)

    # The encoder expects colours. Labelled as sRGB, the map's samples reach its transform unchanged.
    as_picture = Picture(width, height, lambda top, bottom: map_samples(master.hdr.rows(top, bottom), top), srgb)
    quantiser = _quantiser(parameters, quality)
    codes = best_codes(count_symbols(sample_blocks(as_picture), srgb, quantiser))
    coding = scan.coding_segments(width, quantiser.steps, codes.definitions())

    def encode_strip(strip: tuple[int, int]) -> tuple[EncodedStrip, Floats, Floats, Floats]:
        """Return the map's strip, and for some of its pixels the filter's patches and the master's linear HDR."""
        hdr, base_rows = master.hdr.rows(*strip), base.pixels[slice(*strip)]
        data, decoded, _ = encode_rows(map_samples(hdr, strip[0]), srgb, quantiser, codes)
        encoded = scan.coded_strip(strip[0], (len(hdr), width), height, coding, data)
        count, random = len(hdr) * width, np.random.default_rng(strip[0])
        chosen = random.choice(count, min(math.ceil(FILTER_PIXELS * len(hdr) / height), count), replace=False)
        coded = GainMapYcbcr(base_rows if base.kind.reads_ycbcr else sycc.from_rgb(base_rows), decoded, parameters)
        return encoded, *patches_at(coded, chosen), hdr.reshape(-1, 3)[chosen]

    encoded, levels, gains, wanted = zip(*ordered_map(encode_strip, strips(height, width), threads), strict=True)
    weights = refinement.fit(Patches(np.concatenate(levels, 2), np.concatenate(gains, 2)), np.concatenate(wanted))
    map_data, base_data = scan.assemble([], list(encoded))[1:], scan.assemble([], base_strips)[1:-1]
    return own.encode(parameters, master.white, weights, map_data, base_data)


def _quantiser(parameters: GainParameters, quality: float) -> Quantiser:
    stops_per_code = (parameters.gain_max[0] - parameters.gain_min[0]) / 255
    step_stops = max(STOPS_PER_PERCENT * coarseness(quality), MIN_STEP_STOPS)
    steps = np.rint(TABLE_SHAPE * step_stops / stops_per_code).clip(1, 255)
    return Quantiser(steps.astype(np.uint8), DEAD_ZONES)
