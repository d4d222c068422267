import numpy as np
from scipy import stats

from upcross.stats.uniforms import uniforms


def test_numbers_are_uniform_and_independent_across_rows_columns_streams_and_seeds():
    rows = np.arange(100_000)
    lines = np.vstack([uniforms(seed, stream, rows, 3) for seed in (0, 1, 2**63 - 1) for stream in (0, 1)])
    lines = np.vstack([lines, uniforms(0, 0, rows + 1, 1), uniforms(0, 0, rows + 2**61, 1)])

    assert lines.min() > 0
    assert lines.max() < 1
    assert len(np.unique(lines)) == lines.size - (len(rows) - 1)  # only the shifted line repeats numbers
    assert min(stats.kstest(line, "uniform").pvalue for line in lines) > 1e-4
    for values in (lines, np.abs(lines - 0.5), lines * 4096 % 1):
        assert np.abs(np.corrcoef(values) - np.eye(len(lines))).max() < 4.5 / np.sqrt(len(rows))
