"""What the names and units of columns mean."""

import math
import re
import unicodedata
from typing import NamedTuple

from upcross.physics.variables import GRAVITY

LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("cm", "centimeter", "centimeters", "centimetre", "centimetres"), 0.01),
    **dict.fromkeys(("mm", "millimeter", "millimeters", "millimetre", "millimetres"), 0.001),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
}
DURATIONS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
ANGLES = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), math.pi / 180),
}
RATIOS = {**dict.fromkeys(("", "-", "1", "m/m", "none", "dimensionless"), 1.0), "%": 0.01}
# Those of a logger's other channels, by which a row of units is known. TS and RN are Campbell Scientific's.
_OTHER_UNITS = "ts rn mv volt volts ma kn pa kpa hpa bar mbar dbar psi hz degc °c m/s cm/s mm/s deg/s rad/s counts"
_UNITS = {*LENGTHS, *DURATIONS, *ANGLES, *RATIOS, *_OTHER_UNITS.split()}

# A buoy's record of the wave, but in a basin or a simulation the motion of a body.
MOTIONS = ("z", "heave", "outz", "displacementz", "zdisplacement", "xyzzdisplacement", "verticaldisplacement")
_ROLES = {
    "time": (
        "t time times timestamp datetime date seconds secs sec elapsed epoch utc temps zeit tid tiempo tsec xvalue "
        "hhmmss yyyymmdd yyyymmddhhmmss"
    ),
    "eta": (
        "eta η zeta ζ elevation elev surface surfaceelevation freesurface freesurfaceelevation waveelevation "
        "seasurfaceelevation watersurfaceelevation waterlevel ssh wse seasurfaceheight "
        "seasurfaceheightabovemeansealevel seasurfaceheightabovesealevel seasurfaceheightabovegeoid "
        f"watersurfaceheightabovereferencedatum {' '.join(MOTIONS)}"
    ),
    # Those of OpenFAST, SWASH, DualSPHysics, OrcaFlex and XBeach, and their like.
    "probe": (
        "waveelev watlev swlz seaelevation zs waterelevation watersurface seasurface wavesurface surfelev "
        "waveprobe wavegauge wavegage incidentwave"
    ),
    "s": "s slope surfaceslope waveslope",
    "eta_x": "etax ηx detadx surfaceelevationderivativeetax",
    "w_dot": "wdot dwdt ẇ",
    "run": "run runid runno runnumber realisation realization",
    "station": "station stationid stationname probe probeid gauge gaugeid",
    # SWASH gives each of its points a row of one table.
    "xp": "xp",
    "yp": "yp",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_NUMBERED_PROBE = re.compile(
    r"(wave|wp|wg|whm|wl|(wave)?(probe|gauge|gage)|z?eta|η|(wave|sea|surface)?elev(ation)?|watlev|waterlevel)\d+"
    r"|wave\d+elev(ation)?|(wave|wp|wg|probe|gauge)[a-d]"
)
_ORIGIN = re.compile(r"\s+(?:since|from|after|ref)\b|@")  # the ways of UDUNITS, which CF follows
LONGEST_NAME = 200  # characters that are looked at
_QUOTED_START = 20  # characters of a long name that a message keeps from its start
_QUOTED_END = 60  # and from its end, where names in a deep group or of many probes differ
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]\s*")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)([^\s_/,]+)")
_ACCELERATION = re.compile(r"([a-z]+)\s*(?:/\s*s(?:ec)?(?:\^|\*\*)?2|/s/s|[ .*·]?s(?:\^|\*\*)?[-\u2212]2)")


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()


def shortened(name: str) -> str:
    if len(name) <= _QUOTED_START + _QUOTED_END:
        return name
    return f"{name[:_QUOTED_START]}...{name[-_QUOTED_END:]}"


def quoted(name: str) -> str:
    """A name as messages give it."""
    return f"`{shortened(name)}`"


class NameAndUnit(NamedTuple):
    stem: str
    unit: str


def split_unit(name: str) -> NameAndUnit:
    """`outz(mm)` or `eta_cm` as the name and its unit, both in lower case."""
    name = fold(name[:LONGEST_NAME])
    if found := _BRACKETED.fullmatch(name):
        stem, unit = found.groups()
        return NameAndUnit(stem, unit.strip())
    if found := _SUFFIXED.fullmatch(name):
        stem, unit = found.groups()
        if unit not in ("d", "h", "in", "min") and unit in LENGTHS | DURATIONS | ANGLES:
            return NameAndUnit(stem, unit)
    return NameAndUnit(name, "")


def split_origin(unit: str) -> tuple[str, str]:
    """`hours since 1970-01-01` as the unit and the origin, which is empty where there is none."""
    counted_in, *origin = _ORIGIN.split(unit, maxsplit=1)
    return counted_in.strip(), "".join(origin).strip()


def squeezed(name: str) -> str:
    """The letters and digits of a name without its unit, in lower case."""
    return re.sub(r"[\W_]", "", split_unit(name).stem)


def words(name: str) -> list[str]:
    """The runs of letters in a name, in lower case. A capital after a small letter begins one."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:LONGEST_NAME])))


def role(name: str) -> str | None:
    """What a column of this name usually holds: one of the keys of `_ROLES`. A `probe` may be one of several."""
    letters = squeezed(name)
    if known := _ROLE_OF.get(letters):
        return known
    if _NUMBERED_PROBE.fullmatch(letters):
        return "probe"
    return "time" if {"time", "timestamp", "epoch"} & set(re.split(r"[\W_]+", split_unit(name).stem)) else None


def acceleration_scale(unit: str) -> float | None:
    """m/s2 in one of `unit`, if it is an acceleration."""
    if unit == "g":
        return GRAVITY
    found = _ACCELERATION.fullmatch(unit)
    return LENGTHS.get(found[1]) if found else None


def bare_unit(text: str) -> str:
    """In lower case, and without the brackets around it."""
    return fold(text).strip("()[]{} ")


def is_unit(text: str) -> bool:
    """Whether a cell is a unit and nothing else. Anything wholly in brackets is one, and `eta[cm]` is not."""
    text = fold(text)
    bracketed = text.startswith(("(", "[", "{")) and text.endswith((")", "]", "}"))
    return bracketed or text in _UNITS or bool(acceleration_scale(text))
