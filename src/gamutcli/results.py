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
    """PSNR against the original, in dB of linear ProPhoto: over all pixels, and over those outside sRGB."""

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
    out_of_gamut: float  # the share of pixels, 0..1
    model: ModelName  # "plain": nothing was out of gamut, or the file does as well without a network
    model_bytes: int  # what one copy of the model adds to the file
    file_bytes: int
    quality: Quality | None  # None when nothing was out of gamut, or a second generation was carried over
    held_out: bool  # whether `quality` was measured on pixels that the fit never saw
    backend: str | None  # what fitted the model; None when there was no fit
    seconds: float
    warnings: tuple[str, ...]
    data: bytes | None = field(default=None, repr=False)  # the file, when no output was named
    carried_over: bool = False  # the input's own model and pixels were kept, so `quality` is what it recorded
    second_generation: bool = False  # `quality` was measured against restored colours, not against a master
    backup: Path | None = None  # the new name of a master that the output replaced
    jpeg_quality: float | None = None  # after any lowering by `max_bytes`; None for a PNG, or data carried over

    headroom: float | None = None  # of its gain map, in stops above SDR white; None if it has none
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
    model: ModelName | None  # None: the file had no usable model, and `fallback` did without
    match: MatchName | None  # None: it needed `fallback`
    seconds: float
    warnings: tuple[str, ...]
    pixels: "NDArray[Any] | None" = field(default=None, repr=False, compare=False)  # when no output was named
    backup: Path | None = None  # the new name of a master that the output replaced
    sycc: bool = False  # colour came from the JPEG data itself, with the model or by `fallback`

    headroom: float | None = None  # in stops above SDR white, if the output is HDR; `pixels` are then linear floats
