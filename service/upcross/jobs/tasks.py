"""What workers run: pure functions of bytes and options, which never open the database."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

import numpy as np

from upcross.errors import FitError, SamplingError, UpcrossError
from upcross.events.events import Events
from upcross.events.responses import PROXIES
from upcross.hazard.bootstrap import Replicate
from upcross.jobs.intake import restore
from upcross.model.bootstrap import run_replicate
from upcross.model.model import Model
from upcross.model.options import FitOptions
from upcross.model.training import Training

T = TypeVar("T")
RELEASE = version("upcross")


@dataclass(frozen=True)
class Step:
    """A training between two stages. The server passes `state` along unopened, and never stores it."""

    stage: str
    progress: float
    state: bytes


@dataclass(frozen=True)
class Trained:
    artifact: bytes
    details: dict[str, Any]


def fit_options(options: dict[str, Any]) -> FitOptions:
    """`FitOptions` from their JSON form."""
    names = options.get("tail_models")
    values: dict[str, Any] = {**options, "tail_models": None if names is None else tuple(names)}
    return FitOptions(**values)


def first_step(options: dict[str, Any]) -> Step:
    return _step(Training(fit_options(options)))


def _step(training: Training) -> Step:
    return Step(training.stage, training.progress, pickle.dumps(training, pickle.HIGHEST_PROTOCOL))


def advance_training(events: bytes, details: dict[str, Any], step: Step, threads: int) -> Step | Trained:
    training = pickle.loads(step.state).advance(restore(events, details), threads)
    if training.model is None:
        return _step(training)
    artifact = training.model.to_bytes()
    # Described from its bytes, so that nothing is published that could not be loaded.
    return Trained(artifact, Model.from_bytes(artifact).describe())


def refit_resample(events: bytes, artifact: bytes, number: int, seed: int, block_length: int) -> dict[str, Any]:
    """One bootstrap replicate, as JSON: its `values`, or the `error` that says why it has none."""
    data = Events.from_bytes(events)
    model = Model.from_bytes(artifact)
    try:
        replicate = run_replicate(data, model.chosen_options, number, seed=seed, block_length=block_length, threads=1)
    except (FitError, SamplingError) as error:
        return {"error": str(error)}
    return replicate_to_json(replicate)


def replicate_to_json(replicate: Replicate) -> dict[str, Any]:
    """The stored form: `values` has the probabilities and then the four proxies. Other responses go by name."""
    quantiles = {name: values.tolist() for name, values in replicate.quantiles.items()}
    stored: dict[str, Any] = {"values": [replicate.probabilities.tolist(), *(quantiles[name] for name in PROXIES)]}
    others = {name: values for name, values in quantiles.items() if name not in PROXIES}
    if others:
        stored["others"] = others
    return stored


def replicate_from_json(stored: dict[str, Any]) -> Replicate:
    probabilities, *proxies = stored["values"]
    quantiles = dict(zip(PROXIES, proxies, strict=True)) | stored.get("others", {})
    return Replicate(np.array(probabilities), {name: np.array(values) for name, values in quantiles.items()})


def on_release(release: str, task: Callable[..., T], *args: Any) -> T:
    """Run a task on a remote worker, unless its upcross could give other results than the server's."""
    if release != RELEASE:
        raise UpcrossError(
            f"A Dask worker runs upcross {RELEASE} and the server runs {release}. "
            "Install the same release on both, and submit the job again."
        )
    return task(*args)
