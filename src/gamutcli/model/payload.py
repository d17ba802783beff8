"""A model, its fingerprint and its recorded quality as text, and back. docs/format.md gives the layout."""

import base64
import struct
import zlib
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from gamutcli.errors import NoModelError
from gamutcli.model import entropy
from gamutcli.model.fingerprint import PROBE_BITS, Fingerprint
from gamutcli.model.model import PLAIN, SYCC_ALONE, Grid, Kind, Model, Shape, join_grids, split_grids
from gamutcli.model.network import WIDTHS, Layer, layer_shapes, top_level
from gamutcli.model.witnesses import WITNESS, Witnesses
from gamutcli.results import Quality

MAGIC = b"GMUT"
NEWEST_VERSION = 2
ROUNDED_SYCC = 5  # the kind byte of an sYCC model that is `rounded`
MAX_GRIDS = 8
MAX_LATENTS = 1 << 25
MAX_RANGE = 1024  # with these limits no sum in the network can overflow float32
SCALES = (2.0**-12, 2.0**12)

ENVELOPE = struct.Struct("<4sB")  # magic, version. With the closing checksum, the same in every version.
PICTURE = struct.Struct("<BIIf4HBBI")  # kind, width, height, share outside, 4 PSNRs, thumbnail side, probes, pixel CRC
SYCC = struct.Struct("<BB")  # margin, witnesses; version 2 only
NETWORK = struct.Struct("<fBBB")  # scale, width, bits per weight, grids
GRID = struct.Struct("<HH")  # rows, columns
CHECKSUM = struct.Struct("<I")


@dataclass(frozen=True, eq=False)
class Payload:
    model: Model
    fingerprint: Fingerprint
    out_of_gamut: float
    quality: Quality | None  # None when there was no fit, or none to a master
    witnesses: Witnesses = field(default_factory=lambda: np.empty(0, WITNESS))  # of the sYCC kind

    @property
    def is_second_generation(self) -> bool:
        """Whether it was fitted to restored colours."""
        return self.quality is None and self.out_of_gamut > 0

    @property
    def version(self) -> int:
        """The oldest that can hold it."""
        return 2 if self.model.kind is Kind.SYCC else 1


def witness_count(probes: int) -> int:
    return max(probes // 8, 2)


def bytes_in_text(characters: int) -> int:
    return characters * 4 // 5


def overhead(kind: Kind, width: int, bits: int, grids: int, side: int, probes: int) -> int:
    """The size in bytes of everything but the latents' code."""
    fixed = ENVELOPE.size + PICTURE.size + NETWORK.size + CHECKSUM.size + grids * GRID.size
    fixed += SYCC.size + witness_count(probes) * WITNESS.itemsize if kind is Kind.SYCC else 0
    shapes = layer_shapes(grids + kind.features, width, kind.outputs)
    weights = sum(2 * inputs + _packed_size(inputs * outputs, bits) for outputs, inputs in shapes)
    return fixed + 3 * side * side + _packed_size(3 * probes, PROBE_BITS) + weights


def to_text(payload: Payload, encode_grids: Callable[[Grid, list[Shape]], bytes] = entropy.encode_grids) -> str:
    model, mark = payload.model, payload.fingerprint
    psnrs = (0,) * 4 if payload.quality is None else [max(1, round(db * 100)) for db in astuple(payload.quality)]
    counts = len(mark.thumbnail), len(mark.probes)
    kind = Kind.PLAIN if not model.layers else ROUNDED_SYCC if model.rounded else model.kind
    data = ENVELOPE.pack(MAGIC, payload.version)
    data += PICTURE.pack(kind, mark.width, mark.height, payload.out_of_gamut, *psnrs, *counts, mark.checksum)
    data += mark.thumbnail.tobytes() + _pack(mark.probes, PROBE_BITS)
    if payload.version == 2:
        data += SYCC.pack(model.margin, len(payload.witnesses)) + payload.witnesses.tobytes()
    if model.layers:
        latents, shapes = join_grids(model.grids)
        data += NETWORK.pack(model.scale, len(model.layers[0].levels), model.layers[0].bits, len(shapes))
        data += b"".join(GRID.pack(*shape) for shape in shapes)
        for layer in model.layers:
            data += layer.ranges.astype("<f2").tobytes()
            data += _pack(layer.levels.astype(np.int32) + top_level(layer.bits), layer.bits)
        data += encode_grids(latents, shapes)
    return base64.b85encode(data + CHECKSUM.pack(zlib.crc32(data))).decode()


def from_text(text: str, decode_grids: Callable[[bytes, list[Shape]], Grid] = entropy.decode_grids) -> Payload:
    try:
        data = base64.b85decode(text)
        _require(data[-CHECKSUM.size :] == CHECKSUM.pack(zlib.crc32(data[: -CHECKSUM.size])))
        reader = _Reader(data[: -CHECKSUM.size])
        magic, version = ENVELOPE.unpack(reader.take(ENVELOPE.size))
        _require(magic == MAGIC and version >= 1)
        if version > NEWEST_VERSION:
            cause = f"its model has format version {version}, and this release reads up to {NEWEST_VERSION}"
            raise NoModelError(f"{cause}; upgrade gamutcli", reason="newer")
        return _read_payload(reader, version, decode_grids)
    except ValueError:
        raise damaged() from None


def damaged() -> NoModelError:
    return NoModelError("its model is damaged; use another copy of the file", reason="damaged")


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, count: int) -> bytes:
        _require(count <= len(self.rest))
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def unpack(self, shape: tuple[int, int], bits: int) -> NDArray[np.int64]:
        count = shape[0] * shape[1]
        digits = np.unpackbits(np.frombuffer(self.take(_packed_size(count, bits)), np.uint8), count=count * bits)
        return np.asarray(digits.reshape(*shape, bits) @ (1 << np.arange(bits, dtype=np.int64)[::-1]))


def _read_payload(reader: _Reader, version: int, decode_grids: Callable[[bytes, list[Shape]], Grid]) -> Payload:
    kind, width, height, share, *psnrs, side, probes, checksum = PICTURE.unpack(reader.take(PICTURE.size))
    _require(min(width, height, probes) >= 1 and max(width, height) <= 1 << 30 and 2 <= side <= 32 and 0 <= share <= 1)
    thumbnail = np.frombuffer(reader.take(3 * side * side), np.uint8).reshape(side, side, 3)
    mark = Fingerprint(height, width, thumbnail, reader.unpack((probes, 3), PROBE_BITS).astype(np.uint8), checksum)
    quality = Quality(*(hundredths / 100 for hundredths in psnrs)) if any(psnrs) else None
    _require(kind in ((Kind.PLAIN, Kind.SYCC, ROUNDED_SYCC) if version == 2 else range(Kind.SYCC)))
    kind, rounded = Kind(min(kind, Kind.SYCC)), kind == ROUNDED_SYCC
    model, witnesses = PLAIN, np.empty(0, WITNESS)
    if version == 2:
        margin, count = SYCC.unpack(reader.take(SYCC.size))
        model, witnesses = (
            replace(SYCC_ALONE, margin=margin),
            np.frombuffer(reader.take(count * WITNESS.itemsize), WITNESS),
        )
        _require(min(margin, count) >= 1 and witnesses["row"].max() < height and witnesses["column"].max() < width)
    if kind != Kind.PLAIN:
        scale, layers, shapes = _read_network(reader, kind)
        # More nodes than pixels would describe nothing, and take long to decode.
        _require(all(rows <= max(height, 2) and columns <= max(width, 2) for rows, columns in shapes))
        grids = split_grids(decode_grids(reader.rest, shapes), shapes)
        model = Model(kind, scale, layers, grids, model.margin, rounded)
    return Payload(model, mark, share, quality, witnesses)


def _read_network(reader: _Reader, kind: Kind) -> tuple[float, tuple[Layer, ...], list[Shape]]:
    scale, width, bits, grids = NETWORK.unpack(reader.take(NETWORK.size))
    _require(SCALES[0] <= scale <= SCALES[1] and width in WIDTHS and 2 <= bits <= 16)
    _require(grids <= (0 if kind is Kind.PAPER else MAX_GRIDS))
    shapes = [GRID.unpack(reader.take(GRID.size)) for _ in range(grids)]
    _require(all(min(shape) >= 2 for shape in shapes) and sum(r * c for r, c in shapes) <= MAX_LATENTS)
    layers = []
    for shape in layer_shapes(grids + kind.features, width, kind.outputs):
        ranges = np.frombuffer(reader.take(2 * shape[1]), "<f2")
        levels = reader.unpack(shape, bits) - top_level(bits)
        _require(bool(((ranges >= 0) & (ranges <= MAX_RANGE)).all() and levels.max() <= top_level(bits)))
        layers.append(Layer(levels.astype(np.int16), ranges, bits))
    return scale, tuple(layers), shapes


def _pack(values: NDArray[np.integer], bits: int) -> bytes:
    return np.packbits((values.reshape(-1, 1) >> np.arange(bits)[::-1] & 1).astype(np.uint8)).tobytes()


def _packed_size(count: int, bits: int) -> int:
    return (count * bits + 7) // 8


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
