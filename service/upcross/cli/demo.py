"""What `upcross serve --demo` does once the server answers."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

import numpy as np

from upcross.cli.terminal import Bar, print_table, warn
from upcross.client import Client, RemoteModel, to_numpy
from upcross.warnings import NOTE, as_fields, from_fields

NAME: Final = "demo"
SEA: Final[dict[str, Any]] = {"hs": 8.0, "tp": 12.0, "depth": 60.0, "theory": "nonlinear", "duration": 24 * 3600.0}
# An invented climate for the same depth, whose governing storms are about as steep as that sea.
CLIMATE: Final = {
    "hs": {"shape": 1.4, "scale": 1.5, "location": 0.4},
    "period": "tp",
    "state_hours": 3,
    "log_mean": [0.6, 1.25, 0.2],
    "log_variance": [0.003, 0.1, -0.7],
}
EXCEEDANCES: Final = (0.5, 0.1, 0.01, 0.001)


def show_demo(url: str, bar: Bar) -> None:
    with Client(url) as client:
        model = _find_or_train(client, bar)
        version = model.describe()
        bar.clear()
        bar.show("estimating quantiles")
        rows = _beside_the_data(client, model, version["dataset_id"])
    bar.clear()
    print(
        f"\nModel {NAME}, version {model.version}: {version['n_events']:,} water entries of a sea with "
        f"Hs {version['hs']:.1f} m and Tz {version['tz']:.1f} s.\nThe responses that one entry exceeds with "
        "probability p:\n"
    )
    print_table(["response", "from", *(f"p = {p:g}" for p in EXCEEDANCES)], rows)
    print(flush=True)
    warn(as_fields(warning for warning in from_fields(version) if warning.severity != NOTE))
    path = f"{url}/v1/models/{NAME}/versions/{model.version}"
    key = ' -H "Authorization: Bearer $UPCROSS_API_KEY"' if os.environ.get("UPCROSS_API_KEY") else ""
    print(f"Stream waves:\n  curl{key} '{path}/trajectories?n=3&seed=1&points=5&format=ndjson'")
    print(
        f"Ask for the load on a brace:\n  upcross storm {NAME} --height 4 --member cylinder --diameter 1.2 --url {url}"
    )
    print("Ask for the 100-year load at an invented site:")
    print(f"  upcross return-values {NAME} --years 100 --height 4 --member plate --url {url}")
    print(f"Do all of that, with your own records too, in a browser:\n  {url}/")
    print(f"Read its report:\n  {path}/report\nTry the API:\n  {url}/docs\nCtrl-C stops the server.", flush=True)
    _offer_site(url, model)


def _offer_site(url: str, model: RemoteModel) -> None:
    """After all is printed, and on the demo's own model, so that it trains nothing and nobody waits for it."""
    with Client(url, retry_seconds=0) as client, TemporaryDirectory(prefix="upcross-") as folder:
        if all(site["name"] != NAME for site in client.sites()):
            climate = Path(folder, "invented-climate.json")
            climate.write_text(json.dumps(CLIMATE))
            client.submit_site(NAME, climate, depth=SEA["depth"], models=[model])


def _find_or_train(client: Client, bar: Bar) -> RemoteModel:
    # Jobs are looked at first: one that an earlier start left behind may end at any moment.
    unfinished = [job for job in client.jobs() if job["model"] == NAME and job["status"] in ("queued", "running")]
    if any(model["name"] == NAME for model in client.models()):
        return client.model(NAME)
    if unfinished:
        return client.model(NAME, client.wait(unfinished[0]["id"], progress=bar.follow)["version"])
    print("Training a demo model on a day of simulated sea. Later starts reuse it.", flush=True)
    print(
        "After an install this also compiles the solver, the fit and the sampler, which takes most of the time.",
        flush=True,
    )
    bar.show("simulating the sea")
    return client.train(NAME, client.simulate(**SEA)["id"], progress=bar.follow)


def _beside_the_data(client: Client, model: RemoteModel, dataset_id: str | None) -> list[list[object]]:
    found = model.quantiles(EXCEEDANCES)
    events = to_numpy(client.events(dataset_id, points=2)) if dataset_id else None
    rows: list[list[object]] = []
    for name, values in found["values"].items():
        rows.append([name, "model", *map(_rounded, values)])
        ends = (found["intervals"] or {}).get(name)
        if ends:
            pairs = zip(ends["lower"], ends["upper"], strict=True)
            spans = [f"{_rounded(lower)} to {_rounded(upper)}" for lower, upper in pairs]
            rows.append([name, f"{found['confidence']:.0%} interval", *spans])
        if events is not None:
            rows.append([name, "data", *map(_rounded, np.quantile(events[name], 1 - np.array(EXCEEDANCES)))])
    return rows


def _rounded(value: float) -> str:
    return f"{value:#.3g}".rstrip(".")
