"""The payload's bytes, field by field. This one description serves to write, to read and to measure them.

A model, its fingerprint and its recorded quality as text, and back. docs/format.md gives the layout.
"""

import base64
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import astuple, field, replace
from typing import Any

import numpy as np

from gamutcli.errors import NoModelError
from gamutcli.model import entropy, kinds
from gamutcli.model.features import Grid, Shape
from gamutcli.model.fingerprint import CHECK_PIXEL, PROBE_BITS, CheckPixels, Fingerprint
from gamutcli.model.kinds import NO_MODEL, PLAIN, SYCC
from gamutcli.model.model import Kind, Model, join_grids, split_grids
from gamutcli.model.network import WIDTHS, Layer, layer_shapes, top_level
from gamutcli.records import record
from gamutcli.results import Quality

Values = dict[str, Any]
# A name; a NumPy type, or for packed integers their bits; and for an array its shape.
Field = tuple[str, Any, *tuple[int, ...]]

ENVELOPE: tuple[Field, ...] = (("magic", "S4"), ("version", "u1"))  # the same in every version, as is the checksum
CHECKSUM_BYTES = 4
KINDS_BY_BYTE = dict(enumerate([*kinds.ALL, kinds.SYCC]))
ROUNDED_SYCC = 5  # the kind byte of an sYCC model that is `rounded`


def layout(values: Values) -> Iterator[Field]:
    """What lies between the envelope and the latents' code. A field depends only on those before it."""
    yield from (("kind", "u1"), ("width", "<u4"), ("height", "<u4"), ("out_of_gamut", "<f4"), ("psnrs", "<u2", 4))
    yield from (("side", "u1"), ("probe_count", "u1"), ("pixel_checksum", "<u4"))
    yield "thumbnail", "u1", values["side"], values["side"], 3
    yield "probes", PROBE_BITS, values["probe_count"], 3
    if values["version"] == 2:
        yield from (("margin", "u1"), ("check_pixel_count", "u1"))
        yield "check_pixels", CHECK_PIXEL, values["check_pixel_count"]
    if (kind := KINDS_BY_BYTE[values["kind"]]) is not kinds.PLAIN:
        yield from (("scale", "<f4"), ("neurons", "u1"), ("bits", "u1"), ("grid_count", "u1"))
        yield "grid_shapes", "<u2", values["grid_count"], 2
        shapes = layer_shapes(values["grid_count"] + kind.features, values["neurons"], kind.outputs)
        for index, (outputs, inputs) in enumerate(shapes):
            yield f"ranges{index}", "<f2", inputs
            yield f"levels{index}", values["bits"], outputs, inputs


def size(field: Field) -> int:
    _, form, *shape = field
    return (math.prod(shape) * (form if isinstance(form, int) else 8 * np.dtype(form).itemsize) + 7) // 8


def write(fields: Iterator[Field] | tuple[Field, ...], values: Values) -> bytes:
    return b"".join(_encoded(np.asarray(values[name]), form) for name, form, *_ in fields)


def read(fields: Iterator[Field] | tuple[Field, ...], values: Values, data: bytes) -> bytes:
    """Fills in `values`, and returns the rest of `data`. Raises ValueError if that is too short."""
    for each in fields:
        (name, form, *shape), length = each, size(each)
        if length > len(data):
            raise ValueError
        if isinstance(form, int):
            digits = np.unpackbits(np.frombuffer(data[:length], np.uint8), count=math.prod(shape) * form)
            value = digits.reshape(*shape, form) @ (1 << np.arange(form, dtype=np.int64)[::-1])
        else:
            value = np.frombuffer(data[:length], form).reshape(shape)
        values[name], data = value if shape else value.item(), data[length:]
    return data


def _encoded(value: np.ndarray[Any, Any], form: Any) -> bytes:
    if isinstance(form, int):
        return np.packbits((value.reshape(-1, 1) >> np.arange(form)[::-1] & 1).astype(np.uint8)).tobytes()
    return value.astype(form).tobytes()


MAGIC = b"GMUT"
NEWEST_VERSION = 2
MAX_GRIDS = 8
MAX_LATENTS = 1 << 25
MAX_RANGE = 1024  # with these limits no sum in the network can overflow float32
SCALES = (2.0**-12, 2.0**12)


@record
class Payload:
    model: Model
    fingerprint: Fingerprint
    out_of_gamut: float
    quality: Quality | None  # None when there was no fit, or none to a master
    check_pixels: CheckPixels = field(default_factory=lambda: np.empty(0, CHECK_PIXEL))  # of the sYCC kind

    @property
    def is_second_generation(self) -> bool:
        """Whether it was fitted to restored colours."""
        return self.quality is None and self.out_of_gamut > 0

    @property
    def version(self) -> int:
        """The oldest that can hold it."""
        return self.model.kind.version


def check_pixel_count(probes: int) -> int:
    return max(probes // 8, 2)


def bytes_in_text(characters: int) -> int:
    return characters * 4 // 5


def overhead(kind: Kind, width: int, bits: int, grids: int, side: int, probes: int) -> int:
    """The size in bytes of everything but the latents' code."""
    values = {"version": kind.version, "kind": kind.code, "side": side, "probe_count": probes}
    values |= {"check_pixel_count": check_pixel_count(probes), "neurons": width, "bits": bits, "grid_count": grids}
    return sum(map(size, [*ENVELOPE, *layout(values)])) + CHECKSUM_BYTES


def to_text(payload: Payload, encode_grids: Callable[[Grid, list[Shape]], bytes] = entropy.encode_grids) -> str:
    model, fingerprint, quality = payload.model, payload.fingerprint, payload.quality
    latents, shapes = join_grids(model.grids)
    values: Values = {
        "magic": MAGIC,
        "version": payload.version,
        "kind": PLAIN.code if not model.layers else ROUNDED_SYCC if model.rounded else model.kind.code,
        "width": fingerprint.width,
        "height": fingerprint.height,
        "out_of_gamut": payload.out_of_gamut,
        "psnrs": (0,) * 4 if quality is None else [max(1, round(db * 100)) for db in astuple(quality)],
        "side": len(fingerprint.thumbnail),
        "probe_count": len(fingerprint.probes),
        "pixel_checksum": fingerprint.checksum,
        "thumbnail": fingerprint.thumbnail,
        "probes": fingerprint.probes,
        "margin": model.margin,
        "check_pixel_count": len(payload.check_pixels),
        "check_pixels": payload.check_pixels,
        "scale": model.scale,
        "grid_count": len(shapes),
        "grid_shapes": shapes,
    }
    for index, layer in enumerate(model.layers):
        values |= {"neurons": len(model.layers[0].levels), "bits": layer.bits, f"ranges{index}": layer.ranges}
        values[f"levels{index}"] = layer.levels.astype(np.int32) + top_level(layer.bits)
    data = write((*ENVELOPE, *layout(values)), values)
    data += encode_grids(latents, shapes) if model.layers else b""
    return base64.b85encode(data + _checksum(data)).decode()


def from_text(text: str, decode_grids: Callable[[bytes, list[Shape]], Grid] = entropy.decode_grids) -> Payload:
    values: Values = {}
    try:
        data = base64.b85decode(text)
        _require(data[-CHECKSUM_BYTES:] == _checksum(data[:-CHECKSUM_BYTES]))
        rest = read(ENVELOPE, values, data[:-CHECKSUM_BYTES])
        _require(values["magic"] == MAGIC and values["version"] >= 1)
        if values["version"] > NEWEST_VERSION:
            cause = f"its model has format version {values['version']}, and this release reads up to {NEWEST_VERSION}"
            raise NoModelError(f"{cause}; upgrade gamutcli", reason="newer")
        code = read(layout(values), values, rest)
        return _checked_payload(values, lambda shapes: decode_grids(code, shapes))
    except (ValueError, KeyError):
        raise damaged() from None


def damaged() -> NoModelError:
    return NoModelError("its model is damaged; use another copy of the file", reason="damaged")


def _checked_payload(values: Values, latents: Callable[[list[Shape]], Grid]) -> Payload:
    width, height, share, probes = values["width"], values["height"], values["out_of_gamut"], values["probes"]
    _require(min(width, height, len(probes)) >= 1 and max(width, height) <= 1 << 30)
    _require(2 <= values["side"] <= 32 and 0 <= share <= 1)
    fingerprint = Fingerprint(height, width, values["thumbnail"], probes.astype(np.uint8), values["pixel_checksum"])
    quality = Quality(*(values["psnrs"] / 100).tolist()) if values["psnrs"].any() else None
    payload = Payload(NO_MODEL, fingerprint, share, quality)
    if values["version"] == 2:
        margin, check_pixels = values["margin"], values["check_pixels"]
        _require(min(margin, len(check_pixels)) >= 1)
        _require(check_pixels["row"].max() < height and check_pixels["column"].max() < width)
        payload = replace(payload, model=Model(SYCC, margin=margin), check_pixels=check_pixels)
    if (kind := KINDS_BY_BYTE[values["kind"]]) is PLAIN:
        return payload
    shapes = [(rows, columns) for rows, columns in values["grid_shapes"].tolist()]
    _require(kind.version == values["version"] and SCALES[0] <= values["scale"] <= SCALES[1])
    _require(len(shapes) <= (MAX_GRIDS if kind.has_latents else 0) and sum(r * c for r, c in shapes) <= MAX_LATENTS)
    # More nodes than pixels would describe nothing, and take long to decode.
    _require(all(2 <= rows <= max(height, 2) and 2 <= columns <= max(width, 2) for rows, columns in shapes))
    layers, grids = _checked_layers(values), split_grids(latents(shapes), shapes)
    model = Model(kind, values["scale"], layers, grids, payload.model.margin, values["kind"] == ROUNDED_SYCC)
    return replace(payload, model=model)


def _checked_layers(values: Values) -> tuple[Layer, ...]:
    bits, layers = values["bits"], []
    _require(values["neurons"] in WIDTHS and 2 <= bits <= 16)
    for index in range(3):
        ranges, levels = values[f"ranges{index}"], values[f"levels{index}"] - top_level(bits)
        _require(bool(((ranges >= 0) & (ranges <= MAX_RANGE)).all() and levels.max() <= top_level(bits)))
        layers.append(Layer(levels.astype(np.int16), ranges, bits))
    return tuple(layers)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(CHECKSUM_BYTES, "little")


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
