"""Times the product from inside one process: the stages of a reduce and an expand, and each kernel variant."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np

import gamutcli
from bench.report import table
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.files import read_image
from gamutcli.fitting import fit
from gamutcli.fitting.backends.native import NativeTrainer
from gamutcli.fitting.backends.select import train_on
from gamutcli.fitting.backends.trainer import STEP
from gamutcli.native.pixels import REFERENCE, restorer, variants
from gamutcli.restoring import find_match

RUNS, IMPORT_RUNS = 3, 21
FIT = "reduce: the whole fit, which is the five above"
# Each stage's label, and the function to time. That is named in the module that calls it, so that patching it works.
STAGES = {
    "reduce: read, clip, encode, decode again": "exporting.pipeline.encode",
    "reduce: draw samples": "fitting.problem.draw_samples",
    "reduce: their features and targets": "fitting.problem.build_training_set",
    "reduce: train": "fitting.fit.train_on",
    "reduce: quantise": "fitting.fit.quantise",
    "reduce: measure the result": "fitting.fit.measure",
    FIT: "fitting.fit.fit",
    "reduce: fingerprint": "exporting.pipeline.take_fingerprint",
    "expand: read, decode, parse the model, check the pixels": "operations.expand._sdr",
    "expand: apply and write": "operations.expand.write_wide",
}
START_UP = {  # Each is timed on top of those before it.
    "start-up: Python and NumPy": "import numpy",
    "start-up: the command line": "import gamutcli.cli.app",
    "start-up: the rest of gamut": "import gamutcli.operations.reduce",
}


def stage_table(photo: Path, small: Path) -> str:
    """Return a Markdown table of the seconds in each stage, for a large `photo` and a `small` one."""
    gamutcli.reduce(small, preset="fast")  # This warms up, so that no stage pays for imports.
    columns = {"`default`, s": (photo, "default"), "`fast`, s": (photo, "fast"), "2 MP, s": (small, "default")}
    runs = [[_time_stages(*column) for column in columns.values()] for _ in range(RUNS)]
    rows = [[name, *[f"{seconds:.2f}"] * len(columns)] for name, seconds in _time_start_up().items()]
    for name in STAGES:
        rows.append([name, *(f"{median(run[name] for run in column):.2f}" for column in zip(*runs, strict=True))])
    return f"{table(['stage', *columns], rows)}\n\nMedians of {RUNS} runs; for start-up, the fastest."


def import_table(photo: Path) -> str:
    """Return a Markdown table of the time that `gamut reduce` spends in importing its own modules, and NumPy."""
    command = [sys.executable, "-X", "importtime", "-m", "gamutcli", "reduce", photo, "-", "--steps", "1"]
    runs = []
    for _ in range(IMPORT_RUNS):
        log = subprocess.run(command, capture_output=True, check=True).stderr.decode()
        imports = re.findall(r"import time: +(\d+) \| +(\d+) \| +(\S+)", log)  # Microseconds: its own, and in all.
        own = [int(alone) for alone, _, name in imports if name.startswith("gamutcli")]
        numpy = next(int(in_all) for _, in_all, name in imports if name == "numpy")
        runs.append((len(own), sum(own) / 1000, numpy / 1000, sum(own) / numpy))
    cells = [
        f"{median(column):.{digits}f}" for column, digits in zip(zip(*runs, strict=True), (0, 0, 0, 2), strict=True)
    ]
    heads = ["gamut's modules", "their imports, ms", "NumPy's import, ms", "ratio"]
    return f"{table(heads, [cells])}\n\nMedians of {IMPORT_RUNS} runs of `python -X importtime -m gamutcli reduce`."


def kernel_table(photo: Path) -> str:
    """Return a Markdown table of how fast each kernel variant applies and trains a model, on one thread."""
    with patch.object(fit, "train_on", wraps=train_on) as spy:
        reduced = read_image(gamutcli.reduce(photo, threads=1).data or b"")
    setup, found = spy.call_args.args[1], find_match(reduced, 1)
    # The widest margin sends every pixel through the network, so that the rate does not depend on the photo.
    model, pixels = replace(found.model, margin=255), found.samples
    # These count the floating-point operations for one sample.
    first, *later = (layer.size for layer in setup.layers)
    forward = 2 * (first + sum(later))
    backward = forward + 2 * (sum(later) + len(setup.grids) * len(setup.layers[0]))
    plan = np.zeros(128, STEP)
    plan["weight_rate"], plan["latent_rate"], plan["live_grids"] = 0.01, 0.3, len(setup.grids)

    lines = []
    for variant in variants():
        rows = min(64 if variant == REFERENCE else 256, len(pixels))
        restore = restorer(model, pixels, PROPHOTO, variant, ycbcr=found.has_sycc)
        applied = rows * pixels.shape[1] / _fastest(partial(restore, 0, rows))
        cells = [variant, f"{applied / 1e6:.1f}", f"{applied * forward / 1e9:.0f}", "", ""]
        if variant != REFERENCE:
            trained = len(plan) * setup.batch / _fastest(partial(NativeTrainer(setup, variant).run, plan))
            cells[3:] = f"{trained / 1e6:.1f}", f"{trained * (forward + backward) / 1e9:.0f}"
        lines.append(cells)
    return table(["variant", "apply, M pixels/s", "GFLOPS", "train, M samples/s", "GFLOPS"], lines)


def _time_start_up() -> dict[str, float]:
    code, totals = "import gc; gc.disable()", [0.0]  # This is as near as can be to what gamutcli.__main__ does.
    for statement in START_UP.values():
        code += f"; {statement}"
        command = [sys.executable, "-c", f"{code}; gc.freeze()"]
        totals.append(
            _fastest(partial(subprocess.run, command, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}))
        )
    return dict(zip(START_UP, np.diff(totals), strict=True))


def _time_stages(photo: Path, preset: Any) -> dict[str, float]:
    """Reduce and expand a photo once, and return the seconds spent in each of `STAGES`."""
    seconds = dict.fromkeys(STAGES, 0.0)

    def timing(name: str, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        start = time.perf_counter()
        result = function(*args, **kwargs)
        seconds[name] += time.perf_counter() - start
        return result

    with ExitStack() as patches:
        for name, path in STAGES.items():
            module_name, function = f"gamutcli.{path}".rsplit(".", 1)
            module = import_module(module_name)
            patches.enter_context(patch.object(module, function, partial(timing, name, getattr(module, function))))
        folder = Path(patches.enter_context(TemporaryDirectory(dir=".")))
        gamutcli.reduce(photo, folder / "stages.jpg", preset=preset)
        gamutcli.expand(folder / "stages.jpg", folder / "stages.tif", compression="none")
    return seconds


def _fastest(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
