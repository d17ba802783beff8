"""A small filter that removes JPEG noise from the HDR picture that a gain map gives.

It is fitted to each photo, for the least error in PQ. It works on *levels*, which are log2(linear HDR + OFFSET), and
adds to each a weighted sum of its differences from its neighbours. docs/format.md specifies it.
"""

from typing import NamedTuple

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.hdr.curves import PQ_PEAK, REFERENCE_WHITE, pq_encode
from gamutcli.hdr.gain import OFFSET

KNOTS = (-8, -5, -1)  # Each of these levels has its own weights. Between two of them, the results are blended.
SHAPE = (3, len(KNOTS), 13)  # The shape of the weights: (channels, knots, inputs).
SOFTNESS = 10  # A difference counts for at most 1 / SOFTNESS stops.
MAX_STOPS = 0.5  # The largest change to a level.

MAX_ROUNDS = 8  # Two are enough, unless many channels are black, where PQ is steep.
MAX_ERROR_RATIO = 0.995  # The fit stops at the first round that leaves this much of the error.
RIDGE = 0.3  # The strength of the L2 regularisation.
PQ_PER_STOP = 0.07  # PQ's typical slope.


class Patches(NamedTuple):
    """The 3 x 3 neighbourhoods of N pixels, as (3, 3, N, 3) arrays: row, column, pixel and channel."""

    levels: Floats
    gains: Floats  # In stops.


def refined(patches: Patches, weights: Floats) -> Floats:
    """Apply the filter, and return the (N, 3) linear HDR of the patches' centres."""
    changes = np.einsum("nck,cki,ni->nc", _knot_shares(patches), weights, _inputs(patches), optimize=True)
    return _linear_hdr(patches.levels[1, 1], changes)


def fit(patches: Patches, target: Floats) -> Floats:
    """Return the weights that bring these pixels nearest to the `target` linear HDR, rounded to float16."""
    shares, inputs = _knot_shares(patches), _inputs(patches)
    terms = ((shares[:, channel, :, None] * inputs[:, None]).reshape(len(inputs), -1) for channel in range(3))
    fitted = [_fit_channel(*each) for each in zip(terms, patches.levels[1, 1].T, target.T, strict=True)]
    return np.reshape(fitted, SHAPE)


def _fit_channel(terms: Floats, levels: Floats, target: Floats) -> Floats:
    """Fit one channel by iteratively reweighted least squares.

    The equations are in stops. Each round weights a pixel by what a stop of error cost it in PQ in the round before.
    """
    needed, target_signal = np.log2(target + OFFSET) - levels, _pq_signal(target)

    def errors_of(changes: Floats) -> Floats:
        return np.asarray(np.abs(_pq_signal(_linear_hdr(levels, changes)) - target_signal))

    best, costs = np.zeros(terms.shape[1], np.float32), np.ones(len(terms), np.float32)
    min_error = float(np.square(errors_of(terms @ best)).sum())
    for _ in range(MAX_ROUNDS):
        weighted = terms.T * np.square(costs)
        solved = np.linalg.solve(weighted @ terms + RIDGE * np.eye(terms.shape[1]), weighted @ needed)
        weights = solved.clip(-100, 100).astype(np.float16).astype(np.float32)
        errors = errors_of(changes := terms @ weights)
        if (error := float(np.square(errors).sum())) >= MAX_ERROR_RATIO * min_error:
            break
        best, min_error = weights, error
        costs = (errors / PQ_PER_STOP + 0.001) / (np.abs(changes - needed) + 0.001)
    return best


def _inputs(patches: Patches) -> Floats:
    """Return the filter's (N, 13) inputs: twelve differences from the neighbours, and a constant 1.

    Large differences are compressed, as they are more likely to be edges than noise.
    """
    columns = []
    for values in patches:
        sides, corners = values[[0, 1, 1, 2], [1, 0, 2, 1]], values[[0, 0, 2, 2], [0, 2, 0, 2]]
        for neighbours in (sides, corners):
            difference = neighbours.mean(0) - values[1, 1]
            columns.append(difference / (1 + SOFTNESS * np.abs(difference)))
    return np.hstack([*columns, np.ones((len(columns[0]), 1))], dtype=np.float32)


def _knot_shares(patches: Patches) -> Floats:
    """Return the (N, 3, knots) shares by which each channel of each pixel interpolates between the knots."""
    shares = [np.interp(patches.levels[1, 1], KNOTS, one_hot) for one_hot in np.eye(len(KNOTS))]
    return np.stack(shares, -1, dtype=np.float32)


def _linear_hdr(levels: Floats, changes: Floats) -> Floats:
    return np.asarray(np.maximum(np.exp2(levels + changes.clip(-MAX_STOPS, MAX_STOPS)) - OFFSET, 0), np.float32)


def _pq_signal(hdr: Floats) -> Floats:
    return pq_encode(hdr * (REFERENCE_WHITE / PQ_PEAK))
