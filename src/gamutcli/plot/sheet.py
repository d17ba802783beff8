"""One sheet: the photo, its out-of-gamut mask, two error maps on one scale, and three chromaticity diagrams."""

from pathlib import Path
from typing import BinaryIO

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.plot.chromaticity import LIMITS, draw_diagram
from gamutcli.plot.survey import Floats, Survey
from gamutcli.results import CompareResult, Difference

# Lengths are in inches, measured from the top left.
WIDTH, MARGIN, GAP = 11.0, 0.45, 0.2
HEADER, CAPTION, SCALE, FOOTER = 0.85, 0.58, 0.62, 0.65
TICK_LABELS = 0.42
DPI = 150
GREY = "#5c5c5c"
LEAST_SCALE = 1e-3  # or rounding errors would be painted like real ones
LONGEST_NAME = 38
STYLE = {
    "font.size": 8.5,
    "text.color": "#1a1a1a",
    "text.parse_math": False,
    "axes.edgecolor": "#b0b0b0",
    "axes.labelcolor": GREY,
    "xtick.color": GREY,
    "ytick.color": GREY,
}


class Sheet:
    def __init__(self, aspect: float) -> None:
        """Upright photos stand in a row, panoramas lie in a stack, and the others make a square."""
        self.columns = 4 if aspect < 1.05 else 2 if aspect < 3.5 else 1
        self.panel_width = (WIDTH - 2 * MARGIN - (self.columns - 1) * GAP) / self.columns
        self.panel_height = self.panel_width / float(np.clip(aspect, 0.4, 30))
        self.panels_end = HEADER + 4 // self.columns * (CAPTION + self.panel_height)
        self.diagram_width = (WIDTH - 2 * MARGIN) / 3 - TICK_LABELS
        self.diagram_height = self.diagram_width * float(np.ptp(LIMITS[1]) / np.ptp(LIMITS[0]))
        self.height = self.panels_end + SCALE + CAPTION + self.diagram_height + FOOTER
        self.figure = Figure((WIDTH, self.height), DPI)

    def write(self, left: float, baseline: float, text: str, size: float, bold: bool = False) -> None:
        weight, colour = ("bold", None) if bold else ("normal", GREY)
        self.figure.text(left / WIDTH, 1 - baseline / self.height, text, size=size, weight=weight, color=colour)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        return self.figure.add_axes(
            (left / WIDTH, 1 - (top + height) / self.height, width / WIDTH, height / self.height)
        )

    def panel(self, index: int, title: str, note: str) -> Axes:
        row, column = divmod(index, self.columns)
        left, top = MARGIN + column * (self.panel_width + GAP), HEADER + CAPTION + row * (CAPTION + self.panel_height)
        self.write(left, top - 0.26, title, 10.5, bold=True)
        self.write(left, top - 0.09, note, 8.5)
        axes = self.axes(left, top, self.panel_width, self.panel_height)
        axes.set_axis_off()
        axes.set_anchor("W")
        return axes

    def scale(self) -> Axes:
        """Under the error maps."""
        left = WIDTH / 2 + GAP / 2 if self.columns == 4 else MARGIN
        return self.axes(left, self.panels_end + 0.12, WIDTH - MARGIN - left, 0.1)

    def diagram(self, index: int, title: str) -> Axes:
        left, top = MARGIN + TICK_LABELS + index * (self.diagram_width + TICK_LABELS), self.panels_end + SCALE + CAPTION
        self.write(left, top - 0.14, title, 10.5, bold=True)
        return self.axes(left, top, self.diagram_width, self.diagram_height)


def draw_sheet(stream: BinaryIO, survey: Survey, result: CompareResult) -> None:
    with matplotlib.style.context(["default", STYLE]):
        sheet = Sheet(result.width / result.height)
        title = f"{_name(result.input, 'A picture')} against {_name(result.original, 'its original')}"
        sheet.write(MARGIN, 0.55, title, 15 if len(title) < 60 else 11, bold=True)
        sheet.write(MARGIN, 0.8, _finding(result), 10)
        colour, outside, errors = survey.maps()
        photo = SRGB.curve.encode(colour @ PROPHOTO.matrix_to(SRGB).T)
        sheet.panel(0, "Original", f"{result.width} x {result.height}, shown in sRGB").imshow(photo)
        share = f"{100 * result.out_of_gamut:.3g}% of the pixels, in magenta" if result.out_of_gamut else "no pixels"
        sheet.panel(1, "Outside sRGB", share).imshow(_mask(photo, outside))
        _draw_errors(sheet, errors, result)
        for index, (name, colours) in enumerate(
            zip(("Original", "Clipped", "Restored"), survey.colours(), strict=False)
        ):
            draw_diagram(sheet.diagram(index, f"{name} colours"), colours, legend=index == 0)
        sheet.figure.savefig(stream, format="png", metadata={"Software": "gamut compare"})  # see saving.provenance


def _draw_errors(sheet: Sheet, errors: list[Floats], result: CompareResult) -> None:
    top = max(LEAST_SCALE, *(float(np.percentile(error, 99.5)) for error in errors))
    for index, (title, difference) in enumerate((("clipped", result.plain), ("restored", result.restored))):
        note = _figures(difference) if difference else "there is no usable model"
        axes = sheet.panel(2 + index, f"Error when {title}", note)
        if difference:
            image = axes.imshow(errors[index], cmap="magma", vmin=0, vmax=top)
    scale = sheet.figure.colorbar(image, sheet.scale(), orientation="horizontal", extend="max", extendfrac=0.012)
    scale.set_label("RMS error in linear ProPhoto, for both maps", labelpad=2)
    scale.ax.spines[:].set_visible(False)
    scale.locator = MaxNLocator(6, steps=[1, 2, 5, 10])


def _mask(photo: Floats, outside: Floats) -> Floats:
    """The photo as a pale print, and one flat colour where it is out of gamut."""
    pale = 0.7 + 0.27 * photo.mean(-1, keepdims=True)
    return np.asarray(pale + outside[..., None] * (np.array([0.72, 0.11, 0.42]) - pale), np.float32).clip(0, 1)


def _finding(result: CompareResult) -> str:
    plain, restored = result.plain, result.restored
    if plain.psnr_og is None:
        return "Every colour of the original fits in sRGB, so clipping loses only precision."
    if restored is None or restored.psnr_og is None:
        return (
            f"Outside sRGB, clipping leaves a PSNR of {plain.psnr_og:.1f} dB and a CIEDE2000 of {plain.delta_e_og:.2f}."
        )
    return (
        f"Outside sRGB, restoring takes PSNR from {plain.psnr_og:.1f} to {restored.psnr_og:.1f} dB, "
        f"and mean CIEDE2000 from {plain.delta_e_og:.2f} to {restored.delta_e_og:.2f}."
    )


def _figures(difference: Difference) -> str:
    return f"overall {difference.psnr:.1f} dB, CIEDE2000 {difference.delta_e:.2f}"


def _name(path: Path | None, otherwise: str) -> str:
    if path is None:
        return otherwise
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(weight="bold")))
    name = "".join(c if c.isprintable() and font.get_char_index(ord(c)) else "?" for c in path.name)
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 13]}…{name[-12:]}"
