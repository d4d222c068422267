"""The dimensions of HDF5 datasets, which netCDF 4 keeps as dimension scales."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np

_SCALE = b"DIMENSION_SCALE"


class Extent(NamedTuple):
    shape: tuple[int, ...]  # along an unlimited dimension, as long as the longest dataset on it
    dimensions: tuple[str, ...]  # the path of the scale on each axis, or nothing; empty if no axis has one


def extents_of(datasets: Mapping[str, h5py.Dataset], *, most: int) -> dict[str, Extent]:
    """For each dataset that has a shape. `most` bounds the datasets that are looked up for one scale."""
    shaped = {name: node for name, node in datasets.items() if node.shape is not None}
    scales: dict[tuple[Any, int], str] = {}
    for name, node in shaped.items():
        if isinstance(mark := node.attrs.get("CLASS"), bytes) and mark == _SCALE:
            scales[node.id, 0] = name
            for place in _attached(node, most):
                scales.setdefault(place, name)

    dimensions = {name: [scales.get((node.id, axis), "") for axis in range(node.ndim)] for name, node in shaped.items()}
    unlimited = [
        (name, axis, dimension)
        for name, node in shaped.items()
        for axis, dimension in enumerate(dimensions[name])
        if dimension and node.maxshape[axis] is None
    ]
    longest: dict[str, int] = {}
    for name, axis, dimension in unlimited:
        longest[dimension] = max(longest.get(dimension, 0), shaped[name].shape[axis])
    shapes = {name: list(node.shape) for name, node in shaped.items()}
    for name, axis, dimension in unlimited:
        shapes[name][axis] = longest[dimension]
    return {name: Extent(tuple(shapes[name]), tuple(on) if any(on) else ()) for name, on in dimensions.items()}


def _attached(scale: h5py.Dataset, most: int) -> Iterator[tuple[Any, int]]:
    """The identifier of each dataset that has this scale, and the axis on which it does."""
    for reference, axis in np.ravel(scale.attrs.get("REFERENCE_LIST", ()))[:most]:
        if type(reference) is not h5py.Reference:  # the newer kinds can point into another file
            continue
        try:
            yield h5py.h5r.dereference(reference, scale.id), int(axis)
        except (KeyError, OSError, ValueError):  # to a dataset that was deleted, or left behind by a copy
            continue
