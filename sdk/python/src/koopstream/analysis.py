"""The result of `analyze`, which needs no server to stay running."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

import grpc
import numpy as np
import numpy.typing as npt

from . import _samples, _table
from ._clock import Clock
from ._labelled import Labels
from .client import Client
from .errors import FailedPrecondition, InvalidArgument, LimitExceeded, NotFound, _translate
from .longrun import Density, Overview
from .results import Forecast, _times
from .spectrum import Floats, Mode, Spectrum
from .v1 import koopstream_pb2 as pb

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_SHAPE_BYTES = 1 << 30
_KEPT_CHANNELS = 8
"""So many channels' densities and overviews are fetched at once, and the rest when asked for."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Spectrum):
    """A spectrum with its session, which can be plotted, rebuilt, continued and pickled."""

    notes: tuple[str, ...] = ()
    """What the reader had to say of the files."""

    _start: Callable[[], Client]
    _clock: Clock
    _labels: Labels
    _flat: bool
    """The samples were single numbers, so values have no axis of channels."""
    _export: list[bytes] = field(default_factory=list)
    _baseline: list[npt.NDArray[Any]] = field(default_factory=list)
    """The mean and trend, at the first and last times analysed."""
    _evidence: dict[int, tuple[Density, Overview]] = field(default_factory=dict)

    @property
    def start_date(self) -> datetime | None:
        """That of the first sample analysed, if the times were dates."""
        return self._clock.date(self.message.start_time)

    @property
    def end_date(self) -> datetime | None:
        """That of the last."""
        return self._clock.date(self.message.end_time)

    @property
    def shapes(self) -> npt.NDArray[np.complex128]:
        """Each mode's amplitude·exp(i·phase), one row a mode, in the shape of a sample."""
        sides = tuple(self.message.field.dimensions) or (len(self.channels),)
        return np.array([mode.shape for mode in self.modes], np.complex128).reshape(-1, *sides)

    def psd(self, channel: str | int = 0) -> Density:
        """Return a channel's power spectral density, by name or place, beside the fit's."""
        return self._evidence_of(channel)[0]

    def overview(self, channel: str | int = 0) -> Overview:
        """Return a channel's whole record in at most 512 blocks, with its running mean."""
        return self._evidence_of(channel)[1]

    def reconstruct(
        self, times: npt.ArrayLike | None = None, modes: Iterable[Mode | int] | None = None
    ) -> Forecast:
        """Add up some modes or, by default, all of them and the mean and trend, at any times.

        The times are numbers or dates: by default, the steps of the span that was analysed. What
        noise drives is not in the sum.
        """
        first, last = self.message.start_time, self.message.end_time
        if not self._baseline:
            raise FailedPrecondition(f"there is nothing to reconstruct. {self.summary}")
        if times is None:
            stamps = _times(first, self.dt, round((last - first) / self.dt) + 1)
        else:
            stamps = self._stamps(times)
        values = self._sum(self.modes if modes is None else map(self._mode, modes), stamps)
        if modes is None:
            share = (stamps - first) / (last - first or 1)
            values += self._baseline[0]
            values += np.multiply.outer(share, self._baseline[1] - self._baseline[0])
        return self._like_input(Forecast(stamps, values, self.channels))

    def forecast(self, steps: int = 100) -> Forecast:
        """Continue the samples from the last one, with standard errors."""
        with self.serve() as client:
            return self._like_input(client.forecast(self.session, steps))

    @contextlib.contextmanager
    def serve(self) -> Iterator[Client]:
        """Give, for a `with` block, a private server that has the session named by `session`."""
        if not self._export:
            raise LimitExceeded("the session was too large to keep: stream it to a LocalServer")
        with self._start() as client:
            pieces = (pb.ImportSessionRequest(data=piece) for piece in self._export)
            try:
                client.stub.ImportSession(pieces, metadata=client.metadata)
            except grpc.RpcError as failure:
                raise _translate(failure) from None
            yield client

    def plot(self, channel: str | int | None = None) -> Figure:
        """Draw the modes over a channel's density, its record, and the leading shapes.

        By default the channel is the one in which the largest oscillation is largest.
        """
        from . import _plot

        return _plot.analysis(self, channel)

    def to_xarray(self) -> xr.Dataset:
        """Return the modes and their complex shapes, with the labels that the samples had."""
        shapes = self.shapes[:, 0] if self._flat else self.shapes
        labelled = self._labels.array(shapes, "mode", [m.id for m in self.modes], self.channels)
        columns = (
            *("frequency", "frequency_error", "growth_rate", "growth_rate_error"),
            *("damping_ratio", "amplitude", "converged"),
        )
        dataset = labelled.to_dataset(name="mode_shape")
        dataset.attrs = {"verdict": str(self.verdict), "summary": self.summary}
        return dataset.assign({c: ("mode", [getattr(m, c) for m in self.modes]) for c in columns})

    def __str__(self) -> str:
        return _table.as_text(self, self._clock, self.notes)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return _table.as_html(self, self._clock, self.notes)

    def _mode(self, choice: Mode | int) -> Mode:
        wanted = choice.id if isinstance(choice, Mode) else choice
        for mode in self.modes:
            if mode.id == wanted:
                return mode
        raise NotFound(f"there is no mode {wanted}, only {[mode.id for mode in self.modes]}")

    def _stamps(self, times: npt.ArrayLike) -> Floats:
        stamps, clock = _samples.checked_times(times, np.size(times), timed=True)
        assert stamps is not None
        if clock.seconds and clock.dated != self._clock.dated:
            had = "dates" if self._clock.dated else "no dates"
            raise InvalidArgument(f"the samples had {had}, so these times cannot be placed")
        return stamps

    def _sum(self, modes: Iterable[Mode], times: Floats) -> npt.NDArray[Any]:
        sides = tuple(self.message.field.dimensions) or (len(self.channels),)
        total = np.zeros((len(times), *sides), complex if self.message.complex else float)
        for mode in modes:
            exponent = complex(mode.growth_rate, mode.angular_frequency)
            with np.errstate(over="ignore", invalid="ignore"):
                turn = np.exp(exponent * (times - self.phase_time))
            if not np.isfinite(turn).all():
                raise InvalidArgument(f"mode {mode.id} overflows: keep closer to the record")
            if not mode.initial_amplitudes.size:
                raise FailedPrecondition("this koopstreamd gives no initial amplitudes")
            # A shape has the amplitude of equal power, and the formula takes the initial one.
            share = mode.initial_amplitudes / np.where(mode.amplitudes, mode.amplitudes, 1)
            term = np.multiply.outer(turn, share * mode.shape)
            total += term if self.message.complex else term.real
        return total

    def _like_input(self, samples: Forecast) -> Forecast:
        if self._flat:
            errors = None if samples.errors is None else samples.errors[:, 0]
            samples = replace(samples, values=samples.values[:, 0], errors=errors)
        return replace(samples, _clock=self._clock, _labels=self._labels)

    def _evidence_of(self, channel: str | int) -> tuple[Density, Overview]:
        names = list(self.message.series or self.channels)
        place = names.index(channel) if isinstance(channel, str) and channel in names else channel
        if isinstance(place, str) or not 0 <= place < len(names):
            raise InvalidArgument(f"{channel!r} is not one of the channels: {', '.join(names)}")
        if place not in self._evidence:
            with self.serve() as client:
                self._fetch_evidence(client, place)
        return self._evidence[place]

    def _fetch_evidence(self, client: Client, place: int) -> None:
        name = self.session
        self._evidence[place] = client.psd(name, place), client.overview(name, place)

    def _with_shapes(self, client: Client) -> Analysis:
        """Return a field's analysis with as many shapes as there is room for."""
        modes = list(self.modes)
        most = _SHAPE_BYTES // (16 * math.prod(self.message.field.dimensions))
        for i, mode in enumerate(modes[:most]):
            shape = client.shape(self.session, mode=mode)
            modes[i] = replace(mode, _shape=shape.scale * shape.values)
        return replace(self, modes=tuple(modes))

    def _detach(self, client: Client) -> Analysis:
        """Return the analysis with all that it needs of a server that is about to end."""
        own = self._with_shapes(client) if self.message.HasField("field") else self
        with contextlib.suppress(LimitExceeded):
            request = pb.ExportSessionRequest(session=own.session)
            own._export[:] = client._connection.attempt(
                lambda: [
                    p.data for p in client.stub.ExportSession(request, metadata=client.metadata)
                ]
            )
        # Too few samples, or shapes beyond the room for them, leave these to fail when asked for.
        with contextlib.suppress(FailedPrecondition, InvalidArgument):
            for place in range(min(len(own.message.series or own.channels), _KEPT_CHANNELS)):
                own._fetch_evidence(client, place)
        with contextlib.suppress(FailedPrecondition, InvalidArgument, NotFound):
            ends = [own.message.start_time, own.message.end_time]
            whole = [client.reconstruct(own.session, start=end, steps=1).values[0] for end in ends]
            own._baseline[:] = np.array(whole) - own._sum(own.modes, np.array(ends))
        return own
