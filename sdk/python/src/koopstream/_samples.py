"""Arrays, frames and iterators as blocks of samples."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import numpy.typing as npt

from .errors import InvalidArgument
from .spectrum import Floats

if TYPE_CHECKING:
    import pandas as pd

Samples: TypeAlias = npt.ArrayLike | Iterable[npt.ArrayLike]
Times: TypeAlias = npt.ArrayLike | None


@dataclass(frozen=True)
class Block:
    """Consecutive samples: one row each."""

    values: Floats
    times: Floats | None
    names: Sequence[str] | None = None
    seconds: bool = False
    """The times were dates or durations."""


def blocks(
    data: Samples, times: Times, channels: Sequence[str] | None, timed: bool
) -> Iterator[Block]:
    """Yield an array or a frame as one block, and an iterator as one for each item."""
    if isinstance(data, str | bytes):
        raise InvalidArgument("give samples, not a file's name: `koopstream stream` reads files")
    if isinstance(data, Mapping):
        raise InvalidArgument("give named channels as a pandas frame, or an array and channels=")
    if hasattr(data, "__array__") or isinstance(data, Sequence) or not isinstance(data, Iterable):
        yield block(data, times, channels, timed)
        return
    if times is not None and not isinstance(times, str):
        raise InvalidArgument("an iterator takes no times=: yield pandas frames, or use a Writer")
    for item in data:
        if channels is None and isinstance(item, tuple):
            item = [item]
        elif channels is None and not _is_pandas(item) and np.ndim(item) == 1 and np.size(item) > 1:
            raise InvalidArgument(
                f"the iterator gave {np.size(item)} values, which could be one sample or many: "
                "name the channels with channels="
            )
        yield block(item, times, channels, timed)


def block(data: object, times: Times, channels: Sequence[str] | None, timed: bool) -> Block:
    """Return data as a block. If the samples are to be timed, a frame's index will do."""
    names = None
    if _is_pandas(data):
        data, times, names = _split_frame(data, times, channels, timed)
    elif isinstance(times, str):
        raise InvalidArgument("times= can name a column only of a pandas frame")
    values = _numbers(data, "samples")
    width = len(channels) if channels else None
    if values.ndim < 2:
        values = values.reshape(1, -1) if values.size == width else values.reshape(-1, 1)
    if values.ndim > 2 or (values.size and width not in (None, values.shape[1])):
        raise InvalidArgument(
            f"samples of shape {values.shape} are not one row a sample and one column a channel"
            + (f", of which there are {width}" if width else "")
        )
    if not timed:
        if times is not None:
            raise InvalidArgument("the session has a step (dt), so its samples take no times")
        return Block(values, None, names)
    if times is None:
        raise InvalidArgument(
            "the samples have no clock: give dt=, rate= or times= (an array or a column's name)"
        )
    stamps, seconds = _clock(times)
    if len(stamps) != len(values):
        raise InvalidArgument(f"{len(values)} samples need as many times, not {len(stamps)}")
    if not np.isfinite(stamps).all():
        raise InvalidArgument(f"time {np.argmin(np.isfinite(stamps))} is missing or not finite")
    return Block(values, stamps, names, seconds)


def _is_pandas(data: object) -> bool:
    pandas = sys.modules.get("pandas")  # if it has not been imported, it made nothing
    return pandas is not None and isinstance(data, pandas.Series | pandas.DataFrame)


def _split_frame(
    data: object, times: Times, channels: Sequence[str] | None, timed: bool
) -> tuple[Floats, Times, list[str]]:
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


def _frame_values(frame: pd.DataFrame) -> Floats:
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "fiub":
            raise InvalidArgument(
                f"column {name!r} holds {dtype}, not real numbers: name it with times= if it is "
                "the time, or choose the signals with channels="
            )
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def _numbers(data: object, what: str) -> Floats:
    try:
        array = np.asanyarray(data)
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"they are {array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InvalidArgument(f"{what} must be real numbers: {error}") from None


def _clock(times: npt.ArrayLike) -> tuple[Floats, bool]:
    """Return times as numbers, and whether they are seconds. Dates with no zone are in UTC."""
    if getattr(getattr(times, "dtype", None), "tz", None) is not None:
        stamps = np.asarray(times, dtype="datetime64[ns]")
    else:
        stamps = np.asarray(times).ravel()
    if stamps.dtype.kind == "O" and stamps.size and hasattr(stamps[0], "timestamp"):
        return np.array(
            [t.timestamp() if t.tzinfo else _clock(np.datetime64(t))[0][0] for t in stamps]
        ), True
    if stamps.dtype.kind == "M":
        stamps = stamps - np.datetime64(0, "s")
    if stamps.dtype.kind == "m":
        return np.asarray(stamps / np.timedelta64(1, "s"), dtype=np.float64), True
    return _numbers(stamps, "times"), False
