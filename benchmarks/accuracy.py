"""Whole waves of both methods against those of the sea, and the paper's scores on single records.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.accuracy [SEA or GROUP ...] [--sets 4]
"""

import argparse

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import upcross
from benchmarks.measure import percent, print_table, reference_data, rms
from benchmarks.study_seas import StudySea, named, study_sea
from tests.hos import hos_records
from upcross.events.responses import PROXIES
from upcross.model.methods import METHODS
from upcross.threads import thread_map

DRAWS = 100_000
DURATIONS = [0.01, 0.999]
CYLINDER_P = 1e-3


def cylinder_load(waves: dict, diameter: float) -> np.ndarray:
    """The impulse per metre and unit density on a horizontal cylinder, by Campbell and Weynberg's coefficient."""
    u_n = waves["u_n"]
    step = waves["t_we"][:, None] / 100
    depth = (np.cumsum(u_n, axis=1, dtype=float) - (u_n + u_n[:, :1]) / 2) * step / diameter
    coefficient = np.where(depth <= 1, 5.15 * (1 / (1 + 19 * depth) + 0.107 * depth), 0)
    return np.trapezoid(0.5 * coefficient * u_n**2 * diameter * step, axis=1)


def discrimination(synthetic: dict, real: dict) -> float:
    """The AUC of boosted trees on every fifth point of the curves and the duration; 0.5 is chance."""
    half = len(real["t_we"]) // 2
    tables = [np.column_stack([*(w[v][:, :-1:5] for v in ("u_n", "s", "w_dot")), w["t_we"]]) for w in (real, synthetic)]
    train, test = (np.vstack([table[start : start + half] for table in tables]) for start in (0, half))
    labels = np.repeat([0, 1], half)
    trees = HistGradientBoostingClassifier(max_iter=80, max_bins=63, early_stopping=False).fit(train, labels)
    return roc_auc_score(labels, trees.decision_function(test))


def examine(events: upcross.Events, method: str, held_out: upcross.Events | None, draws: int = DRAWS) -> dict:
    model = upcross.fit(events, method=method, threads=1)
    waves = model.sample(draws, seed=0, threads=1)
    rates = model.describe()["rejection_rates"]["filter_on"].values()
    drawn = np.quantile([waves[name] for name in PROXIES], [0.5, 0.1], axis=1)
    recorded = np.quantile([events.responses[name] for name in PROXIES], [0.5, 0.1], axis=1)
    return {
        "bias": drawn / recorded - 1,
        "thrown": model.distribution.shares @ [rate["u_n"] + rate["duration"] for rate in rates],
        "t_we": np.quantile(waves["t_we"], DURATIONS),
        "cylinder": np.quantile(cylinder_load(waves, events.sea.hs_scale / 4), 1 - CYLINDER_P),
        "auc": discrimination(waves, held_out.columns()) if held_out else np.nan,
        "described": model.describe(),
    }


def largest(biases: np.ndarray) -> str:
    return percent(biases[np.abs(biases).argmax()])


def whole_waves(sea: StudySea, count: int) -> list[list[str]]:
    t_we = np.quantile(sea.counted.values["t_we"], DURATIONS)
    loads = [cylinder_load(events.columns(), events.sea.hs_scale / 4) for events in sea.sets]
    load = np.quantile(np.concatenate(loads), 1 - CYLINDER_P)
    rows = []
    for method in METHODS:
        # The classifier is slow, and varies little from set to set.
        tasks = [(events, method, sea.sets[-1] if k == 0 else None) for k, events in enumerate(sea.sets[:count])]
        results = thread_map(lambda task: examine(*task), tasks)
        found = {name: np.array([result[name] for result in results]) for name in results[0]}
        median, decile = found["bias"].mean(axis=0)
        rows.append(
            [
                sea.name,
                method,
                largest(median),
                largest(decile),
                percent(found["thrown"].mean(), ".1f"),
                percent(rms(found["t_we"] / t_we - 1, 0), ".1f"),
                percent(rms(found["cylinder"] / load - 1), ".1f"),
                f"{np.nanmean(found['auc']):.2f}",
            ]
        )
    return rows


def single_records() -> None:
    """The paper's scores, and the bias on small waves, for one record of each sea."""
    data = reference_data()
    rows = []
    records = {"steep": upcross.read_records(data / "hos/steep-01.parquet", depth=125)}
    records["mild"] = hos_records(data / "hos/mild-01.npz")
    records["OceanWave3D"] = upcross.read_records(data / "oceanwave3d/station-840.parquet", depth=30.55)
    for name, events in zip(records, map(upcross.extract_events, records.values()), strict=True):
        for method, found in zip(
            METHODS, thread_map(lambda m, e=events: examine(e, m, None, 600_000), METHODS), strict=True
        ):
            model = found["described"]
            scores = found["described"]["scores"]
            chosen = [model["n_events"], model["n_pc"], model["n_tail"], " ".join(model["tail_models"])]
            scored = [f"{x:.3f}" for x in (scores["r_pca"]["Kx_max"], scores["r_mod"]["Kx_max"], scores["delta_q"])]
            rows.append([name, method, *chosen, *scored, *map(largest, found["bias"]), percent(found["thrown"], ".1f")])
    header = ["Sea", "Method", "n", "n_pc", "n_tail", "Tail models", "r_pca", "r_mod", "delta_q"]
    print_table("Single records", [*header, "Median bias", "Decile bias", "Thrown away"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seas", nargs="*", default=["medium", "shoal", "breaking", "steep", "deep"])
    parser.add_argument("--sets", type=int, default=4, help="the most of each sea")
    parser.add_argument("--single", action=argparse.BooleanOptionalAction, default=True)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        rows = [row for name in named(arguments.seas) for row in whole_waves(study_sea(name), arguments.sets)]
        header = ["Sea", "Method", "Median bias", "Decile bias", "Thrown away", "t_we, rms", "Cylinder, rms", "AUC"]
        print_table("Whole waves, in per cent", header, rows)
        if arguments.single:
            single_records()


if __name__ == "__main__":
    main()
