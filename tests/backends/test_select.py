"""Finding a device, and falling back from one."""

import subprocess
import sys

import numpy as np
import pytest
import torch

import gamutcli
from gamutcli.fitting.backends import select
from gamutcli.fitting.backends.select import check_device, train_on
from gamutcli.fitting.backends.torch_trainer import PlainNetwork
from gamutcli.fitting.presets import PRESETS
from gamutcli.model import kinds
from gamutcli.native import extension
from tests.backends.problems import plan, problem
from tests.support.pictures import vivid

CPU = "torch-cpu" if extension.kernel is None else "native"
OBSTACLE, FORWARD = select.obstacle, PlainNetwork.forward  # as they are before any patching


@pytest.fixture(autouse=True)
def ask_afresh():
    OBSTACLE.cache_clear()
    yield
    OBSTACLE.cache_clear()


def train(device, width=32):
    setup, warnings = problem(kinds.JPEG, width), []
    loss, backend = train_on(device, setup, lambda trainer: trainer.run(plan(setup)), warnings)
    assert 0 < loss < 10
    return backend, warnings


def out_of_memory(*_):
    raise torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB.\nSee the documentation")


def not_finite(network, inputs):
    return FORWARD(network, inputs) * float("nan")


def test_an_unknown_device_is_a_usage_error():
    with pytest.raises(gamutcli.UsageError, match="auto, cpu, cuda, mps"):
        check_device("tpu")


@pytest.mark.parametrize("device", ["cuda", "mps"])
@pytest.mark.parametrize(
    ("lacking", "cause"), [("torch", "run `.* torch`"), ("build", "built without"), ("gpu", "finds no")]
)
def test_an_absent_gpu_is_refused_before_the_input_is_read(device, lacking, cause, monkeypatch, tmp_path):
    monkeypatch.setattr(getattr(torch.backends, device), "is_built", lambda: lacking != "build")
    monkeypatch.setattr(torch.cuda if device == "cuda" else torch.backends.mps, "is_available", lambda: False)
    if lacking == "torch":
        monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(gamutcli.DeviceError, match=f"{cause}.*--device cpu"):
        gamutcli.reduce(tmp_path / "absent.tif", device=device)


@pytest.mark.parametrize(
    ("driver", "visible", "cuda", "hip", "expected"),
    [
        (True, "0", "'12.8'", "None", "cuda"),
        (True, "0", "None", "'6.4'", "cuda"),
        (True, "0", "None", "None", None),
        (True, "", "'12.8'", "None", None),
        (False, "0", "'12.8'", "None", None),
    ],
)
def test_torch_is_asked_only_after_the_cheap_probes(driver, visible, cuda, hip, expected, monkeypatch, tmp_path):
    (tmp_path / "version.py").write_text(f"cuda: Optional[str] = {cuda}\nhip: Optional[str] = {hip}\n")
    asked = []
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    monkeypatch.setattr(select, "DRIVER_FILES", [tmp_path if driver else tmp_path / "absent"])
    monkeypatch.setattr(select, "_torch_folder", lambda: tmp_path)
    monkeypatch.setattr(select, "obstacle", asked.append)
    assert select.find_gpu() == expected
    assert asked == ([expected] if expected else [])


@pytest.mark.parametrize(
    ("kernel", "machine", "obstacle", "expected"),
    [
        ("loaded", "arm64", None, "cpu"),
        (None, "arm64", None, "mps"),
        (None, "arm64", "none", "cpu"),
        (None, "x86_64", None, "cpu"),
    ],
)
def test_auto_takes_mps_only_without_the_kernel(kernel, machine, obstacle, expected, monkeypatch):
    monkeypatch.setattr(extension, "kernel", kernel)
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(select.platform, "machine", lambda: machine)
    monkeypatch.setattr(select, "obstacle", lambda device: obstacle)
    assert select.resolve("auto") == expected
    assert select.resolve("mps") == "mps"


@pytest.mark.skipif(sys.platform != "linux" or extension.kernel is None, reason="needs Linux and the native kernel")
def test_auto_does_not_import_torch_without_a_gpu(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    script = """
import sys, gamutcli, numpy
pixels = numpy.random.default_rng(0).random((16, 16, 3))
print(gamutcli.reduce(pixels, input_profile="prophoto", steps=8, threads=1).backend, "torch" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["native", "False"]


@pytest.mark.skipif(extension.kernel is None, reason="needs the native kernel")
@pytest.mark.parametrize(
    ("options", "backend"),
    [({}, "native"), ({"device": "cuda"}, "torch-cuda"), ({"preset": "paper"}, "torch-cuda")],
)
def test_auto_takes_the_gpu_only_for_a_long_fit(options, backend, pretend_gpu, monkeypatch):
    assert select.device_for("auto", PRESETS["best"]) == "cpu" != select.device_for("auto", PRESETS["paper"])
    monkeypatch.setattr(select, "LONG_FIT", 2 * PRESETS["paper"].batch)
    assert gamutcli.reduce(vivid(16, 16), input_profile="prophoto", steps=2, **options).backend == backend


def test_each_device_gets_its_back_end(pretend_gpu, tinycudann):
    assert train("auto") == train("cuda") == ("tinycudann", [])
    assert train("cuda", width=48) == ("torch-cuda", [])
    assert train("mps") == ("torch-mps", [])
    assert train("cpu")[0] == CPU


@pytest.mark.skipif(extension.kernel is None, reason="needs the native kernel")
@pytest.mark.parametrize(
    ("fault", "cause"), [(out_of_memory, "CUDA out of memory"), (not_finite, "its results are not finite")]
)
def test_a_failing_gpu_gives_way_only_under_auto(fault, cause, pretend_gpu, monkeypatch):
    monkeypatch.setattr(PlainNetwork, "forward", fault)
    assert train("auto") == ("native", [f"the fit on cuda failed ({cause}), so it ran on the CPU"])
    with pytest.raises(gamutcli.DeviceError, match=f"{cause}.*--device cpu"):
        train("cuda")


@pytest.mark.skipif(extension.kernel is None, reason="needs the native kernel")
def test_a_failure_in_mid_fit_leaves_no_trace_in_the_file(pretend_gpu, monkeypatch):
    calls = iter([FORWARD] * 5)
    monkeypatch.setattr(select, "LONG_FIT", 0)
    monkeypatch.setattr(PlainNetwork, "forward", lambda *given: next(calls, out_of_memory)(*given))
    fallen, direct = (
        gamutcli.reduce(vivid(32, 48), input_profile="prophoto", steps=40, device=device, threads=1)
        for device in ("auto", "cpu")
    )
    assert "out of memory" in fallen.warnings[0]
    assert fallen.data == direct.data


def test_the_callers_own_errors_are_not_taken_for_the_gpus(pretend_gpu):
    warnings = []
    with pytest.raises(torch.OutOfMemoryError):
        train_on("auto", problem(kinds.JPEG), out_of_memory, warnings)
    assert warnings == []


def test_a_failing_tinycudann_gives_way_to_plain_torch(pretend_gpu, tinycudann, monkeypatch):
    monkeypatch.setattr(tinycudann.Network, "forward", out_of_memory)
    assert train("cuda") == ("torch-cuda", ["tinycudann failed (CUDA out of memory), so plain torch took over"])


def test_an_oserror_on_importing_tinycudann_is_survived(pretend_gpu, monkeypatch, tmp_path):
    (tmp_path / "tinycudann.py").write_text('raise OSError("Unknown compute capability.")')
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "tinycudann")
    assert train("cuda") == ("torch-cuda", ["tinycudann is installed but does not load, so plain torch took over"])


def test_with_neither_kernel_nor_torch_only_a_fit_fails(monkeypatch):
    monkeypatch.setattr(extension, "kernel", None)
    monkeypatch.setitem(sys.modules, "torch", None)
    grey = np.full((16, 16, 3), 30_000, np.uint16)
    assert gamutcli.reduce(grey, input_profile="prophoto").model == "plain"
    with pytest.raises(gamutcli.DeviceError, match=r"run `.* torch`, or reinstall gamutcli"):
        gamutcli.reduce(vivid(16, 16), input_profile="prophoto")
