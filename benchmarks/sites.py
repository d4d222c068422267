"""Sites against brute force, and models that stand between others.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.sites [nonlinear] [neighbours] [second-order]

Those take about 45, 5 and 20 minutes of two cores. The brute force resumes from its cache.
"""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import upcross
from benchmarks.long_term_truth import SECONDS_A_YEAR, brute_force
from benchmarks.measure import machine, percent, print_table, reference_data

YEARS = (1, 10, 100, 10_000)
SPEED_SQUARED = {"member": "plate", "coefficient": 2.0, "density": 1.0}  # its pressure is u_n^2
# Invented, for a shelf sea. The states that govern at 100 years have an Ursell number of about 12.
SHELF = {
    "hs": {"shape": 1.45, "scale": 1.35, "location": 0.25},
    "period": "tp",
    "state_hours": 3,
    "log_mean": [1.3, 0.5, 0.4],
    "log_variance": [0.006, 0.09, -0.5],
}
# Hs and Tp of a model's neighbours, its own, and the depth. The neighbours are a site's spacing apart.
BETWEEN = {
    "in steepness, deep": ([(6.8, 11.0), (9.0, 11.0)], (7.9, 11.0), 300.0),
    "in steepness, near breaking": ([(9.0, 11.0), (11.2, 11.0)], (10.1, 11.0), 300.0),
    "in depth": ([(4.7, 9.35), (6.85, 11.25)], (5.9, 10.45), 20.0),
}
BETWEEN_WAVES = 50_000
HEIGHTS = (0, 0.5, 0.85)  # of Hs


def against_brute_force(name: str, path: Path, *, theory: str, depth: float, heights, **lattice) -> list[list[str]]:
    truth, waves, refused = brute_force(
        json.loads(path.read_text()), theory=theory, depth=depth, heights=(0, *heights), **lattice
    )
    print(f"{name}: {waves:,} waves; {refused} states were past the built-in sea's limits", flush=True)
    site = upcross.build_site(path, depth=depth, theory=theory)
    rows = []
    for key, counted in truth.items():
        found = site.return_values(YEARS, height=0 if key == "crest" else key, **SPEED_SQUARED)
        response = "crest" if key == "crest" else "pressure"
        true = counted.return_values(YEARS)
        values = np.array(found.values[response])
        ends = found.intervals[response]
        cells = [
            f"{value:.3g} / {expected:.3g}, {percent(value / expected - 1)}%{'' if low <= expected <= high else ' *'}"
            if expected
            else "no slam"
            for value, expected, low, high in zip(values, true, ends["lower"], ends["upper"], strict=True)
        ]
        with np.errstate(invalid="ignore"):
            print(f"  {key}: the brute force's standard errors, %: {percent(counted.standard_errors(YEARS), '.1f')}")
        rows.append([name, "crest, m" if key == "crest" else f"u_n² at {key:g} m", *cells])
    return rows


def trained(hs: float, tp: float, depth: float, seed: int) -> upcross.Model:
    records = upcross.simulate_sea(hs, tp, depth, theory="nonlinear", duration=0.85 * tp * BETWEEN_WAVES, seed=seed)
    return upcross.fit(upcross.extract_events(records))


def rare_values(models: list, state: tuple[float, float], depth: float, folder: Path) -> np.ndarray:
    """u_n^2 at each height, and the crest, once in 10,000 peak periods of a site of that one state."""
    hs, tp = state
    path = folder / "state.csv"
    path.write_text(f"hs,tp,weight\n{hs},{tp},1\n")
    site = upcross.build_site(path, depth=depth, models=models)
    found = [site.return_values(1e4 * tp / SECONDS_A_YEAR, height=share * hs, **SPEED_SQUARED) for share in HEIGHTS]
    return np.array([*(answer.values["pressure"][0] for answer in found), found[0].values["crest"][0]])


def between_neighbours(folder: Path) -> None:
    rows = []
    for name, (neighbours, state, depth) in BETWEEN.items():
        models = [trained(*sea, depth, seed) for seed, sea in enumerate([state, *neighbours])]
        own = rare_values(models[:1], state, depth, folder)
        for source, chosen in {"both": models[1:], "the milder": models[1:2], "the other": models[2:]}.items():
            rows.append([name, source, *percent(rare_values(chosen, state, depth, folder) / own - 1, "+.0f").split()])
    header = ["Between", "From", *(f"u_n² at {share:g} Hs" for share in HEIGHTS), "Crest"]
    print_table("A nonlinear sea at 1e-4 from its neighbours, over its own model: %", header, rows)


def print_sites(rows: list[list[str]]) -> None:
    header = ["Climate", "Response", *(f"{years:,}-year" for years in YEARS)]
    print_table("Site / brute force, and the error; * where the 90% interval misses it", header, rows)


def laws(folder: Path) -> tuple[Path, Path]:
    """The North Sea's and the shelf's."""
    shelf = folder / "shelf.json"
    shelf.write_text(json.dumps(SHELF))
    return reference_data() / "climate/north-sea-law.json", shelf


def nonlinear(folder: Path) -> None:
    north_sea, shelf = laws(folder)
    compare = partial(against_brute_force, theory="nonlinear", waves=28_000)
    rows = compare("North Sea, 110 m", north_sea, depth=110, heights=[10, 16.5], hs_range=(5, 22), states=144)
    rows += compare("shelf, 32 m", shelf, depth=32, heights=[5.5, 9], hs_range=(3, 12.5), states=89)
    print_sites(rows)


def second_order(folder: Path) -> None:
    north_sea, shelf = laws(folder)
    shared = {"theory": "second-order", "states": 377, "waves": 100_000}
    rows = against_brute_force("North Sea, 110 m", north_sea, depth=110, heights=[10], hs_range=(3, 24), **shared)
    rows += against_brute_force("shelf, 32 m", shelf, depth=32, heights=[5.5], hs_range=(2, 12.5), **shared)
    print_sites(rows)


PARTS = {"nonlinear": nonlinear, "neighbours": between_neighbours, "second-order": second_order}

if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](Path(name))
