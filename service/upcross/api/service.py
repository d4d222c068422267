"""What every route works with: the registry, the loaded models, the job runner and the limits."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any

from anyio import CapacityLimiter
from fastapi import Depends, Request

from upcross.api.limits import Slots
from upcross.api.monitoring import Metrics
from upcross.api.settings import MB, Settings
from upcross.api.warm_calls import WarmCalls
from upcross.cache import Cache, nbytes_of
from upcross.errors import ArtifactError, InputError
from upcross.events.events import Events
from upcross.jobs.bootstrap import BootstrapResult
from upcross.jobs.intake import restore
from upcross.jobs.runner import Runner
from upcross.jobs.workers import LocalWorkers, Workers
from upcross.model.model import Model
from upcross.site.site import Site
from upcross_store import Store
from upcross_store.errors import ConflictError
from upcross_store.records import DatasetRecord, SiteRecord, VersionAndBootstrap, VersionRecord


def choose_workers(settings: Settings) -> Workers:
    if settings.dask_scheduler is None:
        return LocalWorkers(settings.threads)
    try:
        from upcross.jobs.cluster import DaskWorkers
    except ImportError:
        raise InputError("UPCROSS_DASK_SCHEDULER needs Dask. Install upcross with its `cluster` extra.") from None
    return DaskWorkers(settings.dask_scheduler)


def _key_of(version: VersionRecord) -> str:
    """Two versions may share an old artifact, and only one of them know the theory of its records."""
    return f"{version.sha256} {version.details.get('theory')}"


class Service:
    """Nothing connects or starts until it is used. Its methods block: call them off the event loop."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.database_url.get_secret_value())
        self.runner = Runner(self.store, choose_workers(settings), settings.lease_seconds)
        self.draining = threading.Event()

        def share(limit: int) -> int:
            """This process's part of a limit on the whole server."""
            return math.ceil(limit / settings.workers)

        self.pool = ThreadPoolExecutor(settings.threads, "rows")  # draws and encodes the blocks of all streams
        self.readers = CapacityLimiter(share(settings.threads))  # child processes that read uploads
        self.searches = CapacityLimiter(share(2))  # for design waves; each takes every core, for up to seconds
        self.bodies = CapacityLimiter(2)  # for new bodies; each takes every core for a second
        self.files = CapacityLimiter(2)  # whole files that are being written
        self.small_rows = CapacityLimiter(2 * settings.threads + 2)  # more would only take the GIL from other calls
        self.probes = CapacityLimiter(4)  # threads that no other call can take
        self.streams = Slots("streams", share(settings.max_streams))
        self.uploads = Slots("uploads", share(settings.max_uploads))
        self.exports = Slots("MB of files for download", share(settings.max_export_mb), setting="UPCROSS_MAX_EXPORT_MB")
        self._models = Cache[Any](
            settings.cache_mb * MB, nbytes_of
        )  # and sites, with their design values and bootstraps
        self.warm_calls = WarmCalls(self.store, lambda version: self._models.find(_key_of(version)))

        self.metrics = Metrics(self.store)
        self.metrics.streams.set_function(lambda: self.streams.taken)
        self.metrics.uploads.set_function(lambda: self.uploads.taken)
        self.metrics.cache_bytes.set_function(lambda: self._models.nbytes)

    def model(self, version: VersionRecord) -> Model:
        theory = version.details.get("theory")
        key = _key_of(version)

        def load() -> Model:
            return Model.from_bytes(self.store.versions.artifact(version)).known_as(theory).keep_in(self._models, key)

        try:
            model: Model = self._models.get(key, load)
        except ArtifactError as error:  # the request is not at fault: a newer release stored it
            raise ConflictError(f"This server cannot load version {version.version}. {error}") from error
        return model

    def site(self, record: SiteRecord) -> Site:
        if record.open:
            raise ConflictError(
                f"Site {record.name!r} is still being built. GET /v1/sites/{record.name}?wait=600 waits."
            )
        if not record.ready:
            raise ConflictError(f"Site {record.name!r} failed to build. {record.error} Delete it, and build it again.")

        def load() -> Site:
            site = Site.from_bytes(self.store.sites.artifact(record))
            theories = [model.get("theory") for model in record.details["models"]]
            return site.known_as(theories).keep_in(self._models, record.sha256)

        try:
            site: Site = self._models.get(record.sha256, load)
        except ArtifactError as error:
            raise ConflictError(f"This server cannot load site {record.name!r}. {error}") from error
        return site

    def events(self, dataset: DatasetRecord) -> Events:
        return restore(self.store.datasets.events(dataset), dataset.details)

    def version_and_bootstrap(self, name: str, reference: str) -> VersionAndBootstrap:
        version = self.store.versions.get(name, reference)
        job = self.store.jobs.last_bootstrap(version)
        return VersionAndBootstrap(version, bootstrap_id=job.id if job else None)

    def bootstrap(self, job_id: str) -> BootstrapResult:
        """That of a job that succeeded."""
        result: BootstrapResult = self._models.get(
            job_id, lambda: BootstrapResult.load(self.store, self.store.jobs.get(job_id))
        )
        return result

    def close(self) -> None:
        self.runner.stop()
        self.pool.shutdown(cancel_futures=True)
        self.store.close()


async def current_service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(current_service)]
