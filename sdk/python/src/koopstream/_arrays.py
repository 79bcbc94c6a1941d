"""Anything that slices like an array, a piece at a time and with time on the first axis."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np
import numpy.typing as npt

from .errors import InvalidArgument

Layout: TypeAlias = Literal["columns", "rows"]
"""The way that channels lie: as "columns", with time first, or as "rows", with time last."""

_PIECE_VALUES = 1 << 20
_STRIDED_VALUES = 1 << 23
"""A piece along the last axis is larger, since each one is gathered from all over the array."""


@runtime_checkable
class Sliceable(Protocol):
    """An array that need not be in memory: of h5py, xarray, netCDF4 or zarr, or a memory map."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""

    def __getitem__(self, key: Any, /) -> Any: ...  # noqa: ANN401


def time_axis(layout: Layout | None) -> int:
    """Return the axis along which time runs."""
    if layout not in (None, "columns", "rows"):
        raise InvalidArgument(f'layout cannot be {layout!r}: choose "columns" or "rows"')
    return -1 if layout == "rows" else 0


def pieces(array: Sliceable, axis: int) -> Iterator[tuple[slice, npt.NDArray[Any]]]:
    """Yield each span of an axis, and the values in it with that axis first."""
    count = array.shape[axis]
    most = _STRIDED_VALUES if axis else _PIECE_VALUES
    length = max(most * count // max(math.prod(array.shape), 1), 1)
    for start in range(0, max(count, 1), length):
        span = slice(start, min(start + length, count))
        piece = np.asanyarray(array[..., span] if axis else array[span])
        yield span, np.moveaxis(piece, axis, 0)


def coordinate(array: object, axis: int) -> npt.NDArray[Any] | None:
    """Return the times of a labelled array, such as xarray's, if they are dates or floats."""
    dims, coords = getattr(array, "dims", None), getattr(array, "coords", None)
    if not dims or coords is None or dims[axis] not in coords:
        return None
    times = np.asarray(coords[dims[axis]])
    return times if times.dtype.kind in "fmM" else None
