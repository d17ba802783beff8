"""The payload: a model, its fingerprint and its recorded quality, as the text that a file carries.

The bytes are the envelope, the body, the latents' arithmetic code and a checksum, and the text is their base 85. One
list of fields, `_body_fields`, serves to write, to read and to measure them. docs/format.md is the specification.
"""

import base64
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import astuple, field, replace
from typing import Any

import numpy as np

from gamutcli.errors import NoModelError
from gamutcli.model import entropy
from gamutcli.model.features import Grid, Shape
from gamutcli.model.fingerprint import CHECK_PIXEL, PROBE_BITS, CheckPixels, Fingerprint
from gamutcli.model.kinds import ALL, NO_MODEL, PLAIN, SYCC
from gamutcli.model.model import Kind, Model, join_grids, split_grids
from gamutcli.model.network import WIDTHS, Layer, layer_shapes, top_level
from gamutcli.records import record
from gamutcli.results import Quality

MAGIC = b"GMUT"
NEWEST_VERSION = 2
MAX_GRIDS = 8
MAX_LATENTS = 1 << 25
MAX_RANGE = 1024  # With these limits, no sum in the network can overflow float32.
SCALE_LIMITS = (2.0**-12, 2.0**12)

_Values = dict[str, Any]  # The value of each field, by its name.
# A field's name, its encoding and, for an array, its shape. The encoding is a NumPy type, or the number of bits in each
# of its packed integers.
_Field = tuple[str, Any, *tuple[int, ...]]

# These fields, and the closing checksum, are the same in every version.
ENVELOPE: tuple[_Field, ...] = (("magic", "S4"), ("version", "u1"))
CHECKSUM_BYTES = 4
KINDS_BY_BYTE = dict(enumerate([*ALL, SYCC]))  # The sYCC kind has two bytes.
ROUNDED_SYCC = 5  # The kind byte of an sYCC model that is `rounded`.


@record
class Payload:
    """What an export carries beside its pixels."""

    model: Model
    fingerprint: Fingerprint
    out_of_gamut: float  # The share of the pixels that lay outside sRGB.
    quality: Quality | None  # None if there was no fit, or if it was not to a master.
    check_pixels: CheckPixels = field(default_factory=lambda: np.empty(0, CHECK_PIXEL))  # Only for the sYCC kind.

    @property
    def is_second_generation(self) -> bool:
        """Whether the model was fitted to colours that were restored from another export, and not to a master."""
        return self.quality is None and self.out_of_gamut > 0

    @property
    def version(self) -> int:
        """The oldest format version that can hold this payload."""
        return self.model.kind.version


def to_text(payload: Payload, encode_grids: Callable[[Grid, list[Shape]], bytes] = entropy.encode_grids) -> str:
    """Encode a payload. Callers pass the kernel's `encode_grids`, which is faster and writes the same bytes."""
    model, fingerprint, quality = payload.model, payload.fingerprint, payload.quality
    latents, shapes = join_grids(model.grids)
    kind_byte = ROUNDED_SYCC if model.rounded else model.kind.code
    values: _Values = {
        "magic": MAGIC,
        "version": payload.version,
        "kind": kind_byte if model.layers else PLAIN.code,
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
    data = _write_fields((*ENVELOPE, *_body_fields(values)), values)
    data += encode_grids(latents, shapes) if model.layers else b""
    return base64.b85encode(data + _checksum(data)).decode()


def from_text(text: str, decode_grids: Callable[[bytes, list[Shape]], Grid] = entropy.decode_grids) -> Payload:
    """Decode a payload. Raises NoModelError if it is damaged, or of a newer format version."""
    values: _Values = {}
    try:
        data = base64.b85decode(text)
        _require(data[-CHECKSUM_BYTES:] == _checksum(data[:-CHECKSUM_BYTES]))
        rest = _read_fields(ENVELOPE, values, data[:-CHECKSUM_BYTES])
        _require(values["magic"] == MAGIC and values["version"] >= 1)
        if values["version"] > NEWEST_VERSION:
            cause = f"its model has format version {values['version']}, and this release reads up to {NEWEST_VERSION}"
            raise NoModelError(f"{cause}; upgrade gamutcli", reason="newer")
        code = _read_fields(_body_fields(values), values, rest)
        return _checked_payload(values, lambda shapes: decode_grids(code, shapes))
    except (ValueError, KeyError):
        raise damaged() from None


def check_pixel_count(probes: int) -> int:
    """Return how many check pixels go with a fingerprint of this many probes."""
    return max(probes // 8, 2)


def bytes_in_text(characters: int) -> int:
    """Return the most bytes that fit in this many characters of base 85."""
    return characters * 4 // 5


def overhead(kind: Kind, width: int, bits: int, grids: int, side: int, probes: int) -> int:
    """Return the size in bytes of everything in a payload but the latents' code."""
    values = {"version": kind.version, "kind": kind.code, "side": side, "probe_count": probes}
    values |= {"check_pixel_count": check_pixel_count(probes), "neurons": width, "bits": bits, "grid_count": grids}
    return sum(map(_field_bytes, [*ENVELOPE, *_body_fields(values)])) + CHECKSUM_BYTES


def damaged() -> NoModelError:
    """Return the error for a payload that cannot be trusted."""
    return NoModelError("its model is damaged; use another copy of the file", reason="damaged")


def _body_fields(values: _Values) -> Iterator[_Field]:
    """Yield the fields between the envelope and the latents' code.

    A field's presence and shape depend only on the fields before it, so a reader can fill in `values` as it goes.
    """
    yield from (("kind", "u1"), ("width", "<u4"), ("height", "<u4"), ("out_of_gamut", "<f4"), ("psnrs", "<u2", 4))
    yield from (("side", "u1"), ("probe_count", "u1"), ("pixel_checksum", "<u4"))
    yield "thumbnail", "u1", values["side"], values["side"], 3
    yield "probes", PROBE_BITS, values["probe_count"], 3
    if values["version"] == 2:
        yield from (("margin", "u1"), ("check_pixel_count", "u1"))
        yield "check_pixels", CHECK_PIXEL, values["check_pixel_count"]
    if (kind := KINDS_BY_BYTE[values["kind"]]) is not PLAIN:
        yield from (("scale", "<f4"), ("neurons", "u1"), ("bits", "u1"), ("grid_count", "u1"))
        yield "grid_shapes", "<u2", values["grid_count"], 2
        shapes = layer_shapes(values["grid_count"] + kind.features, values["neurons"], kind.outputs)
        for index, (outputs, inputs) in enumerate(shapes):
            yield f"ranges{index}", "<f2", inputs
            yield f"levels{index}", values["bits"], outputs, inputs


def _field_bytes(field: _Field) -> int:
    _, encoding, *shape = field
    bits = encoding if isinstance(encoding, int) else 8 * np.dtype(encoding).itemsize
    return (math.prod(shape) * bits + 7) // 8


def _write_fields(fields: Iterator[_Field] | tuple[_Field, ...], values: _Values) -> bytes:
    return b"".join(_encode_field(np.asarray(values[name]), encoding) for name, encoding, *_ in fields)


def _read_fields(fields: Iterator[_Field] | tuple[_Field, ...], values: _Values, data: bytes) -> bytes:
    """Read the fields into `values`, and return the rest of `data`. Raises ValueError if `data` is too short."""
    for spec in fields:
        name, encoding, *shape = spec
        length = _field_bytes(spec)
        if length > len(data):
            raise ValueError
        if isinstance(encoding, int):
            digits = np.unpackbits(np.frombuffer(data[:length], np.uint8), count=math.prod(shape) * encoding)
            value = digits.reshape(*shape, encoding) @ (1 << np.arange(encoding, dtype=np.int64)[::-1])
        else:
            value = np.frombuffer(data[:length], encoding).reshape(shape)
        values[name] = value if shape else value.item()
        data = data[length:]
    return data


def _encode_field(value: np.ndarray[Any, Any], encoding: Any) -> bytes:
    if isinstance(encoding, int):
        digits = value.reshape(-1, 1) >> np.arange(encoding)[::-1] & 1  # The most significant bit comes first.
        return np.packbits(digits.astype(np.uint8)).tobytes()
    return value.astype(encoding).tobytes()


def _checked_payload(values: _Values, latents: Callable[[list[Shape]], Grid]) -> Payload:
    """Build a payload from its fields, and raise ValueError for any that is out of range.

    `latents` decodes the grids. It is called only once their shapes are known to be reasonable.
    """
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
    _require(kind.version == values["version"] and SCALE_LIMITS[0] <= values["scale"] <= SCALE_LIMITS[1])
    _require(len(shapes) <= (MAX_GRIDS if kind.has_latents else 0) and sum(r * c for r, c in shapes) <= MAX_LATENTS)
    # More nodes than pixels would describe nothing, and take long to decode.
    _require(all(2 <= rows <= max(height, 2) and 2 <= columns <= max(width, 2) for rows, columns in shapes))
    layers, grids = _checked_layers(values), split_grids(latents(shapes), shapes)
    model = Model(kind, values["scale"], layers, grids, payload.model.margin, values["kind"] == ROUNDED_SYCC)
    return replace(payload, model=model)


def _checked_layers(values: _Values) -> tuple[Layer, ...]:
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
