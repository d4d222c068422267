"""File formats, each read into the same table of columns."""

from upcross.readers.files import read_events, read_records
from upcross.readers.limits import Limits

__all__ = ["Limits", "read_events", "read_records"]
