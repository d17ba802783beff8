"""WebP files, lossy or lossless."""

import imagecodecs

from gamutcli.files.containers import riff
from gamutcli.files.containers.source import Source, damaged
from gamutcli.files.metadata.collector import CONTENT_CREDENTIALS, Collector
from gamutcli.files.reading.colour import embedded_profile
from gamutcli.files.reading.decoded import ANIMATION, Decoded
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import split_alpha


def size(source: Source) -> tuple[int, int]:
    return riff.canvas_size(source.read(0, min(source.size, riff.HEADER_BYTES)))


def decode(source: Source, found: Collector, threads: int) -> Decoded:
    data, profile, frames = source.read_all(), b"", 0
    for kind, body in riff.chunks(data):
        if kind == b"ICCP":
            profile = profile or data[body]
        elif kind == b"EXIF":
            found.add_exif(data[body])
        elif kind in (b"XMP ", b"XMP\0"):
            found.add_xmp(data[body])
        elif kind == b"PSAI":  # Photoshop's resources
            found.add_iptc(data[body])
        elif kind == b"C2PA":
            found.warn_foreign([CONTENT_CREDENTIALS])
        frames += kind == b"ANMF"
    if frames > 1:
        found.warn(ANIMATION)
    with codec_errors():
        pixels = imagecodecs.webp_decode(data, index=0, hasalpha=True if frames else None)
    if pixels.shape[1::-1] != size(source):
        raise damaged("its size is stated in two ways")
    return Decoded(*split_alpha(pixels), lambda: embedded_profile(profile), found.orientation)
