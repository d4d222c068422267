"""Files: the readers of records and of climates, and the exports."""

from importlib import import_module
from typing import TYPE_CHECKING

from upcross.io.table import Limits

if TYPE_CHECKING:
    from upcross.io.files import read_events, read_records

__all__ = ["Limits", "read_events", "read_records"]


def __getattr__(name: str) -> object:
    """The readers are imported on first use. A server needs only their limits and forms."""
    if name not in __all__:
        raise AttributeError(f"module 'upcross.io' has no attribute {name!r}")
    return getattr(import_module("upcross.io.files"), name)
