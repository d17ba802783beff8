"""The methods that are gamut itself, run through its public API."""

import time
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import gamutcli
from bench.case import Case, Outcome
from bench.handling import stripped
from gamutcli.fitting.presets import PresetChoice


@dataclass(frozen=True)
class Reduced:
    """An exported file, and what it cost."""

    data: bytes
    model_bytes: int
    seconds: float  # Of processor time, which other work on the machine changes little.


_default_exports: WeakKeyDictionary[Case, Reduced] = WeakKeyDictionary()  # Several table rows share each.


def round_trip(case: Case, **options: Any) -> Outcome:
    """Reduce the photo with these options, and expand it again."""
    reduced = _reduce(case, **options) if options else default_export(case)
    return replace(expanded(case, reduced.data), added_bytes=reduced.model_bytes, seconds=reduced.seconds)


def without_model(case: Case) -> Outcome:
    """Expand the default JPEG with its comment stripped, so that only its YCbCr is left to hold the colour."""
    return expanded(case, stripped(default_export(case).data), fallback=True)


def random_start(case: Case, factor: int) -> Outcome:
    """Run the default fit from random weights, with `factor` times its steps."""
    steps = PresetChoice().config(sycc=case.container == "jpg").steps
    return round_trip(case, init="random", steps=factor * steps)


def default_export(case: Case) -> Reduced:
    """Return the photo as reduced with no options, which is done once for each case."""
    if case not in _default_exports:
        _default_exports[case] = _reduce(case)
    return _default_exports[case]


def expanded(case: Case, data: bytes, fallback: bool = False) -> Outcome:
    """Expand an exported file, and return its colours for scoring."""
    master = case.master
    pixels = gamutcli.expand(data, fallback=fallback, threads=master.threads).pixels
    assert pixels is not None
    blotches = case.blotches(lambda positions: master.from_prophoto(pixels, positions=positions))
    return Outcome(master.from_prophoto(pixels), 0, len(data), blotches=blotches)


def _reduce(case: Case, **options: Any) -> Reduced:
    master, started = case.master, time.process_time()
    result = gamutcli.reduce(master.path, format=case.container, device="cpu", threads=master.threads, **options)
    return Reduced(result.data or b"", result.model_bytes, time.process_time() - started)
