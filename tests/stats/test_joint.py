import numpy as np
import pytest
from scipy import stats

from upcross.stats.conditional_extremes import ConditionalTail, laplace_threshold
from upcross.stats.joint import JointDistribution
from upcross.stats.margins import Margin, Margins, empirical_body
from upcross.stats.vine import Vine

N = 4000


@pytest.fixture(scope="module")
def joint():
    """Three independent normal features, with the top 5% of the first and the bottom 5% of the last as the tail."""
    x = np.random.default_rng(0).normal(size=(3, N))
    margins = Margins.of([Margin.with_pareto_tails(row, empirical_body(row), 200) for row in x])
    y = margins.to_laplace(x)
    tail = ConditionalTail.fit(y, np.array([[0, 1], [2, -1]]), laplace_threshold(200, N))
    return JointDistribution.join(y, margins=margins, vine=Vine.fit(x), tail=tail, vine_mapping=None)


def test_the_tail_has_the_probability_of_its_two_regions(joint):
    assert joint.tail_probability == pytest.approx(1 - 0.95**2, abs=0.003)


def test_the_bulk_ends_where_each_tail_begins(joint):
    tries = joint.propose_bulk(np.random.default_rng(1).random((4, 20_000)))
    first, middle, last = tries.features[:, tries.inside]
    assert first.max() == pytest.approx(stats.norm.isf(0.05), abs=0.1)
    assert last.min() == pytest.approx(stats.norm.ppf(0.05), abs=0.1)
    assert min(-first.min(), np.abs(middle).max(), last.max()) > 3
