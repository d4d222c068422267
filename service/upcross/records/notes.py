"""The account of what was dropped, doubted and chosen while records were read."""

from collections import Counter
from dataclasses import dataclass, field

from upcross.warnings import CodedWarning, gravest_first

SHOWN = 6  # names or values listed in one message


def listing(items: list[str], most: int = SHOWN) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def _filled(message: CodedWarning, total: int) -> CodedWarning:
    text = message.replace("{}", f"{total:,}")
    return message.reworded(text.replace("(s)", "" if total == 1 else "s"))


@dataclass
class ReadingNotes:
    """Gathers over all files and runs, so that 48 files with one fault give one warning."""

    _counts: Counter[CodedWarning] = field(default_factory=Counter)
    _notes: dict[CodedWarning, None] = field(default_factory=dict)
    _choices: dict[str, dict[str, None]] = field(default_factory=dict)

    def count(self, message: CodedWarning, number: int | float) -> None:
        """Add to the total that fills `{}` and `(s)` in a warning. A total of zero gives no warning."""
        if number:
            self._counts[message] += int(number)

    def warn(self, message: CodedWarning) -> None:
        self._notes[message] = None

    def choose(self, name: str, value: str) -> None:
        self._choices.setdefault(name, {})[value] = None

    @property
    def warnings(self) -> tuple[CodedWarning, ...]:
        counted = (_filled(message, total) for message, total in self._counts.items())
        return tuple(gravest_first([*counted, *self._notes]))

    @property
    def choices(self) -> dict[str, str]:
        return {name: listing(list(values)) for name, values in self._choices.items()}
