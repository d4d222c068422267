"""What a dataset's page draws, and its stored form. Its size does not grow with the records. NaN is no value."""

import json
import zlib
from dataclasses import asdict, dataclass
from typing import Final

import numpy as np
from pydantic import TypeAdapter

from upcross.arrays import Array
from upcross.errors import InputError
from upcross.records.records import Fate

_FORMAT_VERSION: Final = 1

Numbers = tuple[float, ...]


def numbers(values: Array) -> Numbers:
    """To the precision of a single, in as few digits as that takes."""
    return tuple(float(str(value)) for value in values.astype(np.float32))


@dataclass(frozen=True, kw_only=True)
class Overview:
    """All the runs end to end, with long breaks in their clocks closed, in bins of equal length."""

    seconds: float
    low: Numbers  # m as read; the least and greatest sample that was used, in each bin
    high: Numbers
    dropped_low: Numbers  # the same of those that were dropped
    dropped_high: Numbers
    fates: tuple[Fate, ...]  # the commonest of the dropped samples in each bin, or KEPT where there are none
    seconds_by_fate: dict[Fate, float]


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    run: int  # from 1
    file: str
    begins: float  # s into the overview
    seconds: float
    sample_rate: float  # Hz
    hs: float  # m
    used: float  # the share of its samples


@dataclass(frozen=True, kw_only=True)
class CloseView:
    """A few waves of one run, around a fault or an entry."""

    run: int
    file: str
    start: float  # s on the run's clock; where the fault or the entry begins
    seconds: float  # how long it lasts
    times: Numbers  # s from `start`
    used: Numbers  # m above mean water; the surface after cleaning, with its bridges
    recorded: Numbers = ()  # m above mean water; empty where only the events are known
    fates: tuple[Fate, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Fault:
    fate: Fate
    view: CloseView


@dataclass(frozen=True, kw_only=True)
class Entry:
    kx_max: float
    crest: float  # m above mean water
    u_n: float  # m/s; the highest
    s: float  # the highest
    view: CloseView


@dataclass(frozen=True, kw_only=True)
class Spectra:
    frequency: Numbers  # Hz
    density: Numbers  # m2/Hz, before the filter
    low_pass: float | None  # Hz


@dataclass(frozen=True, kw_only=True)
class Preview:
    """Without the records, `overview` spans each entry's rise, and `hs` is estimated from the crests."""

    from_records: bool
    overview: Overview
    hs: Numbers  # m, in equal parts of the overview
    entries: tuple[Entry, ...]  # the largest first
    faults: tuple[Fault, ...] = ()
    spectra: Spectra | None = None
    runs: tuple[RunSummary, ...] = ()  # the first ones
    n_runs: int

    def to_bytes(self) -> bytes:
        return zlib.compress(json.dumps({"format": _FORMAT_VERSION, "sketch": asdict(self)}).encode())

    @staticmethod
    def from_bytes(data: bytes) -> "Preview":
        try:
            stored = json.loads(zlib.decompress(data))
            if stored["format"] > _FORMAT_VERSION:
                raise InputError(f"The preview of the records is in format {stored['format']}. Upgrade upcross.")
            return TypeAdapter(Preview).validate_python(stored["sketch"])
        except InputError:
            raise
        except (zlib.error, ValueError, KeyError, TypeError) as error:
            raise InputError("The stored preview of the records is damaged. Upload them again to see it.") from error
