"""The eight turns and flips."""

from itertools import product
from typing import Any, NamedTuple

from numpy.typing import NDArray


class Turn(NamedTuple):
    """Transposes, then mirrors the rows and the columns."""

    transpose: bool = False
    mirror_rows: bool = False
    mirror_columns: bool = False

    def apply(self, picture: NDArray[Any]) -> NDArray[Any]:
        turned = picture.swapaxes(0, 1) if self.transpose else picture
        return turned[:: -1 if self.mirror_rows else 1, :: -1 if self.mirror_columns else 1]

    def undo(self, picture: NDArray[Any]) -> NDArray[Any]:
        mirrored = picture[:: -1 if self.mirror_rows else 1, :: -1 if self.mirror_columns else 1]
        return mirrored.swapaxes(0, 1) if self.transpose else mirrored


TURNS = [Turn(*flags) for flags in product((False, True), repeat=3)]
