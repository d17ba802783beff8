"""A model, its fingerprint and its recorded quality as text, and back. docs/format.md gives the layout."""

import base64
import zlib
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace

import numpy as np

from gamutcli.errors import NoModelError
from gamutcli.model import entropy, fields
from gamutcli.model.features import Grid, Shape
from gamutcli.model.fields import CHECKSUM_BYTES, ENVELOPE, KINDS_BY_BYTE, ROUNDED_SYCC, Values
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.model.kinds import NO_MODEL, PLAIN, SYCC
from gamutcli.model.model import Kind, Model, join_grids, split_grids
from gamutcli.model.network import WIDTHS, Layer, top_level
from gamutcli.model.witnesses import WITNESS, Witnesses
from gamutcli.results import Quality

MAGIC = b"GMUT"
NEWEST_VERSION = 2
MAX_GRIDS = 8
MAX_LATENTS = 1 << 25
MAX_RANGE = 1024  # with these limits no sum in the network can overflow float32
SCALES = (2.0**-12, 2.0**12)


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
        return self.model.kind.version


def witness_count(probes: int) -> int:
    return max(probes // 8, 2)


def bytes_in_text(characters: int) -> int:
    return characters * 4 // 5


def overhead(kind: Kind, width: int, bits: int, grids: int, side: int, probes: int) -> int:
    """The size in bytes of everything but the latents' code."""
    values = {"version": kind.version, "kind": kind.code, "side": side, "probe_count": probes}
    values |= {"witness_count": witness_count(probes), "neurons": width, "bits": bits, "grid_count": grids}
    return sum(map(fields.size, [*ENVELOPE, *fields.layout(values)])) + CHECKSUM_BYTES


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
        "witness_count": len(payload.witnesses),
        "witnesses": payload.witnesses,
        "scale": model.scale,
        "grid_count": len(shapes),
        "grid_shapes": shapes,
    }
    for index, layer in enumerate(model.layers):
        values |= {"neurons": len(model.layers[0].levels), "bits": layer.bits, f"ranges{index}": layer.ranges}
        values[f"levels{index}"] = layer.levels.astype(np.int32) + top_level(layer.bits)
    data = fields.write((*ENVELOPE, *fields.layout(values)), values)
    data += encode_grids(latents, shapes) if model.layers else b""
    return base64.b85encode(data + _checksum(data)).decode()


def from_text(text: str, decode_grids: Callable[[bytes, list[Shape]], Grid] = entropy.decode_grids) -> Payload:
    values: Values = {}
    try:
        data = base64.b85decode(text)
        _require(data[-CHECKSUM_BYTES:] == _checksum(data[:-CHECKSUM_BYTES]))
        rest = fields.read(ENVELOPE, values, data[:-CHECKSUM_BYTES])
        _require(values["magic"] == MAGIC and values["version"] >= 1)
        if values["version"] > NEWEST_VERSION:
            cause = f"its model has format version {values['version']}, and this release reads up to {NEWEST_VERSION}"
            raise NoModelError(f"{cause}; upgrade gamutcli", reason="newer")
        code = fields.read(fields.layout(values), values, rest)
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
        margin, witnesses = values["margin"], values["witnesses"]
        _require(min(margin, len(witnesses)) >= 1)
        _require(witnesses["row"].max() < height and witnesses["column"].max() < width)
        payload = replace(payload, model=Model(SYCC, margin=margin), witnesses=witnesses)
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
