"""The latents' arithmetic code, run by the kernel, or by model/entropy.py where the kernel does not load."""

import numpy as np

from gamutcli.model import entropy
from gamutcli.model.features import Grid, Shape
from gamutcli.native import extension

USUAL_CAPACITY = 1 << 20  # In bytes. It is more than the largest budget.


def encode_grids(values: Grid, shapes: list[Shape], capacity: int = USUAL_CAPACITY) -> bytes:
    """Encode the grids, which lie end to end in `values`. A code longer than `capacity` takes a second pass."""
    if extension.kernel is None:
        return entropy.encode_grids(values, shapes)
    code = np.empty(capacity, np.uint8)
    size = extension.kernel.code_grids(False, np.array(shapes, np.int32), values, code)
    return code[:size].tobytes() if size <= capacity else encode_grids(values, shapes, size)


def coded_size(values: Grid, shapes: list[Shape]) -> int:
    return len(encode_grids(values, shapes))


def decode_grids(code: bytes, shapes: list[Shape]) -> Grid:
    """Return the grids' values end to end. Raises ValueError if the code ends before the grids do."""
    if extension.kernel is None:
        return entropy.decode_grids(code, shapes)
    values = np.zeros(sum(rows * columns for rows, columns in shapes), np.int8)
    if extension.kernel.code_grids(True, np.array(shapes, np.int32), values, code) > len(code) + entropy.LOOK_AHEAD:
        raise ValueError(entropy.CUT_SHORT)
    return values
