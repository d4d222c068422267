"""Classic netCDF. Version 4 is HDF5."""

import io
from typing import Any

from scipy.io import netcdf_file

from upcross.errors import InputError
from upcross.io.formats.array_tables import as_table
from upcross.io.formats.variables import ATTRIBUTES, Variable, remarks_among, with_characters_joined
from upcross.io.table import Source, Table

# A file begins with CDF and a byte for its version.
_CLASSIC = b"CDF\x01"
_LONG_OFFSETS = b"CDF\x02"
_CDF_5 = b"CDF\x05"
_SCIPYS_NAMES = ("close", "data", "dimensions", "flush", "fp", "mode", "variables", "version_byte")


class _Metered(io.BytesIO):
    """A file that refuses to give more than twice its size: a header can point every variable at one place."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._allowance = 2 * len(data)

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._allowance -= len(data)
        if self._allowance < 0 or (size and not data):
            raise ValueError("the header does not match the data")
        return data


class _File(netcdf_file):  # type: ignore[misc]
    """SciPy keeps a file's attributes among its own, so one that is called `mode` or `data` takes another name."""

    def _read_att_array(self) -> dict[str, Any]:
        attributes = super()._read_att_array()
        return {f"{name}_" if name in _SCIPYS_NAMES else name: value for name, value in attributes.items()}


def is_netcdf(head: bytes) -> bool:
    return head.startswith((_CLASSIC, _LONG_OFFSETS, _CDF_5))


def read_netcdf(source: Source) -> Table:
    data = source.path.read_bytes()
    if data.startswith(_CDF_5):
        raise InputError("It is netCDF in the CDF-5 form, which is not read. Convert it: `nccopy -k nc4`.")
    with _File(_Metered(data), mmap=False) as file:
        variables = [
            Variable(
                name,
                shape=stored.data.shape,
                dtype=stored.data.dtype,
                load=stored.data.__getitem__,
                attributes={key.lower(): value for key, value in vars(stored).items() if key.lower() in ATTRIBUTES},
                dimensions=stored.dimensions,
                remarks=remarks_among(vars(stored)) + remarks_among(vars(file)),
            )
            for name, stored in file.variables.items()
        ]
    return as_table("netCDF", [with_characters_joined(variable) for variable in variables], source)
