"""Many independent training sets against a large truth: both methods, and three estimates that need no model.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.accuracy [--hos steep mild] [--folder FOLDER] [--sets 12]
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import upcross
from benchmarks.measure import print_table, reference_data
from benchmarks.study_seas import BUILT_IN, DURATIONS, RARE, StudySea, built_in_sea, hos_sea, measures
from tests.hos import hos_records
from upcross.model.methods import METHODS
from upcross.model.sampling.weighted_draws import SCORES_STREAM, Blocks, WeightedDraws
from upcross.stats.margins.tails import Tail, weibull_exponent
from upcross.threads import thread_map
from upcross.waves.responses import PROXIES

DRAWS = 100_000
CYLINDER_P = 1e-3


def direct_estimates(values: np.ndarray) -> dict[str, float]:
    """The quantile at RARE from one response's own values."""
    falling = np.sort(values)[::-1]
    n = len(values)
    pareto = Tail.pareto(falling[:125] - falling[125])
    growth = np.log(RARE) / np.log(200.5 / n)
    return {
        "raw data": np.quantile(values, 1 - RARE),
        "GPD": falling[125] + stats.genpareto.isf(RARE * n / 125, pareto.shape, scale=pareto.scale),
        "Weibull": falling[200] * growth ** weibull_exponent(falling[:201], n),
    }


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
    weighted = WeightedDraws.run(model.distribution, Blocks(bulk=8, tail=16), seed=1, stream=SCORES_STREAM, threads=1)
    waves = model.sample(draws, seed=0, threads=1)
    drawn = measures(waves, events.sea.hs_scale)
    rates = weighted.rejection_rates(breaking_filter=True).values()
    recorded = [events.responses[name] for name in PROXIES]
    bias = np.quantile(drawn[:4], [0.5, 0.1], axis=1) / np.quantile(recorded, [0.5, 0.1], axis=1) - 1
    return {
        "rare": [weighted.exceedance_curve(name, breaking_filter=True).quantile(RARE) for name in PROXIES],
        "bias": bias,
        "thrown": model.distribution.shares @ [rate["u_n"] + rate["duration"] for rate in rates],
        "t_we": np.quantile(drawn[4], DURATIONS),
        "cylinder": np.quantile(drawn[5], 1 - CYLINDER_P),
        "auc": discrimination(waves, held_out.columns()) if held_out else np.nan,
        "described": model.describe(),
        "warned": any("Weibull" in text or "tail expects" in text for text in model.summary.warnings),
    }


def rms(errors: np.ndarray, axis=None) -> np.ndarray:
    return np.sqrt(np.mean(np.square(errors), axis=axis))


def percent(values, form: str = "+.1f") -> str:
    return " ".join(f"{100 * value:{form}}" for value in np.ravel(values))


def paired_ratio(ours: np.ndarray, theirs: np.ndarray) -> str:
    """The ratio of rms errors, with a 90% interval from resampling the training sets."""
    sets = np.random.default_rng(0).integers(len(ours), size=(4000, len(ours)))
    low, high = np.quantile(rms(ours[sets], (1, 2)) / rms(theirs[sets], (1, 2)), [0.05, 0.95])
    return f"{rms(ours) / rms(theirs):.2f} ({low:.2f} to {high:.2f})"


def study(sea: StudySea) -> None:
    count = len(sea.sets)
    found = {}
    for method in METHODS:
        # The classifier is slow, and varies little from set to set.
        tasks = [(events, method, sea.sets[k - 1] if k < 2 else None) for k, events in enumerate(sea.sets)]
        results = thread_map(lambda task: examine(*task), tasks)
        found[method] = {name: np.array([result[name] for result in results]) for name in results[0]}

    direct = [[direct_estimates(events.responses[name]) for name in PROXIES] for events in sea.sets]
    rare = {name: np.array([[each[name] for each in row] for row in direct]) for name in direct[0][0]}
    errors = {name: values / sea.rare - 1 for name, values in (rare | {m: found[m]["rare"] for m in METHODS}).items()}
    print_table(
        f"{sea.name}: {count} sets, a truth of {sea.n_truth:,} events; errors at {RARE:g} in per cent",
        ["Estimate", "rms, pooled", "rms by response", "mean by response", "Against reference"],
        [
            [
                name,
                percent(rms(e), ".1f"),
                percent(rms(e, 0), ".1f"),
                percent(e.mean(0)),
                paired_ratio(e, errors["reference"]),
            ]
            for name, e in errors.items()
        ],
    )
    t_we = np.quantile(sea.pooled[4], DURATIONS)
    load = np.quantile(sea.pooled[5], 1 - CYLINDER_P)
    print_table(
        f"{sea.name}: whole waves, in per cent; t_we and the cylinder against {sea.pooled.shape[1]:,} pooled events",
        ["Method", "Median bias", "Decile bias", "Thrown away", "t_we, rms", "Cylinder, rms", "AUC", "Tail warning"],
        [
            [
                method,
                *map(percent, each["bias"].mean(axis=0)),
                percent(each["thrown"].mean(), ".2f"),
                percent(rms(each["t_we"] / t_we - 1, 0), ".1f"),
                percent(rms(each["cylinder"] / load - 1), ".1f"),
                f"{np.nanmean(each['auc']):.2f}",
                f"{each['warned'].sum()} of {count}",
            ]
            for method, each in found.items()
        ],
    )


def single_records() -> None:
    """The paper's scores, and the bias on small waves, for one record of each sea."""
    data = reference_data()
    rows = []
    records = {"steep": upcross.read_records(data / "hos/steep-01.parquet")}
    records["mild"] = hos_records(data / "hos/mild-01.npz")
    records["OceanWave3D"] = upcross.read_records(data / "oceanwave3d/station-840.parquet")
    for name, events in zip(records, map(upcross.extract_events, records.values()), strict=True):
        for method, found in zip(
            METHODS, thread_map(lambda m, e=events: examine(e, m, None, 600_000), METHODS), strict=True
        ):
            model = found["described"]
            scores = found["described"]["scores"]
            chosen = [model["n_events"], model["n_pc"], model["n_tail"], " ".join(model["tail_models"])]
            scored = [f"{x:.3f}" for x in (scores["r_pca"]["Kx_max"], scores["r_mod"]["Kx_max"], scores["delta_q"])]
            rows.append([name, method, *chosen, *scored, *map(percent, found["bias"]), percent(found["thrown"], ".1f")])
    header = ["Sea", "Method", "n", "n_pc", "n_tail", "Tail models", "r_pca", "r_mod", "delta_q"]
    print_table("Single records", [*header, "Median bias", "Decile bias", "Thrown away"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hos", nargs="*", default=["steep", "mild"])
    parser.add_argument("--folder", type=Path, help="of NAME-*.npz sets, in place of the reference data's")
    parser.add_argument("--built-in", nargs="*", default=list(BUILT_IN), choices=list(BUILT_IN))
    parser.add_argument("--sets", type=int, default=12, help="of each built-in sea")
    parser.add_argument("--single", action=argparse.BooleanOptionalAction, default=True)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.hos:
            study(hos_sea(name, arguments.folder))
        for name in arguments.built_in:
            study(built_in_sea(name, arguments.sets))
        if arguments.single:
            single_records()


if __name__ == "__main__":
    main()
