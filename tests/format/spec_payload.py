"""How the second decoder reads a payload, written from docs/format.md alone. It must never import gamutcli."""

import base64
import io
import itertools
import re
import struct
import zlib
from collections import defaultdict, namedtuple

import numpy as np

PLAIN, LOSSLESS, LOSSY, PAPER, SYCC, ROUNDED_SYCC = range(6)
KINDS = {1: (PLAIN, LOSSLESS, LOSSY, PAPER), 2: (PLAIN, SYCC, ROUNDED_SYCC)}
FRAME = re.compile(r"gamutcli:([0-9]+)/([0-9]+):([^:]*):")
ACTIVITY = (0, 1, 2, 3, 5, 7, 10, 14, 20, 30, 48)

Payload = namedtuple("Payload", "version kind width height pixel_crc thumbnail probes margin check_pixels model")
Model = namedtuple("Model", "scale layers grids")


def text_fields(image):
    fields = [data.decode("latin-1") for name, data in getattr(image, "applist", []) if name == "COM"]
    fields += getattr(image, "text", {}).values()
    comment = image.getexif().get_ifd(0x8769).get(0x9286, b"")
    if isinstance(comment, str):
        return [*fields, comment]
    return fields + [comment.decode(charset, "replace") for charset in ("latin-1", "utf-16-le", "utf-16-be")]


def copies(fields):
    """Yield the bytes of every complete set of frames."""
    parts = defaultdict(lambda: defaultdict(list))
    for field in fields:
        for index, count, part in FRAME.findall(field):
            parts[int(count)][int(index)].append(part)
    for count, found in parts.items():
        if len(found) == count:
            for choice in itertools.product(*(found[index + 1] for index in range(count))):
                try:
                    yield base64.b85decode("".join(choice))
                except ValueError:
                    continue


def read(stream, layout):
    try:
        return struct.unpack("<" + layout, stream.read(struct.calcsize("<" + layout)))
    except struct.error:
        raise ValueError("the payload is too short for its version and kind") from None


def read_packed(stream, rows, columns, bits):
    count = rows * columns * bits
    digits = np.unpackbits(np.frombuffer(stream.read((count + 7) // 8), np.uint8))[:count]
    return digits.reshape(rows, columns, bits) @ (1 << np.arange(bits)[::-1])


def parse(data):
    if len(data) < 9 or zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise ValueError("the payload fails its CRC")
    stream = io.BytesIO(data[:-4])
    magic, version = read(stream, "4sB")
    if magic != b"GMUT" or version not in KINDS:
        raise ValueError("not a payload of version 1 or 2")
    kind, width, height, *_statistics, side, count, pixel_crc = read(stream, "BIIf4HBBI")
    if kind not in KINDS[version]:
        raise ValueError("unknown kind")
    thumbnail = np.reshape(read(stream, f"{side * side * 3}B"), (side, side, 3))
    probes = read_packed(stream, count, 3, 4)
    margin, check_pixel_count = read(stream, "BB") if version == 2 else (None, 0)
    check_pixels = [read(stream, "HH3B") for _ in range(check_pixel_count)]
    model = None if kind == PLAIN else read_model(stream, kind)
    return Payload(version, kind, width, height, pixel_crc, thumbnail, probes, margin, check_pixels, model)


def read_model(stream, kind):
    scale, hidden, bits, count = read(stream, "fBBB")
    shapes = [read(stream, "HH") for _ in range(count)]
    features, results = (121, 3) if kind == PAPER else (27, 6)
    top = 2 ** (bits - 1) - 1
    layers = []
    for outputs, inputs in (hidden, count + features), (hidden, hidden), (results, hidden):
        ranges = np.array(read(stream, f"{inputs}e"))
        layers.append((read_packed(stream, outputs, inputs, bits) - top) * ranges / top)
    code = ArithmeticCode(stream.read()) if shapes else None
    return Model(scale, layers, [code.grid(*shape) for shape in shapes])


def padded(data):
    yield from data + bytes(3)
    raise ValueError("the grids' code ends early")


class ArithmeticCode:
    def __init__(self, data):
        self.bytes = padded(data)
        self.low, self.high = 0, 0xFFFFFFFF
        self.window = int.from_bytes(bytes(itertools.islice(self.bytes, 4)), "big")
        self.contexts = {}

    def bit(self, *context):
        zero, seen = self.contexts.get(context, (32768, 2))
        middle = self.low + ((self.high - self.low) * zero >> 16)
        bit = self.window > middle
        pace = seen.bit_length() - 1
        if bit:
            self.low, zero = middle + 1, zero - (zero >> pace)
        else:
            self.high, zero = middle, zero + ((65535 - zero) >> pace)
        self.contexts[context] = zero, seen + (pace < 8)
        while self.low >> 24 == self.high >> 24:
            self.low = self.low << 8 & 0xFFFFFFFF
            self.high = (self.high << 8 | 255) & 0xFFFFFFFF
            self.window = (self.window << 8 | next(self.bytes)) & 0xFFFFFFFF
        return bit

    def grid(self, rows, columns):
        self.contexts = {}
        v = defaultdict(int)
        for y in range(rows):
            busy = False
            for start in range(0, columns, 16):
                span = range(start, min(start + 16, columns))
                busy = self.bit("span", any(v[y - 1, x] for x in span), busy)
                for x in span if busy else ():
                    v[y, x] = self.node(v, y, x)
        return np.array([[v[y, x] for x in range(columns)] for y in range(rows)])

    def node(self, v, y, x):
        left, above = v[y, x - 1], v[y - 1, x]
        others = v[y - 1, x - 1], v[y - 1, x + 1], v[y, x - 2], v[y - 2, x]
        total = 2 * abs(left) + 2 * abs(above) + sum(map(abs, others))
        activity = sum(limit < total for limit in ACTIVITY)
        lean = left + above
        if not self.bit("zero", activity):
            return 0
        negative = self.bit("sign", max(-3, min(lean, 3)))
        agrees = lean < 0 if negative else lean > 0
        size = 1
        while size < 127 and self.bit("size", activity, agrees, min(size, 11)):
            size += 1
        return -size if negative else size
