"""Slams at any height from models at mean water, against the events that the records have at that height.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.heights [--seas steep medium] [--method reference]
"""

import argparse
import json
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import upcross
from benchmarks.measure import percent, print_table, reference_data, rms
from benchmarks.study_seas import EVENTS, HOS, OCEANWAVE3D, SECOND_ORDER
from tests.hos import hos_records
from tests.oceanwave3d import oceanwave3d_records
from tests.records.forristall import forristall_crest
from upcross.events.responses import Waves
from upcross.loads.body import Body
from upcross.model.distribution import accepted
from upcross.sampling.strata import DrawnProposals, TruncatedProposal

HEIGHTS = (0.25, 0.5, 0.75, 0.9)  # of Hs
CYLINDER = {"member": "cylinder", "diameter": 1.2}
BUILT_IN_SETS = 24
DEEP_SEAS = ((2.0, 12.0), (4.0, 10.0), (6.0, 10.0))  # hs and tp, at a depth of 1,000 m


def sets_of(name: str) -> Iterator[upcross.Records]:
    if name in SECOND_ORDER:
        sea = SECOND_ORDER[name]
        for seed in range(BUILT_IN_SETS):
            yield upcross.simulate_sea(**sea, duration=0.8 * sea["tp"] * EVENTS, seed=seed)
        return
    folder = reference_data() / ("hos" if name in HOS else "oceanwave3d/sets")
    depth = json.loads((folder / f"{name}-truth.json").read_text()).get("depth")
    for path in sorted(folder.glob(f"{name}-??.npz")):
        yield hos_records(path) if name in HOS else oceanwave3d_records(path, depth)


def recorded_loads(sets: list[upcross.Records], height: float) -> dict[str, np.ndarray]:
    body = Body.of(height, **CYLINDER)
    parts = []
    for records in sets:
        events = upcross.extract_events(records, level=height)
        parts.append(body.loads(Waves.of(events.columns(), events.sea)))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def holds(intervals: list[dict[str, float]], truth: float) -> str:
    return percent(np.mean([ends["lower"] <= truth <= ends["upper"] for ends in intervals]), ".0f")


def compare(name: str, method: str, per_wave: float) -> Iterator[list[object]]:
    sets = list(sets_of(name))
    events = [upcross.extract_events(records) for records in sets]
    models = [upcross.fit(each, method=method) for each in events]
    hs = np.mean([each.sea.hs for each in events])
    seconds = sum(records.duration for records in sets)
    waves = sum(map(len, events))
    hours = seconds / waves / per_wave / 3600  # the value that is passed once in these, on average
    for share in HEIGHTS:
        loads = recorded_loads(sets, share * hs)
        rate = len(loads["force"]) / seconds
        storms = [model.storm_maximum(hours, math.exp(-1), height=share * hs, **CYLINDER) for model in models]
        errors = np.array([storm.event_rate / rate - 1 for storm in storms])
        brief = [model.storm_maximum(1 / rate / 3600, height=share * hs, **CYLINDER).hit_interval for model in models]
        row = [name, share, f"{len(loads['force']):,}", percent(errors.mean()), percent(rms(errors), ".1f")]
        row.append(holds(brief, 1 - math.exp(-1)))
        for response in ("force", "impulse"):
            truth = np.quantile(loads[response], 1 - per_wave * waves / len(loads[response]))
            errors = np.array([storm.values[response] / truth - 1 for storm in storms])
            intervals = [storm.intervals[response] for storm in storms]
            row += [percent(errors.mean()), percent(rms(errors), ".1f"), holds(intervals, truth)]
        ends = np.array([[*storm.intervals["force"].values(), storm.values["force"]] for storm in storms])
        yield [*row, percent(np.mean((ends[:, 1] - ends[:, 0]) / ends[:, 2]), ".0f")]


def against_forristall(hs: float, tp: float, method: str) -> list[object]:
    errors = []
    for seed in range(6):
        records = upcross.simulate_sea(hs, tp, 1000.0, duration=0.8 * tp * EVENTS, seed=seed)
        (crest,) = (
            upcross.fit(upcross.extract_events(records), method=method).quantiles([1e-3], height=0).values["crest"]
        )
        errors.append(crest / forristall_crest(records, 1e-3) - 1)
    return [hs, tp, percent(np.mean(errors)), percent([min(errors), max(errors)])]


def with_noise(records: upcross.Records, deviation: float) -> upcross.Records:
    """Its elevation alone, with white noise of that many metres, read and cleaned as an upload would be."""
    generator = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.npz") for number in range(len(records.stretches))]
        for path, run in zip(paths, records.stretches, strict=True):
            np.savez(path, t=run.step * np.arange(len(run.eta)), eta=generator.normal(run.eta, deviation))
        return upcross.read_records(paths, depth=records.depth)


def later_slams() -> Iterator[list[str]]:
    measured = reference_data() / "measured"
    buoy = sorted(measured.glob("datawell_*/*.raw"))
    records = {name: next(sets_of(name)) for name in ("steep", "medium", "shoal")}
    records["steep, with noise of 0.05 Hs"] = with_noise(records["steep"], 0.05 * 18.4)
    records["built-in, gamma 1"] = upcross.simulate_sea(1.0, 14.0, 200.0, gamma=1, duration=65_000)
    records["a buoy"] = upcross.read_records(buoy, eta_column=2, sample_rate=1.28, unit="cm")
    for name, each in records.items():
        events = upcross.extract_events(each)
        yield [name, *(percent(events.later_slams.share_at(share * events.sea.hs), ".0f") for share in HEIGHTS[:3])]


def left_out(name: str, method: str) -> list[str]:
    """By height, the share of a model's slams that lie outside the truncated proposal which they are drawn from."""
    model = upcross.fit(upcross.extract_events(next(sets_of(name))), method=method)
    heights = [share * model.sea.hs for share in (*HEIGHTS, 1.25)]
    reaches = [model.bodies.source(Body(height), breaking_filter=True).conditional_sampler for height in heights]
    heights = [
        conditional_sampler.height for conditional_sampler in reaches if conditional_sampler
    ]  # the paper's tail may end below the last
    windows = [conditional_sampler.truncated for conditional_sampler in reaches if conditional_sampler]

    def weigh(drawn: DrawnProposals) -> np.ndarray:
        weights = drawn.ratios * accepted(drawn.entries.rejection_reasons, breaking_filter=True)
        hits = np.array([drawn.entries.crests > height for height in heights])
        outside = np.array([drawn.firsts > truncated.caps[drawn.strata] for truncated in windows])
        return np.array([(hits & outside) @ weights, hits @ weights])

    strata = windows[0].strata
    missed, slams = sum(TruncatedProposal(strata, np.ones(len(strata))).sweep(weigh, blocks=1000, seed=1, stream=0))
    return [name, *(percent(share, ".3f") for share in missed / slams)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    seas = [*HOS, *OCEANWAVE3D, "deep", "coastal", "storm"]
    parser.add_argument("--seas", nargs="*", choices=seas, default=["steep", *OCEANWAVE3D, "storm"])
    parser.add_argument("--method", default="size-shape")
    parser.add_argument("--per-wave", type=float, default=1e-3, help="the exceedance probability of the loads")
    arguments = parser.parse_args()
    header = ["Sea", "Height, Hs", "Slams"]
    header += [f"{what}: {how}" for what in ("Rate", "Force", "Impulse") for how in ("mean", "rms", "holds")]
    rows = (row for name in arguments.seas for row in compare(name, arguments.method, arguments.per_wave))
    print_table(f"Errors in per cent, at {arguments.per_wave:g} for a wave", [*header, "Force: width"], rows)
    rows = (against_forristall(hs, tp, arguments.method) for hs, tp in DEEP_SEAS)
    print_table("The crest at 1e-3 over Forristall's, in per cent", ["Hs", "Tp", "Mean", "Lowest, highest"], rows)
    print_table("Later slams, in per cent", ["Records", *map(str, HEIGHTS[:3])], later_slams())
    rows = (left_out(name, arguments.method) for name in arguments.seas)
    print_table("Slams outside the truncated proposal, in per cent", ["Sea", *map(str, (*HEIGHTS, 1.25))], rows)


if __name__ == "__main__":
    main()
