import json

import pytest

from upcross.io.climates.files import read_climate
from upcross.io.climates.forms import StatedLaw

LAW = {"hs": {"shape": 1.5, "scale": 2}, "period": "tz", "log_mean": [1, 0.5, 0.4], "log_deviation": [0.1, 0.2, -0.3]}


def changed(**changes):
    return json.dumps({key: value for key, value in (LAW | changes).items() if value is not None})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_law_is_read(path, encoding):
    path.write_text(changed(), encoding)
    climate = read_climate(path)
    assert climate.content == StatedLaw(1.5, 2, 0, (1, 0.5, 0.4), (0.1, 0.2, -0.3), False, None)
    assert climate.period == "tz"


def test_the_optional_parts(read):
    hs = {"shape": 1.5, "scale": 2, "location": 0.7}
    climate = read(changed(hs=hs, period=None, state_hours=3, log_deviation=None, log_variance=[1, 2, 3]), period="te")
    assert climate.content == StatedLaw(1.5, 2, 0.7, (1, 0.5, 0.4), (1, 2, 3), True, 3)
    assert climate.period == "te"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (changed(state_hour=3), "Did you mean `state_hours`"),
        (changed(hs={"shape": 1, "scale": 2, "loc": 1}), "'loc' is not a key"),
        (changed(hs={"shape": 1}), "`scale` is missing"),
        (changed(hs={"shape": 0, "scale": 2}), "positive"),
        (changed(hs={"shape": True, "scale": 2}), "finite number"),
        (changed(hs={"shape": 1, "scale": 2, "location": -1}), "negative"),
        (changed(log_variance=[1, 2, 3]), "both"),
        (changed(log_deviation=None), "neither"),
        (changed(log_mean=[1, 2]), "three"),
        (changed(log_mean=[1, 2, float("nan")]), "finite"),
        (changed(log_mean=[1, 2, 10**400]), "finite"),
        (changed(period=None), "Set `period`"),
        (changed(period="tm01"), "tp, tz or te"),
        (changed()[:-1] + ', "period": "tp"}', "twice"),
        ("// from a report\n" + changed(), "not valid JSON"),
        (changed()[:-1], "not valid JSON"),
        (changed() + " " * 10_000, "too long"),
    ],
    ids=lambda value: value[:16],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)


def test_options_that_do_not_fit_are_refused(refusal):
    assert "The law is of tz" in refusal(changed(), period="tp")
    assert "Leave `hs_column` out" in refusal(changed(), hs_column=1)


@pytest.mark.parametrize("hours", [1e-300, 0, 25, 10_800])
def test_a_state_lasts_at_most_a_day(refusal, hours):
    assert "from 0.01 to 24" in refusal(changed(state_hours=hours))
