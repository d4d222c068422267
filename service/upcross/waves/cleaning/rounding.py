"""How finely a record's values were written. What rounding alone can do is never a fault."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Array, Floats

DIGITS = range(2, 7)  # significant digits that are looked for; single precision holds seven
FILE_UNITS = (1.0, 0.3048, 0.0254)  # m; the metre, whose digits cm and mm share, the foot and the inch
JUDGED_VALUES = 2000  # spread over the record; by chance, under half of them fit even six digits
SINGLE_ERROR = 2 * float(np.finfo(np.float32).eps)  # relative; what storing a value in single precision can add


@dataclass(frozen=True)
class Rounding:
    """Fixed decimals have one quantum. Significant digits have a larger one in each decade, and so at the crests."""

    finest: float  # the smallest change between two samples
    digits: int | None = None  # significant digits, if the values have so few
    unit: float = 1.0  # m; what the file counts in

    @classmethod
    def of(cls, values: Array, *, scale: float = 1.0) -> Self:
        """From a series, shape (n,), that may hold NaN. It has the file's own datum, and `scale` times its lengths."""
        changes = np.abs(np.diff(values))
        finest = float(changes.min(initial=np.inf, where=changes > 0))
        sizes = np.abs(values[:: len(values) // JUDGED_VALUES + 1]).astype(np.float64)
        sizes = sizes[sizes > 0]
        for digits in DIGITS:
            for unit in (scale * unit for unit in FILE_UNITS):
                in_quanta = sizes / _last_digit(sizes, digits, unit)
                if (np.abs(in_quanta - np.rint(in_quanta)) <= SINGLE_ERROR * in_quanta).all():
                    return cls(finest, digits, unit)
        return cls(finest)

    def at(self, values: Array) -> Floats:
        """The quantum at each of `values`."""
        sizes = np.abs(values, dtype=np.float64)
        quanta = np.fmax(self.finest, np.spacing(sizes.astype(np.float32)), dtype=np.float64)
        if self.digits is None:
            return quanta
        return np.fmax(quanta, _last_digit(np.fmax(sizes, self.finest), self.digits, self.unit))


def _last_digit(sizes: Floats, digits: int, unit: float) -> Floats:
    """What one in the last significant digit is worth (m), for each of the positive `sizes` (m)."""
    decade = np.floor(np.log10(sizes / unit) + SINGLE_ERROR)
    return np.asarray(unit * 10.0 ** (decade - digits + 1))
