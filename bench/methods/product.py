"""The models that gamutcli writes, scored on what its decoder makes of them."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gamutcli
from bench.case import BUDGET, Case, Outcome, at
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.fitting.fit import fit
from gamutcli.fitting.layout import plan_layout
from gamutcli.fitting.recipe import Recipe
from gamutcli.model.fingerprint import take_fingerprint
from gamutcli.model.model import Kind
from gamutcli.model.network import Floats
from gamutcli.model.payload import Payload, bytes_in_text, to_text
from gamutcli.native.pixels import restorer
from gamutcli.operations.restoring import whole


def round_trip(case: Case, **options: Any) -> Outcome:
    """Through `reduce`, with these options, and `expand`."""
    threads = case.master.threads
    reduced = gamutcli.reduce(case.master.path, format=case.container, device="cpu", threads=threads, **options)
    assert reduced.data is not None
    pixels = gamutcli.expand(reduced.data, threads=threads).pixels
    assert pixels is not None
    return Outcome(_colours(case, pixels), reduced.model_bytes, reduced.seconds)


def paper_fit(case: Case, recipe: Recipe) -> Outcome:
    """The paper's model under a recipe that the options of `reduce` cannot express."""
    master, plain, started = case.master, case.plain_by_cat02, time.perf_counter()
    layout = plan_layout(Kind.PAPER, recipe, bytes_in_text(plain.writer.capacity(BUDGET)))
    fitted = fit(plain.subject, recipe, layout, "cpu", master.threads, lambda _: None, [])
    mark = take_fingerprint(plain.pixels, layout.side, layout.probes, case.container == "png", master.threads)
    text = to_text(Payload(fitted.model, mark, plain.subject.share_outside, fitted.quality))
    seconds = plain.seconds + time.perf_counter() - started
    pixels = whole(restorer(fitted.model, plain.pixels, PROPHOTO), master.height, master.width, master.threads)
    return Outcome(_colours(case, pixels), plain.writer.added_bytes(text), seconds)


def _colours(case: Case, pixels: NDArray[np.uint16]) -> Floats:
    return PROPHOTO.curve.decode(at(pixels, case.master.positions)[:, :3] / np.float32(65535))
