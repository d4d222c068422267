"""The seas of the accuracy studies: training sets, and a large truth."""

import argparse
import json
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import upcross
from benchmarks.measure import reference_data
from tests.hos import hos_records
from tests.oceanwave3d import oceanwave3d_records
from upcross.model.tails.curves import i_uns, peak_speeds
from upcross.waves.variables import CURVES

RARE = 1.3e-4  # about once in a training set
EVENTS = 8000
SETS = 12

OCEANWAVE3D = ("medium", "shoal", "breaking")
HOS = ("steep", "mild")
# hs, tp, depth
FURTHER_HOS = {
    "hos-deep": (5.0, 9.5, 300.0),
    "hos-middle": (9.0, 13.0, 45.0),
    "hos-shallow": (7.9, 14.0, 30.55),
    "hos-coast": (3.6, 10.0, 16.0),
}
BUILT_IN = {
    "deep": (4.0, 10.0, 200.0),
    "coastal": (3.0, 9.0, 20.0),
    "storm": (8.0, 12.0, 60.0),
    "capped": (3.0, 9.0, 20.0),
}
_TRUTH_RECORDS = {"deep": 30, "coastal": 30, "storm": 3, "capped": 4}  # of 100,000 events each


@dataclass
class StudySea:
    name: str
    sets: list[upcross.Events]
    pooled: dict[str, np.ndarray]  # `measures` of all the events at hand
    published: dict | None  # the reference data's truth, from more events than those

    @property
    def n_truth(self) -> int:
        return self.published["n_events"] if self.published else len(self.pooled["t_we"])

    def pooled_quantile(self, name: str, p: float) -> float:
        return float(np.quantile(self.pooled[name], 1 - p))

    def truth(self, name: str, p: float) -> float:
        if self.published and name in self.published["values"] and p in self.published["p"]:
            return self.published["values"][name][self.published["p"].index(p)]
        return self.pooled_quantile(name, p)


def measures(events: upcross.Events) -> dict[str, np.ndarray]:
    found = events.responses | {"t_we": events.t_we, "peak": peak_speeds(events), "I_un": i_uns(events)}
    return {name: values.astype(np.float32) for name, values in found.items()}


def _pooled(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _reference_sea(name: str) -> StudySea:
    folder = reference_data() / ("hos" if name in HOS else "oceanwave3d/sets")
    truth = json.loads((folder / f"{name}-truth.json").read_text())
    sets = []
    for path in sorted(folder.glob(f"{name}-??.npz")):
        records = hos_records(path) if name in HOS else oceanwave3d_records(path, truth["depth"])
        sets.append(upcross.extract_events(records, hs_scale=truth["hs"], tz_scale=truth["tz"]))
    return StudySea(name, sets, _pooled([measures(events) for events in sets]), truth)


def _further_hos_sea(name: str, folder: Path) -> StudySea:
    """From the solver's own `NAME-NN.npz` files. Every second station trains, and all are in the truth."""
    hs, tp, depth = FURTHER_HOS[name]
    sets = []
    parts = []
    for path in sorted(folder.glob(f"{name}-??.npz")):
        events = upcross.extract_events(replace(hos_records(path), depth=depth), hs_scale=hs, tz_scale=0.85 * tp)
        parts.append(measures(events))
        sets.append(events.take(np.flatnonzero(events.run % 2 == 0)))
    return StudySea(name, sets[:SETS], _pooled(parts), published=None)


def simulations(sea: tuple[float, float, float], events: int, seeds: range) -> Iterator[upcross.Events]:
    """Independent records of about `events` each, whose responses are scaled alike."""
    hs, tp, _ = sea
    for seed in seeds:
        records = upcross.simulate_sea(*sea, duration=0.9 * tp * events, seed=seed)
        found = upcross.extract_events(records, hs_scale=hs, tz_scale=0.8 * tp)
        yield found.take(np.arange(min(events, len(found))))


def capped(events: upcross.Events) -> upcross.Events:
    """Each wave shrunk so that no crest passes 0.9 hs: a limit that the tail's priors do not expect."""
    crest = i_uns(events) / (0.9 * events.sea.hs_scale)
    factor = (1 + crest[:, None] ** 8).astype(np.float32) ** -0.125
    return replace(events, **{name: getattr(events, name) * factor for name in CURVES})


def _built_in_sea(name: str) -> StudySea:
    change = capped if name == "capped" else lambda events: events
    sets = list(map(change, simulations(BUILT_IN[name], EVENTS, range(16))))
    long_records = simulations(BUILT_IN[name], 100_000, range(1000, 1000 + _TRUTH_RECORDS[name]))
    return StudySea(name, sets, _pooled([measures(change(events)) for events in long_records]), published=None)


def add_sea_options(parser: argparse.ArgumentParser) -> None:
    every = [*OCEANWAVE3D, *HOS, *FURTHER_HOS, *BUILT_IN]
    parser.add_argument("--seas", nargs="*", choices=every, help="by default, all that are at hand")
    parser.add_argument("--hos-folder", type=Path, help="of the further HOS seas")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the seas for the next run")


def chosen_seas(arguments: argparse.Namespace) -> Iterator[StudySea]:
    at_hand = [*OCEANWAVE3D, *HOS, *(FURTHER_HOS if arguments.hos_folder else ()), *BUILT_IN]
    for name in at_hand if arguments.seas is None else arguments.seas:
        kept = arguments.cache / f"{name}.pickle" if arguments.cache else None
        if kept and kept.exists():
            yield pickle.loads(kept.read_bytes())
            continue
        if name in BUILT_IN:
            sea = _built_in_sea(name)
        elif name in FURTHER_HOS:
            sea = _further_hos_sea(name, arguments.hos_folder)
        else:
            sea = _reference_sea(name)
        if kept:
            kept.write_bytes(pickle.dumps(sea))
        yield sea
