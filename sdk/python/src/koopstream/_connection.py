"""A channel to a server, its credentials, and how an outage is waited out."""

import logging
import os
import random
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias, TypeVar

import grpc

from .errors import InvalidArgument, Unavailable, _translate
from .v1.koopstream_pb2_grpc import KoopstreamServiceStub

log = logging.getLogger("koopstream")

File: TypeAlias = str | os.PathLike[str]
_Request = TypeVar("_Request")
_Response = TypeVar("_Response")

_TAKEOVER = 20.0
"""The seconds for which a short call waits for a restart, or for a session to move."""


class Outage:
    """Spaces the attempts to reconnect, up to a limit in seconds."""

    def __init__(self, limit: float | None) -> None:
        self._limit = limit
        self._since = time.monotonic()
        self._delay = 0.025

    def pause(self, cause: Unavailable) -> float:
        """Return how long to wait before trying again, or raise if the limit has passed."""
        if self._limit is not None and time.monotonic() - self._since >= self._limit:
            message = f"the server did not come back within {self._limit:g} s: {cause}"
            raise Unavailable(message, cause.code) from None
        self._delay = min(2 * self._delay, 1.0)
        return random.uniform(self._delay / 2, self._delay)


class Connection:
    """A channel, and what every call on it carries."""

    def __init__(
        self,
        address: str,
        token: str | None,
        credentials: grpc.ChannelCredentials | None,
        retry_for: float | None,
    ) -> None:
        if "/" in address or "," in address:
            raise InvalidArgument(f"{address!r} is not a server's address; give one HOST:PORT")
        if token and not all("!" <= character <= "~" for character in token):
            raise InvalidArgument(
                "the token holds a space or a character that is not printable ASCII"
            )
        self.address = address if address.rpartition(":")[2].isdigit() else f"{address}:7420"
        loopback = self.address.startswith(("127.", "localhost:", "[::1]"))
        options = [
            ("grpc.max_receive_message_length", 256 << 20),
            ("grpc.keepalive_time_ms", 10_000),
            ("grpc.keepalive_timeout_ms", 10_000),
            ("grpc.http2.ping_timeout_ms", 10_000),
            ("grpc.http2.max_pings_without_data", 0),
            ("grpc.initial_reconnect_backoff_ms", 100),
            ("grpc.max_reconnect_backoff_ms", 1000),
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_retries", 0),
            ("grpc.enable_http_proxy", int(not loopback)),
        ]
        if credentials:
            self.channel = grpc.secure_channel(self.address, credentials, options)
        else:
            self.channel = grpc.insecure_channel(self.address, options)
        self.stub = KoopstreamServiceStub(self.channel)
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self.retry_for = retry_for
        self.closed = False
        self._answered = False

    def call(
        self, method: "grpc.UnaryUnaryMultiCallable[_Request, _Response]", request: _Request
    ) -> _Response:
        """Make a unary call by way of attempt."""
        return self.attempt(lambda: method(request, metadata=self.metadata))

    def call_once(
        self, method: "grpc.UnaryUnaryMultiCallable[_Request, _Response]", request: _Request
    ) -> _Response:
        """Make a unary call that must not be repeated."""
        try:
            return method(request, metadata=self.metadata)
        except grpc.RpcError as failure:
            raise _translate(failure) from None

    def attempt(self, call: Callable[[], _Response]) -> _Response:
        """Make a call, waiting out a short outage unless no server has ever answered."""
        limit = self.retry_for
        outage = Outage(_TAKEOVER if limit is None else min(limit, _TAKEOVER))
        while True:
            try:
                response = call()
            except grpc.RpcError as failure:
                error = _translate(failure)
            else:
                self._answered = True
                return response
            if self.closed or not isinstance(error, Unavailable):
                raise error
            if not self._answered and any(word in str(error) for word in ("connect to", "resol")):
                raise Unavailable(
                    f"cannot reach a koopstream server at {self.address}: start koopstreamd, check "
                    f"the address and TLS, or use koopstream.LocalServer ({error})",
                    error.code,
                )
            time.sleep(outage.pause(error))

    def close(self) -> None:
        """End every call."""
        self.closed = True
        self.channel.close()


def tls_credentials(
    ca: File | None, cert: File | None, key: File | None
) -> grpc.ChannelCredentials:
    """Return credentials from PEM files; with no authority, the usual ones are trusted."""
    if (cert is None) != (key is None):
        raise InvalidArgument("a client certificate needs both cert_file and key_file")
    return grpc.ssl_channel_credentials(
        *(Path(f).read_bytes() if f else None for f in (ca, key, cert))
    )
