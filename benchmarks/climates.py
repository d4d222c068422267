"""The fit of a climate: the buoys beside their published fits, and how often its interval holds a known truth.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.climates
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.measure import machine, percent, print_table, reference_data
from tests.climates import HS, hindcast, write_series
from upcross.io.climates.files import read_climate
from upcross.io.climates.forms import ClimateFile, Series
from upcross.options import Period
from upcross.site.climate import ClimateFacts
from upcross.site.climate_building import climate_of
from upcross.warnings import Code

LAWS = {
    "Weibull, three parameters": HS,
    "exponentiated Weibull": stats.exponweib(5.0, 0.85, scale=0.5),
    "gamma": stats.gamma(3.5, scale=0.55),
    "log-normal": stats.lognorm(0.45, scale=1.6),
}
RECORD_YEARS = (2, 10, 30)
RECORDS = 40
BOUNDS = {
    "none": lambda hs, top: hs,
    "bent over gradually": lambda hs, top: top * np.tanh(hs / top),
    "bent over near the top": lambda hs, top: hs / (1 + (hs / top) ** 6) ** (1 / 6),
    "clipped": np.minimum,
    "missing above it": lambda hs, top: np.where(hs < top, hs, np.nan),
}


def fitted(file: ClimateFile) -> ClimateFacts:
    return climate_of(file, gamma=3.3, state_hours=None, seed=0).facts


def buoys() -> list[list[str]]:
    folder = reference_data() / "climate"
    published = json.loads((folder / "buoy-fits.json").read_text())
    rows = []
    for name in "ABC":
        facts = fitted(read_climate(folder / f"buoy-{name}.txt.gz"))
        ours = facts.return_hs["20"]
        theirs = published[name]["marginal_hs"]["20"]
        ends = "{lower:.1f} to {upper:.1f}".format(**facts.return_hs_intervals["20"])
        rows.append([name, f"{ours:.2f}", ends, f"{theirs:.2f}", percent(ours / theirs - 1)])
    return rows


def coverage(law, years: int) -> str:
    """The mean error of the 100-year Hs, and the shares of intervals that lay wholly below it and above."""
    true = law.isf(3 / 876_600)
    found = []
    for seed in range(RECORDS):
        times, hs, tp = hindcast(years, seed, hs_law=law)
        seconds = times.astype("datetime64[s]").astype(np.float64)
        facts = fitted(ClimateFile(Series(hs, tp, seconds, dated=True), Period.tp, (), {}))
        ends = facts.return_hs_intervals["100"]
        found.append([facts.return_hs["100"] / true - 1, ends["upper"] < true, ends["lower"] > true])
    error, low, high = np.mean(found, axis=0)
    return f"{error:+.0%}; {low:.0%}, {high:.0%}"


def warned_of_a_bound(bound) -> str:
    """Among ten records of each law, of ten years. `bound` takes Hs, and what it exceeds for 0.2% of the time."""
    count = 0
    for law in LAWS.values():
        for seed in range(RECORDS, RECORDS + 10):
            times, hs, tp = hindcast(10, seed, hs_law=law)
            hs = bound(hs, law.isf(2e-3))
            kept = np.isfinite(hs)
            series = Series(hs[kept], tp[kept], times[kept].astype("datetime64[s]").astype(np.float64), dated=True)
            count += any(w.has(Code.bounded_climate) for w in fitted(ClimateFile(series, Period.tp, (), {})).warnings)
    return f"{count} of {10 * len(LAWS)}"


def million_rows() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = write_series(Path(folder, "hindcast.csv"), *hindcast(1e6 / 8766, 0, hours=1))
        start = time.perf_counter()
        file = read_climate(path)
        read = time.perf_counter()
        fitted(file)
    print(f"\nA million rows: {read - start:.1f} s to read, and {time.perf_counter() - read:.1f} s to fit")


def main() -> None:
    print(machine())
    print_table("The 20-year Hs, m", ["Buoy", "upcross", "90% interval", "virocon", "Difference, %"], buoys())
    rows = [[name, *(coverage(law, years) for years in RECORD_YEARS)] for name, law in LAWS.items()]
    header = ["True law", *(f"{years} years" for years in RECORD_YEARS)]
    print_table("The 100-year Hs: mean error; 90% intervals that were too low, and too high", header, rows)
    rows = [[name, warned_of_a_bound(bound)] for name, bound in BOUNDS.items()]
    print_table("Records that are warned of as bounded", ["Upper end", "Warned"], rows)
    million_rows()


if __name__ == "__main__":
    main()
