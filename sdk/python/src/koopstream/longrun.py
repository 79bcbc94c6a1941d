"""What a session keeps of its whole stream: its density, its record and its modes in time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from .spectrum import Floats
from .v1 import koopstream_pb2 as pb

if TYPE_CHECKING:
    import pandas as pd


def _frame(table: object, index: str) -> pd.DataFrame:
    import pandas as pd

    columns = {name: v for name, v in vars(table).items() if isinstance(v, np.ndarray)}
    return pd.DataFrame(columns).set_index(index)


def _column(points: Sequence[object], name: str) -> Floats:
    return np.array([getattr(point, name) for point in points], np.float64)


@dataclass(frozen=True, eq=False)
class Density:
    """A one-sided power spectral density, with its 95% band and what the fit would give."""

    channel: str
    frequency: Floats
    density: Floats
    low: Floats
    high: Floats
    model: Floats

    def to_frame(self) -> pd.DataFrame:
        """Return one row a frequency."""
        return _frame(self, "frequency")

    @classmethod
    def _of(cls, d: pb.GetDensityResponse) -> Density:
        return cls(d.channel, *(np.array(getattr(d, column.name)) for column in fields(cls)[1:]))


@dataclass(frozen=True, eq=False)
class Overview:
    """A channel's whole record in blocks, and the running mean from the end of its start-up."""

    channel: str
    time: Floats
    mean: Floats
    min: Floats
    max: Floats
    running_time: Floats
    running_mean: Floats
    running_mean_error: Floats

    @classmethod
    def _of(cls, o: pb.GetOverviewResponse) -> Overview:
        blocks = (np.array(values) for values in (o.time, o.mean, o.min, o.max))
        running = (_column(o.running, name) for name in ("time", "mean", "mean_error"))
        return cls(o.channel, *blocks, *running)


@dataclass(frozen=True, eq=False)
class ModeTrack:
    """One oscillation against time, one element a span. `time` is the span's middle."""

    id: int
    time: Floats
    span: Floats
    frequency: Floats
    frequency_error: Floats
    damping_ratio: Floats
    amplitude: Floats

    def to_frame(self) -> pd.DataFrame:
        """Return one row a span, indexed by time."""
        return _frame(self, "time")

    @classmethod
    def _of(cls, t: pb.ModeTrack) -> ModeTrack:
        return cls(t.id, *(_column(t.points, column.name) for column in fields(cls)[1:]))
