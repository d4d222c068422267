"""Importance-sampled quantiles at 1e-5 against a long plain run.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.rare [--millions 20]
"""

import argparse

import numpy as np

import upcross
from benchmarks.measure import print_table, reference_data
from upcross.model.distribution import BLOCK_ROWS
from upcross.model.methods import METHODS
from upcross.sampling.sources import ESTIMATE_BLOCKS

P = 1e-5
RECORDS = {"steep": ("hos/steep-01.parquet", 125.0), "OceanWave3D": ("oceanwave3d/station-840.parquet", 30.55)}


def compare(model: upcross.Model, millions: int) -> list[str]:
    thresholds = {name: values[0] for name, values in model.quantiles([P]).values.items()}
    counts = np.zeros(len(thresholds))
    for million in range(millions):
        waves = model.sample(10**6, seed=1, offset=million * 10**6, trajectories=False)
        counts += [np.count_nonzero(waves[name] > threshold) for name, threshold in thresholds.items()]
    errors = np.array([model.exceedance(name, threshold).standard_error for name, threshold in thresholds.items()])
    n = millions * 10**6
    misses = (counts / n - P) / np.sqrt(P / n + errors**2)
    savings = P / errors**2 / (sum(ESTIMATE_BLOCKS) * BLOCK_ROWS)
    return [" ".join(f"{x:{form}}" for x in row) for row, form in ((counts, ".0f"), (misses, "+.1f"), (savings, ".0f"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, default=20)
    millions = parser.parse_args().millions
    rows = []
    for sea, (path, depth) in RECORDS.items():
        events = upcross.extract_events(upcross.read_records(reference_data() / path, depth=depth))
        rows += [[sea, method, *compare(upcross.fit(events, method=method), millions)] for method in METHODS]
    header = ["Sea", "Method", "Plain draws past the value", "Difference, in standard errors", "Times fewer draws"]
    print_table(f"{millions} million plain draws; {millions * 10**6 * P:.0f} should pass each value", header, rows)


if __name__ == "__main__":
    main()
