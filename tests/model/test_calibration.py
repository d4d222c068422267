import numpy as np
import pytest

from upcross.sampling.weighted_draws import draw_vine


@pytest.mark.parametrize("model", ["size-shape"], indirect=True)
def test_size_shape_takes_sixteen_components_where_r_pca_would_take_fewer(model):
    enough = np.array(model.summary.r_pca_scan).max(axis=1) < 0.03
    assert enough[:15].any()
    assert model.describe()["n_pc"] == 16


def test_the_draws_of_a_calibration_favour_large_waves_and_their_weights_undo_that(model):
    (draws,) = draw_vine(model.distribution.joint.vine, 1, seed=0, threads=1)
    large = draws.u[0] > 0.96
    assert large.mean() == pytest.approx(0.2, abs=0.03)
    assert (large * draws.ratios).mean() == pytest.approx(0.04, abs=0.006)
