import inspect
import io
import pickle

import numpy as np
import pytest
import tifffile
from PIL import Image

import gamutcli
from gamutcli.operations.options import ReduceOptions
from tests.support.pictures import psnr, vivid, write_master

PIXELS = vivid(48, 64)


@pytest.fixture(autouse=True)
def nothing_is_printed(capfd):
    yield
    assert capfd.readouterr() == ("", "")


def test_the_public_surface_is_what_was_promised():
    operations = {"reduce", "expand", "inspect", "compare"}
    results = {f"{name.title()}Result" for name in operations} | {"Quality", "Difference", "Part"}
    errors = {f"{name}Error" for name in ("Gamut", "Input", "Output", "Device", "Usage", "NoModel")}
    assert {getattr(gamutcli, name).__name__ for name in gamutcli.__all__} == operations | results | errors
    assert not hasattr(gamutcli, "Photo")


def test_signatures_spell_out_the_options():
    reduce, expand = (inspect.signature(function).parameters for function in (gamutcli.reduce, gamutcli.expand))
    defaults = {"output": None, "metadata": None, "strip": False, "sycc": True, "embed": "comment", "progress": None}
    assert {name: reduce[name].default for name in defaults} == defaults
    assert (expand["space"].default, expand["threads"].annotation) == ("prophoto", int | None)
    assert "options" not in reduce
    with pytest.raises(TypeError, match="qualty"):
        gamutcli.reduce(PIXELS, qualty=3)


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


def test_progress_rises_to_one(tmp_path):
    reducing, in_memory, to_file = [], [], []
    data = gamutcli.reduce(PIXELS, input_profile="prophoto", steps=64, progress=reducing.append).data
    gamutcli.expand(data, progress=in_memory.append)
    gamutcli.expand(data, tmp_path / "a.tif", progress=to_file.append)
    assert len(reducing) > 2 and reducing == sorted(reducing)
    assert reducing[-1] == in_memory[-1] == to_file[-1] == 1


@pytest.mark.parametrize(
    ("format", "max_size", "size"), [("jpg", 32, (32, 24)), ("png", 16, (16, 12)), ("png", 99, (64, 48))]
)
def test_max_size_scales_the_picture_and_its_transparency(format, max_size, size):
    alpha = np.zeros((48, 64, 1), np.uint16)
    alpha[:, :32] = 65535
    result = gamutcli.reduce(
        np.dstack([PIXELS, alpha]), format=format, input_profile="prophoto", max_size=max_size, steps=64
    )
    pixels = gamutcli.expand(result.data).pixels
    assert (result.width, result.height) == pixels.shape[1::-1] == size
    if format == "png":
        assert (pixels[0, 0, 3], pixels[0, -1, 3]) == (65535, 0)
    else:
        assert pixels[0, -1].min() > 64_000 > pixels[0, 0].min()


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, "artist model gps"),
        ({"metadata": "no-location"}, "artist model"),
        ({"metadata": "credit"}, "artist"),
        ({"metadata": "none"}, ""),
        ({"strip": True}, ""),
    ],
)
def test_metadata_levels_reach_the_file(options, kept):
    tags, exif = {"artist": 315, "model": 272, "gps": 34853}, Image.Exif()
    exif.update({315: "A. Photographer", 272: "Camera", 34853: {1: "N", 2: (1.0, 2.0, 3.0)}})
    Image.new("RGB", (8, 8)).save(stream := io.BytesIO(), "jpeg", exif=exif)
    written = Image.open(io.BytesIO(gamutcli.reduce(stream.getvalue(), **options).data)).getexif()
    assert [name for name, code in tags.items() if code in written] == kept.split()


@pytest.mark.parametrize(
    "wrong",
    [
        {"budget": 0},
        {"quality": 0},
        {"max_size": 0},
        {"metadata": "some"},
        {"device": "tpu"},
        {"width": 7},
        {"threads": 0},
    ],
)
def test_options_check_themselves(wrong):
    with pytest.raises(gamutcli.UsageError):
        ReduceOptions(**wrong)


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
