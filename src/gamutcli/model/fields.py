"""The payload's bytes, field by field. This one description serves to write, to read and to measure them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gamutcli.model import kinds
from gamutcli.model.fingerprint import PROBE_BITS
from gamutcli.model.network import layer_shapes
from gamutcli.model.witnesses import WITNESS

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
        yield from (("margin", "u1"), ("witness_count", "u1"))
        yield "witnesses", WITNESS, values["witness_count"]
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
    for field in fields:
        (name, form, *shape), length = field, size(field)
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
