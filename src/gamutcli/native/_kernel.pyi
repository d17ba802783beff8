"""Arrays are C-contiguous and belong to the caller. csrc/kernel.h gives their types and layouts."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Original: TypeAlias = tuple[_Array, int, _Array, _Array, tuple[float, float]]  # as `Original`
_Picture: TypeAlias = tuple[_Array, int, int, bool, int, float, float, bool, _Array]  # as `Picture`
_Network: TypeAlias = tuple[int, int, int, _Array, _Array]  # inputs, width, outputs, weights, grid shapes
_Filter: TypeAlias = tuple[_Array, _Array, int]  # spans, weights, taps
_Light: TypeAlias = tuple[_Array, _Array, _Array, float]  # as `Light` in csrc/hdr.h
_Layer: TypeAlias = tuple[_Original, bool]  # as `Layer` there

def variants() -> tuple[str, ...]: ...
def clip(variant: str, original: _Original, srgb: _Array, classes: _Array, /) -> int: ...
def encode_jpeg(
    variant: str,
    original: _Original,
    height: int,
    width: int,
    quantiser: tuple[_Array, _Array, _Array, _Array],  # zigzag order, steps, dead zones, error axes
    codes: _Array | None,  # lengths and words; None to count the symbols
    outside: _Array,
    result: _Array,  # the data, or the counts
    decoded: _Array | None,  # the data's YCbCr
    /,
) -> int: ...
def show_ycbcr(variant: str, ycbcr: _Array, rgb: _Array, /) -> int: ...
def describe(
    variant: str, picture: _Picture, positions: _Array, clamped: _Array, wanted: _Array, pool: _Array, /
) -> int: ...
def restore(
    variant: str,
    picture: _Picture,
    rulers: tuple[tuple[float, float, float], tuple[float, float, float]],  # as `Ruler`: rows, then columns
    network: _Network | None,
    latents: _Array,
    to_output: _Array,
    curve: tuple[float, float, float, float],
    top: int,
    bottom: int,
    wide: _Array,
    /,
) -> int: ...
def train(
    variant: str,
    network: _Network,
    samples: tuple[_Array, _Array, _Array, _Array],  # pool, bands, error matrix, forms
    settings: tuple[int, int, int, bool, float, float],  # shard batch, latent and basis periods, SOAP, betas
    state: tuple[_Array, _Array, _Array, _Array, _Array],  # weight gradients and state, the latents' two, losses
    first_step: int,
    steps: _Array,
    turns: _Array,
    thread: int,
    threads: int,
    /,
) -> int: ...
def code_grids(decoding: bool, shapes: _Array, values: _Array, code: bytes | _Array, /) -> int: ...
def score(variant: str, pictures: tuple[_Original, ...], to_srgb: _Array, outside: _Array, sums: _Array, /) -> int: ...
def narrow(
    variant: str,
    original: _Original,
    cover: _Array | None,
    top: int,
    rows: int,
    width: int,
    across: _Filter,
    to_srgb: _Array,
    ring: _Array,
    /,
) -> int: ...
def shorten(
    variant: str, ring: _Array, width: int, down: _Filter, to_srgb: _Array, result: _Array, as_floats: bool, /
) -> int: ...
def display_light(
    variant: str, master: _Original, system_gamma: float, exposure: float, ceiling: float, light: _Array, /
) -> int: ...
def strip_stats(variant: str, light: _Light, sdr: _Original, found: _Array, /) -> int: ...
def tone_map(
    variant: str, light: _Light, curve: tuple[float, float, float], cones: tuple[_Array, _Array], roots: _Array, /
) -> int: ...
def measure_gains(
    variant: str, light: _Light, base: _Layer, minimum: float, step: float, samples: _Array, /
) -> int: ...
def apply_gains(
    variant: str,
    base: _Original,
    gains: _Original,
    offsets: tuple[_Array, _Array],
    to_output: _Array,
    result: _Array,
    /,
) -> int: ...
def refine_rows(
    variant: str,
    pictures: tuple[_Array, _Array, int, int],  # the base's and the map's YCbCr, height, width
    gains: tuple[float, float, float, _Array],  # least, step, offset, weights
    matrices: tuple[_Array, _Array],  # from sRGB, to the output
    top: int,
    bottom: int,
    result: _Array,
    /,
) -> int: ...
