"""Files that a release wrote. They are never regenerated: every later release must expand them to these pixels."""

import hashlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

import gamutcli
from gamutcli.native import extension
from tests.support.pictures import linear

FOLDER = Path(__file__).parent
SAMPLES = sorted(path.with_suffix("").with_suffix("") for path in FOLDER.glob("v*/*.expected.png"))
DIGESTS = {
    "v1": (10, "92c36793b1f90d4b29c79202246b13c9124a4a6bd870104b254436357125899a"),
    "v2": (7, "e2daac94eab480d09a0ccd9848d93d546bedebc3989f551466031aa06b2c4be3"),
}


@pytest.mark.parametrize("version", DIGESTS)
def test_the_files_are_untouched(version):
    paths = sorted((FOLDER / version).iterdir(), key=lambda path: path.name)
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths))
    assert (sum(path.parent.name == version for path in SAMPLES), digest.hexdigest()) == DIGESTS[version]


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: f"{path.parent.name}-{path.name}")
@pytest.mark.parametrize("native", [True, False], ids=["native", "numpy"])
def test_a_frozen_file_expands_to_its_expected_pixels(path, native, monkeypatch):
    if not native:
        monkeypatch.setattr(extension, "kernel", None)
    stripped, version = path.stem == "stripped", int(path.parent.name[1:])
    result = gamutcli.expand(path, fallback=stripped)
    expected = imagecodecs.png_decode(path.with_name(f"{path.name}.expected.png").read_bytes())
    assert (result.match, gamutcli.inspect(path).version) == ((None, None) if stripped else ("exact", version))
    assert result.sycc == (version == 2 and path.suffix == ".jpg")
    assert np.abs(linear(result.pixels) - linear(expected)).max() < (5e-4 if result.model == "paper" else 6e-5)
