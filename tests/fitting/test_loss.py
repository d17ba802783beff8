"""The sYCC kind's loss: its table of CIEDE2000 forms, and the balance of its two terms."""

import numpy as np
import pytest

from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.fitting import loss
from gamutcli.native.pixels import FORM, GAINS, SAMPLE_TAIL, TARGET


def test_the_forms_give_the_ciede2000_of_small_errors():
    random = np.random.default_rng(0)
    colours, errors = np.float32(random.uniform(0.15, 1, (5000, 3)) ** 2), random.normal(0, 0.002, (5000, 3))
    cells = loss.table_cells(colours)
    found = np.sqrt(np.einsum("ni,nij,nj->n", errors, loss.ciede2000_forms(cells)[cells], errors))
    true = ciede2000(to_lab(colours, PROPHOTO), to_lab(colours + errors @ SRGB.matrix_to(PROPHOTO).T, PROPHOTO))
    assert np.median(np.abs(found / true - 1)) < 0.03
    assert np.quantile(np.abs(found / true - 1), 0.95) < 0.15


def test_no_colour_has_an_error_that_costs_nothing():
    """Black, white, the greys, where hue is undefined, and the corners of ProPhoto are all in the table."""
    forms = loss.ciede2000_forms(np.arange(loss.TABLE_SIDE**3, dtype=np.uint16))
    assert np.linalg.eigvalsh(forms).min() > 0
    assert loss.table_cells(np.float32([[0, 0, 0], [1, 1, 1]])).tolist() == [0, len(forms) - 1]


def terms(error, outside=True, clipped=1000):
    """Return the two terms of the loss, for a training set whose rows all have this error."""
    rows = np.zeros((64, 27 + SAMPLE_TAIL), np.float16)
    cell = loss.table_cells(np.float32([[0.5, 0.2, 0.05]]))[0]
    rows[:, GAINS], rows[:, TARGET], rows.view(np.uint16)[:, FORM] = 1, error, cell
    matrix, forms = loss.balanced_loss_terms(rows, rows[np.full(64, outside)], clipped)
    return np.square(matrix @ error).sum(), np.sqrt(error @ forms[cell] @ error)


def test_the_balance_does_not_depend_on_how_noisy_the_photo_is():
    error = np.array([1, -0.5, 0.25])
    assert terms(error / 64) == pytest.approx(terms(error), rel=1e-4)


def test_clipping_is_not_taken_for_noise():
    assert terms(np.full(3, 10 * loss.MAX_NOISE))[0] == pytest.approx(100 * terms(np.ones(3))[0], rel=1e-4)


def test_a_large_photo_leans_further_towards_ciede2000():
    small, large = terms(np.ones(3)), terms(np.ones(3), clipped=5_000_000)
    assert large[1] / large[0] == pytest.approx(2.4 * small[1] / small[0], rel=1e-4)


@pytest.mark.parametrize(("error", "outside"), [(np.zeros(3), True), (np.ones(3), False)])
def test_a_training_set_with_no_error_to_go_by_has_a_finite_loss(error, outside):
    assert np.isfinite(terms(error, outside)).all()
