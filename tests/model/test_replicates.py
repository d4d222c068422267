import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import upcross
from upcross.hazard.bootstrap import Bootstrap
from upcross.model.bootstrap import resample, run_replicate


def test_blocks_keep_neighbours_together_and_every_event_is_as_likely():
    rng = np.random.default_rng(0)
    draws = np.array([resample(103, 10, rng) for _ in range(4000)])
    assert (np.diff(draws[:, :100].reshape(-1, 10)) % 103 == 1).all()
    np.testing.assert_allclose(np.bincount(draws.ravel()) / 4000, 1, atol=0.07)


@pytest.mark.parametrize("method", ["reference", "size-shape"])
@pytest.mark.slow
def test_bootstrap_spread_matches_the_sampling_error_of_a_quantile(events, method):
    model = upcross.fit(events, method=method, n_pc=4, n_tail=100)
    replicates = [run_replicate(events, model.chosen_options, k, seed=1, threads=1) for k in range(20)]
    np.testing.assert_equal(
        replicates[3].quantiles, run_replicate(events, model.chosen_options, 3, seed=1, threads=2).quantiles
    )
    bootstrap = Bootstrap(replicates)
    n = len(events)

    # The standard error of a sample quantile, from the order statistics on either side of it.
    reach = 2 * np.sqrt(0.1 * 0.9 / n)
    expected = np.ptp(np.quantile(events.responses["Ky_max"], [0.9 - reach, 0.9 + reach])) / 4
    assert 0.5 < bootstrap.quantiles("Ky_max", 0.1).std() / expected < 2
    for name, (value,) in model.quantiles([1 / n]).values.items():
        found = bootstrap.summary(n)[name]
        assert found["lower"] < value < found["upper"]
        assert found["ratio"] == pytest.approx(stats.variation(found["values"], ddof=1))
        assert 0.02 < found["ratio"] < 0.25


@pytest.mark.slow
def test_blocks_see_that_copies_of_an_event_are_not_independent(events):
    """With each event there nine times in a row, a median is three times as uncertain as their count suggests."""
    copies = events.take(np.repeat(np.arange(300), 9))
    jitter = np.random.default_rng(0).normal(1, 0.01, (len(copies), 1))  # a fit refuses a tail of ties
    copies = replace(copies, u_n=(copies.u_n * jitter).astype(np.float32))
    model = upcross.fit(copies, n_pc=2, n_tail=300)

    def deviation(block_length):
        replicates = [
            run_replicate(copies, model.chosen_options, k, seed=0, block_length=block_length) for k in range(16)
        ]
        return Bootstrap(replicates).quantiles("Iy", 0.5).std()

    def of_resamples(block_length):
        drawn = (resample(len(copies), block_length, np.random.default_rng([0, k])) for k in range(16))
        return np.std([np.median(copies.responses["Iy"][indices]) for indices in drawn])

    single, blocks = deviation(1), deviation(45)
    assert blocks > 1.7 * single
    assert blocks == pytest.approx(of_resamples(45), rel=0.3)


def test_replicates_have_the_breaking_filter_on(events, strict):
    on, off = (strict.quantiles([1e-3], breaking_filter=state).values["Kx_max"][0] for state in (True, False))
    assert off > 1.4 * on
    replicates = Bootstrap([run_replicate(events, strict.chosen_options, k, seed=0) for k in range(3)])
    assert replicates.quantiles("Kx_max", 1e-3).mean() == pytest.approx(on, rel=0.15)


def test_the_library_has_the_bootstrap_and_uses_it_from_then_on(events):
    model = upcross.fit(events, n_pc=2)
    p = 1 / len(events)
    own = model.quantiles([p])
    summary = model.bootstrap(events, 3, block_length=5, seed=2)
    assert (summary.replicates, summary.failed, summary.block_length, summary.p) == (3, 0, 5, p)
    assert any("has 3 replicates" in warning for warning in summary.warnings)
    found = pickle.loads(pickle.dumps(model)).quantiles([p])
    assert (found.interval_source, found.values) == ("bootstrap", own.values)
    for name, spread in summary.responses.items():
        assert found.intervals[name] == {"lower": [min(spread["values"])], "upper": [max(spread["values"])]}
    assert model.quantiles([p], breaking_filter=False).interval_source == "model"

    with pytest.raises(upcross.InputError, match="not the events"):
        model.bootstrap(events.take(np.arange(1000)))
    with pytest.raises(upcross.InputError, match="`replicates` is 1"):
        model.bootstrap(events, 1)


def test_replicates_of_the_very_same_events_still_differ_by_their_priors(events, monkeypatch):
    few = events.take(np.arange(400))
    monkeypatch.setattr("upcross.model.bootstrap.resample", lambda n, *_: np.arange(n))
    spread = upcross.fit(few, n_pc=2).bootstrap(few, 8).responses["Kx_max"]
    assert spread["ratio"] > 0.02  # the Monte Carlo error is under 0.01
