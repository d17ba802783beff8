"""Read HEIC files, which needs the extra `heic`. libheif applies the crop and the orientation itself."""

import numpy as np

from gamutcli.errors import InputError
from gamutcli.extras import install_command
from gamutcli.files.containers.boxes import is_sequence, without_sequence
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading import heif
from gamutcli.files.reading.decoded import Decoded
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import full_range, split_alpha, unpremultiply

size = heif.size


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    try:
        import pillow_heif
    except ImportError:
        raise InputError(f"reading HEIC needs pillow-heif; run: {install_command('heic')}") from None
    data = source.read_all()
    properties = heif.collect(data, found)
    if is_sequence(data):
        data = without_sequence(data)
    with codec_errors():
        # The library widens to 16 bits by a shift, which would leave white below 65,535.
        picture = pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        # Copy the pixels: before pillow-heif 1.6, a view does not keep the decoder's memory alive.
        pixels = np.atleast_3d(np.asarray(picture))[:, : picture.size[0]].copy()
    colour, alpha = split_alpha(full_range(pixels, 8 if pixels.dtype == np.uint8 else picture.info["bit_depth"]))
    if alpha is not None and picture.premultiplied_alpha:
        unpremultiply(colour, alpha)
    return Decoded(colour, alpha, lambda: heif.stated_profile(properties), srgb_by_default=True)
