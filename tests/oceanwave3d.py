"""Long runs of OceanWave3D from the reference data, as `Records`."""

import numpy as np

from upcross.records.records import Records, Stretch


def oceanwave3d_records(path, depth):
    """One packed set, which holds the second differences in time of scaled integers."""
    with np.load(path) as stored:
        series = stored["steps"].astype(np.int64).cumsum(axis=-1).cumsum(axis=-1) * stored["scale"][:, None]
        step = float(stored["dt"])
    runs = series.astype(np.float32)
    return Records(tuple(Stretch(number, 0.0, step, *run) for number, run in enumerate(runs, 1)), depth)
