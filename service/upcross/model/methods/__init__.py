"""The ways to fit a model. Each is one module that implements `Method`, and one line of `METHODS`."""

from typing import Final

from upcross.model.methods.interface import Method
from upcross.model.methods.reference import Reference
from upcross.model.methods.size_shape import SizeShape

METHODS: Final[dict[str, Method]] = {
    "reference": Reference(),
    "size-shape": SizeShape(),
}
DEFAULT_METHOD: Final = "size-shape"
