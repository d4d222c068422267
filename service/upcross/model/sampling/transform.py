"""A deterministic map from standard-normal vectors to waves, for reliability methods."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from upcross.arrays import Columns, Floats
from upcross.errors import InputError
from upcross.model.batch import Batch
from upcross.model.distribution import BLOCK_ROWS, TAIL, WaveDistribution, accepted
from upcross.model.sampling.weighted_draws import Acceptance


def branch_shares(distribution: WaveDistribution, acceptance: Acceptance) -> Floats:
    """With one try and no retry, a region must be chosen more often by the share of tries that miss it."""
    shares = distribution.shares / acceptance.inside
    return np.asarray(shares / shares.sum())


def valid_share(distribution: WaveDistribution, acceptance: Acceptance) -> float:
    return float(branch_shares(distribution, acceptance) @ (acceptance.inside * acceptance.plain[1]))


def transform(distribution: WaveDistribution, acceptance: Acceptance, z: ArrayLike) -> Columns:
    """One try for each row of `z`. Its first number runs from the smallest waves, through the bulk, to the tail."""
    normals = _checked(z, distribution.joint.dimension)
    out = Batch.empty(len(normals), trajectories=True, precision=np.float64)
    valid = np.empty(len(normals), np.bool_)
    tail_share = branch_shares(distribution, acceptance)[TAIL]
    for start in range(0, len(normals), BLOCK_ROWS):
        rows = np.arange(start, min(start + BLOCK_ROWS, len(normals)))
        w = np.ascontiguousarray(ndtr(normals[rows].T))
        rarer = ndtr(-normals[rows, 0])
        in_tail = rarer < tail_share
        w[0] = np.where(in_tail, rarer / tail_share, (rarer - tail_share) / (1 - tail_share))
        np.clip(w, 1e-16, 1 - 1e-16, out=w)
        valid[rows] = accepted(distribution.attempt(in_tail, w, out, rows), breaking_filter=True)
    out.numbers[:, ~valid] = np.nan_to_num(out.numbers[:, ~valid])
    out.curves[:, ~valid] = np.nan_to_num(out.curves[:, ~valid])
    return {"valid": valid} | out.columns()


def _checked(z: ArrayLike, dimension: int) -> Floats:
    wanted = f"Give rows of {dimension} finite numbers each, as the model's transform.dimension says."
    try:
        normals = np.asarray(z, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"z is not a table of numbers. {wanted}") from error
    if normals.ndim != 2 or normals.shape[1] != dimension:
        raise InputError(f"z has shape {normals.shape}. {wanted}")
    if not np.isfinite(normals).all():
        raise InputError(f"Row {np.argmin(np.isfinite(normals).all(axis=1))} of z is not finite. {wanted}")
    return normals
