"""Load or compile the sampling kernels ahead of the first request."""

import numpy as np

from upcross.model.basis import Basis
from upcross.model.batch import Batch
from upcross.model.distribution import BULK, TAIL, WaveDistribution
from upcross.stats.extremes.conditional import ConditionalTail
from upcross.stats.fpca import Fpca
from upcross.stats.joint import JointDistribution
from upcross.stats.location_scale import NODES, LocationScale
from upcross.stats.margins.kernels import BODY_PROBABILITIES
from upcross.stats.margins.margins import Margins
from upcross.stats.uniforms import uniforms
from upcross.stats.vine.kernels import SIZE
from upcross.stats.vine.vine import Vine
from upcross.waves.sea import Sea
from upcross.waves.variables import POINTS, QUADRATURE


def warm_up() -> None:
    """Run every kernel that serving needs once, on the smallest law there is."""
    fpca = Fpca(QUADRATURE, np.ones(3), np.ones((3, POINTS)), np.ones((1, 3, POINTS)), np.ones(1))
    margins = Margins(
        np.array([BODY_PROBABILITIES, BODY_PROBABILITIES]), np.array([[[0.1, 0.1, 0, 1, 0], [0.1, 0.9, 0, 1, 0]]] * 2)
    )
    vine = Vine(np.arange(2), np.array([[-1], [0]]), np.ones((1, SIZE, SIZE)))
    zeros = np.zeros((1, 2))
    tail = ConditionalTail(np.array([[0, 1]]), 1.0, zeros, zeros, np.ones(2), zeros, np.arange(2), np.zeros((1, 0, 2)))
    location_scale = LocationScale(np.ones((NODES, NODES, 2, 0)), margins)
    joint = JointDistribution(margins, vine, tail, 0.5, np.array([[0.0, 0.0], [1.0, 1.0]]), location_scale)
    distribution = WaveDistribution(
        Basis(fpca, separates_size=False), joint, Sea(1.0, 1.0, 1.0, 1.0, None, 0.0, 1.0, "given"), None
    )
    rows = np.arange(2)
    for precision in (np.float32, np.float64):
        out = Batch.empty(2, trajectories=True, precision=precision)
        distribution.attempt(np.array([BULK, TAIL]), uniforms(0, 0, rows, joint.dimension), out, rows)
