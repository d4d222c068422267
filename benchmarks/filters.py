"""What a low-pass filter takes from a rare load, beside what the dataset's warning says. It takes a few minutes.

python -m benchmarks.filters

The warning's constants were set on none of these seas.
"""

import re

import numpy as np

import upcross
from benchmarks.long_term_truth import speeds_squared
from benchmarks.measure import print_table
from tests.records.seas import mentions, prepared, runs_of
from tests.records.sensors import low_passed

SEAS = [(3, 11, 200), (5, 11, 200), (7.5, 10, 150), (5, 12, 30), (6, 10, 20), (4, 11, 10)]  # Hs, Tp and depth
MULTIPLES = (3, 4, 6)  # of the peak frequency
WAVES = 16_000
HEIGHT = 0.85  # of Hs
LARGEST = 24  # of the slams, whose mean stands for the load


def load(records: upcross.Records, hs: float) -> float:
    squares = np.concatenate([speeds_squared(stretch, HEIGHT * hs) for stretch in records.stretches])
    return np.sort(squares)[-LARGEST:].sum() / LARGEST


def said(records: upcross.Records) -> str:
    return "".join(re.search(r"by about (\d+)%", text)[1] for text in mentions(records, "rounds off")) or "none"


def main() -> None:
    rows = []
    for hs, tp, depth in SEAS:
        sea = upcross.simulate_sea(hs, tp, depth, theory="nonlinear", duration=0.85 * tp * WAVES, seed=7)
        step = sea.stretches[0].step
        runs = [run for run, part in zip(runs_of(sea, rows=1), sea.stretches, strict=True) if part.step == step][:-1]
        whole = prepared(*runs, step=step, depth=depth)
        row = [f"{hs} m, {tp} s, {depth} m", said(whole)]
        for multiple in MULTIPLES:
            filtered = prepared(*(low_passed(run, step, multiple / tp) for run in runs), step=step, depth=depth)
            row.append(f"{100 * (1 - load(filtered, hs) / load(whole, hs)):.0f}, {said(filtered)}")
        rows.append(row)
    header = ["Hs, Tp, depth", "Warned with no filter", *(f"At {multiple} times the peak" for multiple in MULTIPLES)]
    print_table(f"Per cent of u_n² at {HEIGHT} Hs that a filter takes: true, warned", header, rows)


if __name__ == "__main__":
    main()
