"""Fully nonlinear seas from the reference data, as `Records`."""

import numpy as np
from scipy.signal import resample_poly

from upcross.records.records import Records, Stretch

DEPTH = 125.0  # m; of both seas


def hos_records(path):
    """One `.npz` set, sampled three times as finely. Each station of each realisation is a run."""
    with np.load(path) as stored:
        series = stored["records"] * (stored["scale"][:, None].astype(float) if "scale" in stored else 1.0)
        step = float(stored["dt"]) / 3
    fine = resample_poly(series, up=3, down=1, axis=-1, window=("kaiser", 10.0))
    settled = fine[..., 36:-36]  # the filter rings at both ends
    runs = settled.reshape(-1, 3, settled.shape[-1]).astype(np.float32)
    return Records(tuple(Stretch(number, 0.0, step, *run) for number, run in enumerate(runs, 1)), DEPTH)
