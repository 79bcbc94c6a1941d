"""The samples that a writer keeps until they are durable. It knows no threads and no network."""

from __future__ import annotations

import zlib
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from .errors import OtherInput, RolledBack
from .v1 import koopstream_pb2 as pb

MESSAGE_BYTES = 256 << 10
"""About the most bytes of samples in one message."""
_PIECE_OVERHEAD = 300


@dataclass
class _Piece:
    start: int
    end: int
    values: bytearray
    times: bytearray
    new_run: bool

    def part(self, start: int, end: int) -> tuple[bytearray, bytearray]:
        """Return the values and the times between two offsets."""
        if (start, end) == (self.start, self.end):
            return self.values, self.times
        first, last, width = (
            start - self.start,
            end - self.start,
            len(self.values) // (self.end - self.start),
        )
        return self.values[first * width : last * width], self.times[first * 8 : last * 8]


class _Mark(NamedTuple):
    """An offset, and the digest of the samples before it."""

    offset: int = 0
    values: int = 0
    times: int = 0
    runs: int = 0

    def after(self, piece: _Piece, end: int) -> _Mark:
        values, times = piece.part(piece.start, end)
        run = piece.start.to_bytes(8, "little") if piece.new_run and piece.start else b""
        return _Mark(
            end,
            zlib.crc32(values, self.values),
            zlib.crc32(times, self.times),
            zlib.crc32(run, self.runs),
        )

    @classmethod
    def of(cls, session: pb.Session) -> _Mark:
        digest = session.digest
        return cls(session.received_offset, digest.values, digest.times, digest.runs)


class Outbox:
    """Samples between the durable offset and the last one written.

    Nothing is sent on a connection until the session's digest is shown to be that of the samples
    written here. With resume, these start at the session's first sample.
    """

    def __init__(self, session: pb.Session, resume: bool) -> None:
        self._base = _Mark() if resume else _Mark.of(session)
        self._sent: deque[_Piece] = deque()
        self._unsent: deque[_Piece] = deque()
        self._claim: _Mark | None = _Mark.of(session)  # what is yet to be proven
        self.written = self._base.offset
        self.size = self.received = self.durable = self._cursor = 0
        self.rewind(session)

    @property
    def proven(self) -> bool:
        """Whether the samples written have reached, and match, those that the session has."""
        return self._claim is None

    def rewind(self, session: pb.Session) -> None:
        """Go on from where a newly opened session stands."""
        claim = _Mark.of(session)
        if claim.offset < self._base.offset:
            raise RolledBack(
                f"the session had {self._base.offset} samples and now has {claim.offset}"
            )
        if self.proven and claim.offset > self.written:
            raise OtherInput("another writer fed the session while this one was cut off")
        self._unsent.extendleft(reversed(self._sent))
        self._sent.clear()
        self._claim, self._cursor = claim, claim.offset
        self.received, self.durable = claim.offset, session.durable_offset
        self._settle()

    def add(self, count: int, values: bytes, times: bytes, new_run: bool) -> None:
        """Keep count samples, joining them to the last if those have not left yet."""
        last = self._unsent[-1] if self._unsent else None
        if last is None or new_run or len(last.values) + len(values) > MESSAGE_BYTES:
            last = _Piece(self.written, self.written, bytearray(), bytearray(), new_run)
            self._unsent.append(last)
            self.size += _PIECE_OVERHEAD
        last.values += values
        last.times += times
        self.written = last.end = last.end + count
        self.size += len(values) + len(times)
        self._settle()

    def acknowledge(self, ack: pb.Ack) -> None:
        """Let go of what has become durable."""
        self.received, self.durable = ack.received_offset, ack.durable_offset
        self._settle()

    def next_request(self) -> bytes | None:
        """Return the next StreamRequest to send, encoded, if there is one."""
        if not self.proven or not self._unsent:
            return None
        piece = self._unsent.popleft()
        self._sent.append(piece)
        start, self._cursor = self._cursor, piece.end
        values, times = piece.part(start, piece.end)
        # Packed doubles are the array's own bytes, so no value passes through Python.
        batch = pb.Batch(offset=start, new_run=piece.new_run and start == piece.start)
        body = batch.SerializeToString() + _field(pb.Batch.VALUES_FIELD_NUMBER, values)
        return _field(
            pb.StreamRequest.BATCH_FIELD_NUMBER, body + _field(pb.Batch.TIMES_FIELD_NUMBER, times)
        )

    def _settle(self) -> None:
        if self._claim is not None and self.written >= self._claim.offset:
            mark = self._base
            for piece in (*self._sent, *self._unsent):
                if piece.start < self._claim.offset:
                    mark = mark.after(piece, min(piece.end, self._claim.offset))
            if mark != self._claim:
                raise OtherInput(
                    f"the session's {mark.offset} samples are not the first {mark.offset} of this "
                    "input: use another session, delete this one, or append with resume=False"
                )
            self._claim = None
        while self._unsent and self._unsent[0].end <= self._cursor:
            self._sent.append(self._unsent.popleft())
        while self._sent and self._sent[0].end <= self.durable:
            piece = self._sent.popleft()
            self._base = self._base.after(piece, piece.end)
            self.size -= len(piece.values) + len(piece.times) + _PIECE_OVERHEAD


def _field(number: int, payload: bytes | bytearray) -> bytes:
    """Encode a length-delimited field, or nothing for an empty one."""
    head, size = bytearray([number << 3 | 2]), len(payload)
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    return b"".join((head, bytes([size]), payload)) if payload else b""
