"""MATLAB's version 5 file, which Octave and SciPy read too."""

from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from upcross.arrays import Columns

_DETAILS = ("code", "severity", "bias", "message")


def write_mat(columns: Columns, file: BinaryIO, *, meta: Mapping[str, Any], units: Mapping[str, str]) -> None:
    """A variable for each column, with a row for each wave, and the structs `meta` and `units`. It seeks."""
    from scipy.io import savemat

    fields = {name: np.empty(0) if value is None else value for name, value in meta.items()}
    fields |= {name: np.array(meta[name], dtype=object) for name in ("warnings", "models") if name in meta}
    if "warning_details" in meta:
        details = [tuple(map(each.get, _DETAILS)) for each in meta["warning_details"]]
        fields["warning_details"] = np.array(details, [(name, object) for name in _DETAILS])
    savemat(file, columns | {"meta": fields, "units": dict(units)}, oned_as="column")
