"""What xarray's labels say of samples: which axis is time, and the names of the rest."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy.typing as npt

from ._arrays import Layout, time_axis
from .errors import InvalidArgument

if TYPE_CHECKING:
    import xarray as xr

    from ._samples import Samples, Times

_TIME_NAMES = ("time", "t", "times", "date")


@dataclass(frozen=True, eq=False)
class Labels:
    """Those of a labelled array, as plain values."""

    name: str | None = None
    time: Hashable = "time"
    dims: tuple[Hashable, ...] = ()
    """Those of one sample."""
    coords: Mapping[Hashable, tuple[tuple[Hashable, ...], npt.NDArray[Any]]] = field(
        default_factory=dict
    )

    def channels(self) -> list[str] | None:
        """Return a name for each channel, if the labels tell them apart."""
        if not self.dims:
            return [self.name] if self.name else None
        if len(self.dims) > 1 or self.dims[0] not in self.coords:
            return None
        values = self.coords[self.dims[0]][1]
        prefix = "" if values.dtype.kind in "OUT" else f"{self.dims[0]}="
        names = [f"{prefix}{value}" for value in values]
        return names if all(names) and len(set(names)) == len(names) else None

    def array(
        self,
        values: npt.NDArray[Any],
        first: Hashable,
        index: npt.ArrayLike,
        channels: Sequence[str],
    ) -> xr.DataArray:
        """Label an array of samples, or of things of their shape, along a first dimension."""
        import xarray as xr

        coords: dict[Hashable, Any] = {first: index}
        dims = self.dims
        sides = dict(zip(dims, values.shape[1:], strict=False))
        if len(dims) == values.ndim - 1 and all(
            along.shape == tuple(sides[dim] for dim in own) for own, along in self.coords.values()
        ):
            coords |= self.coords
        elif values.shape[1:] == (len(channels),):
            dims, coords["channel"] = ("channel",), list(channels)
        else:
            dims = tuple(f"dim_{i}" for i in range(values.ndim - 1))
        return xr.DataArray(values, coords, (first, *dims), self.name)


@dataclass(frozen=True)
class Run:
    """One trajectory, and how to read it."""

    data: Samples
    times: Times
    layout: Layout | None
    labels: Labels | None = None


def arrange(
    data: Samples, times: Times, channels: Sequence[str] | None, layout: Layout | None, timed: bool
) -> Run:
    """Return a run. A labelled one has time on its first axis, and brings its times."""
    xarray = sys.modules.get("xarray")  # if it has not been imported, it made nothing
    if xarray is None or not isinstance(data, xarray.DataArray | xarray.Dataset):
        return Run(data, times, layout)
    if isinstance(data, xarray.Dataset):
        data = _stack(cast("xr.Dataset", data), channels)
    array = cast("xr.DataArray", data)
    if not array.ndim:
        return Run(array, times, layout)
    time = _time_dimension(array, times, layout)
    if time is not None:
        layout = "columns"
    elif len(array.dims) > 1 and array.dims[-1] == "variable":
        time, layout = array.dims[0], "columns"
    else:
        time = array.dims[0]
    array = array.transpose(time, ...)
    if isinstance(times, str):
        times = array.coords[times].to_numpy()
    elif times is None and timed and time in array.coords:
        stamps = array.coords[time].to_numpy()
        # Whole numbers under another name may be only the samples' numbers.
        if stamps.dtype.kind in "fmM" or str(time).lower() in _TIME_NAMES:
            times = stamps
    labels = _labels(array)
    names = labels.channels()
    if channels and names and array.ndim == 2 and not set(channels).isdisjoint(names):
        if absent := [name for name in channels if name not in names]:
            raise InvalidArgument(f"the array has no channel {absent[0]!r}, only {names}")
        array = array[:, [names.index(name) for name in channels]]
        labels = _labels(array)
    return Run(array, times, layout, labels)


def _labels(array: xr.DataArray) -> Labels:
    time = array.dims[0]
    coords = {k: (c.dims, c.to_numpy()) for k, c in array.coords.items() if time not in c.dims}
    return Labels(None if array.name is None else str(array.name), time, array.dims[1:], coords)


def _stack(dataset: xr.Dataset, channels: Sequence[str] | None) -> xr.DataArray:
    """Return a dataset's only variable or, along a last axis, those that have one shape."""
    known = {str(name): variable for name, variable in dataset.data_vars.items()}
    names = list(channels or known)
    if absent := [name for name in names if name not in known]:
        raise InvalidArgument(f"the dataset has no variable {absent[0]!r}, only {list(known)}")
    if len(names) == 1:
        return known[names[0]]
    if len({frozenset(known[name].dims) for name in names}) != 1:
        raise InvalidArgument(f"choose variables of one shape with channels=, from {names}")
    if known[names[0]].ndim > 1 and channels:
        raise InvalidArgument(f"a field has one name: for these together, give dataset[{names}]")
    return dataset[[known[name].name for name in names]].to_array().transpose(..., "variable")


def _time_dimension(array: xr.DataArray, times: Times, layout: Layout | None) -> Hashable | None:
    if isinstance(times, str):
        if times not in array.coords or array.coords[times].ndim != 1:
            raise InvalidArgument(
                f"the array has no coordinate {times!r} along one axis; it has {list(array.coords)}"
            )
        return next(dim for dim in array.dims if dim in array.coords[times].dims)
    named = [dim for dim in array.dims if str(dim).lower() in _TIME_NAMES]
    dated = [dim for dim in array.dims if dim in array.coords and array[dim].dtype.kind in "mM"]
    if layout is not None:
        return array.dims[time_axis(layout)]
    return next(iter(named + dated), None)
