"""The seas of the accuracy studies: training sets, and a truth for each that leaves that set out."""

import json
import math
import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import upcross
from benchmarks.measure import reference_data
from benchmarks.simulated_seas import CACHE, HELD_OUT, LEARNT_FROM, LONG, STATES, TP, keep, records_of, seeds_of
from tests.hos import hos_records
from tests.oceanwave3d import oceanwave3d_records
from upcross.events.responses import Waves
from upcross.loads.body import Body
from upcross.model.tail_curves import VARIABLES
from upcross.physics.nonlinear_sea import WAVELENGTHS
from upcross.records.records import Stretch

RARE = 1.3e-4  # about once in a training set
EVENTS = 8000
SETS = 12
HEIGHTS = {f"force at {share} Hs": share for share in (0.25, 0.5, 0.85)}  # on a cylinder

OCEANWAVE3D = ("medium", "shoal", "breaking")
HOS = ("steep", "mild")  # they break early, so nothing is learnt from them
SECOND_ORDER = {
    "deep": {"hs": 4.0, "tp": 10.0, "depth": 200.0},
    "coastal": {"hs": 3.0, "tp": 9.0, "depth": 20.0},
    "storm": {"hs": 8.0, "tp": 12.0, "depth": 60.0},
    "gale": {"hs": 9.0, "tp": 10.0, "depth": 300.0},
    "swell": {"hs": 1.2, "tp": 13.0, "depth": 18.0},
    "calm-deep": {"hs": 0.4, "tp": 10.0, "depth": 200.0, "cutoff": 2.5},
    "calm-shallow": {"hs": 0.1, "tp": 10.0, "depth": 6.0, "cutoff": 2.5},
}
CALM = ("calm-deep", "calm-shallow")  # so low that every theory agrees
GROUPS = {
    "held-out": tuple(HELD_OUT),
    "long": tuple(LONG),
    "learnt": (*LEARNT_FROM, *OCEANWAVE3D),
    "hos": HOS,
    "second-order": tuple(SECOND_ORDER),
}

_SECOND_ORDER_RECORDS = 4  # of 100,000 events each, in a truth
_DIAMETER = 0.15  # of Hs
_SEAM = 6  # samples on either side of a join, which a derivative and an interpolation reach across


@dataclass
class Counted:
    """What was counted in all of a sea's records, with no model between."""

    values: dict[str, np.ndarray]  # of each event, or of each slam
    runs: dict[str, np.ndarray]  # the run of each of those values

    @classmethod
    def joined(cls, parts: list["Counted"]) -> "Counted":
        names = parts[0].values
        return cls(
            values={name: np.concatenate([part.values[name] for part in parts]) for name in names},
            runs={name: np.concatenate([part.runs[name] for part in parts]) for name in names},
        )

    def __len__(self) -> int:
        return len(self.values["t_we"])

    def exceeded(self, name: str, p: float | np.ndarray, without: Iterable[int] = ()) -> np.ndarray:
        """By that share of the waves, in all the runs but those."""
        waves = np.count_nonzero(~np.isin(self.runs["t_we"], list(without)))
        falling = np.sort(self.values[name][~np.isin(self.runs[name], list(without))])[::-1]
        return np.interp(np.asarray(p) * waves, np.arange(len(falling)) + 0.5, falling, right=0.0)


@dataclass
class StudySea:
    name: str
    hs: float  # m
    sets: list[upcross.Events]
    runs_of_sets: list[list[int]]  # among those that were counted
    counted: Counted
    published: dict | None = None  # the reference data's truth, from more events than those

    def truth(self, name: str, p: float, *, for_set: int | None = None) -> float:
        if self.published and name in self.published["values"] and p in self.published["p"]:
            return self.published["values"][name][self.published["p"].index(p)]
        return float(self.counted.exceeded(name, p, without=() if for_set is None else self.runs_of_sets[for_set]))


def cylinder(hs: float, share: float) -> dict:
    return {"height": share * hs, "member": "cylinder", "diameter": _DIAMETER * hs}


def count(records: upcross.Records, *, hs: float, tz: float) -> Counted:
    """A slam is an entry from the body's own height, so those that follow a lower crest count too."""
    events = upcross.extract_events(records, hs_scale=hs, tz_scale=tz)
    values = events.responses | {"t_we": events.t_we}
    values |= {name: variable.measure(events) for name, variable in VARIABLES.items()}
    runs = dict.fromkeys(values, events.run)
    for name, share in HEIGHTS.items():
        slams = upcross.extract_events(records, level=share * hs)
        values[name] = Body.of(share * hs, **cylinder(hs, share)).loads(Waves.of(slams.columns(), slams.sea))["force"]
        runs[name] = slams.run
    return Counted({name: each.astype(np.float32) for name, each in values.items()}, runs)


def _numbered(counted: Counted, run: int) -> Counted:
    return replace(counted, runs={name: np.full(len(runs), run) for name, runs in counted.runs.items()})


def _reference_sea(name: str) -> StudySea:
    """Its sets are stations of the same runs, so no truth can be free of them."""
    folder = reference_data() / ("hos" if name in HOS else "oceanwave3d/sets")
    truth = json.loads((folder / f"{name}-truth.json").read_text())
    sets = []
    parts = []
    for number, path in enumerate(sorted(folder.glob(f"{name}-??.npz"))):
        records = hos_records(path) if name in HOS else oceanwave3d_records(path, truth["depth"])
        sets.append(upcross.extract_events(records, hs_scale=truth["hs"], tz_scale=truth["tz"]))
        parts.append(_numbered(count(records, hs=truth["hs"], tz=truth["tz"]), number))
    return StudySea(name, truth["hs"], sets, [[number] for number in range(len(sets))], Counted.joined(parts), truth)


def _runs_in(records: upcross.Records) -> list[list[Stretch]]:
    """The stations of each run. The simulator may have left a few out, evenly, to give the duration."""
    stations = WAVELENGTHS * math.ceil(len(records.stretches) / WAVELENGTHS)
    runs = np.linspace(0, stations, len(records.stretches), endpoint=False, dtype=int) // WAVELENGTHS
    return [[records.stretches[k] for k in np.flatnonzero(runs == run)] for run in range(runs[-1] + 1)]


def _end_to_end(stations: list[Stretch], run: int) -> Stretch:
    """One long stretch is searched several times as fast as many short ones. No entry is taken across a join."""
    eta, s, w_dot = (np.concatenate([getattr(each, name) for each in stations]) for name in ("eta", "s", "w_dot"))
    seams = np.zeros(len(eta), bool)
    for join in np.cumsum([len(each.eta) for each in stations[:-1]]):
        seams[join - _SEAM : join + _SEAM] = True
    return Stretch(run, 0.0, stations[0].step, eta, s, w_dot, bridged=seams)


def _nonlinear_sea(name: str) -> StudySea:
    """A set has one station of each of its runs, and is trained on as an upload would be, of no known theory."""
    scales = {"hs": STATES[name].hs, "tz": 0.85 * TP}
    runs = []
    parts = []
    for seed in seeds_of(name):
        records = replace(records_of(name, seed), theory=None, warnings=(), choices={})
        more = _runs_in(records)
        joined = tuple(_end_to_end(stations, run) for run, stations in enumerate(more, len(runs)))
        parts.append(count(replace(records, stretches=joined), **scales))
        runs += more
    counted = Counted.joined(parts)

    generator = np.random.default_rng(0)
    needed = round(EVENTS * WAVELENGTHS * len(runs) / len(counted))
    sets = []
    runs_of_sets = [generator.choice(len(runs), needed, replace=False).tolist() for _ in range(SETS)]
    for chosen in runs_of_sets:
        stations = (runs[run][generator.integers(len(runs[run]))] for run in chosen)
        own = replace(records, stretches=tuple(replace(each, run=k) for k, each in enumerate(stations, 1)))
        sets.append(upcross.extract_events(own, hs_scale=scales["hs"], tz_scale=scales["tz"]))
    return StudySea(name, scales["hs"], sets, runs_of_sets, counted)


def simulations(name: str, events: int, seeds: range) -> Iterator[upcross.Events]:
    """Independent records of a second-order sea, of about `events` each, whose responses are scaled alike."""
    sea = SECOND_ORDER[name]
    for seed in seeds:
        records = upcross.simulate_sea(**sea, duration=0.9 * sea["tp"] * events, seed=seed)
        found = upcross.extract_events(records, hs_scale=sea["hs"], tz_scale=0.8 * sea["tp"])
        yield found.take(np.arange(min(events, len(found))))


def _second_order_sea(name: str) -> StudySea:
    sea = SECOND_ORDER[name]
    parts = []
    for seed in range(1000, 1000 + _SECOND_ORDER_RECORDS):
        records = upcross.simulate_sea(**sea, duration=8e4 * sea["tp"], seed=seed)
        parts.append(_numbered(count(records, hs=sea["hs"], tz=0.8 * sea["tp"]), seed))
    sets = list(simulations(name, EVENTS, range(SETS)))
    return StudySea(name, sea["hs"], sets, [[] for _ in sets], Counted.joined(parts))


def study_sea(name: str) -> StudySea:
    path = Path(CACHE, f"{name}.sea")
    if not path.exists():
        make = _nonlinear_sea if name in STATES else _second_order_sea if name in SECOND_ORDER else _reference_sea
        keep(make(name), path)
    return pickle.loads(path.read_bytes())


def named(names: Iterable[str]) -> list[str]:
    """Of seas, given those of seas or of `GROUPS`."""
    return [sea for name in names for sea in GROUPS.get(name, [name])]
