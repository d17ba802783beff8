"""Read OpenEXR files, which needs the extra `exr`. Their values are linear, and by default in sRGB's primaries."""

import io
import os
import struct
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any

import numpy as np

from gamutcli.colour.profiles import LINEAR_SRGB, Profile, profile_of
from gamutcli.colour.spaces import Curve, Space
from gamutcli.errors import InputError
from gamutcli.extras import install_command
from gamutcli.files.containers.source import Bytes, ByteSource, damaged, truncated
from gamutcli.files.limits import MAX_FIELD_BYTES
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import Text, left_out
from gamutcli.files.reading.bands import keep_bands
from gamutcli.files.reading.decoded import EXTRA_CHANNELS, Decoded, unsupported
from gamutcli.files.reading.guard import codec_errors
from gamutcli.files.samples import Pixels
from gamutcli.notices import Notice
from gamutcli.threads import strips

HEADER_START, MAX_ATTRIBUTES, MAX_NAME_BYTES = 8, 1024, 256
DEEP_FLAG = 0x800
MAX_HALF_FLOAT = 65504  # An infinite highlight is read as this.

_SILENCING = threading.Lock()


def size(source: ByteSource) -> tuple[int, int]:
    window = attributes(source.mapped()).get(b"dataWindow", b"")
    if len(window) != 16:
        raise damaged("the picture has no size")
    left, top, right, bottom = struct.unpack("<4i", window)
    return max(right - left + 1, 0), max(bottom - top + 1, 0)


def decode(source: ByteSource, found: Collector, threads: int) -> Decoded:
    if int.from_bytes(source.read(4, 4), "little") & DEEP_FLAG:
        raise unsupported("a deep OpenEXR file")
    header, (width, height) = attributes(source.mapped()), size(source)
    planes = _planes(source, found)
    space = _space(header.get(b"chromaticities"))
    used, colour = _colour_planes(planes, (height, width), space)
    found.warn(*left_out(EXTRA_CHANNELS, (ascii(name) for name in planes if name not in (*used, "A"))))
    _collect(header, found)
    has_alpha = planes.get("A", np.empty(0)).shape == (height, width)
    alpha = planes["A"].astype(np.float32).clip(0, 1) if has_alpha else None

    def read(top: int, bottom: int) -> Pixels:
        rows = np.empty((bottom - top, width, 3), np.float32)
        for channel, plane in enumerate(colour):
            rows[..., channel] = plane[top:bottom]
        if alpha is not None:  # OpenEXR's colours are always premultiplied.
            rows /= np.where(alpha[top:bottom] > 0, alpha[top:bottom], 1)[..., None]
        return np.minimum(rows, MAX_HALF_FLOAT, out=rows)

    def stated_profile() -> Profile:
        return profile_of(space)

    # The library decodes all at once. A large picture then moves to a temporary file, so as not to stay in memory.
    kept, _ = keep_bands(lambda: ((read(*strip), None) for strip in strips(height, width)), height)
    return Decoded(kept, alpha, stated_profile)


def attributes(data: Bytes) -> dict[bytes, bytes]:
    """Return the header attributes of the first picture, by name. Each is stored as name, type, length and value."""
    found, position = dict[bytes, bytes](), HEADER_START
    for _ in range(MAX_ATTRIBUTES):
        if data[position : position + 1] == b"\0":
            return found
        parts = data[position : position + 2 * MAX_NAME_BYTES + 4].split(b"\0", 2)
        if len(parts) < 3 or len(parts[2]) < 4:
            raise truncated()
        name, kind, rest = parts
        start = position + len(name) + len(kind) + 6
        position = start + int.from_bytes(rest[:4], "little")
        found[name] = data[start : min(position, start + MAX_FIELD_BYTES)]
    raise damaged("its header has no end")


def _collect(header: dict[bytes, bytes], found: Collector) -> None:
    if len(aspect := header.get(b"pixelAspectRatio", b"")) == 4:
        found.resolution.add(1, struct.unpack("<f", aspect)[0], per_inch=False)
    found.add_text(Text("Copyright", header.get(b"owner", b"").decode(errors="replace")))
    found.add_comment(header.get(b"comments", b""))


def _planes(source: ByteSource, found: Collector) -> dict[str, Pixels]:
    """Decode the channels of the first picture, and return them by name."""
    try:
        import OpenEXR
    except ImportError:
        raise InputError(f"reading OpenEXR needs its library; run: {install_command('exr')}") from None
    source.stream.seek(0)
    with codec_errors(), _silenced():
        file = OpenEXR.File(source.stream, separate_channels=True)
        if not file.parts:
            raise truncated()
        if len(file.parts) > 1:
            found.warn(Notice("first-picture", "the file has several pictures: only the first is used"))
        return {name: channel.pixels for name, channel in file.channels().items()}


@contextmanager
def _silenced() -> Iterator[None]:
    """Discard stdout and stderr. The library prints its complaints to both, and has no switch for that."""
    with _SILENCING, redirect_stdout(io.StringIO()), ExitStack() as cleanup:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        cleanup.callback(os.close, nowhere)
        for stream in (1, 2):
            with suppress(OSError):  # The stream may be closed.
                cleanup.callback(os.close, saved := os.dup(stream))
                cleanup.callback(os.dup2, saved, stream)
                os.dup2(nowhere, stream)
        yield


def _space(chromaticities: bytes | None) -> Space:
    if chromaticities is None:
        return LINEAR_SRGB
    numbers: Any = np.frombuffer(chromaticities[:32].ljust(32, b"\0"), "<f4").astype(float).reshape(4, 2)
    red, green, blue, white = map(tuple, numbers.tolist())
    area = np.linalg.det(np.column_stack([numbers[:3], np.ones(3)]))
    if not (np.all(np.abs(numbers) < 4) and abs(area) > 1e-3 and white[1] > 0.01):
        raise damaged("its primaries are not colours")
    return Space("OpenEXR", (red, green, blue), white, Curve(1.0))


def _colour_planes(planes: dict[str, Pixels], shape: tuple[int, int], space: Space) -> tuple[list[str], list[Pixels]]:
    """Return the names of the channels that are used, and the red, green and blue planes."""
    layers = sorted({name.removesuffix("R") for name in planes if name == "R" or name.endswith(".R")}, key=len)
    for layer in layers:
        if all(planes.get(layer + name, np.empty(0)).shape == shape for name in "RGB"):
            return [layer + name for name in "RGB"], [planes[layer + name] for name in "RGB"]
    if planes.get("Y", np.empty(0)).shape != shape:
        raise unsupported("an OpenEXR file with no colour channels")
    if not {"RY", "BY"} <= planes.keys():
        return ["Y"], [planes["Y"]] * 3
    return ["Y", "RY", "BY"], _from_luminance_and_chroma(planes, space)


def _from_luminance_and_chroma(planes: dict[str, Pixels], space: Space) -> list[Pixels]:
    """Convert Y, RY and BY to RGB planes. RY is (R - Y) / Y, usually at half the size, and BY likewise."""
    from PIL import Image

    luminance = planes["Y"].astype(np.float32)
    chroma = (Image.fromarray(planes[name].astype(np.float32)) for name in ("RY", "BY"))
    size = luminance.shape[1], len(luminance)
    red, blue = ((np.asarray(each.resize(size, Image.Resampling.BILINEAR)) + 1) * luminance for each in chroma)
    primaries = np.array([[x, y, 1 - x - y] for x, y in (*space.primaries, space.white)]).T
    weights = (primaries[1, :3] * np.linalg.solve(primaries[:, :3], primaries[:, 3] / primaries[1, 3])).tolist()
    return [red, (luminance - weights[0] * red - weights[2] * blue) / weights[1], blue]
