import numpy as np
import pytest
from scipy import stats

from upcross.hazard.bootstrap import Bootstrap, Replicate
from upcross.hazard.source import WeightedResponses

PROBABILITIES = np.array([1e-6, 1e-2])


def scaled(factor):
    """A replicate whose quantile at p is `factor` times -log p."""
    return Replicate(PROBABILITIES, {"Ix": factor * -np.log(PROBABILITIES)})


@pytest.fixture(scope="module")
def normal():
    """Replicates at the quantiles of a normal distribution, of mean 1 and deviation 0.1."""
    return Bootstrap([scaled(factor) for factor in stats.norm(1, 0.1).ppf(np.arange(1, 1000) / 1000)])


@pytest.mark.parametrize(("confidence", "deviations"), [(0.5, 0.6745), (0.9, 1.6449), (0.98, 2.3263)])
def test_an_interval_is_as_wide_as_its_confidence_asks(normal, confidence, deviations):
    ends = normal.intervals([1e-4], confidence)["Ix"]
    assert ends["lower"] == pytest.approx([np.log(1e4) * (1 - 0.1 * deviations)], rel=1e-4)
    assert ends["upper"] == pytest.approx([np.log(1e4) * (1 + 0.1 * deviations)], rel=1e-4)


def test_the_summary_is_at_once_in_the_dataset_with_a_90_percent_interval(normal):
    found = normal.summary(5000)["Ix"]
    assert found["mean"] == pytest.approx(np.log(5000))
    assert found["ratio"] == pytest.approx(0.1, rel=0.01)
    assert (found["lower"], found["upper"]) == pytest.approx(np.log(5000) * np.array([0.83551, 1.16449]), rel=1e-4)


def test_a_replicate_keeps_the_quantiles_of_its_weighted_waves():
    values = np.linspace(0, 30, 300_001)
    replicate = Replicate.of(WeightedResponses({"Ix": values}, weights=np.exp(-values)))
    p = np.array([0.95, 0.5, 3e-3, 1e-7])
    np.testing.assert_allclose(Bootstrap([replicate]).quantiles("Ix", p)[0], -np.log(p), atol=2e-3)
