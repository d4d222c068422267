"""A joint law of Hs and the period, as JSON."""

import difflib
import json
import math
from typing import Any

from upcross.errors import InputError, TooLargeError
from upcross.io.climates.forms import StatedLaw
from upcross.io.climates.names import PERIODS, settle_period
from upcross.options import ClimateOptions, Period
from upcross.records.notes import ReadingNotes

LONGEST_LAW = 10_000  # characters; a law takes about 200
_KEYS = ("hs", "period", "state_hours", "log_mean", "log_variance", "log_deviation")
_HS_KEYS = ("shape", "scale", "location")
_SPREADS = ("log_variance", "log_deviation")
_EXAMPLE = (
    '{"hs": {"shape": 1.3, "scale": 2, "location": 0.5}, "period": "tp", '
    '"log_mean": [1.6, 0.4, 0.4], "log_variance": [0.005, 0.14, -0.45]}'
)


def is_json(text: str) -> bool:
    return text.lstrip("[ \t\n").startswith("{") or '"log_mean":' in text[:LONGEST_LAW]


def read_law(text: str, asked: Period | None, notes: ReadingNotes) -> tuple[StatedLaw, Period]:
    law = _fields(_parsed(text), "the law", known=_KEYS, needed=("hs", "log_mean"))
    hs = _fields(law["hs"], "`hs`", known=_HS_KEYS, needed=("shape", "scale"))
    spreads = [key for key in _SPREADS if key in law]
    if len(spreads) != 1:
        raise InputError(
            f"It has {'both' if spreads else 'neither'} of `log_variance` and `log_deviation`. "
            "Give the one that the law's source states."
        )
    location = _number(hs.get("location", 0), "location")
    if location < 0:
        raise InputError(f"`location` is {location:g}, which would make Hs negative. Set it to 0 or more.")
    hours = law.get("state_hours")
    if hours is not None:
        ClimateOptions(state_hours=_number(hours, "state_hours"))  # checks it
    stated = StatedLaw(
        shape=_positive(hs["shape"], "shape"),
        scale=_positive(hs["scale"], "scale"),
        location=location,
        log_mean=_three(law["log_mean"], "log_mean"),
        log_spread=_three(law[spreads[0]], spreads[0]),
        spread_is_variance=spreads[0] == "log_variance",
        state_hours=hours,
    )
    return stated, settle_period(_period(law.get("period"), asked), asked, where="the law", notes=notes)


def _parsed(text: str) -> object:
    if len(text) > LONGEST_LAW:
        raise TooLargeError(
            f"It is JSON of over {LONGEST_LAW:,} characters, too long for a joint law. Give sea states as CSV."
        )
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        cause = f"{error.msg}, at line {error.lineno}, column {error.colno}"
    except RecursionError:
        cause = "it is nested too deeply"
    raise InputError(f"It is not valid JSON ({cause}). Write a law as {_EXAMPLE}.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"The key {key[:40]!a} is there twice. Keep one.")
        fields[key] = value
    return fields


def _fields(value: object, where: str, *, known: tuple[str, ...], needed: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"Expected keys and values for {where}, but found {_shown(value)}. Write a law as {_EXAMPLE}.")
    for key in value:
        if key not in known:
            nearest = difflib.get_close_matches(key[:40].lower(), known, n=1)
            remedy = f"Did you mean `{nearest[0]}`?" if nearest else f"Use only {', '.join(known)}."
            raise InputError(f"{key[:40]!a} is not a key of {where}. {remedy}")
    for key in needed:
        if key not in value:
            raise InputError(f"`{key}` is missing from {where}. Write a law as {_EXAMPLE}.")
    return value


def _shown(value: object) -> str:
    return json.dumps(value)[:40]


def _number(value: object, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"`{key}` holds {_shown(value)}. Give a finite number, without quotes.")
    return float(value)


def _positive(value: object, key: str) -> float:
    number = _number(value, key)
    if number <= 0:
        raise InputError(f"`{key}` is {number:g}. Give a positive number.")
    return number


def _three(value: object, key: str) -> tuple[float, float, float]:
    if not isinstance(value, list) or len(value) != 3:
        raise InputError(f"`{key}` is {_shown(value)}. Give a list of its three coefficients.")
    return _number(value[0], key), _number(value[1], key), _number(value[2], key)


def _period(value: object, asked: Period | None) -> str | None:
    if value is None:
        return None
    word = value.strip().lower() if isinstance(value, str) else ""
    if word not in PERIODS:
        raise InputError(f"The law's `period` is {_shown(value)}. Set it to tp, tz or te.")
    if asked not in (None, word):
        raise InputError(f"The law is of {word}, but `period` is {asked}. Leave `period` out, or correct the file.")
    return word
