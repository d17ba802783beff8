"""Whole fits: each back end comes close to the native one, and its files expand on the kernel."""

import subprocess
import sys
from dataclasses import replace
from functools import cache
from importlib import import_module

import numpy as np
import pytest

import gamutcli
from gamutcli.fitting.backends import select
from gamutcli.fitting.presets import PRESETS, SYCC_PRESETS
from gamutcli.native import extension
from tests.support.pictures import psnr, vivid, write_master

GRAIN = np.random.default_rng(0).normal(0, 300, (96, 128, 3))
MASTER = (vivid(96, 128) + GRAIN).clip(0, 65535).astype(np.uint16)
CASES = {
    "png": {"format": "png", "steps": 200},
    "jpg": {"format": "jpg"},
    "clipped jpg": {"format": "jpg", "steps": 200, "sycc": False},
    "paper": {"format": "png", "steps": 200, "preset": "paper"},
}
CLOSE = 0.5  # dB

each_case = pytest.mark.parametrize("case", CASES)


@pytest.fixture(autouse=True)
def short_fits(monkeypatch):
    """Use small batches, and a low rate for the paper's model.

    At the paper's own rate, a change of rounding alone can move a fit this short by a decibel.
    """
    for presets, batch in ((PRESETS, 1024), (SYCC_PRESETS, 4096)):
        monkeypatch.setitem(presets, "default", replace(presets["default"], batch=batch))
    monkeypatch.setitem(PRESETS, "paper", replace(PRESETS["paper"], batch=2048, rate=0.0005))


def round_trip(case, device, backend):
    reduced = gamutcli.reduce(MASTER, input_profile="prophoto", device=device, threads=1, **CASES[case])
    assert (reduced.backend, reduced.warnings) == (backend, ())
    assert reduced.model != "plain" and gamutcli.inspect(reduced.data).version == (2 if case == "jpg" else 1)
    assert reduced.quality.psnr_og > reduced.quality.plain_psnr_og + 6
    return psnr(MASTER, gamutcli.expand(reduced.data, threads=1).pixels, outside_only=True)


@cache
def native_psnr(case):
    if extension.kernel is None:
        pytest.skip("needs the native kernel")
    return round_trip(case, "cpu", "native")


@each_case
def test_torch_comes_close_to_the_kernel(case, pretend_gpu):
    assert round_trip(case, "cuda", "torch-cuda") == pytest.approx(native_psnr(case), abs=CLOSE)


@each_case
def test_float16_comes_close_to_the_kernel(case, pretend_gpu, tinycudann):
    assert round_trip(case, "cuda", "tinycudann") == pytest.approx(native_psnr(case), abs=CLOSE)


@each_case
@pytest.mark.parametrize("backend", ["torch-cuda", "torch-mps", "tinycudann"])
def test_a_real_gpu_comes_close_to_the_kernel(case, backend, monkeypatch):
    device = "mps" if backend == "torch-mps" else "cuda"
    if obstacle := select.obstacle(device):
        pytest.skip(f"needs a GPU: {obstacle.partition(';')[0]}")
    if backend == "tinycudann":
        try:
            import_module("tinycudann")
        except (ImportError, OSError):
            pytest.skip("needs tinycudann")
    else:
        monkeypatch.setitem(sys.modules, "tinycudann", None)
    assert round_trip(case, device, backend) == pytest.approx(native_psnr(case), abs=CLOSE)


WITHOUT_KERNEL = """
import sys
sys.modules["gamutcli.native._kernel"] = None
import gamutcli, numpy
reduced = gamutcli.reduce("master.tif", "out.jpg", steps=100, device="cpu", threads=1)
expanded = gamutcli.expand("out.jpg", threads=1)
numpy.save("expanded.npy", expanded.pixels)
print(reduced.backend, *reduced.warnings, *expanded.warnings, sep="\\n")
"""


def test_the_round_trip_works_without_the_kernel(tmp_path):
    master = vivid(64, 96)
    write_master(tmp_path / "master.tif", master)
    done = subprocess.run([sys.executable, "-c", WITHOUT_KERNEL], cwd=tmp_path, capture_output=True, text=True)
    assert done.stderr == ""
    assert done.stdout.splitlines() == ["torch-cpu", *map(extension.missing_warning, ("torch", "NumPy"))]
    expanded, quality = np.load(tmp_path / "expanded.npy"), gamutcli.inspect(tmp_path / "out.jpg").quality
    assert psnr(master, expanded, outside_only=True) > quality.plain_psnr_og + 6
    assert psnr(expanded, gamutcli.expand(tmp_path / "out.jpg").pixels) > 75
