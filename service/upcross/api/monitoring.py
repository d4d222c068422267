"""Logs and metrics."""

import json
import logging
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from upcross.api.settings import Settings
from upcross_store import Store
from upcross_store.errors import StoreError
from upcross_store.records import Status

# Logs on standard error: a JSON object a line, or plain text on a terminal.


request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_NUMBER = int | float
_SHORT_LINE = 1024  # characters, of up to four bytes: Linux writes 4,096 bytes to a pipe in one piece


def redact(text: str, secrets: Sequence[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, "***")
    return text


class Formatter(logging.Formatter):
    """Both forms quote what callers sent, so that none can forge a line or drive a terminal."""

    def __init__(self, secrets: Sequence[str], *, plain: bool) -> None:
        super().__init__()
        self._secrets = secrets
        self._plain = plain

    def format(self, record: logging.LogRecord) -> str:
        facts = {"message": record.getMessage(), "request_id": request_id.get()}
        facts |= {name: value for name, value in vars(record).items() if name not in STANDARD_FIELDS}
        facts = {
            name: value if isinstance(value, _NUMBER) else redact(str(value), self._secrets)
            for name, value in facts.items()
            if value is not None
        }
        trace = redact(self.formatException(record.exc_info), self._secrets) if record.exc_info else ""
        time = datetime.fromtimestamp(record.created, UTC)
        severity = record.levelname.lower()
        if self._plain:
            words = [
                json.dumps(facts.pop("message"))[1:-1],
                *(f"{k}={json.dumps(v)}" for k, v in facts.items()),
            ]
            lines = [f"{time.astimezone():%X} {severity}: {' '.join(words)}", *trace.splitlines()]
            return "\n  ".join(line if line.isprintable() else ascii(line) for line in lines)
        head = {"time": time.isoformat(timespec="milliseconds"), "level": severity, "logger": record.name}
        return json.dumps(head | facts | ({"exception": trace} if trace else {}))


def _log_unraisable(event: "sys.UnraisableHookArgs") -> None:
    """Python itself would print the error of a finaliser as bare lines, with no secret taken out."""
    logging.getLogger(__name__).error("exception ignored", exc_info=event.exc_value)


class _SharedHandler(logging.StreamHandler[TextIO]):
    """Several processes write to one log in turn, since a pipe takes a long line, such as a traceback, in pieces."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._turn = os.open(folder, os.O_RDONLY)

    def emit(self, record: logging.LogRecord) -> None:
        import fcntl

        # A pipe takes a short line whole. A worker that freezes in its turn holds up the others until it is replaced.
        is_long = len(self.format(record)) > _SHORT_LINE
        fcntl.flock(self._turn, fcntl.LOCK_EX if is_long else fcntl.LOCK_SH)
        try:
            super().emit(record)
        finally:
            fcntl.flock(self._turn, fcntl.LOCK_UN)


def configure_logging(settings: Settings, *, shared_by: Path | None = None) -> None:
    """`shared_by` is the folder of a server of several processes."""
    terminal = sys.stderr.isatty()
    handler = logging.StreamHandler() if shared_by is None else _SharedHandler(shared_by)
    handler.setFormatter(Formatter(settings.secrets, plain=terminal))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    sys.unraisablehook = _log_unraisable
    # A line for each request would bury what a person at a terminal is there to read.
    logging.getLogger("upcross").setLevel((settings.log_level or ("warning" if terminal else "info")).upper())


# What `/metrics` reports.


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


# The metrics of a server of several workers, the same from whichever is asked.
#
# Each worker keeps writing its own to a file. Prometheus's multiprocess mode would map such files into memory, where a
# full disk ends every worker by SIGBUS. Here it only leaves the totals stale.


_PUBLISH_SECONDS = 0.5
_START_TIME = "process_start_time_seconds"


def is_alive(pid: int | str) -> bool:
    return Path(f"/proc/{pid}").exists()


class Totals(Collector):
    """Counters keep what a dead worker counted, and gauges drop it."""

    def __init__(self, own: CollectorRegistry, folder: Path) -> None:
        self._own = own
        self._folder = folder
        self._file = folder / f"{os.getpid()}-{time.time_ns()}.prom"  # an id may be given again
        self._writing = threading.Lock()

    def keep_publishing(self, *, until: threading.Event) -> None:
        self.publish()
        while not until.wait(_PUBLISH_SECONDS):
            self.publish()

    def publish(self) -> None:
        partial = self._file.with_suffix(".partial")
        with self._writing, suppress(OSError):
            partial.write_bytes(generate_latest(self._own))
            partial.replace(self._file)

    def collect(self) -> Iterable[Metric]:
        """Its own are read from their file too, or a counter could fall from one worker's answer to another's."""
        self.publish()
        families: dict[str, Metric] = {}
        values: dict[tuple[str, str, tuple[tuple[str, str], ...]], list[float]] = {}
        for file in sorted(self._folder.glob("*.prom")):
            alive = is_alive(file.stem.partition("-")[0])
            for family in text_string_to_metric_families(file.read_text()):
                if family.name.endswith("_created") or not (alive or family.type != "gauge"):
                    continue
                families.setdefault(family.name, Metric(family.name, family.documentation, family.type))
                for sample in family.samples:
                    values.setdefault((family.name, sample.name, tuple(sample.labels.items())), []).append(sample.value)
        for (family_name, name, labels), found in values.items():
            families[family_name].add_sample(name, dict(labels), min(found) if name == _START_TIME else sum(found))
        return families.values()
