"""Find the gain map of Lightroom's HDR TIFF: a sub-directory, with the ISO parameters in a tag."""

from functools import partial

import numpy as np

from gamutcli.files.containers import ifd
from gamutcli.files.containers.ifd import Directory
from gamutcli.files.gain_maps.find import Host
from gamutcli.files.gain_maps.parameters import GainMap, check_size, parse_iso, unsupported_map
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.bands import keep_bands
from gamutcli.files.reading.tiff import sub_directories
from gamutcli.files.reading.tiff_channels import Channels
from gamutcli.files.reading.tiff_pixels import decode_bands
from gamutcli.files.samples import Pixels, upright

PARAMETERS_TAG = 52557
PARAMETERS_START = 4  # The tag's value starts with this many zeros.


def find(host: Host) -> GainMap | None:
    children = sub_directories(Directory.first(host.source))
    page = next((child for child in children if child.number(ifd.PHOTOMETRIC) == ifd.GAIN_MAP), None)
    if page is None:
        return None
    parameters = parse_iso((page.raw(PARAMETERS_TAG) or b"")[PARAMETERS_START:])
    width, height = page.number(ifd.WIDTH), page.number(ifd.HEIGHT)
    check_size((height, width) if host.orientation >= 5 else (width, height), host.size)
    if (count := page.number(ifd.SAMPLES, 1)) not in (1, 3):
        raise unsupported_map()

    def decode() -> Pixels:
        model = ifd.RGB if count == 3 else ifd.BLACK_IS_ZERO
        channels = Channels(model, count, page.numbers(ifd.BITS) or [1], None, None, None, None)
        bands = partial(decode_bands, page, None, channels, Collector(), host.threads)
        samples, _ = keep_bands(bands, height, may_spill=False)
        return upright(np.asarray(samples), host.orientation)

    return GainMap("iso", parameters, decode)
