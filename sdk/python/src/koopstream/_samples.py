"""Arrays, frames and iterators as blocks of samples."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import numpy.typing as npt

from . import _arrays
from ._arrays import Layout, Sliceable
from ._clock import Clock
from .errors import InvalidArgument
from .spectrum import Floats
from .v1 import koopstream_pb2 as pb

if TYPE_CHECKING:
    import pandas as pd

Samples: TypeAlias = npt.ArrayLike | Sliceable | Iterable[npt.ArrayLike]
Times: TypeAlias = npt.ArrayLike | None

_BARE = Clock()


@dataclass(frozen=True)
class Form:
    """What is known of one sample."""

    channels: Sequence[str] | None = None
    """Their names: one for both parts of a complex channel."""
    dimensions: tuple[int, ...] = ()
    """Those of a snapshot."""
    is_complex: bool | None = None

    @classmethod
    def of(cls, settings: pb.Settings) -> Form:
        """Return the form of a session's samples."""
        names = list(settings.channels)
        if settings.complex and not settings.dimensions:
            names = _pair_names(names)
        return cls(names, tuple(settings.dimensions), settings.complex)

    @property
    def points(self) -> int | None:
        """The channels or points in a sample."""
        return math.prod(self.dimensions) if self.dimensions else len(self.channels or ()) or None


@dataclass(frozen=True)
class Block:
    """Consecutive samples: one row each, in which a complex value is two."""

    values: Floats
    times: Floats | None
    shape: tuple[int, ...]
    """That of one sample."""
    is_complex: bool
    names: Sequence[str] | None = None
    clock: Clock = _BARE


def blocks(
    data: Samples, times: Times, form: Form, timed: bool, layout: Layout | None = None
) -> Iterator[Block]:
    """Yield a frame as one block, an array a piece at a time, and an iterator item by item."""
    if isinstance(data, str | bytes | os.PathLike):
        raise InvalidArgument(
            "give samples, not a file's name: `analyze` and the command read files"
        )
    if isinstance(data, Mapping):
        raise InvalidArgument("give named channels as a pandas frame, or an array and channels=")
    whole = hasattr(data, "__array__") or isinstance(data, Sequence | Sliceable)
    if whole or not isinstance(data, Iterable):
        yield from array_blocks(data, times, form, timed, layout)
        return
    if times is not None and not isinstance(times, str):
        raise InvalidArgument("an iterator takes no times=: yield pandas frames, or use a Writer")
    for item in data:
        unknown = form.points is None and not _is_pandas(item)
        if unknown and isinstance(item, tuple):
            yield block([item], times, form, timed)
            continue
        if unknown and np.ndim(item) == 1 and np.size(item) > 1:
            raise InvalidArgument(
                f"the iterator gave {np.size(item)} values, which could be one sample or many: "
                "name the channels with channels=, or give a snapshot's dimensions="
            )
        yield from array_blocks(item, times, form, timed, layout)


def array_blocks(
    data: object, times: Times, form: Form, timed: bool, layout: Layout | None = None
) -> Iterator[Block]:
    """Yield one array, frame or sample as blocks. Its times are checked before the first."""
    axis = _arrays.time_axis(layout)
    if isinstance(data, Sequence) and axis:
        data = _numbers(data, "samples", allow_complex=True)
    if _is_pandas(data):
        yield block(data.T if axis else data, times, form, timed)  # type: ignore[attr-defined]
        return
    if not isinstance(data, Sliceable) or isinstance(times, str) or _is_one(data.shape, form):
        yield block(data, times, form, timed)
        return
    if times is None and timed:
        times = _arrays.coordinate(data, axis)
    stamps, clock = checked_times(times, data.shape[axis], timed)
    for span, piece in _arrays.pieces(data, axis):
        part = block(piece if piece.ndim > 1 else piece[:, None], None, form, timed=False)
        yield replace(part, times=None if stamps is None else stamps[span], clock=clock)


def _is_one(shape: tuple[int, ...], form: Form) -> bool:
    """Whether an array of this shape is one sample."""
    return tuple(shape) in ((), form.dimensions, (form.points,))


def block(data: object, times: Times, form: Form, timed: bool) -> Block:
    """Return data as a block. If the samples are to be timed, a frame's index will do."""
    names = None
    if _is_pandas(data):
        data, times, names = _split_frame(
            data, times, None if form.dimensions else form.channels, timed
        )
    elif isinstance(times, str):
        raise InvalidArgument("times= can name a column only of a pandas frame")
    values = _numbers(data, "samples", allow_complex=form.is_complex is not False)
    if _is_one(values.shape, form) and values.ndim:
        values = values[None]
    elif values.ndim < 2:
        values = values.reshape(-1, 1)
    if form.is_complex and values.dtype.kind != "c":
        values, names = _as_complex(values, names, form)
    shape, points = values.shape[1:], math.prod(values.shape[1:])
    if values.size and form.dimensions and shape not in (form.dimensions, (form.points,)):
        raise InvalidArgument(
            f"samples of shape {shape} are not snapshots of dimensions {form.dimensions}: time "
            'runs along the first axis, or with layout="rows" along the last'
        )
    flat = len(shape) == 1 or form.is_complex is not None
    if values.size and not form.dimensions and flat and form.points and shape != (form.points,):
        raise InvalidArgument(
            f"samples of shape {values.shape} are not one row a sample and one column a channel, "
            f"of which there are {form.points}"
        )
    is_complex = values.dtype.kind == "c"
    rows = values.reshape(len(values), points)
    if is_complex:
        rows = np.ascontiguousarray(rows).view(np.float64)
    stamps, clock = checked_times(times, len(rows), timed)
    return Block(rows, stamps, shape, is_complex, names, clock)


def _as_complex(
    values: Floats, names: list[str] | None, form: Form
) -> tuple[npt.NDArray[Any], list[str] | None]:
    """Return real samples for a complex session: as pairs of columns, unless they fit."""
    if values.ndim > 2 or values.shape[1] % 2 or values.shape[1] == form.points:
        return values.astype(np.complex128), names
    return np.ascontiguousarray(values).view(np.complex128), names and _pair_names(names)


def _pair_names(parts: Sequence[str]) -> list[str]:
    """Return z for z.re and z.im, and I+iQ for I and Q."""
    return [
        re[:-3] if re.endswith(".re") and im == f"{re[:-3]}.im" else f"{re}+i{im}"
        for re, im in zip(parts[::2], parts[1::2], strict=True)
    ]


def checked_times(times: Times, count: int, timed: bool) -> tuple[Floats | None, Clock]:
    """Return a time for each of so many samples if they are timed, and what the times were."""
    if not timed:
        if times is not None:
            raise InvalidArgument("the session has a step (dt), so its samples take no times")
        return None, _BARE
    if times is None:
        raise InvalidArgument(
            "the samples have no clock: give dt=, rate= or times= (an array or a column's name)"
        )
    stamps, clock = _clock(times)
    if len(stamps) != count:
        raise InvalidArgument(f"{count} samples need as many times, not {len(stamps)}")
    if not np.isfinite(stamps).all():
        raise InvalidArgument(f"time {np.argmin(np.isfinite(stamps))} is missing or not finite")
    return stamps, clock


def _is_pandas(data: object) -> bool:
    pandas = sys.modules.get("pandas")  # if it has not been imported, it made nothing
    return pandas is not None and isinstance(data, pandas.Series | pandas.DataFrame)


def _split_frame(
    data: object, times: Times, channels: Sequence[str] | None, timed: bool
) -> tuple[npt.NDArray[Any], Times, list[str]]:
    import pandas as pd

    assert isinstance(data, pd.Series | pd.DataFrame)
    frame = data.to_frame(data.name or "x") if isinstance(data, pd.Series) else data
    # Channels choose among named columns, and name the rest.
    named = isinstance(data, pd.DataFrame) and data.columns.dtype.kind not in "iu"
    frame = frame.rename(columns=str)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if isinstance(times, str):
        if times not in frame.columns:
            raise InvalidArgument(f"the frame has no column {times!r}, only {list(frame.columns)}")
        times, frame = frame[times], frame.drop(columns=times)
    elif times is None and timed and (frame.index.dtype.kind in "fmM"):
        times = frame.index  # whole numbers may be only the rows' numbers
    if channels and (named or not set(channels).isdisjoint(frame.columns)):
        if absent := [name for name in channels if name not in frame.columns]:
            raise InvalidArgument(f"the frame has no column {absent[0]!r}")
        frame = frame[list(channels)]
    return _frame_values(frame), times, list(frame.columns)


def _frame_values(frame: pd.DataFrame) -> npt.NDArray[Any]:
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "fiubc":
            raise InvalidArgument(
                f"column {name!r} holds {dtype}, not numbers: name it with times= if it is "
                "the time, or choose the signals with channels="
            )
    is_complex = any(dtype.kind == "c" for dtype in frame.dtypes)
    return frame.to_numpy(dtype=complex if is_complex else float, na_value=np.nan)


def _numbers(data: object, what: str, allow_complex: bool = False) -> npt.NDArray[Any]:
    try:
        array = np.asanyarray(data)
        if array.dtype.kind == "c" and allow_complex:
            return np.asarray(np.ma.filled(array.astype(complex, copy=False), np.nan * (1 + 1j)))
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"they are {array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InvalidArgument(f"{what} must be real numbers: {error}") from None


def _clock(times: npt.ArrayLike) -> tuple[Floats, Clock]:
    """Return times as numbers, and what they were. Dates with no zone are in UTC."""
    zone = getattr(getattr(times, "dtype", None), "tz", None)
    stamps = np.asarray(times, dtype="datetime64[ns]" if zone else None).ravel()
    if stamps.dtype.kind == "O" and stamps.size and isinstance(stamps[0], date):
        seconds = [
            t.timestamp() if getattr(t, "tzinfo", None) else _clock(np.datetime64(t))[0][0]
            for t in stamps
        ]
        return np.array(seconds), Clock(True, True, getattr(stamps[0], "tzinfo", None))
    dated = stamps.dtype.kind == "M"
    if dated:
        stamps = stamps - np.datetime64(0, "s")
    if stamps.dtype.kind == "m":
        return np.asarray(stamps / np.timedelta64(1, "s"), np.float64), Clock(True, dated, zone)
    return _numbers(stamps, "times"), _BARE
