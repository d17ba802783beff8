import io
import pickle

import numpy as np
import pytest
import tifffile
from PIL import Image

import gamutcli
from tests.support.pictures import psnr, vivid, write_master

PIXELS = vivid(48, 64)


@pytest.fixture(autouse=True)
def nothing_is_printed(capfd):
    yield
    assert capfd.readouterr() == ("", "")


def test_the_public_surface_is_what_was_promised():
    operations = {"reduce", "expand", "inspect", "compare"}
    results = {f"{name.title()}Result" for name in operations} | {"Quality", "Difference"}
    errors = {f"{name}Error" for name in ("Gamut", "Input", "Output", "Device", "Usage", "NoModel")}
    assert {getattr(gamutcli, name).__name__ for name in gamutcli.__all__} == operations | results | errors
    assert not hasattr(gamutcli, "Photo")


def test_paths_bytes_and_arrays_give_the_same_round_trip(tmp_path):
    master, export, restored = write_master(tmp_path / "a.tif", PIXELS), tmp_path / "a.png", tmp_path / "b.tif"
    on_disk = gamutcli.reduce(str(master), export, steps=64)
    from_bytes = gamutcli.reduce(master.read_bytes(), format="png", steps=64)
    from_array = gamutcli.reduce(PIXELS, format="png", input_profile="prophoto", steps=64)
    assert (on_disk.input, on_disk.output, on_disk.data, from_array.input) == (master, export, None, None)
    assert from_bytes.data == export.read_bytes()

    gamutcli.expand(export, restored)
    pixels = gamutcli.expand(from_array.data).pixels
    assert np.array_equal(gamutcli.expand(from_bytes.data).pixels, tifffile.imread(restored))
    assert psnr(PIXELS, pixels) > on_disk.quality.plain_psnr + 3
    assert gamutcli.inspect(export).status == gamutcli.inspect(from_bytes.data).status == "exact"
    in_memory = gamutcli.compare(PIXELS, from_bytes.data, input_profile="prophoto")
    assert in_memory.restored.psnr == pytest.approx(gamutcli.compare(master, export).restored.psnr, abs=0.01)


def test_progress_rises_to_one():
    shares = []
    gamutcli.reduce(PIXELS, input_profile="prophoto", steps=64, progress=shares.append)
    assert len(shares) > 2 and shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: gamutcli.reduce("absent.tif"), gamutcli.InputError),
        (lambda: gamutcli.reduce(b"not a photo"), gamutcli.InputError),
        (lambda: gamutcli.reduce(PIXELS), gamutcli.UsageError),
        (lambda: gamutcli.reduce(PIXELS[0], input_profile="p3"), gamutcli.InputError),
        (lambda: gamutcli.reduce(PIXELS, input_profile="p3", preset="slow"), gamutcli.UsageError),
        (lambda: gamutcli.reduce(PIXELS, "absent/a.jpg", input_profile="p3"), gamutcli.OutputError),
        (lambda: gamutcli.expand(b"", space="cmyk"), gamutcli.UsageError),
        (lambda: gamutcli.inspect(b""), gamutcli.InputError),
        (lambda: gamutcli.compare(PIXELS, PIXELS[1:], input_profile="p3"), gamutcli.InputError),
    ],
)
def test_failures_are_the_packages_own_errors(call, error):
    with pytest.raises(error):
        call()


def test_an_error_keeps_its_reason_across_processes():
    Image.new("RGB", (8, 8)).save(stream := io.BytesIO(), "png")
    with pytest.raises(gamutcli.NoModelError) as raised:
        gamutcli.expand(stream.getvalue())
    raised.value.path, raised.value.reason = "a.png", "cropped"
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.reason, copy.exit_code) == (str(raised.value), "cropped", 3)
