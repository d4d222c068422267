"""A header that gives each column a line of its own, such as `# column 2: probe (mm)`."""

import re
from collections.abc import Sequence

_ENTRY = re.compile(
    r"[\W_]{0,20}(?:col(?:umn)?\.?\s{0,9}#?)?(\d{1,4})\s{0,9}[:=).-]\s{0,40}(\D.{0,200})", re.IGNORECASE
)


def legend_in(lines: Sequence[str], width: int) -> list[str]:
    """A name for each of `width` columns, if the lines number them all in order, from 0 or from 1. Else empty."""
    entries = [(int(found[1]), found[2].strip()) for line in lines if (found := _ENTRY.fullmatch(line.rstrip()))]
    numbers = [number for number, _ in entries]
    if width > 1 and numbers in (list(range(width)), list(range(1, width + 1))):
        return [name for _, name in entries]
    return []
