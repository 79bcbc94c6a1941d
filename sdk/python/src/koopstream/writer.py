"""Feeding a session, exactly once."""

from __future__ import annotations

import contextlib
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from types import TracebackType
from typing import Self

import grpc
import numpy.typing as npt

from . import _samples
from ._connection import Connection, Outage, log
from ._outbox import MESSAGE_BYTES, Outbox
from .errors import (
    Error,
    FailedPrecondition,
    FullNow,
    InvalidArgument,
    OtherInput,
    Unavailable,
    _translate,
)
from .results import Session
from .spectrum import Spectrum
from .v1 import koopstream_pb2 as pb

_FLUSH = pb.StreamRequest(flush=pb.Flush()).SerializeToString()
_HANDOVER = 3.0
"""The seconds that the server may take to notice that the last writer has gone."""


class _Link:
    """The state of one Stream call."""

    def __init__(self) -> None:
        self.ready = self.ended = self.sent_all = False
        self.flushed = 0
        self.responses: Iterator[pb.StreamResponse] = iter(())
        self.cancel: Callable[[], object] = lambda: None


class Writer:
    """Feeds one session; `Client.writer` makes one.

    It keeps each sample until the server calls it durable, and after an outage reconnects and
    resends by itself. Use it in a `with` block, or end it with close or abort. One thread at a
    time may write.
    """

    def __init__(
        self,
        connection: Connection,
        session: str,
        solving: pb.Solving,
        resume: bool,
        on_spectrum: Callable[[Spectrum], object] | None,
        buffer: int,
    ) -> None:
        if buffer <= 0:
            raise InvalidArgument("the buffer must be above 0 bytes")
        self._connection, self._on_spectrum, self._buffer = connection, on_spectrum, buffer
        self._open = pb.Open(session=session, writer_id=secrets.token_hex(16), solving=solving)
        self._changed = threading.Condition()
        self._error: BaseException | None = None
        self._closing = self._done = False
        self._hurry = 0
        self._latest: Spectrum | None = None
        self._link = _Link()
        opened = self._connect_first()
        self.session = Session._of(opened)
        """The session as it stood when the writer opened it."""
        self._form = _samples.Form.of(opened.settings)
        self._box = Outbox(opened, resume)
        self._thread = threading.Thread(target=self._run, name="koopstream writer", daemon=True)
        self._thread.start()

    @property
    def latest(self) -> Spectrum | None:
        """The newest spectrum, if one has come."""
        return self._latest

    @property
    def written(self) -> int:
        """The samples given to the writer, counted from the session's first."""
        return self._box.written

    @property
    def received(self) -> int:
        """The samples that the server has taken in."""
        return self._box.received

    @property
    def durable(self) -> int:
        """The samples that would survive a crash of the server."""
        return self._box.durable

    def write(
        self, samples: npt.ArrayLike, times: _samples.Times = None, *, new_run: bool = False
    ) -> None:
        """Copy one sample or snapshot, or many, and have them sent without delay.

        It waits only while the buffer is full. NaN marks a missing value. `times` is needed if
        the session has no step; `new_run` says that these start another trajectory. Malformed
        samples are refused whole, and leave the writer usable.
        """
        timed = not self.session.message.settings.step
        for block in _samples.array_blocks(samples, times, self._form, timed):
            self._write(block, new_run)
            new_run = False

    def _write(self, block: _samples.Block, new_run: bool) -> None:
        if new_run and not block.values.size:
            raise InvalidArgument("a new run must come with its first sample")
        box, most = self._box, max(MESSAGE_BYTES // (8 * max(block.values.shape[1], 1)), 1)
        for start in range(0, len(block.values) if block.values.size else 0, most):
            values = block.values[start : start + most].astype("<f8", copy=False)
            times = (
                b""
                if block.times is None
                else block.times[start : start + most].astype("<f8").tobytes()
            )
            with self._changed:
                self._await(lambda: box.size < self._buffer)
                if self._closing:
                    raise Error("the writer is closed")
                try:
                    box.add(len(values), values.tobytes(), times, new_run and start == 0)
                except Error as error:
                    self._fail(error)
                    raise
                if box.size >= self._buffer or (
                    2 * box.size >= self._buffer and self._hurry <= box.durable
                ):
                    self._hurry = box.written
                self._changed.notify_all()

    def flush(self, timeout: float | None = None) -> None:
        """Wait until every sample written is durable, or raise TimeoutError."""
        with self._changed:
            self._hurry = self._box.written
            self._changed.notify_all()
            self._await(lambda: self._box.durable >= self._box.written, timeout)

    def close(self, timeout: float | None = None) -> Spectrum:
        """Wait until every sample is durable, and return the spectrum of them all.

        The session stays open. If the wait times out or is interrupted, the writer is aborted.
        """
        try:
            with self._changed:
                if not self._box.proven:
                    has, given = self._box.received, self._box.written
                    self._fail(
                        OtherInput(f"the session has {has} samples; this input ends after {given}")
                    )
                self._closing = True
                self._changed.notify_all()
                self._await(lambda: self._done, timeout)
        finally:
            self.abort()
        if self._latest is None:
            raise Error("the server ended the stream without a spectrum")
        return self._latest

    def abort(self) -> None:
        """End at once. Samples that are not yet durable may or may not become so."""
        with self._changed:
            self._fail(Error("the writer is closed"))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if kind is None:
            self.close()
            return
        # Whatever stopped the caller, the samples that it did write are worth a wait: a short one
        # if it was an interrupt.
        try:
            with contextlib.suppress(Exception):
                if isinstance(error, Exception):
                    self.close(timeout=30)
                else:
                    self.flush(timeout=2)
        finally:
            self.abort()

    def _await(self, ready: Callable[[], bool], timeout: float | None = None) -> None:
        in_time = self._changed.wait_for(lambda: self._error is not None or ready(), timeout)
        if self._error is not None:
            raise self._error
        if not in_time:
            raise TimeoutError(f"{self._box.durable} of {self._box.written} samples are durable")

    def _fail(self, error: BaseException) -> None:
        if self._error is None and not self._done:
            self._error = error
            self._end_link()

    def _end_link(self) -> None:
        with self._changed:
            self._link.ended = True
            self._link.cancel()
            self._changed.notify_all()

    def _connect_first(self) -> pb.Session:
        deadline = time.monotonic() + _HANDOVER
        while True:
            try:
                return self._connection.attempt(self._connect)
            except (FailedPrecondition, FullNow):
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)

    def _connect(self) -> pb.Session:
        stream: grpc.StreamStreamMultiCallable[bytes, pb.StreamResponse]
        stream = self._connection.channel.stream_stream(
            "/koopstream.v1.KoopstreamService/Stream", None, pb.StreamResponse.FromString
        )
        with self._changed:
            if self._error is not None:
                raise self._error
            link = self._link = _Link()
            call = stream(self._requests(link), metadata=self._connection.metadata)
            link.responses, link.cancel = call, call.cancel
        try:
            return next(link.responses).opened
        except BaseException:
            self._end_link()
            raise

    def _requests(self, link: _Link) -> Iterator[bytes]:
        """Yield what a link is to send. gRPC runs this in a thread of its own."""
        yield pb.StreamRequest(open=self._open).SerializeToString()
        while True:
            with self._changed:
                while not (request := self._next_request(link)):
                    if link.ended or link.sent_all:
                        return
                    self._changed.wait()
            yield request

    def _next_request(self, link: _Link) -> bytes | None:
        if link.ended or not link.ready:
            return None
        if request := self._box.next_request():
            return request
        if self._hurry > max(link.flushed, self._box.durable):
            link.flushed = self._hurry
            return _FLUSH
        link.sent_all = self._closing
        return None

    def _run(self) -> None:
        try:
            while cause := self._serve():
                self._reconnect(cause)
        except BaseException as error:  # the caller's next call raises it
            with self._changed:
                self._fail(error)

    def _serve(self) -> Unavailable | None:
        """Read the link until it ends: with None, because every sample is durable."""
        link = self._link
        with self._changed:
            link.ready = True
            self._changed.notify_all()
        try:
            for response in link.responses:
                self._take(response)
        except grpc.RpcError as failure:
            return self._passing(failure)
        with self._changed:
            self._done = link.sent_all and self._box.durable >= self._box.written
            self._changed.notify_all()
        return None if self._done else Unavailable("the server ended the stream")

    def _take(self, response: pb.StreamResponse) -> None:
        if response.HasField("ack"):
            with self._changed:
                self._box.acknowledge(response.ack)
                self._changed.notify_all()
        elif response.HasField("spectrum"):
            self._latest = Spectrum._of(response.spectrum)
            if self._on_spectrum:
                self._on_spectrum(self._latest)
        elif response.HasField("solve_failure"):
            log.warning(
                "a solve of %r failed: %s", self._open.session, response.solve_failure.message
            )

    def _passing(self, failure: grpc.RpcError) -> Unavailable:
        """Return the failure if reconnecting may mend it, and raise it if not."""
        error = _translate(failure)
        if self._connection.closed or self._error is not None:
            raise Error("the client was closed before its writer") from None
        # Under a random id, only a late Open of this very writer can replace it.
        if isinstance(error, Unavailable | FullNow) or error.code == grpc.StatusCode.ABORTED:
            return Unavailable(str(error), error.code)
        raise error from None

    def _reconnect(self, cause: Unavailable) -> None:
        self._end_link()
        log.warning("lost the server at %s; reconnecting (%s)", self._connection.address, cause)
        outage = Outage(self._connection.retry_for)
        while True:
            time.sleep(outage.pause(cause))
            try:
                opened = self._connect()
            except grpc.RpcError as failure:
                cause = self._passing(failure)
            else:
                break
        with self._changed:
            self._box.rewind(opened)
        log.info("reconnected at sample %d", opened.received_offset)
