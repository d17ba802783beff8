"""The files that gamut writes, through its public API."""

from typing import Any
from weakref import WeakKeyDictionary

import gamutcli
from bench.case import Case, Floats, Outcome
from bench.handling import stripped
from gamutcli.fitting.recipe import choose_recipe

_default_exports: WeakKeyDictionary[Case, gamutcli.ReduceResult] = WeakKeyDictionary()  # two rows share each


def round_trip(case: Case, **options: Any) -> Outcome:
    """Through `reduce`, with these options, and `expand`."""
    reduced = _reduce(case, **options) if options else _default_export(case)
    return Outcome(_expand(case, reduced.data or b""), reduced.model_bytes, reduced.file_bytes, reduced.seconds)


def without_model(case: Case) -> Outcome:
    """Our JPEG once its comment is stripped, so that only its YCbCr is left to hold the colour."""
    data = stripped(_default_export(case).data or b"")
    return Outcome(_expand(case, data, fallback=True), 0, len(data))


def random_start(case: Case, factor: int) -> Outcome:
    """The default fit from random weights, with `factor` times its steps."""
    steps = choose_recipe("default", sycc=case.container == "jpg").steps
    return round_trip(case, init="random", steps=factor * steps)


def _default_export(case: Case) -> gamutcli.ReduceResult:
    if case not in _default_exports:
        _default_exports[case] = _reduce(case)
    return _default_exports[case]


def _reduce(case: Case, **options: Any) -> gamutcli.ReduceResult:
    master = case.master
    return gamutcli.reduce(master.path, format=case.container, device="cpu", threads=master.threads, **options)


def _expand(case: Case, data: bytes, fallback: bool = False) -> Floats:
    pixels = gamutcli.expand(data, fallback=fallback, threads=case.master.threads).pixels
    assert pixels is not None
    return case.master.from_prophoto(pixels)
