"""A small filter, fitted to each photo's error in PQ, that takes JPEG noise out of what a gain map gives.

A *level* is log2(light + OFFSET). docs/format.md specifies the filter.
"""

from typing import NamedTuple

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.hdr.curves import PQ_PEAK, REFERENCE_WHITE, pq_encode
from gamutcli.hdr.gain import OFFSET

KNOTS = (-8, -5, -1)  # the levels that have a filter each; between them, two are blended
SHAPE = (3, len(KNOTS), 13)  # of the weights: for R, G and B, each knot, and each input
SOFTNESS, MAX_STOPS = 10, 0.5
MAX_ROUNDS, WORTHWHILE = 8, 0.995  # two rounds are enough, unless many channels are black, where PQ is steep
RIDGE, PQ_PER_STOP = 0.3, 0.07


class Patches(NamedTuple):
    """The 3 x 3 pixels around each of N: (3, 3, N, 3) arrays."""

    levels: Floats
    gains: Floats  # in stops


def refined(patches: Patches, weights: Floats) -> Floats:
    """The light of the N pixels."""
    changes = np.einsum("nck,cki,ni->nc", _shares(patches), weights, _inputs(patches), optimize=True)
    return _light(patches.levels[1, 1], changes)


def fit(patches: Patches, wanted: Floats) -> Floats:
    """The weights, as half floats hold them, that bring these pixels nearest to the `wanted` light."""
    shares, inputs = _shares(patches), _inputs(patches)
    terms = ((shares[:, channel, :, None] * inputs[:, None]).reshape(len(inputs), -1) for channel in range(3))
    fitted = [_fit_channel(*each) for each in zip(terms, patches.levels[1, 1].T, wanted.T, strict=True)]
    return np.reshape(fitted, SHAPE)


def _fit_channel(terms: Floats, levels: Floats, wanted: Floats) -> Floats:
    """Least squares in stops, with each pixel weighted again in each round by what a stop then costs it in PQ."""
    needed, wanted_signal = np.log2(wanted + OFFSET) - levels, _signal(wanted)

    def errors_of(changes: Floats) -> Floats:
        return np.asarray(np.abs(_signal(_light(levels, changes)) - wanted_signal))

    best, costs = np.zeros(terms.shape[1], np.float32), np.ones(len(terms), np.float32)
    min_error = float(np.square(errors_of(terms @ best)).sum())
    for _ in range(MAX_ROUNDS):
        weighted = terms.T * np.square(costs)
        solved = np.linalg.solve(weighted @ terms + RIDGE * np.eye(terms.shape[1]), weighted @ needed)
        weights = solved.clip(-100, 100).astype(np.float16).astype(np.float32)
        errors = errors_of(changes := terms @ weights)
        if (error := float(np.square(errors).sum())) >= WORTHWHILE * min_error:
            break
        best, min_error = weights, error
        costs = (errors / PQ_PER_STOP + 0.001) / (np.abs(changes - needed) + 0.001)
    return best


def _inputs(patches: Patches) -> Floats:
    """(N, 13). Each is a difference from the neighbours, which counts for less the more it looks like an edge."""
    columns = []
    for values in patches:
        for neighbours in (values[[0, 1, 1, 2], [1, 0, 2, 1]], values[[0, 0, 2, 2], [0, 2, 0, 2]]):
            difference = neighbours.mean(0) - values[1, 1]
            columns.append(difference / (1 + SOFTNESS * np.abs(difference)))
    return np.hstack([*columns, np.ones((len(columns[0]), 1))], dtype=np.float32)


def _shares(patches: Patches) -> Floats:
    """(N, 3, knots)"""
    shares = [np.interp(patches.levels[1, 1], KNOTS, alone) for alone in np.eye(len(KNOTS))]
    return np.stack(shares, -1, dtype=np.float32)


def _light(levels: Floats, changes: Floats) -> Floats:
    return np.asarray(np.maximum(np.exp2(levels + changes.clip(-MAX_STOPS, MAX_STOPS)) - OFFSET, 0), np.float32)


def _signal(light: Floats) -> Floats:
    return pq_encode(light * (REFERENCE_WHITE / PQ_PEAK))
