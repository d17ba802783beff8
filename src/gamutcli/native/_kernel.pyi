"""Arrays are C-contiguous and belong to the caller. csrc/kernel.h gives their types and layouts."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Picture: TypeAlias = tuple[_Array, int, int, int, float, _Array]  # pixels, height, width, kind, scale, to_model
_Network: TypeAlias = tuple[int, int, int, _Array, _Array]  # inputs, width, outputs, weights, grid shapes

def variants() -> tuple[str, ...]: ...
def clip(
    variant: str,
    pixels: _Array,
    sample_bytes: int,
    tables: _Array,
    to_srgb: _Array,
    limits: tuple[float, float],
    srgb: _Array,
    classes: _Array,
    /,
) -> int: ...
def describe(variant: str, picture: _Picture, positions: _Array, pool: _Array, /) -> int: ...
def restore(
    variant: str,
    picture: _Picture,
    network: _Network,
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
    samples: tuple[_Array, _Array, _Array],  # pool, bands, error matrix
    settings: tuple[int, int, bool, float, float],  # shard batch, latent period, SOAP, betas
    state: tuple[_Array, _Array, _Array, _Array, _Array],  # weight gradients and state, the latents' two, losses
    first_step: int,
    steps: _Array,
    turns: _Array,
    thread: int,
    threads: int,
    /,
) -> int: ...
def code_grids(decoding: bool, shapes: _Array, values: _Array, code: bytes | bytearray, /) -> int: ...
def score(
    variant: str,
    pictures: tuple[tuple[_Array, int, _Array, _Array], ...],  # pixels, sample bytes, tables, to_prophoto
    to_srgb: _Array,
    limits: tuple[float, float],
    outside: _Array,
    sums: _Array,
    /,
) -> int: ...
