"""The kinds of model. docs/format.md specifies each."""

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.model import features, sycc_features
from gamutcli.model.features import LINEAR, STEP, Codes, Description, Positions
from gamutcli.model.model import Kind, Model
from gamutcli.results import ModelName

# Linear ProPhoto to linear sRGB by CAT02, from Le et al., "GamutMLP", CVPR 2023.
PAPER_MATRIX = np.array([[2.0365, -0.7376, -0.2993], [-0.2257, 1.2232, 0.0027], [-0.0105, -0.1349, 1.1452]])
SNAP = (8, 251)  # in an altered picture, codes up to and from these are taken to have been clipped
_CODES = np.arange(256)
_SNAPPED = np.where(SNAP[0] >= _CODES, 0, np.where(SNAP[1] <= _CODES, 255, _CODES)).astype(np.uint8)


class _Jpeg(Kind):
    """For clipped pixels that went through JPEG."""

    code, name = 2, "jpeg"
    public_name: ModelName = "lossy"
    contrasts = slice(-13, -1)
    # From -1 at code 0 to 1 at code 255. JPEG noise carries clipped values some way from the limits.
    nearness = ((np.maximum(_CODES - 239, 0) / 16) ** 2 - (np.maximum(32 - _CODES, 0) / 32) ** 2).astype(np.float32)

    def describe(self, model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool) -> Description:
        codes = pixels.reshape(-1, 3)[positions]
        coloured = codes.sum(1, keepdims=True) % 765 != 0  # no colour lies beyond black and white
        gains = np.hstack([np.full(codes.shape, model.scale, np.float32), 2 * STEP[codes]]) * coloured
        inputs = features.with_context(self.nearness, pixels, positions, model.rulers)
        return Description(inputs, gains, LINEAR[codes])


class _Png(_Jpeg):
    """For clipped pixels that were only rounded, so that it is certain which channels were clipped."""

    code, name, public_name = 1, "png", "lossless"
    mends_only_limits = True
    nearness = np.trunc(_Jpeg.nearness)

    def describe(self, model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool) -> Description:
        described = super().describe(model, pixels, positions, clamped, rgb)
        at_limit = pixels.reshape(-1, 3)[positions] % 255 == 0
        return described._replace(gains=described.gains * np.hstack([at_limit, ~at_limit & at_limit.any(1)[:, None]]))

    def bound(self, change: Floats, codes: Codes) -> Floats:
        """Stays among the colours that round to this code."""
        half = STEP[codes] / 2
        return np.asarray(change.clip(np.where(codes == 0, -np.inf, -half), np.where(codes == 255, np.inf, half)))

    def snap(self, pixels: Codes) -> Codes:
        return np.asarray(_SNAPPED[pixels])


class _Paper(Kind):
    """GamutMLP as published."""

    code, name, public_name = 3, "paper", "paper"
    features, outputs, has_latents = 121, 3, False
    space, from_srgb = PROPHOTO, np.linalg.inv(PAPER_MATRIX)
    adaptation = PAPER_MATRIX @ SRGB.matrix_to(PROPHOTO)  # CAT02, where ICC profiles use Bradford
    snap = _Png.snap

    def base_colours(self, codes: Codes, rounded: bool = False) -> Floats:
        return np.asarray(LINEAR[codes] @ self.from_srgb.T.astype(np.float32))

    def describe(self, model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool) -> Description:
        base = self.base_colours(pixels.reshape(-1, 3)[positions])
        across, down = features.places(pixels, positions, model.rulers)
        encoded = features.frequencies(np.column_stack([down, across, base]) * 2 - 1)
        gains = np.tile(np.repeat(np.array([model.scale, 0], np.float32), 3), (len(base), 1))
        return Description(np.column_stack([encoded, np.ones_like(down)]), gains, base)


class _Sycc(Kind):
    """For a JPEG that holds most of its colour itself. Scripts know every model for JPEG as "lossy"."""

    code, name, public_name = 4, "sycc", "lossy"
    version, reads_ycbcr, contrasts = 2, True, slice(-11, -2)

    def base_colours(self, codes: Codes, rounded: bool = False) -> Floats:
        return sycc_features.base_colours(codes, rounded)

    def describe(self, model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool) -> Description:
        return sycc_features.describe(model, pixels, positions, clamped, rgb)


class _Plain(_Jpeg):
    """No network: convert, and change nothing."""

    code, name, public_name = 0, "plain", "plain"


ALL = PLAIN, PNG, JPEG, PAPER, SYCC = _Plain(), _Png(), _Jpeg(), _Paper(), _Sycc()  # in the order of their codes
NO_MODEL = Model(PLAIN)
SYCC_ALONE = Model(SYCC)


def kind_for(lossless: bool, paper: bool, sycc: bool) -> Kind:
    """The one to fit to an export."""
    return PAPER if paper else PNG if lossless else SYCC if sycc else JPEG
