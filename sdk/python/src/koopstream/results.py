"""What the server tells of a session, beside its spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import numpy.typing as npt

from ._clock import Clock, to_dates
from ._labelled import Labels
from .errors import InvalidArgument
from .spectrum import Floats, Mode, Verdict
from .v1 import koopstream_pb2 as pb

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

_Scalar = TypeVar("_Scalar", np.float64, np.complex128)


def _times(start: float, step: float, count: int) -> Floats:
    return start + step * np.arange(count, dtype=np.float64)


def _complex(parts: pb.ChannelFilter | pb.EigenfunctionRun) -> npt.NDArray[np.complex128]:
    return np.asarray(np.array(parts.re) + 1j * np.array(parts.im), dtype=np.complex128)


@dataclass(frozen=True)
class Session:
    """A session as it stands. `received` and `durable` count samples.

    In a listing, `damage` says why a stored session cannot be read; it is empty for a sound one.
    """

    name: str
    channels: tuple[str, ...]
    received: int
    durable: int
    finished: bool
    verdict: Verdict
    damage: str
    message: pb.Session = field(repr=False, compare=False)

    @classmethod
    def _of(cls, s: pb.Session) -> Session:
        return cls(
            name=s.name,
            channels=tuple(s.settings.channels),
            received=s.received_offset,
            durable=s.durable_offset,
            finished=s.finished,
            verdict=Verdict._of(s.verdict),
            damage=s.damage,
            message=s,
        )


@dataclass(frozen=True)
class Receipt:
    """What became of appended samples. `durable` counts the session's: it is the next offset."""

    durable: int
    appended: int
    skipped: int
    warnings: tuple[str, ...]

    @classmethod
    def _of(cls, r: pb.AppendResponse) -> Receipt:
        return cls(r.durable_offset, r.appended, r.skipped, tuple(r.warnings))


@dataclass(frozen=True, eq=False)
class ModeHistory:
    """One mode's estimates as the record grew, one element a solve, oldest first."""

    id: int
    samples: npt.NDArray[np.int64]
    rows: npt.NDArray[np.int64]
    frequency: Floats
    frequency_error: Floats
    growth_rate: Floats
    growth_rate_error: Floats
    damping_ratio: Floats
    amplitude: Floats

    def to_frame(self) -> pd.DataFrame:
        """Return one row a solve, indexed by samples."""
        import pandas as pd

        return pd.DataFrame(asdict(self)).drop(columns="id").set_index("samples")

    @classmethod
    def _of(cls, h: pb.ModeHistory) -> ModeHistory:
        names = (column.name for column in fields(cls)[1:])
        return cls(h.id, *(np.array([getattr(p, name) for p in h.points]) for name in names))


@dataclass(frozen=True, eq=False)
class Trajectory(Generic[_Scalar]):
    """Values along one run, which is counted from 1, with one row a time."""

    run: int
    times: Floats
    values: npt.NDArray[_Scalar]


def _trajectory(
    run: pb.Run | pb.TorusRun, step: float, values: Sequence[float], width: int
) -> Trajectory[np.float64]:
    rows = np.array(values).reshape(-1, width)
    return Trajectory(run.number, _times(run.start_time, step, len(rows)), rows)


@dataclass(frozen=True, eq=False)
class Eigenfunction:
    """A mode's eigenfunction: constant + Σ filters[c][j]·x[k + j, c], and its values.

    The angle of a value is the asymptotic phase.
    """

    mode: Mode
    filters: tuple[npt.NDArray[np.complex128], ...]
    constant: complex
    runs: tuple[Trajectory[np.complex128], ...]

    @classmethod
    def _of(cls, e: pb.GetEigenfunctionResponse) -> Eigenfunction:
        runs = tuple(
            Trajectory(r.number, _times(r.start_time, e.step, len(r.re)), _complex(r))
            for r in e.runs
        )
        constant = complex(e.constant.re, e.constant.im)
        return cls(Mode._of(e.mode), tuple(map(_complex, e.filter)), constant, runs)


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast or a reconstruction: one row a time, and in it a sample or a snapshot."""

    times: Floats
    values: npt.NDArray[Any]
    channels: tuple[str, ...]
    errors: Floats | None = None
    """Of a forecast, one standard error of each value, noise included. A field or complex samples
    have at each time the rms over their points."""

    _clock: Clock = field(default_factory=Clock, repr=False)
    _labels: Labels = field(default_factory=Labels, repr=False)

    @property
    def dates(self) -> npt.NDArray[np.datetime64]:
        """The times as dates in UTC, for samples that had dates."""
        return to_dates(self.times)

    def __array__(
        self, dtype: npt.DTypeLike | None = None, copy: bool | None = None
    ) -> npt.NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def to_frame(self, *, errors: bool = False, dates: bool | None = None) -> pd.DataFrame:
        """Return the values indexed by time and, with `errors`, columns like "error[lift]".

        The index is of dates if `dates` says so or, by default, if `analyze` was given dates.
        """
        import pandas as pd

        values, names = self.values.reshape(len(self.times), -1), list(self.channels)
        if values.shape[1] != len(names):
            raise InvalidArgument("a field does not fit a frame: take values, or to_xarray()")
        dated = self._clock.dated if dates is None else dates
        index = self._clock.index(self.times) if dated else pd.Index(self.times, name="time")
        frame = pd.DataFrame(values, index, names)
        if not errors:
            return frame
        if self.errors is None:
            raise InvalidArgument("only a forecast has errors")
        titles = [f"error[{name}]" for name in names]
        return frame.join(pd.DataFrame(self.errors.reshape(values.shape), index, titles))

    def to_xarray(self) -> xr.DataArray:
        """Return the values with the samples' labels, and any errors as a coordinate."""
        times = self.dates if self._clock.dated else self.times
        array = self._labels.array(self.values, self._labels.time, times, self.channels)
        return (
            array if self.errors is None else array.assign_coords(error=(array.dims, self.errors))
        )

    def plot(self) -> Figure:
        """Draw the first channels against time, in a band of two standard errors."""
        from . import _plot

        return _plot.forecast(self)

    @classmethod
    def _of(cls, f: pb.GetForecastResponse) -> Forecast:
        values = np.array(f.forecast.values).reshape(-1, len(f.channels))
        errors = np.array(f.errors).reshape(values.shape) if f.errors else None
        times = _times(f.forecast.start_time, f.step, len(values))
        return cls(times, values, tuple(f.channels), errors)


@dataclass(frozen=True, eq=False)
class Pod:
    """The SVD of X/√m. Each row of `coordinates`, and each column of a basis run, is one mode."""

    singular_values: Floats
    energy_fractions: Floats
    coordinates: Floats
    basis: tuple[Trajectory[np.float64], ...]

    @classmethod
    def _of(cls, p: pb.GetPodResponse) -> Pod:
        basis = []
        for run in p.basis:
            values = np.array([function.values for function in run.functions]).T
            basis.append(
                Trajectory(run.number, _times(run.start_time, p.step, len(values)), values)
            )
        coordinates = np.array([vector.values for vector in p.coordinates])
        return cls(
            np.array(p.singular_values), np.array(p.energy_fractions), coordinates, tuple(basis)
        )
