"""What `reduce` and `expand` return."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from numpy.typing import NDArray

ModelName = Literal["plain", "lossless", "lossy", "paper"]
MatchName = Literal["exact", "turned", "altered"]


@dataclass(frozen=True)
class Quality:
    """PSNR against the original, in dB of linear ProPhoto.

    The figures that start with `plain_` are of plain conversion, and the others are after restoring. Those that end in
    `_og` cover only the pixels that are out of gamut.
    """

    plain_psnr: float
    psnr: float
    plain_psnr_og: float
    psnr_og: float


@dataclass(frozen=True)
class ReduceResult:
    """What `reduce` wrote, and how well the colours come back from it."""

    input: Path | None
    output: Path | None
    width: int
    height: int
    out_of_gamut: float  # The share of the pixels that lie outside sRGB, 0..1.
    model: ModelName  # It is "plain" if nothing was out of gamut, or the file does as well without a network.
    model_bytes: int  # What one copy of the model adds to the file.
    file_bytes: int
    quality: Quality | None  # None if nothing was out of gamut, or a second generation was carried over.
    held_out: bool  # Whether `quality` was measured on pixels that the fit never saw.
    backend: str | None  # What fitted the model, or None if there was no fit.
    seconds: float
    warnings: tuple[str, ...]
    data: bytes | None = field(default=None, repr=False)  # The file itself, if no output was named.
    carried_over: bool = False  # The input's own model and pixels were kept, so `quality` is what it recorded.
    second_generation: bool = False  # `quality` was measured against restored colours, not against a master.
    backup: Path | None = None  # The new name of the file that the output replaced, if that was kept.
    jpeg_quality: float | None = None  # After any lowering by `max_bytes`. None for a PNG, or if carried over.
    headroom: float | None = None  # Its gain map's, in stops above SDR white. None if it has none.
    gain_map_bytes: int = 0
    # The mean CIEDE2000 of the pixels outside sRGB, as viewers show them and as restored. None if nothing was fitted.
    plain_delta_e_og: float | None = None
    delta_e_og: float | None = None


@dataclass(frozen=True)
class ExpandResult:
    """What `expand` wrote, and what the colour came from."""

    input: Path | None
    output: Path | None
    width: int
    height: int
    space: str
    model: ModelName | None  # None if the file had no usable model, and `fallback` did without.
    match: MatchName | None  # None if it needed `fallback`.
    seconds: float
    warnings: tuple[str, ...]
    pixels: "NDArray[Any] | None" = field(default=None, repr=False, compare=False)  # If no output was named.
    backup: Path | None = None  # The new name of the file that the output replaced, if that was kept.
    sycc: bool = False  # Colour came from the JPEG data itself, with the model or by `fallback`.
    headroom: float | None = None  # In stops above SDR white, if the output is HDR. `pixels` are then linear floats.
