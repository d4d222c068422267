"""Write the tutorial's two files into this folder. Both are invented: a simulated sea, and a climate."""

from pathlib import Path

import numpy as np
from scipy import signal, stats

import upcross

# A day of one storm, as a probe would record it: the elevation alone, in several runs.
records = upcross.simulate_sea(hs=8, tp=12, depth=60, theory="nonlinear", duration=24 * 3600)
runs = [
    np.column_stack([np.full(len(run.eta), number), run.step * np.arange(len(run.eta)), run.eta])
    for number, run in enumerate(records.stretches, 1)
]
np.savetxt("basin.csv", np.vstack(runs), fmt="%d,%.5f,%.3f", header="run,time [s],eta [m]", comments="")

# Twenty years of sea states, three hours apart, in which a storm lasts about a day.
generator = np.random.default_rng(0)
times = np.arange("2000-01-01", "2020-01-01", 3, dtype="datetime64[h]")
memory = np.exp(-3 / 24)
weather = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], generator.normal(size=len(times)))
hs = stats.weibull_min(1.4, 0.4, 1.5).isf(stats.norm.sf(weather))
tp = generator.lognormal(0.6 + 1.25 * hs**0.2, np.sqrt(0.003 + 0.1 * np.exp(-0.7 * hs)))
with Path("hindcast.csv").open("w") as file:
    print("time,hs,tp", *map("{}:00,{:.2f},{:.2f}".format, times, hs, tp), sep="\n", file=file)
