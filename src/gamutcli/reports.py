"""What `inspect` and `compare` return."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gamutcli.results import ModelName, Quality


@dataclass(frozen=True)
class Part:
    """The part of the exported frame that a file shows, in that frame's pixels and orientation."""

    left: int
    top: int
    width: int
    height: int
    frame_width: int
    frame_height: int
    scale: float  # How many of the file's pixels show each of the frame's, along its width.
    border: tuple[int, int, int, int]  # What was added at the file's top, bottom, left and right, in its own pixels.


@dataclass(frozen=True)
class GainMapReport:
    """Whether a file's gain map can be applied, and what kind it is."""

    status: str  # One of usable, missing (though the file announces one), damaged, stale and unsupported.
    problem: str | None  # The cause in one line, if it is not usable.
    headroom: float | None = None  # In stops above SDR white.
    kind: str | None = None  # One of gamut, iso, adobe (which is also Ultra HDR) and apple.
    width: int | None = None
    height: int | None = None


@dataclass(frozen=True)
class InspectResult:
    """What a file's model is, and whether it can still be used."""

    input: Path | None
    width: int
    height: int
    usable: bool
    # A MatchName when usable; otherwise missing, damaged, newer, cropped, edited or foreign.
    status: str
    problem: str | None  # The cause in one line, if it is not usable.
    fields: tuple[str, ...]  # Where copies of the model are: comment, exif.
    model: ModelName | None
    model_bytes: int | None  # The length of its text; a PNG stores that compressed.
    version: int | None
    out_of_gamut: float | None  # This and `quality` were recorded at export.
    quality: Quality | None
    warnings: tuple[str, ...]
    sycc: bool = False  # The JPEG data itself holds most of the colour, whether or not the model is usable.
    second_generation: bool = False  # The model was fitted to restored colours, so no `quality` was recorded.
    intact: bool | None = None  # The picture data is byte for byte what gamut wrote; None if the file cannot tell.
    change: str | None = None  # In words, what happened to a picture that could be placed, beyond a turn.
    part: Part | None = None  # None if its place in the frame is not certain.
    gain_map: GainMapReport | None = None


@dataclass(frozen=True)
class Difference:
    """A picture's difference from the original: RMSE and PSNR in linear ProPhoto, and mean CIEDE2000.

    The figures that end in `_og` cover only the pixels outside sRGB, and are None if there are none.
    """

    rmse: float
    psnr: float
    delta_e: float
    rmse_og: float | None
    psnr_og: float | None
    delta_e_og: float | None


@dataclass(frozen=True)
class HdrComparison:
    """The difference from an HDR original of the SDR picture, and of the HDR picture.

    PSNR is in PQ-coded BT.2020, and `delta_e` is mean Delta E ITP.
    """

    sdr_psnr: float
    sdr_delta_e: float
    psnr: float
    delta_e: float
    sampled: bool  # The figures are from a random sample of the pixels.


@dataclass(frozen=True)
class CompareResult:
    """How near a reduced or restored picture comes to its original."""

    original: Path | None
    input: Path | None
    output: Path | None  # The plot.
    width: int
    height: int
    out_of_gamut: float  # The share of the original's pixels, 0..1.
    kind: Literal["reduced", "restored"]  # What the input is.
    plain: Difference  # A reduced file's own pixels; beside a restored one, the original clipped to 8-bit sRGB.
    restored: Difference | None  # None for a reduced file with no usable model, and no colour in its JPEG data.
    problem: str | None  # One line, when a reduced file has no usable model.
    warnings: tuple[str, ...]
    scaled: bool = False  # The input is smaller, so the original was scaled down to its width and height.
    delta_e_sampled: bool = False  # CIEDE2000 is the mean over a random sample; RMSE and PSNR cover every pixel.
    hdr: HdrComparison | None = None  # If both files are HDR; the other figures are then of their SDR pictures.
