"""HDR files that a release wrote. They are never regenerated: every later release must expand them to these pixels."""

import hashlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

import gamutcli
from gamutcli.native import extension
from tests.format.spec_gain_map import restore_hdr
from tests.hdr.scenes import pq_codes

FOLDER = Path(__file__).parents[1] / "format" / "hdr"
SAMPLES = pytest.mark.parametrize("name", ["default.jpg", "white-100-no-sycc.jpg"])
DIGEST = "2eeade5ad29e4efbfefb5db061f17e826a5e4498bbe3c71b68dcd536cc3e539b"


def assert_as_expected(codes, name):
    expected = imagecodecs.png_decode((FOLDER / f"{name}.expected.png").read_bytes())
    assert np.abs(codes.astype(int) - expected).max() <= 8  # of 65,535


def test_the_files_are_untouched():
    paths = sorted(FOLDER.iterdir(), key=lambda path: path.name)
    assert hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest() == DIGEST


@SAMPLES
@pytest.mark.parametrize("native", [True, False], ids=["native", "numpy"])
def test_a_frozen_file_expands_to_its_expected_pixels(name, native, monkeypatch, tmp_path):
    if not native:
        monkeypatch.setattr(extension, "kernel", None)
    gamutcli.expand(FOLDER / name, tmp_path / "a.png", hdr=True)
    assert_as_expected(imagecodecs.png_decode((tmp_path / "a.png").read_bytes()), name)
    assert gamutcli.expand(FOLDER / name).match == "exact"


@SAMPLES
def test_the_specification_is_enough_to_decode_it(name):
    assert_as_expected(pq_codes(*restore_hdr((FOLDER / name).read_bytes())), name)
