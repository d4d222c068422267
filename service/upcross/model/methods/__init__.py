"""The methods."""

from typing import Final

from upcross.model.methods.reference import Reference
from upcross.model.methods.size_shape import SizeShape

BY_NAME: Final[dict[str, Reference | SizeShape]] = {"reference": Reference(), "size-shape": SizeShape()}
