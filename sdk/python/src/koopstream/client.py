"""The client of a koopstream server."""

from __future__ import annotations

import itertools
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Self, Unpack

import grpc
import numpy as np
import numpy.typing as npt

from . import _labelled, _samples
from ._arrays import Layout
from ._clock import Clock
from ._connection import Connection, File, Outage, log, tls_credentials
from ._samples import Samples, Times
from .errors import AlreadyExists, FullNow, InvalidArgument, LimitExceeded, Unavailable, _translate
from .longrun import Density, ModeTrack, Overview
from .results import (
    Eigenfunction,
    Forecast,
    ModeHistory,
    Pod,
    Receipt,
    Session,
    Trajectory,
    _trajectory,
)
from .settings import Settings, _message, _refuse_unknown
from .shapes import Shape, _choice, _gather
from .spectrum import Mode, Spectrum
from .v1 import koopstream_pb2 as pb
from .v1.koopstream_pb2_grpc import KoopstreamServiceStub
from .writer import Writer

_BUFFER = 64 << 20
_MOST_CHANNELS = 4096
_SAMPLE_ARGUMENTS = ("times", "channels", "layout")


def _count(name: str, value: int) -> int:
    if not 1 <= value < 1 << 32:
        raise InvalidArgument(f"{name} must be a count from 1, not {value}")
    return value


def _refuse_wide(shape: tuple[int, ...]) -> None:
    """Refuse a matrix whose axes may well be the other way round."""
    if len(shape) == 2 and shape[1] > max(shape[0], 32):
        raise InvalidArgument(
            f'that is {shape[0]} by {shape[1]}: say layout="columns" if each row is a sample or '
            'snapshot, or layout="rows" if each row is a channel'
        )


def _describe(block: _samples.Block) -> str:
    kind = " complex" if block.is_complex else ""
    return f"{block.names or ' by '.join(map(str, block.shape))}{kind}"


def _check_form(block: _samples.Block, session: Session) -> None:
    """Refuse samples that a session would read in another way."""
    form = _samples.Form.of(session.message.settings)
    if form.is_complex != block.is_complex or form.points != math.prod(block.shape):
        kind = "complex" if form.is_complex else "real"
        raise AlreadyExists(
            f"session {session.name!r} has samples of {form.points} {kind} values, and these do not"
        )


class Client:
    """Calls a koopstream server; it may be shared between threads.

    `address` is HOST:PORT, by default $KOOPSTREAM_SERVER or 127.0.0.1:7420, and `token` is by
    default $KOOPSTREAM_TOKEN. `tls`, or any of the PEM files, turns on TLS. Streams and watches
    wait out an outage of up to `retry_for` seconds, or of any length.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls: bool = False,
        ca_file: File | None = None,
        cert_file: File | None = None,
        key_file: File | None = None,
        retry_for: float | None = None,
    ) -> None:
        files = ca_file, cert_file, key_file
        self._connection = Connection(
            address or os.environ.get("KOOPSTREAM_SERVER") or "127.0.0.1:7420",
            os.environ.get("KOOPSTREAM_TOKEN") if token is None else token,
            tls_credentials(*files) if tls or any(files) else None,
            retry_for,
        )
        self._stub, self._call = self._connection.stub, self._connection.call
        self._solving = pb.SOLVING_BACKGROUND

    @property
    def address(self) -> str:
        """Where the server takes calls."""
        return self._connection.address

    @property
    def stub(self) -> KoopstreamServiceStub:
        """The generated client, for any other call; pass it `metadata=client.metadata`."""
        return self._stub

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        """What carries the token."""
        return self._connection.metadata

    def close(self) -> None:
        """End the connection. Close every writer first."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def stream(
        self,
        session: str,
        *runs: Samples,
        times: Times = None,
        channels: Sequence[str] | None = None,
        layout: Layout | None = None,
        resume: bool = True,
        on_spectrum: Callable[[Spectrum], object] | None = None,
        **settings: Unpack[Settings],
    ) -> Spectrum:
        """Feed a session, creating it if need be, and return the spectrum once all is durable.

        Each of `runs` is one trajectory: an array with a row for each sample, a pandas frame or
        series, or an iterator of numbers, tuples, arrays or frames. The clock is `dt` or `rate`,
        or `times` (an array, or a frame's column by name), or a frame's index of dates or floats.

        An array is anything that slices like one, and is read a piece at a time. With three or more
        axes, or over 4,096 columns, it is snapshots of a field. Time is its first axis or, with
        `layout="rows"`, its last, as PyDMD has it. It may be complex. An xarray array or
        dataset has its time found by name or by its dates, and its labels name the channels.

        Given the same input again, it continues where the session stands, and raises OtherInput
        if the input differs. With `resume=False` the samples are appended. `on_spectrum` is
        called with each update, from another thread.
        """
        _refuse_unknown(settings, (*_SAMPLE_ARGUMENTS, "resume", "on_spectrum"))
        return self._stream(session, runs, times, channels, layout, settings, resume, on_spectrum)[
            0
        ]

    def _stream(
        self,
        session: str,
        runs: Sequence[Samples],
        times: Times,
        channels: Sequence[str] | None,
        layout: Layout | None,
        settings: Settings,
        resume: bool = True,
        on_spectrum: Callable[[Spectrum], object] | None = None,
    ) -> tuple[Spectrum, Clock, _labelled.Labels | None]:
        """Do as `stream` says, and also return what the session does not keep of the input."""
        if len(runs) > 1 and not (times is None or isinstance(times, str)):
            raise InvalidArgument("several runs cannot share times=: give frames indexed by time")
        channels = [channels] if isinstance(channels, str) else channels
        timed = settings.get("dt") is None and settings.get("rate") is None
        sides = settings.get("dimensions")
        dimensions = () if sides is None else tuple(np.ravel(sides).tolist())
        form = _samples.Form(channels, dimensions, settings.get("complex") or None)
        arranged = [_labelled.arrange(run, times, channels, layout, timed) for run in runs]
        blocks = (
            (i == 0 and number > 0, block)
            for number, run in enumerate(arranged)
            for i, block in enumerate(
                b
                for b in _samples.blocks(run.data, run.times, form, timed, run.layout)
                if b.values.size
            )
        )
        if (head := next(blocks, None)) is None:
            raise InvalidArgument("there are no samples to stream")
        first, labels = head[1], arranged[0].labels
        if arranged[0].layout is None and form.points is None and first.names is None:
            _refuse_wide(getattr(runs[0], "shape", None) or (len(first.values), *first.shape))
        try:
            self._create_for(session, first, channels, settings.copy(), labels)
        except AlreadyExists:
            if labels is None:
                raise
            self._create_for(session, first, channels, settings)  # its channels may be numbered
        with self.writer(session, resume=resume, on_spectrum=on_spectrum) as writer:
            _check_form(first, writer.session)
            for new_run, block in itertools.chain([head], blocks):
                if _describe(block) != _describe(first):
                    raise InvalidArgument(
                        f"the channels changed from {_describe(first)} to {_describe(block)}"
                    )
                writer._write(block, new_run)
            return writer.close(), first.clock, labels

    def _create_for(
        self,
        session: str,
        first: _samples.Block,
        names: Sequence[str] | None,
        settings: Settings,
        labels: _labelled.Labels | None = None,
    ) -> None:
        """Make sure of a session for samples like these."""
        if first.clock.seconds:
            settings.setdefault("time_unit", "s")
        settings["complex"] = first.is_complex
        width = first.shape[0]
        if labels and (labelled := labels.channels()) and len(labelled) == width:
            first = replace(first, names=labelled)
        wide = len(first.shape) > 1 or first.values.shape[1] > _MOST_CHANNELS
        if not wide and settings.get("dimensions") is None and not settings.get("directions"):
            numbered = [f"x{i + 1}" if width > 1 else "x" for i in range(width)]
            try:
                self.create(session, names or first.names or numbered, exist_ok=True, **settings)
                return
            except LimitExceeded as refusal:
                # Unscaled channels that are too many for the paper's methods are, as a field, the
                # same problem.
                same = settings.get("scale") == "none" and settings.get("delays") is not None
                if isinstance(refusal, FullNow) or not same:
                    raise
                names = None
        if settings.get("dimensions") is None:
            settings["dimensions"] = first.shape
        named = [labels.name] if labels and labels.name else []
        self.create(session, names or named, exist_ok=True, **settings)

    def create(
        self,
        session: str,
        channels: Sequence[str] = ("x",),
        *,
        exist_ok: bool = False,
        **settings: Unpack[Settings],
    ) -> Session:
        """Create an empty session. With `exist_ok`, one that has these settings will do.

        A complex channel has one name, and so has a field.
        """
        message = _message([channels] if isinstance(channels, str) else channels, settings)
        request = pb.CreateSessionRequest(session=session, settings=message, exist_ok=exist_ok)
        return Session._of(self._call(self._stub.CreateSession, request).session)

    def writer(
        self,
        session: str,
        *,
        resume: bool = False,
        on_spectrum: Callable[[Spectrum], object] | None = None,
        buffer: int = _BUFFER,
    ) -> Writer:
        """Open an existing session for appending.

        With `resume`, the samples to be written start at the session's first: those that it has
        are checked and not sent. `buffer` bounds the bytes kept for resending.
        """
        return Writer(self._connection, session, self._solving, resume, on_spectrum, buffer)

    def append(
        self,
        session: str,
        samples: npt.ArrayLike,
        times: Times = None,
        *,
        offset: int | None = None,
        new_run: bool = False,
    ) -> Receipt:
        """Add up to 16 MiB of samples to an existing session, and return once they are durable.

        With `offset`, the number of samples before these, or with times, those that the session
        has are skipped, so that the call may be repeated. A writer is faster for many calls.
        """
        if offset is not None and offset < 0:
            raise InvalidArgument(f"offset must be a count from 0, not {offset}")
        settings = self.session(session).message.settings
        form = _samples.Form.of(settings)
        request = pb.AppendRequest(session=session, offset=offset, new_run=new_run)
        for block in _samples.array_blocks(samples, times, form, timed=not settings.step):
            request.values.extend(block.values.ravel().tolist())
            request.times.extend(() if block.times is None else block.times.tolist())
        repeatable = offset is not None or not settings.step
        call = self._call if repeatable else self._connection.call_once
        return Receipt._of(call(self._stub.Append, request))

    def session(self, session: str) -> Session:
        """Return a session as it stands, without solving it."""
        return Session._of(
            self._call(self._stub.GetSession, pb.GetSessionRequest(session=session)).session
        )

    def sessions(self, prefix: str = "") -> Iterator[Session]:
        """Yield the sessions whose names start with a prefix, in order."""
        request = pb.ListSessionsRequest(prefix=prefix)
        while True:
            page = self._call(self._stub.ListSessions, request)
            yield from map(Session._of, page.sessions)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def finish(self, session: str) -> Spectrum:
        """Close a session to further samples, and return its last spectrum."""
        request = pb.FinishSessionRequest(session=session)
        return Spectrum._of(self._call(self._stub.FinishSession, request).spectrum)

    def delete(self, session: str) -> None:
        """Remove a session. Its bytes may stay on disk until their space is used again."""
        self._call(self._stub.DeleteSession, pb.DeleteSessionRequest(session=session))

    def spectrum(self, session: str, *, allow_stale: bool = False) -> Spectrum:
        """Return the spectrum of all samples received or, with `allow_stale`, the newest one."""
        request = pb.GetSpectrumRequest(session=session, allow_stale=allow_stale)
        return Spectrum._of(self._call(self._stub.GetSpectrum, request).spectrum)

    def watch(self, session: str) -> Iterator[Spectrum]:
        """Yield the present spectrum and each new one, through outages, until it is finished."""
        self.session(session)  # a wrong address fails now, and is not waited out
        outage = None
        while True:
            call = self._stub.WatchSpectrum(
                pb.WatchSpectrumRequest(session=session), metadata=self.metadata
            )
            try:
                for update in call:
                    outage = None
                    yield Spectrum._of(update.spectrum)
                return
            except grpc.RpcError as failure:
                error = _translate(failure)
            finally:
                call.cancel()
            if outage and isinstance(error, FullNow):
                error = Unavailable(str(error), error.code)
            if self._connection.closed or not isinstance(error, Unavailable):
                raise error
            if outage is None:
                log.warning(
                    "lost the server at %s; reconnecting (%s)", self._connection.address, error
                )
                outage = Outage(self._connection.retry_for)
            time.sleep(outage.pause(error))

    def mode_history(self, session: str) -> dict[int, ModeHistory]:
        """Return how the leading modes have moved from solve to solve, by id, largest first."""
        history = self._call(self._stub.GetModeHistory, pb.GetModeHistoryRequest(session=session))
        return {mode.id: ModeHistory._of(mode) for mode in history.modes}

    def track(self, session: str, *, span: float = 0, every: float = 0) -> dict[int, ModeTrack]:
        """Return the oscillations against time, by id, largest first.

        By default this is the series that the session stores of its whole life. With a `span`, each
        such span of the retained samples is solved: one `every` so often, or each half span.
        """
        request = pb.GetModeTrackRequest(session=session, span=span, every=every)
        tracks = self._call(self._stub.GetModeTrack, request)
        return {mode.id: ModeTrack._of(mode) for mode in tracks.modes}

    def psd(self, session: str, channel: str | int = 0) -> Density:
        """Return the power spectral density of the whole stream in a channel, by name or place."""
        request = pb.GetDensityRequest(session=session, channel=self._place(session, channel))
        return Density._of(self._call(self._stub.GetDensity, request))

    def overview(self, session: str, channel: str | int = 0) -> Overview:
        """Return a channel's whole record in at most 512 blocks, with its running mean."""
        request = pb.GetOverviewRequest(session=session, channel=self._place(session, channel))
        return Overview._of(self._call(self._stub.GetOverview, request))

    def _place(self, session: str, channel: str | int) -> int:
        if not isinstance(channel, str):
            if not 0 <= channel < 1 << 32:
                raise InvalidArgument(f"a channel's place counts from 0, and cannot be {channel}")
            return channel
        names = tuple(self.session(session).message.settings.channels)
        if channel not in names:
            raise InvalidArgument(f"{channel!r} is not one of the channels: {', '.join(names)}")
        return names.index(channel)

    def recent_samples(self, session: str, count: int = 1000) -> tuple[Trajectory[np.float64], ...]:
        """Return the newest retained samples, on the session's regular clock, run by run."""
        request = pb.GetRecentSamplesRequest(session=session, count=_count("count", count))
        recent = self._call(self._stub.GetRecentSamples, request)
        width = len(recent.channels)
        return tuple(_trajectory(run, recent.step, run.values, width) for run in recent.runs)

    def forecast(self, session: str, steps: int = 100) -> Forecast:
        """Continue the signal, or the field, from the newest samples, with standard errors."""
        steps = _count("steps", steps)
        settings = self.session(session).message.settings
        if settings.dimensions or settings.complex:
            return self._reconstruction(
                pb.ReconstructRequest(session=session, steps=steps, forecast=True, errors=True)
            )
        request = pb.GetForecastRequest(session=session, steps=steps, errors=True)
        return Forecast._of(self._call(self._stub.GetForecast, request))

    def reconstruct(
        self, session: str, *modes: Mode | int, start: float | None = None, steps: int | None = None
    ) -> Forecast:
        """Add up some modes or, with none named, all of them and the mean and trend.

        The samples run from the time `start` for so many `steps`: by default, over the span that
        was analysed.
        """
        request = pb.ReconstructRequest(
            session=session, modes=map(_choice, modes), start_time=start
        )
        request.steps = 0 if steps is None else _count("steps", steps)
        return self._reconstruction(request)

    def _reconstruction(self, request: pb.ReconstructRequest) -> Forecast:
        form = _samples.Form.of(self.session(request.session).message.settings)
        names = tuple(form.channels or ())
        return self._connection.attempt(
            lambda: _gather(self._stub.Reconstruct(request, metadata=self.metadata), names)
        )

    def shape(
        self, session: str, *, mode: Mode | int | None = None, near: float | None = None
    ) -> Shape:
        """Return the shape of a mode or the one near a frequency; by default, of the largest."""
        request = pb.GetModeShapesRequest(session=session, modes=[_choice(mode, near)])
        answer = self._call(self._stub.GetModeShapes, request)
        return Shape._of(answer.shapes[0], answer)

    def pod(self, session: str, count: int = 6, *, basis: bool = False) -> Pod:
        """Return the POD; with `basis`, its functions along the retained samples too."""
        request = pb.GetPodRequest(session=session, count=_count("count", count), basis=basis)
        return Pod._of(self._call(self._stub.GetPod, request))

    def eigenfunction(
        self,
        session: str,
        *runs: npt.ArrayLike,
        mode: Mode | int | None = None,
        near: float | None = None,
        exact: bool = False,
    ) -> Eigenfunction:
        """Return an eigenfunction along the runs given, or else along the retained samples.

        It is that of a mode or its id, or of the one near a frequency, or of the largest
        oscillation. With the paper's methods, `exact` gives Yv/λ in place of the projected Xv.
        """
        request = pb.GetEigenfunctionRequest(
            session=session, mode=_choice(mode, near), runs=self._runs(session, runs), exact=exact
        )
        return Eigenfunction._of(self._call(self._stub.GetEigenfunction, request))

    def torus_coordinates(
        self, session: str, *runs: npt.ArrayLike
    ) -> tuple[Trajectory[np.float64], ...]:
        """Return the angles on the limit cycle or torus, one column a basic frequency."""
        request = pb.GetTorusCoordinatesRequest(session=session, runs=self._runs(session, runs))
        torus = self._call(self._stub.GetTorusCoordinates, request)
        width = len(torus.basic_frequencies)
        return tuple(_trajectory(run, torus.step, run.angles, width) for run in torus.runs)

    def harmonic_average(
        self, session: str, *runs: npt.ArrayLike, frequency: float
    ) -> npt.NDArray[np.complex128]:
        """Return the mean of x(t)·exp(−2πift): one row a run, one column a channel.

        Time counts from the run's start, and the run's mean is taken from x unless f is 0.
        """
        request = pb.GetHarmonicAverageRequest(
            session=session, frequency=frequency, runs=self._runs(session, runs)
        )
        response = self._call(self._stub.GetHarmonicAverage, request)
        return np.array([[complex(z.re, z.im) for z in run.averages] for run in response.runs])

    def _runs(self, session: str, runs: Sequence[npt.ArrayLike]) -> list[pb.Run]:
        if not runs:
            return []
        form = _samples.Form.of(self.session(session).message.settings)
        blocks = (_samples.block(run, None, form, timed=False) for run in runs)
        return [pb.Run(values=block.values.ravel().tolist()) for block in blocks]
