"""The seas of the accuracy study: independent training sets, and a large truth."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import upcross
from benchmarks.measure import reference_data
from tests.hos import hos_records
from upcross.waves.responses import PROXIES
from upcross.waves.variables import CURVES, QUADRATURE

RARE = 1.3e-4  # about once in a training set
EVENTS = 8000
DURATIONS = [0.01, 0.999]
# hs, tp, depth
BUILT_IN = {"deep": (4.0, 10.0, 200.0), "coastal": (3.0, 9.0, 20.0), "capped": (3.0, 9.0, 20.0)}


def cylinder_load(u_n: np.ndarray, t_we: np.ndarray, diameter: float) -> np.ndarray:
    """The impulse per metre and unit density on a horizontal cylinder, by Campbell and Weynberg's coefficient."""
    step = t_we[:, None] / 100
    depth = (np.cumsum(u_n, axis=1, dtype=float) - (u_n + u_n[:, :1]) / 2) * step / diameter
    coefficient = np.where(depth <= 1, 5.15 * (1 / (1 + 19 * depth) + 0.107 * depth), 0)
    return np.trapezoid(0.5 * coefficient * u_n**2 * diameter * step, axis=1)


def measures(waves: dict, hs: float) -> np.ndarray:
    """Shape (6, n): the responses, the duration, and a load that no calibration sees."""
    load = cylinder_load(waves["u_n"], waves["t_we"], diameter=hs / 4)
    return np.array([*(waves[name] for name in PROXIES), waves["t_we"], load])


@dataclass
class StudySea:
    name: str
    sets: list[upcross.Events]
    pooled: np.ndarray  # `measures` of all the events that were simulated
    rare: np.ndarray  # each response's true quantile at RARE
    n_truth: int

    @classmethod
    def of(cls, name: str, sets: list[upcross.Events], pooled: list[np.ndarray], truth: dict | None) -> "StudySea":
        events = np.hstack(pooled)
        if truth is None:
            return cls(name, sets, events, np.quantile(events[:4], 1 - RARE, axis=1), events.shape[1])
        rare = [truth["values"][response][truth["p"].index(RARE)] for response in PROXIES]
        return cls(name, sets, events, np.array(rare), truth["n_events"])


def hos_sea(name: str, folder: Path | None) -> StudySea:
    """The `NAME-*.npz` sets of `folder` or of the reference data, against the latter's truth file if there is one.

    A set with more than four stations trains on four; the others add to the pooled events.
    """
    known = reference_data() / f"hos/{name}-truth.json"
    truth = json.loads(known.read_text()) if known.exists() else None
    scales = {"hs_scale": truth["hs"], "tz_scale": truth["tz"]} if truth else {}
    sets = []
    pooled = []
    for path in sorted((folder or known.parent).glob(f"{name}-*.npz")):
        events = upcross.extract_events(hos_records(path), **scales)
        scales = {"hs_scale": events.sea.hs_scale, "tz_scale": events.sea.tz_scale}
        pooled.append(measures(events.columns(), events.sea.hs_scale))
        sets.append(events.take(np.flatnonzero((events.run - 1) % max(1, events.run.max() // 48) == 0)))
    return StudySea.of(f"HOS {name}", sets, pooled, truth)


def simulations(sea: tuple[float, float, float], events: int, seeds: range) -> Iterator[upcross.Events]:
    """Independent records of about `events` each, whose responses are scaled alike."""
    hs, tp, _ = sea
    for seed in seeds:
        records = upcross.simulate_sea(*sea, duration=0.9 * tp * events, seed=seed)
        found = upcross.extract_events(records, hs_scale=hs, tz_scale=0.8 * tp)
        yield found.take(np.arange(min(events, len(found))))


def capped(events: upcross.Events) -> upcross.Events:
    """Each wave shrunk so that no crest passes 0.9 hs, as in a surf zone: the Weibull tail is then wrong."""
    crest = events.t_we * (events.u_n @ QUADRATURE) / (0.9 * events.sea.hs_scale)
    factor = (1 + crest[:, None] ** 8).astype(np.float32) ** -0.125
    return replace(events, **{name: getattr(events, name) * factor for name in CURVES})


def built_in_truth(sea: tuple[float, float, float], change=lambda events: events) -> list[np.ndarray]:
    return [measures(change(events).columns(), sea[0]) for events in simulations(sea, 40_000, range(1000, 1010))]


def built_in_sea(name: str, count: int) -> StudySea:
    change = capped if name == "capped" else lambda events: events
    sets = list(map(change, simulations(BUILT_IN[name], EVENTS, range(count))))
    return StudySea.of(f"built-in {name}", sets, built_in_truth(BUILT_IN[name], change), None)
