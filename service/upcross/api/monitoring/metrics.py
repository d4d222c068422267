"""What `/metrics` reports."""

from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from upcross_store import Store
from upcross_store.errors import StoreError
from upcross_store.records import Status

CUT_CAUSES = ("disconnect", "stall", "error")
SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600)


class RegistryCollector(Collector):
    """Asks the database at each scrape, so that every replica reports the same jobs."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[GaugeMetricFamily]:
        counts = None
        with suppress(StoreError):
            counts = self._store.jobs.counts()
        yield GaugeMetricFamily("upcross_database_up", "Whether the database answers", 0 if counts is None else 1)
        if counts is not None:
            jobs = GaugeMetricFamily("upcross_jobs", "Jobs in the registry", labels=["status"])
            for status in get_args(Status):
                jobs.add_metric([status], counts.get(status, 0))
            yield jobs


class Metrics:
    """`own` are those of this process. `registry` is what is reported."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.own = registry = CollectorRegistry()
        self.report(registry)
        ProcessCollector(registry=registry)
        self.requests = Counter(
            "upcross_requests", "Requests answered", ["method", "route", "status"], registry=registry
        )
        self.seconds = Histogram(
            "upcross_request_seconds", "Time to the last byte", ["route"], buckets=SECONDS, registry=registry
        )
        self.rows = Counter("upcross_rows", "Rows computed for callers", registry=registry)
        self.cut = Counter("upcross_streams_cut", "Streams that ended early", ["cause"], registry=registry)
        for cause in CUT_CAUSES:  # a series that is born at 1 shows no increase, so an alert would miss the first cut
            self.cut.labels(cause)
        self.streams = Gauge("upcross_streams", "Streams in progress", registry=registry)
        self.uploads = Gauge("upcross_uploads", "Large request bodies in progress", registry=registry)
        self.cache_bytes = Gauge("upcross_cache_bytes", "Memory held by loaded models", registry=registry)

    def report(self, counts: Collector) -> None:
        """Report those beside the database's."""
        self.registry = CollectorRegistry()
        self.registry.register(RegistryCollector(self._store))
        self.registry.register(counts)
