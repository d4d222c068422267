import pickle
import struct
from dataclasses import replace

import numpy as np
import pytest

from upcross.errors import InputError
from upcross.events.events import Events


def test_the_stored_form_holds_all_but_how_the_files_were_read(events):
    stored = events.to_bytes()
    again = Events.from_bytes(stored)
    assert (again.sea, again.duration, again.cutoff) == (events.sea, events.duration, events.cutoff)
    for name, values in events.columns().items():
        assert np.array_equal(again.columns()[name], values)
    noted = replace(events, warnings=("odd",), choices={"format": "text"}, sea=replace(events.sea, depth=60))
    assert noted.to_bytes() == stored
    assert pickle.loads(pickle.dumps(again)).to_bytes() == stored


def test_format_1_opens_as_it_was_first_written():
    header = (
        b'{"cutoff": null, "depth": 30.0, "duration": 10.0, "event_rate": 0.1, "hs": 2.0, "hs_scale": 2.0, '
        b'"kinematics": "given", "level": 0.0, "n_events": 1, "tz": 8.0, "tz_scale": 8.0}'
    )
    body = struct.pack("<ddq303f", 2.5, 7.0, 3, *range(303))
    stored = b"UPXEVENT" + struct.pack("<II", 1, len(header)) + header + body
    events = Events.from_bytes(stored)
    assert (events.t_we[0], events.t_start[0], events.run[0], events.sea.depth) == (2.5, 7.0, 3, 30.0)
    assert (events.u_n[0, 1], events.s[0, 0], events.w_dot[0, 100]) == (1, 101, 302)
    assert events.to_bytes() == stored


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[:-1], "cut short"),
        (lambda data: data[:30], "cut short"),
        (lambda data: b"", "not stored events"),
        (lambda data: data[:8] + b"\3" + data[9:], "Upgrade"),
    ],
)
def test_damaged_or_newer_bytes_are_refused(events, damage, words):
    with pytest.raises(InputError, match=words):
        Events.from_bytes(damage(events.to_bytes()))


def test_a_resample_keeps_the_sea(events):
    taken = events.take(np.array([5, 5, 2]))
    for name, values in events.responses.items():
        assert taken.responses[name] == pytest.approx(values[[5, 5, 2]], rel=1e-12)
    assert taken.sea == events.sea
