"""A second decoder, written from docs/format.md alone. It must never import gamutcli."""

import base64
import io
import itertools
import re
import struct
import zlib
from collections import defaultdict, namedtuple

import numpy as np
from PIL import Image

PLAIN, LOSSLESS, LOSSY, PAPER = range(4)
FRAME = re.compile(r"gamutcli:([0-9]+)/([0-9]+):([^:]*):")
ACTIVITY = (0, 1, 2, 3, 5, 7, 10, 14, 20, 30, 48)
PAPER_MATRIX = np.array([[2.0365, -0.7376, -0.2993], [-0.2257, 1.2232, 0.0027], [-0.0105, -0.1349, 1.1452]])
TO_PROPHOTO = np.array(
    [
        [0.52928041, 0.33015299, 0.14056661],
        [0.09836622, 0.87346395, 0.02816982],
        [0.01687534, 0.11765941, 0.86546524],
    ]
)

Payload = namedtuple("Payload", "kind width height pixel_crc thumbnail probes model")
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
    return struct.unpack("<" + layout, stream.read(struct.calcsize("<" + layout)))


def read_packed(stream, rows, columns, bits):
    count = rows * columns * bits
    digits = np.unpackbits(np.frombuffer(stream.read((count + 7) // 8), np.uint8))[:count]
    return digits.reshape(rows, columns, bits) @ (1 << np.arange(bits)[::-1])


def parse(data):
    if len(data) < 9 or zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise ValueError("the payload fails its CRC")
    stream = io.BytesIO(data[:-4])
    if read(stream, "4sB") != (b"GMUT", 1):
        raise ValueError("not a payload of version 1")
    kind, width, height, *_statistics, side, count, pixel_crc = read(stream, "BIIf4HBBI")
    if kind > PAPER:
        raise ValueError("unknown kind")
    thumbnail = np.reshape(read(stream, f"{side * side * 3}B"), (side, side, 3))
    probes = read_packed(stream, count, 3, 4)
    model = None if kind == PLAIN else read_model(stream, kind)
    return Payload(kind, width, height, pixel_crc, thumbnail, probes, model)


def read_model(stream, kind):
    scale, hidden, bits, count = read(stream, "fBBB")
    shapes = [read(stream, "HH") for _ in range(count)]
    features, results = (121, 3) if kind == PAPER else (27, 6)
    top = 2 ** (bits - 1) - 1
    layers = []
    for outputs, inputs in (hidden, count + features), (hidden, hidden), (results, hidden):
        ranges = np.array(read(stream, f"{inputs}e"))
        layers.append((read_packed(stream, outputs, inputs, bits) - top) * ranges / top)
    code = ArithmeticCode(stream.read())
    return Model(scale, layers, [code.grid(*shape) for shape in shapes])


class ArithmeticCode:
    def __init__(self, data):
        self.bytes = itertools.chain(data, itertools.repeat(0))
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


def cell_weights(length, side):
    """Return the share that each pixel along one axis has in each cell."""
    edges = np.arange(side + 1)[:, None] * length / side
    return np.diff(np.clip(edges - np.arange(length), 0, 1), axis=0) * side / length


def check_fingerprint(payload, pixels):
    height, width, _ = pixels.shape
    if (width, height) != (payload.width, payload.height):
        raise ValueError("fingerprint: the size differs")
    rows, columns = (cell_weights(length, len(payload.thumbnail)) for length in (height, width))
    cells = np.rint(np.einsum("iy,jx,yxc->ijc", rows, columns, pixels, optimize=True))
    if np.abs(cells - payload.thumbnail).max() > 1:
        raise ValueError("fingerprint: the thumbnail differs")
    i = np.arange(1, len(payload.probes) + 1)
    probed = pixels[37345 * i % 65536 * height >> 16, 49471 * i % 65536 * width >> 16]
    distance = np.abs((probed - payload.probes + 8) % 16 - 8)
    if distance.max() > 3 or distance.mean() > 0.2:
        raise ValueError("fingerprint: the probes differ")
    if payload.pixel_crc not in (0, zlib.crc32(pixels.tobytes())):
        raise ValueError("fingerprint: the pixel CRC differs")


def network(model, inputs):
    first, second, third = model.layers
    return np.maximum(np.maximum(np.dstack(inputs) @ first.T, 0) @ second.T, 0) @ third.T


def bilinear(grid, down, across):
    y, x = down * (grid.shape[0] - 1), across * (grid.shape[1] - 1)
    top, left = np.minimum(y.astype(int), grid.shape[0] - 2), np.minimum(x.astype(int), grid.shape[1] - 2)
    upper, lower = (grid[row, left] * (left + 1 - x) + grid[row, left + 1] * (x - left) for row in (top, top + 1))
    return upper * (top + 1 - y) + lower * (y - top)


def local_mean(values, mask):
    reach = len(mask) // 2
    padded = np.pad(values, ((reach, reach), (reach, reach), (0, 0)), mode="edge")
    height, width, _ = values.shape
    return sum(padded[y : y + height, x : x + width] for y, x in np.argwhere(mask)) / np.count_nonzero(mask)


def restore(payload, pixels):
    """Return the unclipped result in linear ProPhoto."""
    check_fingerprint(payload, pixels)
    kind, model, c = payload.kind, payload.model, pixels.astype(float)
    u = c / 255
    y, x = np.indices(c.shape[:2])
    down, across = y / max(payload.height - 1, 1), x / max(payload.width - 1, 1)
    linear = np.where(u < 0.04045, u / 12.92, ((u + 0.055) / 1.055) ** 2.4)
    step = np.where(u < 0.04045, 1 / 12.92, 2.4 * linear / (u + 0.055)) / 255
    if kind == PLAIN:
        return linear @ TO_PROPHOTO.T
    if kind == PAPER:
        base = linear @ np.linalg.inv(PAPER_MATRIX).T
        m = 2 * np.dstack([down, across, base]) - 1
        waves = [wave(2**k * np.pi * m[..., d]) for d in range(5) for k in range(12) for wave in (np.sin, np.cos)]
        return base + model.scale * network(model, [*waves, np.ones_like(down)])

    if kind == LOSSY:
        near = (np.maximum(c - 239, 0) / 16) ** 2 - (np.maximum(32 - c, 0) / 32) ** 2
    else:
        near = 1.0 * (c == 255) - (c == 0)
    masks = [[[0, 1, 0], [1, 0, 1], [0, 1, 0]], *(np.ones((side, side)) for side in (3, 5, 9))]
    inputs = [bilinear(grid, down, across) for grid in model.grids]
    inputs += [2 * u - 1, 2 * linear - 1, 2 * across - 1, 2 * down - 1, near, local_mean(near, np.ones((3, 3)))]
    inputs += [2 * d / (16 + np.abs(d)) for d in (local_mean(c, mask) - c for mask in masks)]
    o = network(model, [*inputs, np.ones_like(down)])
    coarse, fine = model.scale * o[..., :3], 2 * step * o[..., 3:]
    rules = [
        ((c == 0).all(2, keepdims=True) | (c == 255).all(2, keepdims=True), 0),
        (kind == LOSSY, coarse + fine),
        (((c > 0) & (c < 255)).all(2, keepdims=True), 0),
        (c == 0, np.minimum(coarse, step / 2)),
        (c == 255, np.maximum(coarse, -step / 2)),
    ]
    change = np.select(*zip(*rules, strict=True), default=np.clip(fine, -step / 2, step / 2))
    return (linear + change) @ TO_PROPHOTO.T


def load(path):
    """Return a file's 8-bit pixels and its text fields."""
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB")), text_fields(image)


def decode(pixels, fields):
    """Return linear ProPhoto, clipped to 0..1, from the first copy that passes the checks."""
    failure = ValueError("no payload")
    for data in copies(fields):
        try:
            return np.clip(restore(parse(data), pixels), 0, 1)
        except ValueError as error:
            failure = error
    raise failure
