"""From bytes of text to numbers, dates and labels."""

import codecs
import re
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from upcross.arrays import Floats, Mask
from upcross.errors import InputError, TooLargeError
from upcross.io.calendar import HOUR, full_years, midnights
from upcross.io.table import Kind

# Text in any ordinary encoding, as blocks of whole lines in UTF-8.


BLOCK = 4 * 2**20  # bytes; also the longest line
BINARY_REFUSAL = (
    "It is a binary file in no format that upcross reads. Give text, Parquet, Arrow, xlsx, NumPy, MATLAB (v5 or "
    "later), netCDF, HDF5, OpenFAST output or OceanWave3D kinematics."
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = bytes(range(1, 9)) + bytes(range(14, 26))  # control characters that text does not use
_SAMPLE_BYTES = 4096
# Chosen margins, as shares of the sample. In UTF-16, every other byte of digits and Latin letters is 0.
_UTF16_ZEROS = 0.4
_STRAY_SHARE = 0.02  # of zeros in the other bytes, or of control characters, that text may still have


def detect_encoding(head: bytes) -> str:
    """Digits and separators are the same in every legacy code page, so Windows-1252 stands for them all."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:_SAMPLE_BYTES]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > _UTF16_ZEROS * len(start) and min(even, odd) < _STRAY_SHARE * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(start) - len(start.translate(None, _CONTROL)) > _STRAY_SHARE * len(start):
        raise InputError(BINARY_REFUSAL)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def blocks(path: Path, encoding: str, size: int = BLOCK) -> Generator[bytes, None, None]:
    """Every block ends with a line feed, which is the only line end in it."""
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(size):
            rest = "" if text.endswith("\n") else file.readline(BLOCK)
            if len(rest) == BLOCK:
                raise TooLargeError(f"A line is longer than {BLOCK:,} characters. Write one row a line.")
            text += rest
            # Loggers leave NUL after a power cut, DOS an end-of-file mark, and joined files their BOMs.
            for stray in "\0\x1a\ufeff":
                text = text.replace(stray, "")
            yield (text if text.endswith("\n") else text + "\n").encode()


# Numbers, dates and labels from whole columns of text, at Arrow's speed.


_CLOCK = r"(?P<hour>\d{1,3}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[AaPp][Mm])?"
_ZONE = (
    r" ?\(?(?P<zone>z|[A-Z]{1,5})? ?(?:(?P<sign>[+-])(?P<ahead>\d\d?):?(?P<minutes>\d\d)?)?\)?"
    r"(?: ?\[?[A-Z][a-z]{2,9}/[\w/-]{2,40}\]?)?"  # as in Europe/Oslo
)
# Of a zone that is only named, all that matters is the hour by which its summer time is ahead.
_SUMMER_TIME = r"^([A-Z]{1,3}DT|BST|[CEWM]ES[TZ])$"
_DAY = r"(?P<a>\d{4}|\d{1,2})(?P<b>[-/.]\d\d?[-/.]|[-/. ][A-Za-z]{3,9}[-/. ])(?P<c>\d{4}|\d{1,2})"
CLOCK = re.compile(f"^{_CLOCK}{_ZONE}$", re.ASCII)
_LONE_HOUR = r"(?:[-T_]| +)(?P<lone_hour>\d\d?)Z?"  # as in 1996-01-01-00
DATE = re.compile(f"^{_DAY}(?:[T _]+{_CLOCK}{_ZONE}|{_LONE_HOUR})?$", re.ASCII)
# Other ways to write a date, each with a step towards its usual form. They are taken in this order.
_YEAR = r"((?:19|20)\d\d)"
_OTHER_DATES = {
    r"^(\d{4})(\d\d)(\d\d)[T_ ](\d\d):?(\d\d):?(\d\d(?:\.\d+)?)Z?$": r"\1-\2-\3T\4:\5:\6",
    r"^(\d{4})(\d\d)(\d\d)[T_ ](\d\d):?(\d\d)Z?$": r"\1-\2-\3T\4:\5",
    r"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6},? +": "",
    r"^(.{8,30}\d) [A-Za-z ]{3,40} Time$": r"\1",
    rf"^{_YEAR} +(\d\d?) +(\d\d?)\b": r"\1-\2-\3",
    rf"^(\d\d?) +(\d\d?) +{_YEAR}\b": r"\1-\2-\3",
    rf"^([A-Za-z]{{3,9}}) +(\d\d?),? +{_YEAR}\b,?": r"\2-\1-\3",
    r"^(\S{1,20}[-/.]\d{1,4}) +(\d\d?) +(\d\d) +(\d\d)$": r"\1 \2:\3:\4",
    r"^(\S{1,20}[-/.]\d{1,4}) +(\d\d?) *(\d\d)$": r"\1 \2:\3",
}
_OTHER_DATE = re.compile("|".join(_OTHER_DATES), re.ASCII)
# Other ways to write a clock, each with its usual form.
_OTHER_CLOCKS = {
    r"^(?:1899-12-3[01]|190[04]-01-0[12])[T ](\d.*)$": r"\1",  # a spreadsheet's, on the first days of its calendar
    r"^\d{1,3} days?,? (\d\d?:\d\d:.*)$": r"\1",  # Python's and pandas's. The hours alone keep a run unbroken
    r"^(\d\d:\d\d[.,]\d+)$": r"0:\1",  # mm:ss.0
    r"^(\d:\d\d[.,]\d+)$": r"0:0\1",
    r"^(\d\d?:\d\d:\d\d):(\d{3})$": r"\1.\2",  # milliseconds after a third colon
    r"^(\d\d)\.(\d\d)\.(\d\d[.,]\d+)$": r"\1:\2:\3",
}
_OTHER_CLOCK = re.compile("|".join(_OTHER_CLOCKS), re.ASCII)
_ISO_HOUR = r"^\d{4}-\d\d-\d\d[-_]\d\d$"  # a T in place of the last mark makes this ISO 8601
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_SPACED = "[ '\u00a0\u202f\u2019]"
NUMBER = re.compile(
    rf"[+\-\u2212]?(\d{{1,3}}(([.,]|{_SPACED})\d{{3}})+([.,]\d+)?|\d+(\.\d*|,\d+)?|[.,]\d+)"
    r"([eEdD][+-]?\d+|[+-]\d{3})?",
    re.ASCII,
)
_AMBIGUOUS = re.compile(r"(?<![\d.,])([1-9]\d{0,2})[.,]\d{3}(?!\d)", re.ASCII)
MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|na|n/a|null|none|nat|mm|[-?*]+|#[a-z/0]+[!?]?", re.IGNORECASE)
_MONTHS = pa.array(["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"])

CELL_LENGTH = 100  # characters by which a cell's kind is told, which bounds the work of the patterns
_TRIAL_CELLS = 64  # cast before the whole column, since a cast that fails is slow
_FAILURES_SEARCHED = 50  # in each block, for an example of a cell that cannot be read
# Where more than this share are whole numbers of two or three digits, 1,012 beside them is above a thousand.
_WHOLE_SHARE = 0.05
_LAST_DAY = 31  # of the longest month
_ISO_DAY_LENGTH = len("1996-01-01")


def kind_of_cell(cell: str) -> Kind | None:
    """None for a missing value."""
    cell = cell[:CELL_LENGTH]
    if NUMBER.fullmatch(cell):
        return "number"
    if MISSING.fullmatch(cell):
        return None
    if _OTHER_CLOCK.match(cell):
        return "clock"
    if DATE.match(cell) or (_OTHER_DATE.match(cell) and DATE.match(_as_usual_date(cell))):
        return "date"
    return "clock" if CLOCK.match(cell) else "label"


def _as_usual_date(cell: str) -> str:
    for pattern, usual in _OTHER_DATES.items():
        cell = re.sub(pattern, usual, cell)
    return cell


def kind_of(cells: Sequence[str]) -> Kind:
    kinds = Counter(kind for cell in cells if (kind := kind_of_cell(cell)))
    return kinds.most_common(1)[0][0] if kinds else "number"


@dataclass(frozen=True)
class Marks:
    """What a comma and a point mean in a column, where 1,234 could be near one or above a thousand."""

    decimal_comma: bool = False
    thousands: str = ","  # the marks that part groups of three digits

    @classmethod
    def of(cls, column: Sequence[str], others: Sequence[str] = ()) -> Self:
        """Go by the numbers that can be read only one way: in the column, or else in the `others`."""
        numbers = [cell for cell in column if NUMBER.fullmatch(cell[:CELL_LENGTH])]
        own = _decimal_mark(numbers)
        mark = own or _decimal_mark([cell for cell in others if NUMBER.fullmatch(cell[:CELL_LENGTH])])
        whole = sum(re.fullmatch(r"\D?\d{2,3}", number) is not None for number in numbers)
        if not mark and whole > _WHOLE_SHARE * len(numbers):  # 987 beside 1,012
            return cls(thousands=",.")
        comma = mark == "," or (not mark and any("," in n for n in numbers) and not any("." in n for n in numbers))
        return cls(decimal_comma=comma, thousands="." if comma else ",")

    def settled(self, text: str, *, between_commas: bool) -> "Marks":
        """These marks, unless they only guess at numbers in `text`. Weights of 10 and 1.250 may well stand together."""
        if len(self.thousands) == 1:
            return self
        if between_commas:
            return Marks()
        if found := _AMBIGUOUS.search(text):
            raise InputError(
                f"{found[0]} could be near {found[1]} or in the thousands. "
                "Write numbers without a mark of thousands, and with more or fewer than three decimals."
            )
        return self


def _decimal_mark(numbers: Sequence[str]) -> str:
    commas = _count_decimal(numbers, ",")
    points = _count_decimal(numbers, r"\.")
    if commas > points:
        return ","
    return "." if points else ""


def _count_decimal(numbers: Sequence[str], mark: str) -> int:
    """In how many numbers the pattern `mark` stands where no mark of thousands could."""
    decimal = re.compile(rf"^[^1-9]*{mark}|\d{{4}}{mark}|{mark}(\d\d?|\d{{4,}})$|{mark}\d+[eEdD]")
    return sum(decimal.search(number) is not None for number in numbers)


@dataclass
class Parser:
    """Reads one column, block after block. What it cannot read becomes NaN."""

    kind: Kind
    marks: Marks = field(default_factory=Marks)
    first_year: int = 2000  # of the hundred that a year of two digits may stand for
    unread: str = ""  # the first cell that was neither a number nor missing
    _labels: dict[str, int] = field(default_factory=dict)

    @property
    def labels(self) -> list[str]:
        """Those met so far, in the order of their numbers."""
        return list(self._labels)

    def __call__(self, cells: pa.Array) -> Floats:
        """Shape (n,), but (2, n) for dates: read day first and month first. `settle` chooses."""
        if self.kind == "number":
            values = _numbers(cells, self.marks)
            if not self.unread and len(failed := np.flatnonzero(np.isnan(values))[:_FAILURES_SEARCHED]):
                texts = [(cell or "").strip(' "')[:30] for cell in cells.take(failed).to_pylist()]
                self.unread = next((text for text in texts if not MISSING.fullmatch(text)), "")
            return values
        cells = pc.utf8_trim(cells, " \t\"'")
        if self.kind == "label":
            coded = pc.dictionary_encode(pc.if_else(pc.equal(cells, ""), None, cells))
            codes = [self._labels.setdefault(name, len(self._labels)) for name in coded.dictionary.to_pylist()]
            return _floats(pa.array(codes, pa.float64()).take(coded.indices))
        if self.kind == "date":
            return _dates(cells, self.first_year)
        return _clocks(cells)

    def settle(self, parts: list[Floats]) -> Floats:
        """Join the blocks. Only differences in time matter, so 01/02 is read whichever way is unbroken."""
        values = np.concatenate(parts, axis=-1) if parts else np.zeros(0)
        if values.ndim == 1:
            return values

        def fault(times: Floats) -> tuple[int, float]:
            known = times[np.isfinite(times)]
            return -len(known), float(np.abs(np.diff(known)).sum())

        best: Floats = min(values, key=fault)
        if np.array_equal(values[0], values[1], equal_nan=True):
            return best
        # Files are joined, and a spreadsheet swaps the day and the month wherever it can.
        mixed = _by_stretches(*values)
        is_better = np.isnan(mixed).sum() < np.isnan(best).sum() or 2 * _reversals(mixed) < _reversals(best)
        return mixed if is_better else best


def _reversals(times: Floats) -> int:
    steps = np.diff(times[np.isfinite(times)])
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _by_stretches(day_first: Floats, month_first: Floats) -> Floats:
    """Dates whose order changes on the way. Each stretch that could be either is read so that its steps are short."""
    dated = np.flatnonzero(np.isfinite(day_first) | np.isfinite(month_first))
    first, second = (
        np.where(np.isnan(a), b, a)[dated] for a, b in ((day_first, month_first), (month_first, day_first))
    )
    stretches = np.cumsum(first == second)
    # By the root, one long gap costs less than the steps of a month that a wrong reading takes every day.
    costs = [np.bincount(stretches[:-1], np.sqrt(np.abs(np.diff(t))), stretches[-1] + 1) for t in (first, second)]
    times = np.full(len(day_first), np.nan)
    times[dated] = np.where((costs[0] <= costs[1])[stretches], first, second)
    return times


def _floats(values: pa.Array) -> Floats:
    return np.asarray(pc.cast(values, pa.float64()).to_numpy(zero_copy_only=False))


def _numbers(cells: pa.Array, marks: Marks) -> Floats:
    cells = pc.utf8_trim(cells, " \t\"'\u00a0")
    if "." in marks.thousands and pc.any(pc.match_substring(cells, ".")).as_py():
        grouped = pc.match_substring_regex(cells, r"^[^\d]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$")
        cells = pc.if_else(grouped, pc.replace_substring(cells, ".", ""), cells)
    if marks.decimal_comma:
        cells = pc.replace_substring(cells, ",", ".")
    repairs: list[Callable[[pa.Array], pa.Array]] = [
        lambda text: text,
        lambda text: pc.replace_substring(pc.ascii_lower(text), "d", "e"),
        lambda text: pc.if_else(pc.equal(text, ""), None, text),
    ]
    for repair in repairs:
        cells = repair(cells)
        try:
            _floats(cells[:_TRIAL_CELLS])
            return _floats(cells)
        except pa.ArrowInvalid:
            continue
    plain = pc.fill_null(pc.match_substring_regex(cells, _PLAIN), True)
    values = _floats(pc.if_else(plain, cells, None)).copy()
    odd = pc.replace_substring(cells.filter(pc.invert(plain)), "\u2212", "-")
    grouped = pc.match_substring_regex(odd, rf"^[+-]?[1-9]\d{{0,2}}((,|{_SPACED})\d{{3}})+(\.\d+)?$")
    odd = pc.if_else(grouped, pc.replace_substring_regex(odd, f",|{_SPACED}", ""), odd)
    # Fortran drops the E from an exponent of three digits.
    odd = pc.replace_substring_regex(pc.replace_substring(odd, ",", "."), r"(\.\d+)([+-]\d{3})$", r"\1e\2")
    odd = pc.if_else(pc.match_substring_regex(odd, _PLAIN), odd, None)
    values[~plain.to_numpy(zero_copy_only=False)] = _floats(odd)
    return values


def _part(parts: pa.Array, name: str) -> Floats:
    """A group of digits as numbers: 0 where it is left out, NaN where the whole cell did not match."""
    text = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
    return _floats(pc.if_else(pc.equal(text, ""), "0", text))


def _clocks(cells: pa.Array) -> Floats:
    parts = pc.extract_regex(cells, CLOCK.pattern)
    if parts.null_count > cells.null_count:
        for pattern, usual in _OTHER_CLOCKS.items():
            cells = pc.replace_substring_regex(cells, pattern, usual)
        parts = pc.extract_regex(cells, CLOCK.pattern)
    return _time_of_day(parts)


def _time_of_day(parts: pa.Array) -> Floats:
    """Seconds since midnight, in UTC where a zone is stated."""
    hour = _part(parts, "hour")
    half = pc.ascii_lower(pc.struct_field(parts, "half"))
    hour = np.where(_equals(half, ""), hour, hour % 12 + np.where(_equals(half, "pm"), 12, 0))
    zone = 3600 * _part(parts, "ahead") + 60 * _part(parts, "minutes")
    zone = np.where(_equals(pc.struct_field(parts, "sign"), "-"), -zone, zone)
    is_summer = pc.match_substring_regex(pc.struct_field(parts, "zone"), _SUMMER_TIME)
    zone = np.where(_equals(is_summer, True) & (zone == 0), HOUR, zone)
    return 3600 * hour + 60 * _part(parts, "minute") + _part(parts, "second") - zone


def _equals(values: pa.Array, value: str | bool) -> Mask:
    return np.asarray(pc.fill_null(pc.equal(values, value), False).to_numpy(zero_copy_only=False))


def _dates(cells: pa.Array, first_year: int) -> Floats:
    if pc.any(pc.match_substring_regex(cells[:_TRIAL_CELLS], _OTHER_DATE.pattern)).as_py():
        for pattern, usual in _OTHER_DATES.items():
            cells = pc.replace_substring_regex(cells, pattern, usual)
    if all(pc.all(pc.match_substring_regex(part, _ISO_HOUR)).as_py() for part in (cells[:_TRIAL_CELLS], cells)):
        cells = pc.utf8_replace_slice(cells, _ISO_DAY_LENGTH, _ISO_DAY_LENGTH + 1, "T")
    for zone in (None, "UTC"):
        try:
            pc.cast(cells[:_TRIAL_CELLS], pa.timestamp("us", zone))
            times = _floats(pc.cast(pc.cast(cells, pa.timestamp("us", zone)), pa.int64()).cast("f8", safe=False))
            return np.stack([times / 1e6] * 2)
        except pa.ArrowInvalid:
            continue
    parts = pc.extract_regex(cells, DATE.pattern)
    middle = pc.ascii_trim(pc.struct_field(parts, "b"), "-/. ")
    named = _floats(pc.index_in(pc.utf8_slice_codeunits(pc.ascii_lower(middle), 0, 3), _MONTHS)) + 1
    a = _part(parts, "a")
    b = np.fmin(named, _numbers(middle, Marks()))
    c = _part(parts, "c")
    iso = a > _LAST_DAY
    year = np.where(iso, a, full_years(c, first_year))
    day_first = (b, np.where(iso, c, a))
    month_first = (np.where(iso, b, a), np.where(iso, c, b))
    readings = np.array([midnights(year, month, day, any_year=True) for month, day in (day_first, month_first)])
    return np.asarray(readings + _time_of_day(parts) + HOUR * _part(parts, "lone_hour"))
