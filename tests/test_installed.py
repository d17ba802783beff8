"""The installed program from end to end, as a process. `make test-platforms` runs this on every platform."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import tifffile

import gamutcli
from gamutcli.native import extension
from tests.support.pictures import psnr, vivid, write_master

NAMES = ("two words", "写真 [1]", "Ελλάδα é")
PIXELS = vivid(48, 64, boost=0.3)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gamut(*arguments):
    done = subprocess.run([sys.executable, "-m", "gamutcli", *arguments], input=b"", capture_output=True, timeout=900)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode()


def records(*arguments):
    return [json.loads(line) for line in gamut(*arguments, "--json").splitlines()]


@pytest.mark.same_kernel
def test_the_version_names_the_kernel():
    assert extension.kernel is not None
    assert f"{extension.kernel.variants()[0]} kernel" in gamut("--version")


@pytest.mark.skipif("GAMUT_EXPECTED_VARIANT" not in os.environ, reason="make test-platforms says what to expect")
def test_the_wheel_takes_the_widest_vectors_of_this_processor():
    assert Path(gamutcli.__file__).parents[1].name != "src"
    assert extension.kernel.variants()[0] == os.environ["GAMUT_EXPECTED_VARIANT"]


@pytest.mark.parametrize("suffix", ["jpg", "png"])
def test_a_round_trip_brings_colour_back(suffix):
    master = write_master(Path(f"{NAMES[1]}.tif"), PIXELS)
    reduced = gamutcli.reduce(master, f"{NAMES[2]}.{suffix}", steps=24, threads=1)
    gamutcli.expand(f"{NAMES[2]}.{suffix}", f"{NAMES[0]}.tif")
    assert reduced.backend == "native"
    assert psnr(PIXELS, tifffile.imread(f"{NAMES[0]}.tif"), outside_only=True) > reduced.quality.plain_psnr_og + 10


def test_a_folder_with_two_jobs_and_then_a_wildcard():
    Path("my masters").mkdir()
    for name in NAMES:
        write_master(Path("my masters", f"{name}.tif"), PIXELS[:16, :24])
    records("reduce", "my masters", "--out-dir", "exports", "--jobs", "2", "--steps", "1", "--device", "cpu")
    assert sorted(path.name for path in Path("exports").iterdir()) == sorted(f"{name}.jpg" for name in NAMES)
    # Windows' shells leave wildcards to the program.
    exports = ["exports/*.jpg"] if os.name == "nt" else map(str, Path("exports").glob("*.jpg"))
    records("expand", *exports, "--out-dir", "restored", "--jobs", "1")
    assert sorted(path.name for path in Path("restored").iterdir()) == sorted(f"{name}.tif" for name in NAMES)
