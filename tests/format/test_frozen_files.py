"""Files that a release wrote. They are never regenerated: every later release must expand them to these pixels."""

import hashlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

import gamutcli
from gamutcli.native import extension
from tests.support.pictures import linear

FOLDER = Path(__file__).parent / "v1"
NAMES = sorted(path.name.removesuffix(".expected.png") for path in FOLDER.glob("*.expected.png"))


def test_the_files_are_untouched():
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(FOLDER.iterdir())))
    assert (len(NAMES), digest.hexdigest()) == (10, "92c36793b1f90d4b29c79202246b13c9124a4a6bd870104b254436357125899a")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("native", [True, False], ids=["native", "numpy"])
def test_version_1_expands_to_its_expected_pixels(name, native, monkeypatch):
    if not native:
        monkeypatch.setattr(extension, "kernel", None)
    result = gamutcli.expand(FOLDER / name)
    expected = imagecodecs.png_decode((FOLDER / f"{name}.expected.png").read_bytes())
    assert result.match == "exact" and gamutcli.inspect(FOLDER / name).version == 1
    assert np.abs(linear(result.pixels) - linear(expected)).max() < (5e-4 if result.model == "paper" else 6e-5)
