"""What can go wrong. Each message says what to change."""

from collections.abc import Iterable
from typing import cast

import grpc

_RETRY_INFO = b"type.googleapis.com/google.rpc.RetryInfo"


class Error(Exception):
    """The base of this package's errors; `code` is the gRPC status, if there was one."""

    def __init__(self, message: str, code: grpc.StatusCode | None = None) -> None:
        super().__init__(message)
        self.code = code


class InvalidArgument(Error, ValueError):
    """The samples or the settings cannot be used."""


class NotFound(Error, LookupError):
    """There is no such session or mode."""


class AlreadyExists(Error):
    """The session's name is taken, or it has other settings."""


class FailedPrecondition(Error):
    """The session is finished, has another writer, or has too few samples."""


class LimitExceeded(Error):
    """One of the server's limits would be passed."""


class FullNow(LimitExceeded):
    """The server has no room now, and may have later."""


class AccessDenied(Error):
    """The token is missing, unknown, or does not allow the call."""


class Unavailable(Error, ConnectionError):
    """The server cannot be reached or started."""


class DataLoss(Error):
    """The stored session is damaged. It can only be deleted."""


class OtherInput(Error):
    """The session holds samples other than those being resumed."""


class RolledBack(Error):
    """The session lost samples that it once had. Resume it from the start of the input."""


_KINDS: dict[grpc.StatusCode, type[Error]] = {
    grpc.StatusCode.INVALID_ARGUMENT: InvalidArgument,
    grpc.StatusCode.NOT_FOUND: NotFound,
    grpc.StatusCode.ALREADY_EXISTS: AlreadyExists,
    grpc.StatusCode.FAILED_PRECONDITION: FailedPrecondition,
    grpc.StatusCode.RESOURCE_EXHAUSTED: LimitExceeded,
    grpc.StatusCode.UNAUTHENTICATED: AccessDenied,
    grpc.StatusCode.PERMISSION_DENIED: AccessDenied,
    grpc.StatusCode.UNAVAILABLE: Unavailable,
    grpc.StatusCode.DATA_LOSS: DataLoss,
}


def _asks_for_retry(error: grpc.RpcError) -> bool:
    """Whether the status has a google.rpc.RetryInfo, whose type's name it holds as plain bytes."""
    return any(
        key == "grpc-status-details-bin" and isinstance(value, bytes) and _RETRY_INFO in value
        for key, value in cast("Iterable[tuple[str, object]]", error.trailing_metadata() or ())
    )


def _translate(error: grpc.RpcError) -> Error:
    code, message = error.code(), error.details() or error.code().name
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED and _asks_for_retry(error):
        return FullNow(message, code)
    # A proxy or a server that is going away may cut a call off in these ways too.
    cut = code == grpc.StatusCode.CANCELLED or (
        code in (grpc.StatusCode.INTERNAL, grpc.StatusCode.UNKNOWN)
        and ("RST_STREAM" in message or "Stream removed" in message)
    )
    return (Unavailable if cut else _KINDS.get(code, Error))(message, code)
