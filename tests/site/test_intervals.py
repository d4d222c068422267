"""The intervals of a version and of a site, against closed forms for a linear sea.

In a calm, deep sea the crests are Rayleigh, and u_n^2 at contact is exponential with the same mean at every height.
The model's own uncertainty is replaced by a table with one known entry at a time.
"""

import math
from dataclasses import fields, replace

import numpy as np
import pytest

import upcross
from tests.climates import write_states

DEPTH = 500
HEIGHT = 0.4  # m, which is 0.8 Hs
PLATE = {"member": "plate", "coefficient": 2, "density": 1}  # its pressure is u_n^2
HOURS = 10
Z = 1.6449  # deviations, to each end of a 90% interval
DEVIATION = 0.04


@pytest.fixture(scope="module")
def calm():
    records = upcross.simulate_sea(0.5, 10.0, DEPTH, duration=100_000, seed=4)
    return upcross.fit(upcross.extract_events(records), n_pc=6)


def uncertain_only_in(model, **entries):
    table = model.bodies.plain.uncertainty
    names = [field.name for field in fields(table) if field.name not in ("probabilities", "leading")]
    table = replace(table, **{name: np.full(len(table.leading), entries.get(name, 0.0)) for name in names})
    return upcross.Model(model.distribution, model.acceptance, model.summary, table)


def site_of_own_sea(model, tmp_path, *, steeper=1.0, **options):
    states = write_states(tmp_path / "states.csv", [(steeper * model.sea.hs, model.sea.tz, 1)])
    return upcross.build_site(states, depth=DEPTH, models=[model], **options)


@pytest.fixture(params=["version", "site"])
def once_in_ten_hours(request, tmp_path):
    """Gives the lower end, the value and the upper end of a response."""

    def ask(model, response, **body):
        if request.param == "version":
            found = model.storm_maximum(HOURS, math.exp(-1), **body)
        else:
            found = site_of_own_sea(model, tmp_path).return_values(HOURS / 8766, **body)
        ends = found.intervals[response]
        return np.ravel([ends["lower"], found.values[response], ends["upper"]])

    return ask


@pytest.mark.parametrize("height", [0, HEIGHT])
def test_a_load_is_twice_as_uncertain_as_the_speed(calm, once_in_ten_hours, height):
    model = uncertain_only_in(calm, deviations=DEVIATION, offsets=0.01)
    lower, value, upper = once_in_ten_hours(model, "pressure", height=height, **PLATE)
    assert np.log([lower, upper] / value) == pytest.approx(2 * (0.01 + Z * DEVIATION * np.array([-1, 1])), rel=0.15)


def test_higher_crests_hit_a_raised_body_more_often_and_so_raise_its_load(calm, once_in_ten_hours):
    model = uncertain_only_in(calm, crest_deviations=DEVIATION)
    lower, value, upper = once_in_ten_hours(model, "pressure", height=HEIGHT, **PLATE)
    sea = calm.sea
    mean_pressure = 2 * (2 * math.pi / sea.tz * sea.hs / 4) ** 2
    factors = np.exp(Z * DEVIATION * np.array([-1, 1]))
    log_gain_in_slams = 8 * (HEIGHT / sea.hs) ** 2 * (1 - factors**-2)
    assert [lower, upper] - value == pytest.approx(mean_pressure * log_gain_in_slams, rel=0.2)


@pytest.mark.parametrize("height", [0, HEIGHT])
def test_a_crest_has_its_own_uncertainty_whatever_the_body(calm, once_in_ten_hours, height):
    model = uncertain_only_in(calm, crest_deviations=DEVIATION, crest_offsets=0.01)
    lower, value, upper = once_in_ten_hours(model, "crest", height=height)
    assert np.log([lower, upper] / value) == pytest.approx(0.01 + Z * DEVIATION * np.array([-1, 1]), abs=0.005)


def test_the_chance_of_a_hit_is_that_of_a_sea_with_those_crests(calm, tmp_path):
    model = uncertain_only_in(calm, crest_deviations=DEVIATION)
    factors = np.exp(Z * DEVIATION * np.array([-1, 1]))
    log_gains = 8 * (HEIGHT / calm.sea.hs) ** 2 * (1 - factors**-2)

    storm = model.storm_maximum(0.2, 0.9, height=HEIGHT)
    slams = -np.log1p(-np.array(list(storm.hit_interval.values())))
    assert np.log(slams / storm.n_events) == pytest.approx(log_gains, rel=0.15)

    every_slam = site_of_own_sea(model, tmp_path).exceedance("pressure", 0, height=HEIGHT, **PLATE)
    assert np.log(np.array(list(every_slam.interval.values())) / every_slam.rate) == pytest.approx(log_gains, rel=0.2)


def test_a_state_steeper_than_the_model_has_higher_crests_by_forristalls_law(calm, tmp_path):
    site = site_of_own_sea(uncertain_only_in(calm), tmp_path, steeper=4)
    found = site.return_values(HOURS / 8766)
    gain = 2.1 * 3 * 2 * math.pi * calm.sea.hs / (9.81 * calm.sea.tz**2)
    upper = math.log(found.intervals["crest"]["upper"][0] / found.values["crest"][0])
    assert upper == pytest.approx(gain * (1 + Z / 2), rel=0.05)


def test_a_sites_standard_errors_cover_the_scatter_between_seeds(calm, tmp_path):
    """Its draws are stratified, so the errors of independent draws overstate the scatter, but not by far."""
    answers = [site_of_own_sea(calm, tmp_path, seed=seed).return_values([1e-3, 0.1]) for seed in range(5)]
    loads = ("Kx_max", "Ky_max", "Ix", "Iy")
    values = np.array([[answer.values[name] for name in loads] for answer in answers])
    errors = np.array([[answer.standard_errors[name] for name in loads] for answer in answers])
    ratios = values.std(axis=0, ddof=1) / errors.mean(axis=0)
    assert 0.3 < np.sqrt(np.mean(ratios**2)) < 1.5
