import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from upcross.physics.variables import QUADRATURE
from upcross.stats.fpca import Fpca, typical_deviation

# The reference's suggested tolerances for the trapezoid rule: eigenvalues, harmonics, scores.
TOLERANCES = {"fourier": (1e-5, 1e-5, 1e-5), "bspline": (3.6e-3, 1.29e-2, 1.8e-2)}


def gait(folder, basis):
    with (folder / f"reference/fpca_gait_{basis}_curves.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    curves = np.array([[row[2:] for row in rows if row[1] == name] for name in ("hip", "knee")], float)
    return curves.transpose(1, 0, 2), json.loads((folder / f"reference/fpca_gait_{basis}.json").read_text())["cases"]


@pytest.mark.parametrize("basis", TOLERANCES)
@pytest.mark.parametrize("case", ["raw_centered", "scaled_centered"])
def test_gives_the_answers_of_fda(reference_data, basis, case):
    curves, cases = gait(reference_data, basis)
    expected = cases[case]
    equal = np.ones(len(curves))
    scale = typical_deviation(curves, QUADRATURE, equal) if case == "scaled_centered" else np.ones(2)
    fpca = Fpca.fit(curves, QUADRATURE, scale, equal).first(4)

    harmonics = np.stack([expected["harmonics"]["hip"], expected["harmonics"]["knee"]], axis=1)
    signs = np.sign((harmonics * fpca.components).sum(axis=(1, 2)))
    on_values, on_harmonics, on_scores = TOLERANCES[basis]
    np.testing.assert_allclose(fpca.variances, expected["eigenvalues"][:4], rtol=on_values)
    np.testing.assert_allclose(fpca.components * signs[:, None, None], harmonics, atol=on_harmonics, rtol=0)
    errors = (fpca.scores(curves).T * signs - expected["scores_gram"]) / np.sqrt(fpca.variances)
    assert np.abs(errors).max() < on_scores


@given(seed=st.integers(0, 2**32), rank=st.integers(1, 6))
def test_finds_the_rank_and_rebuilds_the_curves(seed, rank):
    rng = np.random.default_rng(seed)
    curves = 5 + np.einsum("nk,kvp->nvp", rng.normal(size=(40, rank)), rng.normal(size=(rank, 3, 101)))
    weights = rng.uniform(0.1, 1, 40)
    fpca = Fpca.fit(curves, QUADRATURE, np.array([1.0, 0.1, 7.0]), weights).favouring(curves[:1])

    scores = fpca.scores(curves)
    assert len(scores) == rank
    assert (scores[:, 0] >= 0).all()
    np.testing.assert_allclose(np.cov(scores, aweights=weights, ddof=0), np.diag(fpca.variances).squeeze(), atol=1e-9)
    rebuilt = fpca.mean + np.einsum("kn,kvp->nvp", scores, fpca.components) * fpca.scale[:, None]
    np.testing.assert_allclose(rebuilt, curves, atol=1e-8)
