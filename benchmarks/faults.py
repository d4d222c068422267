"""What a laser that loses the surface costs a record, and whether the warning says so.

    UPCROSS_REFERENCE_DATA=... python -m benchmarks.faults

The table is that of benchmarks/README.md. Each figure is a share of what the same record gives without its faults.
"""

import os
import re
from pathlib import Path

import numpy as np

from tests.hos import hos_records
from tests.records.seas import mentions, prepared, runs_of
from tests.records.sensors import laser
from upcross import extract_events

EVERY = 3  # samples of the HOS sets, which leaves 2.35 Hz
LASERS = {
    "0.8 to 4 s, in large waves": {},
    "The same, with noise and a flickering digit": {"noise": 0.03, "flicker": 0.012},
    "3 to 20 s, in large waves": {"seconds": (3.0, 20.0)},
    "0.8 to 4 s, anywhere": {"selective": False},
}


def measured(runs, step, depth):
    events = extract_events(prepared(*runs, step=step, depth=depth), hs_scale=1, tz_scale=1)
    return events, [events.sea.hs, events.sea.event_rate, len(events), np.quantile(events.responses["Kx_max"], 0.99)]


def main():
    records = hos_records(Path(os.environ["UPCROSS_REFERENCE_DATA"]) / "hos" / "steep-02.npz")
    step = EVERY * records.stretches[0].step
    runs = runs_of(records, rows=1, every=EVERY)
    _, true = measured(runs, step, records.depth)
    print("| Holds | Hs | Event rate | Events | `Kx_max` at 0.01 | Held waves higher by: true, warned |")
    for name, sensor in LASERS.items():
        rng = np.random.default_rng(0)
        recorded, false = zip(*(laser(run[0], step, rng, **sensor) for run in runs), strict=True)
        events, found = measured([eta[None] for eta in recorded], step, records.depth)
        shares = " | ".join(f"{100 * share:.1f}%" for share in np.divide(found, true))
        eta = np.concatenate(runs, axis=1)[0]
        held = np.concatenate(false)
        warned = re.search(r"\d+%", "".join(mentions(events, "rougher")))
        higher = f"{100 * (eta[held].std() / eta[~held].std() - 1):.0f}%, {warned[0] if warned else 'no warning'}"
        print(f"| {name} | {shares} | {higher} |", flush=True)


if __name__ == "__main__":
    main()
