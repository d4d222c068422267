"""The job that builds a site. It saves each model as it is trained, and so resumes where it stopped."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from upcross.jobs.attempt import Attempt, run_parts
from upcross.jobs.memory import Need
from upcross.jobs.tasks import Trained
from upcross.model.model import Model
from upcross.options import Theory
from upcross.site import artifact
from upcross.site.building import assemble, train_part
from upcross.site.plan import Plan
from upcross.site.site import Site

_MODELS_SHARE = 0.9  # of the progress
_SECONDS_A_MODEL = 40.0  # of the nonlinear sea on one core; a guess until the first has been timed


def run_site(attempt: Attempt) -> None:
    job = attempt.job
    store = attempt.store
    workers = attempt.workers
    site = attempt.patiently(store.sites.get, job.model)
    models = attempt.patiently(store.sites.models, job)
    total = len(site.details["models"])
    trained = Theory(site.details["models"][0]["theory"]) if len(models) < total else None
    attempt.require(Need.of_site(trained=trained))
    plan = workers.share(attempt.patiently(store.sites.artifact, site))
    run_parts(
        attempt,
        models,
        total=total,
        noun="models",
        submit=lambda number: attempt.submit(train_site_model, plan, number),
        save=store.leases.save_site_model,
        last_progress=_MODELS_SHARE,
        expected_seconds=_SECONDS_A_MODEL if trained == Theory.nonlinear else None,
    )

    attempt.report("assembling", _MODELS_SHARE)
    whole = attempt.run(assemble_site, plan, *(workers.share(models[number]) for number in range(total)))
    attempt.patiently(store.leases.publish_site, job, whole.artifact, whole.details)


@dataclass(frozen=True)
class Planned:
    plan: bytes
    details: dict[str, Any]


def plan_site(path: Path, name: str, models: dict[str, tuple[bytes, str | None]], options: dict[str, Any]) -> Planned:
    """Run before a site is accepted, so that what could only fail is refused at once.

    `models` has the artifact of each named version, and its theory as the registry knows it.
    """
    named = {label: Model.from_bytes(data).known_as(theory) for label, (data, theory) in models.items()}
    plan = Plan.read(path, name=name, models=named, **options)
    return Planned(artifact.write(plan), plan.describe())


def train_site_model(plan: bytes, number: int) -> bytes:
    opened, _ = artifact.read(plan)
    return train_part(opened, number).to_bytes()


def assemble_site(plan: bytes, *models: bytes) -> Trained:
    opened, _ = artifact.read(plan)
    data = assemble(opened, [Model.from_bytes(model) for model in models]).to_bytes()
    # Opened and drawn from, so that nothing is published that could not be. That also compiles a site's kernels.
    site = Site.from_bytes(data)
    site.sample(1, seed=0)
    return Trained(data, site.describe())
