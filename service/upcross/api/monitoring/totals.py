"""The metrics of a server of several workers, the same from whichever is asked.

Each worker keeps writing its own to a file. Prometheus's multiprocess mode would map such files into memory, where a
full disk ends every worker by SIGBUS. Here it only leaves the totals stale.
"""

import os
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import Metric
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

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
