"""The C extension, whose functions are wrapped and documented by the other modules of this package.

Arrays are C-contiguous and belong to the caller, and results are written into them. csrc/kernel.h gives their types and
shapes. Only `encode_jpeg` and `code_grids` return anything but 0: a number of bytes.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Original: TypeAlias = tuple[_Array, int, _Array, _Array, tuple[float, float]]  # `Original` in kernel.h.
_Picture: TypeAlias = tuple[_Array, int, int, bool, int, float, float, bool, _Array]  # `Picture` in kernel.h.
_Network: TypeAlias = tuple[int, int, int, _Array, _Array]  # Inputs, width, outputs, weights, grid shapes.
_Filter: TypeAlias = tuple[_Array, _Array, int]  # Spans, weights, taps.
_LinearHdr: TypeAlias = tuple[_Array, _Array, _Array, float]  # `LinearHdr` in hdr.h.
_BaseImage: TypeAlias = tuple[_Original, bool]  # `BaseImage` in hdr.h.

def variants() -> tuple[str, ...]: ...
def clip(variant: str, original: _Original, srgb: _Array, classes: _Array, /) -> int: ...
def encode_jpeg(
    variant: str,
    original: _Original,
    height: int,
    width: int,
    quantiser: tuple[_Array, _Array, _Array, _Array],  # Zigzag order, steps, dead zones, error axes.
    codes: _Array | None,  # The Huffman codes' lengths and words, or None to count the symbols.
    outside: _Array,
    result: _Array,  # Receives the coded data, or the counts.
    decoded: _Array | None,  # Receives the YCbCr that the data decodes to.
    /,
) -> int: ...
def show_ycbcr(variant: str, ycbcr: _Array, rgb: _Array, /) -> int: ...
def fill_samples(
    variant: str, picture: _Picture, positions: _Array, clamped: _Array, target: _Array, samples: _Array, /
) -> int: ...
def restore(
    variant: str,
    picture: _Picture,
    rulers: tuple[tuple[float, float, float], tuple[float, float, float]],  # A `Ruler` for rows, then columns.
    network: _Network | None,
    latents: _Array,
    to_output: _Array,
    curve: tuple[float, float, float, float],  # Gamma, offset, slope, knee.
    top: int,
    bottom: int,
    restored: _Array,
    /,
) -> int: ...
def train(
    variant: str,
    network: _Network,
    samples: tuple[_Array, _Array, _Array, _Array],  # Training set, bands, error matrix, quadratic forms.
    settings: tuple[int, int, int, bool, float, float],  # Shard batch, latent and basis periods, SOAP, betas.
    state: tuple[_Array, _Array, _Array, _Array, _Array],  # `Trainer`'s arrays, `weight_gradients` to `losses`.
    first_step: int,
    steps: _Array,
    counters: _Array,
    thread: int,
    threads: int,
    /,
) -> int: ...
def code_grids(decoding: bool, shapes: _Array, values: _Array, code: bytes | _Array, /) -> int: ...
def score(variant: str, pictures: tuple[_Original, ...], to_srgb: _Array, outside: _Array, sums: _Array, /) -> int: ...
def filter_across(
    variant: str,
    original: _Original,
    opacity: _Array | None,
    top: int,
    rows: int,
    width: int,
    across: _Filter,
    to_srgb: _Array,
    ring: _Array,
    /,
) -> int: ...
def filter_down(
    variant: str, ring: _Array, width: int, down: _Filter, to_srgb: _Array, result: _Array, as_floats: bool, /
) -> int: ...
def display_light(
    variant: str, master: _Original, system_gamma: float, exposure: float, ceiling: float, hdr: _Array, /
) -> int: ...
def strip_stats(variant: str, hdr: _LinearHdr, sdr: _Original, stats: _Array, /) -> int: ...
def tone_map(
    variant: str,
    hdr: _LinearHdr,
    curve: tuple[float, float, float],
    lms_matrices: tuple[_Array, _Array],
    roots: _Array,
    /,
) -> int: ...
def measure_gains(
    variant: str, hdr: _LinearHdr, base: _BaseImage, min_gain: float, step: float, samples: _Array, /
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
    pictures: tuple[_Array, _Array, int, int],  # The base's and the map's YCbCr, height, width.
    gains: tuple[float, float, float, _Array],  # Minimum gain, step, offset, weights.
    matrices: tuple[_Array, _Array],  # From sRGB to BT.2020, and from that to the output.
    top: int,
    bottom: int,
    result: _Array,
    /,
) -> int: ...
