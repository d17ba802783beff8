"""Draws the sheet: the photo, its out-of-gamut mask, two error maps on one scale, and three chromaticity diagrams.

The diagrams are in CIE 1931 xy. All colours are adapted to D65, which leaves the triangles of sRGB and Display P3 in
their familiar places.
"""

from pathlib import Path
from typing import BinaryIO

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from gamutcli.arrays import Floats
from gamutcli.colour.spaces import D65, P3, PROPHOTO, SRGB, Space, adaptation_to_d50
from gamutcli.plot.data import PlotData
from gamutcli.reports import CompareResult, Difference

# Lengths are in inches, measured from the top left.
WIDTH, MARGIN, GAP = 11.0, 0.45, 0.2
HEADER, CAPTION, COLOUR_BAR, FOOTER = 0.85, 0.58, 0.62, 0.65
TICK_LABELS = 0.42
DPI = 150
GREY = "#5c5c5c"
MIN_ERROR_SCALE = 1e-3  # Without a minimum, rounding errors would be painted like real ones.
MAX_NAME_LENGTH = 38
STYLE = {
    "font.size": 8.5,
    "text.color": "#1a1a1a",
    "text.parse_math": False,
    "axes.edgecolor": "#b0b0b0",
    "axes.labelcolor": GREY,
    "xtick.color": GREY,
    "ytick.color": GREY,
}

# The chromaticity diagrams.
XY_LIMITS = (-0.02, 0.80), (-0.02, 0.90)
MIN_XYZ_SUM = 0.01  # In darker colours, chromaticity is mostly noise.
TRIANGLES = ((SRGB, "#1a1a1a", "solid"), (P3, "#555555", (0, (4, 2))), (PROPHOTO, "#777777", (0, (1, 2))))
# The spectral locus of the CIE 1931 2-degree observer, from 380 to 700 nm.
LOCUS = (
    *((0.1741, 0.0050), (0.1644, 0.0109), (0.1566, 0.0177), (0.1440, 0.0297), (0.1355, 0.0399), (0.1241, 0.0578)),
    *((0.1096, 0.0868), (0.0913, 0.1327), (0.0687, 0.2007), (0.0454, 0.2950), (0.0235, 0.4127), (0.0082, 0.5384)),
    *((0.0039, 0.6548), (0.0139, 0.7502), (0.0222, 0.7796), (0.0389, 0.8120), (0.0522, 0.8252), (0.0743, 0.8338)),
    *((0.0899, 0.8333), (0.1142, 0.8262), (0.1547, 0.8059)),
    *((0.1929, 0.7816), (0.2296, 0.7543), (0.3016, 0.6923), (0.3731, 0.6245), (0.4441, 0.5547), (0.5125, 0.4866)),
    *((0.5752, 0.4242), (0.6270, 0.3725), (0.6915, 0.3083), (0.7347, 0.2653)),
)


class _Sheet:
    """The figure and its layout: a header, four panels, a colour bar, and a row of three diagrams."""

    def __init__(self, aspect: float) -> None:
        """Lay out the sheet for a photo whose width is `aspect` times its height.

        The panels of an upright photo stand in a row, those of a panorama are stacked, and others form a 2 x 2 grid.
        """
        self.columns = 4 if aspect < 1.05 else 2 if aspect < 3.5 else 1
        self.panel_width = (WIDTH - 2 * MARGIN - (self.columns - 1) * GAP) / self.columns
        self.panel_height = self.panel_width / float(np.clip(aspect, 0.4, 30))
        self.panels_end = HEADER + 4 // self.columns * (CAPTION + self.panel_height)
        self.diagram_width = (WIDTH - 2 * MARGIN) / 3 - TICK_LABELS
        self.diagram_height = self.diagram_width * float(np.ptp(XY_LIMITS[1]) / np.ptp(XY_LIMITS[0]))
        self.height = self.panels_end + COLOUR_BAR + CAPTION + self.diagram_height + FOOTER
        self.figure = Figure((WIDTH, self.height), DPI)

    def write(self, left: float, baseline: float, text: str, size: float, bold: bool = False) -> None:
        weight, colour = ("bold", None) if bold else ("normal", GREY)
        self.figure.text(left / WIDTH, 1 - baseline / self.height, text, size=size, weight=weight, color=colour)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        return self.figure.add_axes(
            (left / WIDTH, 1 - (top + height) / self.height, width / WIDTH, height / self.height)
        )

    def panel(self, index: int, title: str, note: str) -> Axes:
        """Add one of the four picture panels, with its captions, and return its axes."""
        row, column = divmod(index, self.columns)
        left, top = MARGIN + column * (self.panel_width + GAP), HEADER + CAPTION + row * (CAPTION + self.panel_height)
        self.write(left, top - 0.26, title, 10.5, bold=True)
        self.write(left, top - 0.09, note, 8.5)
        axes = self.axes(left, top, self.panel_width, self.panel_height)
        axes.set_axis_off()
        axes.set_anchor("W")
        return axes

    def colour_bar(self) -> Axes:
        """Add the axes of the colour bar, under the error maps."""
        left = WIDTH / 2 + GAP / 2 if self.columns == 4 else MARGIN
        return self.axes(left, self.panels_end + 0.12, WIDTH - MARGIN - left, 0.1)

    def diagram(self, index: int, title: str) -> Axes:
        """Add the title and the axes of one of the three chromaticity diagrams."""
        left, top = (
            MARGIN + TICK_LABELS + index * (self.diagram_width + TICK_LABELS),
            self.panels_end + COLOUR_BAR + CAPTION,
        )
        self.write(left, top - 0.14, title, 10.5, bold=True)
        return self.axes(left, top, self.diagram_width, self.diagram_height)


def draw_sheet(stream: BinaryIO, plot_data: PlotData, result: CompareResult) -> None:
    """Draw the sheet of a comparison, and write it to the stream as a PNG."""
    with matplotlib.style.context(["default", STYLE]):
        sheet = _Sheet(result.width / result.height)
        title = f"{_display_name(result.input, 'A picture')} against {_display_name(result.original, 'its original')}"
        sheet.write(MARGIN, 0.55, title, 15 if len(title) < 60 else 11, bold=True)
        sheet.write(MARGIN, 0.8, _summary_sentence(result), 10)
        colour, outside, errors = plot_data.maps()
        photo = SRGB.curve.encode(colour @ PROPHOTO.matrix_to(SRGB).T)
        sheet.panel(0, "Original", f"{result.width} x {result.height}, shown in sRGB").imshow(photo)
        share = f"{100 * result.out_of_gamut:.3g}% of the pixels, in magenta" if result.out_of_gamut else "no pixels"
        sheet.panel(1, "Outside sRGB", share).imshow(_gamut_mask(photo, outside))
        _draw_errors(sheet, errors, result)
        named_colours = zip(("Original", "Clipped", "Restored"), plot_data.colours(), strict=False)
        for index, (name, colours) in enumerate(named_colours):
            _draw_diagram(sheet.diagram(index, f"{name} colours"), colours, legend=index == 0)
        # `files.probe` recognises a sheet by this tag, so that replacing one keeps no backup.
        sheet.figure.savefig(stream, format="png", metadata={"Software": "gamut compare"})


def _draw_errors(sheet: _Sheet, errors: list[Floats], result: CompareResult) -> None:
    top = max(MIN_ERROR_SCALE, *(float(np.percentile(error, 99.5)) for error in errors))
    for index, (title, difference) in enumerate((("clipped", result.plain), ("restored", result.restored))):
        note = _error_caption(difference) if difference else "there is no usable model"
        axes = sheet.panel(2 + index, f"Error when {title}", note)
        if difference:
            image = axes.imshow(errors[index], cmap="magma", vmin=0, vmax=top)
    scale = sheet.figure.colorbar(image, sheet.colour_bar(), orientation="horizontal", extend="max", extendfrac=0.012)
    scale.set_label("RMS error in linear ProPhoto, for both maps", labelpad=2)
    scale.ax.spines[:].set_visible(False)
    scale.locator = MaxNLocator(6, steps=[1, 2, 5, 10])


def _draw_diagram(axes: Axes, prophoto: Floats, legend: bool) -> None:
    """Draw a chromaticity diagram with a dot for each of the (N, 3) linear colours."""
    axes.add_patch(Polygon(LOCUS, facecolor="#f3f3f3", edgecolor="#c4c4c4", linewidth=0.8, zorder=0))
    xyz = _xyz(prophoto, PROPHOTO)
    lit = xyz.sum(1) > MIN_XYZ_SUM
    x, y = (xyz[lit, :2] / xyz[lit].sum(1, keepdims=True)).T
    axes.scatter(x, y, s=1.5, c=_dot_colours(prophoto[lit]), linewidths=0)
    for space, colour, dashes in TRIANGLES:
        corners = _xyz(np.eye(3, dtype=np.float32)[[0, 1, 2, 0]], space)
        x, y = (corners[:, :2] / corners.sum(1, keepdims=True)).T
        axes.plot(x, y, color=colour, linestyle=dashes, linewidth=0.9, label=space.title)
    ticks = np.arange(0, 0.81, 0.2)
    axes.set(xticks=ticks, yticks=ticks, xlim=XY_LIMITS[0], ylim=XY_LIMITS[1])
    axes.set_xlabel("CIE x", labelpad=2)
    axes.spines[["top", "right"]].set_visible(False)
    if legend:
        axes.set_ylabel("CIE y", labelpad=2)
        axes.legend(loc="upper right", frameon=False, borderaxespad=0)


def _gamut_mask(photo: Floats, outside: Floats) -> Floats:
    """Return a pale grey copy of the photo, in magenta where it is out of gamut."""
    pale = 0.7 + 0.27 * photo.mean(-1, keepdims=True)
    return np.asarray(pale + outside[..., None] * (np.array([0.72, 0.11, 0.42]) - pale), np.float32).clip(0, 1)


def _dot_colours(prophoto: Floats) -> Floats:
    """Return an sRGB colour with each colour's hue, dark enough to show on a pale background."""
    srgb = (prophoto @ PROPHOTO.matrix_to(SRGB).T).clip(1e-6, None)
    return np.asarray(SRGB.curve.encode(0.68 * srgb / srgb.max(1, keepdims=True)), np.float32)


def _xyz(linear: Floats, space: Space) -> Floats:
    """Convert linear colours to CIE XYZ, adapted to D65."""
    return np.asarray(linear @ np.linalg.solve(adaptation_to_d50(D65), space.to_xyz).T, np.float32)


def _summary_sentence(result: CompareResult) -> str:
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


def _error_caption(difference: Difference) -> str:
    return f"overall {difference.psnr:.1f} dB, CIEDE2000 {difference.delta_e:.2f}"


def _display_name(path: Path | None, otherwise: str) -> str:
    """Return the file's name, shortened, and with "?" for each character that the font lacks."""
    if path is None:
        return otherwise
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(weight="bold")))
    name = "".join(c if c.isprintable() and font.get_char_index(ord(c)) else "?" for c in path.name)
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[: MAX_NAME_LENGTH - 13]}…{name[-12:]}"
