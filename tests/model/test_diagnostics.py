from dataclasses import replace

import numpy as np
import pytest

import upcross
from upcross.model.summary import Clustering


def test_events_of_different_runs_are_not_neighbours():
    values = np.repeat(np.random.default_rng(0).normal(size=20_000), 2)
    together = Clustering.of(values, np.arange(40_000) // 2)
    apart = Clustering.of(values, (np.arange(40_000) + 1) // 2)
    assert (together.autocorrelation[0], apart.autocorrelation[0]) == pytest.approx((1, 0), abs=0.03)
    assert (together.extremal_index, apart.extremal_index) == pytest.approx((0.5, 1), abs=0.01)


def test_a_model_keeps_its_records_warnings_and_a_storm_warns_of_groups(events):
    in_order_of_size = replace(events.take(np.argsort(events.responses["Iy"])), run=events.run, warnings=("Odd.",))
    model = upcross.fit(in_order_of_size, n_pc=2)
    assert "Odd." in model.describe()["warnings"]
    assert any("Extremes come in groups" in warning for warning in model.storm_maximum().warnings)


def test_largest_waves_far_past_the_tail_are_warned_of_as_too_low(events):
    size = events.u_n.mean(axis=1, keepdims=True)
    gain = np.where(size > np.sort(size, axis=0)[-15], 1.6, 1.0)
    raised = replace(events, u_n=(events.u_n * gain).astype(np.float32), t_we=events.t_we / gain[:, 0])
    assert any("may be too low" in warning for warning in upcross.fit(raised, n_pc=3).describe()["warnings"])
