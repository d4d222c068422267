"""What the lines above a text table say of single columns: legends, and headings over groups of columns."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

from upcross.io.names import fold
from upcross.io.table import Subject

# As in `# column 2: probe (mm)`.
_ENTRY = re.compile(
    r"[\W_]{0,20}(?:col(?:umn)?\.?\s{0,9}#?)?(\d{1,4})\s{0,9}[:=).-]\s{0,40}(\D.{0,200})", re.IGNORECASE
)
# As in `# Hs = wave height (ft), Tz: its period`.
_DEFINITION = re.compile(
    r"(?:^[\W\d]{0,20}|[,;] ?)([^\W\d]\w*) {0,40}(?:[:=]| - ) {0,40}([^\W\d].*?)(?=[,;] ?\w+ ?[:=]|$)"
)
_PHRASE = re.compile(r"[^\s|]+(?: [^\s|]+)*")
_LINE_LENGTH = 2000  # characters that are looked at


def legend_in(lines: Sequence[str], width: int) -> list[str]:
    """A name for each of `width` columns, if the lines number them all in order, from 0 or from 1. Else empty."""
    entries = [(int(found[1]), found[2].strip()) for line in lines if (found := _ENTRY.fullmatch(line.rstrip()))]
    numbers = [number for number, _ in entries]
    if width > 1 and numbers in (list(range(width)), list(range(1, width + 1))):
        return [name for _, name in entries]
    return []


def definitions_in(lines: Sequence[str]) -> dict[str, list[str]]:
    """What is said of each name, by that name in lower case."""
    defined: dict[str, list[str]] = {}
    for line in lines:
        for name, meaning in _DEFINITION.findall(line[:_LINE_LENGTH].rstrip(' \t,;"')):
            defined.setdefault(fold(name), []).append(meaning)
    return defined


def headings_by_cell(cells: list[str], written: list[str], names: list[str]) -> list[str]:
    """The heading of each of `names`, where an empty cell is merged with the one before it. Empty for a title.

    `cells` are those of the upper line, and `written` those of the line of names.
    """
    is_title = not any(cells[1:]) or (cells[0] and len(cells) < len(written))
    if is_title:
        return []
    merged = accumulate([*cells, *[""] * len(written)], _or_before)
    over_names = iter([heading for heading, name in zip(merged, written, strict=False) if name])
    return [next(over_names, "") if name else "" for name in names]


def _or_before(before: str, cell: str) -> str:
    return cell or before


def headings_by_position(line: str, line_of_names: str, names: list[str], subject: Subject) -> list[str]:
    """The same between spaces, where a heading stands somewhere over its columns."""
    phrases = list(_PHRASE.finditer(line[:_LINE_LENGTH].expandtabs().replace("#", " ")))
    if len(phrases) < 2:
        return []
    starts = []
    end = 0
    text = line_of_names.expandtabs()
    for name in names:
        starts.append(max(text.find(name, end), end))
        end = starts[-1] + len(name)

    def nearest(start: int, name: str) -> str:
        return min(phrases, key=lambda phrase: max(phrase.start() - start - len(name), start - phrase.end()))[0]

    headings = list(map(nearest, starts, names))
    # Where a name comes again, each group of columns begins with it.
    repeated = next((name for name, count in Counter(names).items() if count > 1 and subject.role(name)), None)
    firsts = [index for index, name in enumerate(names) if name == repeated]
    for first, following in pairwise([*firsts, len(names)]):
        stop = starts[following] if following < len(names) else _LINE_LENGTH
        within = [phrase[0] for phrase in phrases if starts[first] <= (phrase.start() + phrase.end()) / 2 < stop]
        if within:
            headings[first:following] = within[:1] * (following - first)
    return headings
