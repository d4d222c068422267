"""The water entries of one sea state."""

import hashlib
import json
import struct
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Final, Self

import numpy as np

from upcross.arrays import Columns, Floats, Ints, Singles
from upcross.errors import InputError
from upcross.options import Theory
from upcross.warnings import CodedWarning
from upcross.waves.events.later_slams import LaterSlams
from upcross.waves.responses import Waves, evaluate, responses_of
from upcross.waves.sea import Sea
from upcross.waves.variables import CURVES, POINTS

MAX_EVENTS: Final = 500_000
"""The most that a dataset holds: 620 MB, within the 1 GB that either database takes in one value."""

# The stored form: this prefix, a JSON header padded to 8 bytes, and then each array whole.
_PREFIX: Final = struct.Struct("<8sII")  # signature, format version, length of the header
_SIGNATURE: Final = b"UPXEVENT"
_FORMAT_VERSION: Final = 2  # which adds `theory`
_ARRAYS: Final = {"t_we": "<f8", "t_start": "<f8", "run": "<i8", "u_n": "<f4", "s": "<f4", "w_dot": "<f4"}


def theory_of_cutoff(cutoff: float | None) -> Theory | None:
    """That of events from before upcross 1.2, when only a second-order sea had a cutoff and there was no other."""
    return None if cutoff is None else Theory.second_order


@dataclass(frozen=True, eq=False)
class Events:
    """Water entries in order of run and time. Curves have shape (n, 101), evenly spaced over 0..t_we."""

    u_n: Singles  # m/s
    s: Singles
    w_dot: Singles  # m/s2
    t_we: Floats  # s
    run: Ints  # from 1
    t_start: Floats  # s
    sea: Sea
    duration: float  # s of usable record
    warnings: tuple[CodedWarning, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)  # how the records were read
    cutoff: float | None = None  # rad/s; where the spectrum of a second-order sea ends
    later_slams: LaterSlams = field(default_factory=LaterSlams)
    theory: Theory | None = None  # None for records that were read from files

    def __len__(self) -> int:
        return len(self.t_we)

    @cached_property
    def responses(self) -> dict[str, Floats]:
        """Each response of each event, shape (n,), by name."""
        waves = Waves(u_n=self.u_n, s=self.s, w_dot=self.w_dot, t_we=self.t_we, sea=self.sea)
        return evaluate(responses_of(None), waves)

    def columns(self) -> Columns:
        """The events in the form of sampled trajectories, plus `run` and `t_start`."""
        return {
            "index": np.arange(len(self), dtype=np.int64),
            "t_we": self.t_we,
            **self.responses,
            **{name: getattr(self, name) for name in (*CURVES, "run", "t_start")},
        }

    def metadata(self) -> dict[str, str]:
        """The sea, `duration`, `n_events`, `cutoff` and `theory` as text, for an Arrow schema. Unknown is `null`."""
        fields = self._header()
        return {name: str(value) if isinstance(value, str) else json.dumps(value) for name, value in fields.items()}

    def take(self, indices: Ints) -> Self:
        """The events at `indices`, which may repeat, as another sample of the same sea."""
        return replace(self, **{name: getattr(self, name)[indices] for name in _ARRAYS})

    def to_bytes(self) -> bytes:
        """The stored form. Equal events give equal bytes: `warnings`, `choices` and `later_slams` are left out."""
        fields = self._header()
        version = _FORMAT_VERSION
        if self.theory == theory_of_cutoff(self.cutoff):  # format 1 says it all, and stored versions know its hash
            del fields["theory"]
            version = 1
        header = json.dumps(fields, sort_keys=True, allow_nan=False).encode()
        header += b" " * (-len(header) % 8)
        arrays = [np.ascontiguousarray(getattr(self, name), kind).data for name, kind in _ARRAYS.items()]
        return b"".join([_PREFIX.pack(_SIGNATURE, version, len(header)), header, *arrays])

    def sha256(self) -> str:
        return hashlib.sha256(self.to_bytes()).hexdigest()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Open the stored form. The arrays are read-only views of `data`."""
        if len(data) < _PREFIX.size or data[: len(_SIGNATURE)] != _SIGNATURE:
            raise InputError("These bytes are not stored events. Pass what `Events.to_bytes` returned.")
        _, version, length = _PREFIX.unpack_from(data)
        if version > _FORMAT_VERSION:
            raise InputError(f"These events are stored in format {version}. Upgrade upcross to open them.")
        try:
            offset = _PREFIX.size + length
            header = json.loads(bytes(data[_PREFIX.size : offset]))
            count = header.pop("n_events")
            duration = header.pop("duration")
            cutoff = header.pop("cutoff")
            stated = header.pop("theory") if version > 1 else theory_of_cutoff(cutoff)
            theory = None if stated is None else Theory(stated)
            arrays = {}
            for name, kind in _ARRAYS.items():
                shape = (count, POINTS) if name in CURVES else (count,)
                arrays[name] = np.frombuffer(data, kind, int(np.prod(shape)), offset).reshape(shape)
                offset += arrays[name].nbytes
            return cls(sea=Sea(**header), duration=duration, cutoff=cutoff, theory=theory, **arrays)  # type: ignore[arg-type]
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError("The stored events are cut short or damaged. Read the records again.") from error

    def _header(self) -> dict[str, float | str | None]:
        fields = asdict(self.sea) | {"duration": self.duration, "cutoff": self.cutoff, "theory": self.theory}
        # As floats, so that a depth of 30 and one of 30.0 give the same bytes.
        fields = {name: v if v is None or isinstance(v, str) else float(v) for name, v in fields.items()}
        return fields | {"n_events": len(self)}
