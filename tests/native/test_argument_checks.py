"""The binding refuses whatever would take the kernel outside its arrays."""

import numpy as np
import pytest

from gamutcli.model import kinds
from gamutcli.native.extension import kernel

pytestmark = pytest.mark.skipif(kernel is None, reason="needs the C extension")

EYE = np.eye(3, dtype=np.float32)
VALID = {
    "variant": "portable",
    "pixels": np.zeros((4, 5, 3), np.uint8),
    "height": 4,
    "kind": kinds.JPEG.code,
    "ycbcr": False,
    "scale": 0.1,
    "margin": 1,
    "rows": (0, 1, 3),
    "inputs": 28,
    "width": 16,
    "outputs": 6,
    "weights": np.zeros((50, 16), np.float32),
    "shapes": np.array([[2, 3]], np.int32),
    "latents": np.zeros(6, np.int8),
    "top": 0,
    "bottom": 4,
    "wide": np.zeros((4, 5, 3), np.uint16),
}


def restore(**changes):
    """Call the kernel with the VALID arguments, except for `changes`."""
    a = VALID | changes
    picture = a["pixels"], a["height"], 5, a["ycbcr"], a["kind"], a["scale"], a["margin"], False, EYE
    network = a["inputs"], a["width"], a["outputs"], a["weights"], a["shapes"]
    rulers, output = (a["rows"], (0, 1, 4)), (EYE, (2, 0, 1, 0), a["top"], a["bottom"], a["wide"])
    kernel.restore(a["variant"], picture, rulers, network, a["latents"], *output)
    return a["wide"]


def test_the_valid_call_runs():
    assert not restore(wide=np.ones((4, 5, 3), np.uint16)).any()


@pytest.mark.parametrize(
    "changes",
    [
        {"variant": "mmx"},
        {"height": 5},
        {"height": -4},
        {"kind": 9},
        {"ycbcr": True},
        {"kind": kinds.SYCC.code, "margin": 0},
        {"kind": kinds.PAPER.code},
        {"scale": float("nan")},
        {"rows": (float("nan"), 1, 3)},
        {"rows": (0, float("inf"), 3)},
        {"rows": (0, 1, 0)},
        {"width": 24},
        {"width": 256},
        {"outputs": 9},
        {"inputs": 29},
        {"weights": np.zeros((49, 16), np.float32)},
        {"shapes": np.array([[1, 6]], np.int32)},
        {"shapes": np.array([[-2, -3]], np.int32)},
        {"shapes": np.array([[65535, 65535]], np.int32)},
        {"shapes": np.full((9, 2), 2, np.int32)},
        {"latents": np.zeros(5, np.int8)},
        {"top": -1, "bottom": 3},
        {"top": 1, "bottom": 5},
        {"wide": np.zeros((3, 5, 3), np.uint16)},
        {"pixels": np.zeros((4, 10, 3), np.uint8)[:, ::2]},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_restore_refuses(changes):
    with pytest.raises(ValueError):
        restore(**changes)


@pytest.mark.parametrize("position", [-1, 20, 1 << 40])
def test_fill_samples_refuses_a_pixel_outside_the_picture(position):
    picture = VALID["pixels"], 4, 5, False, kinds.JPEG.code, 0.1, 1, False, EYE
    with pytest.raises(ValueError, match="no such pixel"):
        kernel.fill_samples(
            "portable", picture, np.array([position]), np.zeros(1, bool), EYE[0], np.zeros(39, np.float16)
        )


def test_clip_refuses_a_short_table():
    outputs = np.zeros(3, np.uint8), np.zeros(1, np.uint8)
    with pytest.raises(ValueError, match="wrong size"):
        kernel.clip("portable", (np.zeros(3, np.uint16), 2, np.zeros(768, np.float32), EYE, (0, 1)), *outputs)
