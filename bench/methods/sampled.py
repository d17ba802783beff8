"""ProPhoto-Sampled: a lattice of the master's pixels is stored, and local polynomials are fitted to it on reading."""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from bench.case import TO_PROPHOTO, Case, Outcome, Positions, at, chunks

SIDE = 150  # Samples along each side. At three 16-bit values each, they take the published 135 KB.
NODES = 40  # Polynomials along each side of the picture. A pixel blends the four around it.
DEGREE = 3
SPREAD = 0.7  # The standard deviation of the Gaussian that weights a node's samples, in node spacings.
FAR_WEIGHT = 1e-4  # Distant samples still count, for colours that the near ones lack.
RIDGE = 1e-4
REACH = {"png": 0, "jpg": 8}  # Only pixels with a channel this near to 0 or 255 are fitted and corrected.

Doubles = NDArray[np.float64]


def prophoto_sampled(case: Case) -> Outcome:
    master, plain = case.master, case.plain
    rows, columns = (np.unique((np.arange(SIDE) + 0.5) * size // SIDE) for size in (master.height, master.width))
    lattice = (rows[:, None] * master.width + columns).astype(np.int64).ravel()
    polynomials = _fit(case, lattice[_near_limit(case, lattice)])

    colours = plain.linear_at(master.positions) @ TO_PROPHOTO
    corrected = np.flatnonzero(_near_limit(case, master.positions))
    for part in chunks(len(corrected)):
        colours[corrected[part]] += _evaluate(case, polynomials, master.positions[corrected[part]])
    return Outcome(colours, 6 * len(lattice))


def _fit(case: Case, positions: Positions) -> Doubles:
    """Fit polynomials to what clipping took away, by weighted least squares. They are (NODES, NODES, terms, 3)."""
    stored = np.rint(case.master.colours(positions) * 65535) / 65535
    terms, lost = _terms(case, positions), stored - case.plain.linear_at(positions) @ TO_PROPHOTO
    down, across = (
        np.exp(-(((np.arange(NODES)[:, None] - at) / SPREAD) ** 2) / 2) for at in _node_coordinates(case, positions)
    )
    weights = (down[:, None] * across + FAR_WEIGHT).reshape(NODES**2, len(positions))
    moments = np.tensordot(weights, terms[:, :, None] * np.hstack([terms, lost])[:, None], 1)
    polynomials = np.linalg.solve(moments[..., :-3] + RIDGE * np.eye(terms.shape[1]), moments[..., -3:])
    return np.asarray(polynomials, np.float64).reshape(NODES, NODES, -1, 3)


def _evaluate(case: Case, polynomials: Doubles, positions: Positions) -> Doubles:
    (v, u), terms, change = _node_coordinates(case, positions), _terms(case, positions), np.zeros((len(positions), 3))
    for row, row_share in ((np.floor(v), 1 - v % 1), (np.ceil(v), v % 1)):
        for column, share in ((np.floor(u), 1 - u % 1), (np.ceil(u), u % 1)):
            local = polynomials[row.astype(np.intp), column.astype(np.intp)]
            change += np.einsum("nt,ntc->nc", terms, local) * (row_share * share)[:, None]
    return change


def _terms(case: Case, positions: Positions) -> Doubles:
    """Return every product of R, G and B up to DEGREE."""
    values = np.column_stack([np.ones(len(positions)), at(case.plain.pixels, positions) / 255])
    return np.column_stack([values[:, each].prod(1) for each in combinations_with_replacement(range(4), DEGREE)])


def _node_coordinates(case: Case, positions: Positions) -> tuple[Doubles, Doubles]:
    """Return each pixel's row and column in the lattice of nodes."""
    y, x = np.divmod(positions, case.master.width)
    return (y + 0.5) * (NODES - 1) / case.master.height, (x + 0.5) * (NODES - 1) / case.master.width


def _near_limit(case: Case, positions: Positions) -> NDArray[np.bool_]:
    codes, reach = at(case.plain.pixels, positions), REACH[case.container]
    return np.asarray(((codes <= reach) | (codes >= 255 - reach)).any(1))
