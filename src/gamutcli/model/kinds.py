"""The five kinds of model, which docs/format.md specifies: plain, PNG, JPEG, paper and sYCC."""

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.model import features, sycc_features
from gamutcli.model.features import LINEAR, STEP, Codes, PixelFeatures, Positions
from gamutcli.model.model import Kind, Model
from gamutcli.results import ModelName

# Linear ProPhoto to linear sRGB by CAT02, from Le et al., "GamutMLP", CVPR 2023.
PAPER_MATRIX = np.array([[2.0365, -0.7376, -0.2993], [-0.2257, 1.2232, 0.0027], [-0.0105, -0.1349, 1.1452]])
# In an altered picture, codes at or beyond these are taken to have been clipped to 0 or 255.
_SNAP_LIMITS = (8, 251)
_CODES = np.arange(256)
_SNAPPED = np.where(_SNAP_LIMITS[0] >= _CODES, 0, np.where(_SNAP_LIMITS[1] <= _CODES, 255, _CODES)).astype(np.uint8)


class _Jpeg(Kind):
    """The kind for pixels that were clipped to sRGB and then compressed as JPEG."""

    code, name = 2, "jpeg"
    public_name: ModelName = "lossy"
    contrasts = slice(-13, -1)
    # How near each code is to clipping, from -1 at code 0 to 1 at code 255. It fades slowly, because JPEG noise carries
    # clipped values some way from the limits.
    nearness = ((np.maximum(_CODES - 239, 0) / 16) ** 2 - (np.maximum(32 - _CODES, 0) / 32) ** 2).astype(np.float32)

    def compute_features(
        self, model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool
    ) -> PixelFeatures:
        codes = pixels.reshape(-1, 3)[positions]
        coloured = codes.sum(1, keepdims=True) % 765 != 0  # Pure black and pure white never change.
        gains = np.hstack([np.full(codes.shape, model.scale, np.float32), 2 * STEP[codes]]) * coloured
        inputs = features.context_features(self.nearness, pixels, positions, model.rulers)
        return PixelFeatures(inputs, gains, LINEAR[codes])


class _Png(_Jpeg):
    """The kind for pixels that were clipped and stored losslessly, so it is certain which channels were clipped."""

    code, name, public_name = 1, "png", "lossless"
    changes_only_clipped = True
    nearness = np.trunc(_Jpeg.nearness)  # -1 at code 0, 1 at code 255, and 0 between.

    def compute_features(
        self, model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool
    ) -> PixelFeatures:
        batch = super().compute_features(model, pixels, positions, clamped, rgb)
        at_limit = pixels.reshape(-1, 3)[positions] % 255 == 0
        # A clipped channel takes the coarse output. The other channels of its pixel take the fine one.
        beside_limit = ~at_limit & at_limit.any(1)[:, None]
        return batch._replace(gains=batch.gains * np.hstack([at_limit, beside_limit]))

    def limit_change(self, change: Floats, codes: Codes) -> Floats:
        """Limit the change so that the colour would still be clipped and rounded to the same codes."""
        half = STEP[codes] / 2
        return np.asarray(change.clip(np.where(codes == 0, -np.inf, -half), np.where(codes == 255, np.inf, half)))

    def snap(self, pixels: Codes) -> Codes:
        return np.asarray(_SNAPPED[pixels])


class _Paper(Kind):
    """GamutMLP as published: a positional encoding of position and colour, with no latents."""

    code, name, public_name = 3, "paper", "paper"
    features, outputs, has_latents = 121, 3, False
    space, from_srgb = PROPHOTO, np.linalg.inv(PAPER_MATRIX)
    adaptation = PAPER_MATRIX @ SRGB.matrix_to(PROPHOTO)  # The paper adapts by CAT02, where ICC profiles use Bradford.
    snap = _Png.snap

    def base_colours(self, codes: Codes, rounded: bool = False) -> Floats:
        return np.asarray(LINEAR[codes] @ self.from_srgb.T.astype(np.float32))

    def compute_features(
        self, model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool
    ) -> PixelFeatures:
        base = self.base_colours(pixels.reshape(-1, 3)[positions])
        across, down = features.frame_coordinates(pixels, positions, model.rulers)
        encoded = features.frequencies(np.column_stack([down, across, base]) * 2 - 1)
        gains = np.tile(np.repeat(np.array([model.scale, 0], np.float32), 3), (len(base), 1))
        return PixelFeatures(np.column_stack([encoded, np.ones_like(down)]), gains, base)


class _Sycc(Kind):
    """The kind for a JPEG whose out-of-range YCbCr holds most of the colour beyond sRGB.

    Its public name is the JPEG kind's, because scripts know every model for a JPEG as "lossy".
    """

    code, name, public_name = 4, "sycc", "lossy"
    version, reads_ycbcr, contrasts = 2, True, slice(-11, -2)

    def base_colours(self, codes: Codes, rounded: bool = False) -> Floats:
        return sycc_features.base_colours(codes, rounded)

    def compute_features(
        self, model: Model, pixels: Codes, positions: Positions, clamped: bool, rgb: bool
    ) -> PixelFeatures:
        return sycc_features.compute_features(model, pixels, positions, clamped, rgb)


class _Plain(_Jpeg):
    """The kind with no network: the pixels are converted to the output space, and not corrected."""

    code, name, public_name = 0, "plain", "plain"


ALL = PLAIN, PNG, JPEG, PAPER, SYCC = _Plain(), _Png(), _Jpeg(), _Paper(), _Sycc()  # In the order of their codes.
NO_MODEL = Model(PLAIN)  # Converts clipped sRGB as it is.
SYCC_ALONE = Model(SYCC)  # Converts the unclamped YCbCr, with no network.


def kind_for(lossless: bool, paper: bool, sycc: bool) -> Kind:
    """Return the kind of model to fit to an export."""
    if paper:
        return PAPER
    if lossless:
        return PNG
    return SYCC if sycc else JPEG
