"""From uploaded files or a simulated sea to what the registry keeps of a dataset."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from upcross.readers import read_events
from upcross.waves.events.events import Events
from upcross.waves.events.extraction import extract_events
from upcross.waves.physics.simulation import simulate_sea


@dataclass(frozen=True)
class Intake:
    events: bytes
    details: dict[str, Any]

    @classmethod
    def of(cls, events: Events) -> Self:
        details = {
            "n_events": len(events),
            "duration": events.duration,
            "cutoff": events.cutoff,
            "warnings": list(events.warnings),
            "choices": dict(events.choices),
        }
        return cls(events.to_bytes(), details | asdict(events.sea))


def read_files(paths: list[Path], names: list[str], options: dict[str, Any]) -> Intake:
    return Intake.of(read_events(paths, names=names, **options))


def simulate(options: dict[str, Any]) -> Intake:
    return Intake.of(extract_events(simulate_sea(**options)))
