"""CIE 1931 xy diagrams. Everything is adapted to D65, which leaves the displays' triangles where they are known."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from numpy.typing import NDArray

from gamutcli.colour.spaces import D65, P3, PROPHOTO, SRGB, Space, adaptation_to_d50

Floats = NDArray[np.float32]

LIMITS = (-0.02, 0.80), (-0.02, 0.90)
DARKEST = 0.01  # in X + Y + Z; below it, chromaticity is mostly noise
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


def draw_diagram(axes: Axes, prophoto: Floats, legend: bool) -> None:
    """A dot for each of the (N, 3) linear colours."""
    axes.add_patch(Polygon(LOCUS, facecolor="#f3f3f3", edgecolor="#c4c4c4", linewidth=0.8, zorder=0))
    xyz = _xyz(prophoto, PROPHOTO)
    lit = xyz.sum(1) > DARKEST
    x, y = (xyz[lit, :2] / xyz[lit].sum(1, keepdims=True)).T
    axes.scatter(x, y, s=1.5, c=_inks(prophoto[lit]), linewidths=0)
    for space, colour, dashes in TRIANGLES:
        corners = _xyz(np.eye(3, dtype=np.float32)[[0, 1, 2, 0]], space)
        x, y = (corners[:, :2] / corners.sum(1, keepdims=True)).T
        axes.plot(x, y, color=colour, linestyle=dashes, linewidth=0.9, label=space.title)
    ticks = np.arange(0, 0.81, 0.2)
    axes.set(xticks=ticks, yticks=ticks, xlim=LIMITS[0], ylim=LIMITS[1])
    axes.set_xlabel("CIE x", labelpad=2)
    axes.spines[["top", "right"]].set_visible(False)
    if legend:
        axes.set_ylabel("CIE y", labelpad=2)
        axes.legend(loc="upper right", frameon=False, borderaxespad=0)


def _xyz(linear: Floats, space: Space) -> Floats:
    return np.asarray(linear @ np.linalg.solve(adaptation_to_d50(D65), space.to_xyz).T, np.float32)


def _inks(prophoto: Floats) -> Floats:
    """Each colour's hue, dark enough to show on paper."""
    srgb = (prophoto @ PROPHOTO.matrix_to(SRGB).T).clip(1e-6, None)
    return np.asarray(SRGB.curve.encode(0.68 * srgb / srgb.max(1, keepdims=True)), np.float32)
