"""What the figures plot, for each method."""

import numpy as np
import pytest
from matplotlib.path import Path

from upcross.reports.evidence import PICKED, Evidence
from upcross.reports.figures import model as figures
from upcross.reports.rendering import number, percent, span


@pytest.fixture
def evidence(model, events):
    return Evidence(model, events, None)


def test_the_waves_in_colour_are_the_largest_of_samples_of_one_size(evidence, model, events):
    synthetic = model.sample(len(events), seed=0)
    for shown, sample in ((evidence.recorded_waves(), events.columns()), (evidence.synthetic_waves(), synthetic)):
        np.testing.assert_array_equal(shown["u_n"][-PICKED:], sample["u_n"][np.argsort(sample["Kx_max"])[-PICKED:]])


def test_the_exceedance_curves_are_those_of_the_records_and_the_model(evidence, model, events):
    lines = {line.get_label(): line.get_data() for line in figures.exceedance(evidence).axes[2].lines}
    for level, p in zip(*lines["records"], strict=True):
        assert (events.columns()["Ix"] >= level).sum() == pytest.approx(p * len(events) + 0.5)
    (band,) = figures.exceedance(evidence).axes[2].collections
    ends = model.quantiles(lines["model"][1]).intervals["Ix"]
    assert set(band.get_paths()[0].vertices[:, 0]) == {*ends["lower"], *ends["upper"]}
    for title, on in (("model", True), ("model, breaking filter off", False)):
        levels, p = lines[title]
        np.testing.assert_array_equal(levels, model.quantiles(p, breaking_filter=on).values["Ix"])


def test_the_band_of_a_tail_model_holds_nine_in_ten_of_its_events(evidence, model):
    ax = figures.tails(evidence).axes[1]
    (band,) = ax.collections
    below, beyond = (dots.get_xydata() for dots in ax.lines[:2])
    assert below[:, 0].max() <= model.distribution.joint.tail.threshold < beyond[:, 0].min()
    assert Path(band.get_paths()[0].vertices).contains_points(beyond).mean() == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize(
    ("written", "wanted"),
    [
        (number(41.0355), "41.0"),
        (number(9.996), "10.0"),
        (number(-0.05), "-0.0500"),
        (number(12_345), "12,300"),
        (number(0), "0"),
        (number(9.6e-5, 2), "9.6·10⁻⁵"),
        (number(1e-4, 1), "10⁻⁴"),
        (percent(0.0456), "4.6%"),
        (percent(3e-7), "under 0.001%"),
        (span(98), "98 s"),
        (span(10_800), "3.0 h"),
    ],
)
def test_numbers_keep_the_figures_that_count(written, wanted):
    assert written == wanted
