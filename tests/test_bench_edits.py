"""The benchmarks of edited files must be able to show harm and wrong placements."""

import numpy as np
import pytest

from bench import edits, placing
from bench.case import TO_PROPHOTO
from bench.editing import RESTORABLE, UNRESTORABLE
from tests.support.pictures import linear, vivid, write_master


def test_a_cast_shows_as_harm_though_the_gain_is_large():
    truth = np.full((64, 128, 3), 0.2, np.float32)
    truth[:, :32] = (-0.1, 0.5, 0.2) @ TO_PROPHOTO
    plain, restored = truth.copy(), truth.copy()
    plain[:, :32], restored[:, :32] = (0, 0.5, 0.2) @ TO_PROPHOTO, (-0.09, 0.5, 0.2) @ TO_PROPHOTO
    restored[:, 64:, 0] += 0.03
    gain, delta_e, blotches = edits.effect(truth, plain, restored)
    assert gain == pytest.approx(20, abs=0.01) and delta_e > 1 and blotches == 50


def test_no_edit_is_harmed_and_none_that_changes_colour_gets_the_model(tmp_path):
    grain = np.random.default_rng(0).normal(0, 500, (224, 288, 3))
    master = np.clip(vivid(224, 288, seed=2) * 0.8 + grain, 0, 65535).astype(np.uint16)
    results = edits.measure([write_master(tmp_path / "a.tif", master)])
    gain, delta_e, blotches = np.concatenate(list(results.effects.values())).T
    assert delta_e.max() <= 0.02 and blotches.max() == 0 and np.median(gain) > 2
    assert [edit.name for edit in RESTORABLE if not results.placed[edit.name]] == []
    assert [edit.name for edit in UNRESTORABLE if results.placed[edit.name]] == []
    assert "3 of 3" in edits.effects_table(results) and "0 of 3" in edits.refusals_table(results)


def test_a_placement_is_measured_against_the_truth():
    frame = (linear(vivid(300, 400)) * 255).astype(np.uint8)
    trial = placing.crop(0.7, [frame], np.random.default_rng(0))
    right, aside, forbidden = (
        placing.error_of(trial._replace(box=box), np.random.default_rng(1))
        for box in (trial.box, np.add(trial.box, 9), None)
    )
    assert right < 1 and 8 < aside < 10 and forbidden == np.inf
