"""A private koopstreamd, for one-off work."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
import re
import secrets
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Sequence
from typing import Unpack

from . import _programs
from ._arrays import Layout
from ._connection import File
from ._samples import Samples, Times
from .client import Client
from .errors import Unavailable
from .settings import Settings
from .spectrum import Spectrum
from .v1 import koopstream_pb2 as pb

_START_LIMIT = 60
_SHAPE_BYTES = 1 << 30


class LocalServer(Client):
    """A client of its own koopstreamd, which ends with it, or with this process.

    The server listens on a free port of loopback, behind a random token. It stores nothing unless
    given a `data_dir`. With `page`, it serves the live page at `page_url`. `executable` is by
    default $KOOPSTREAMD, or the koopstreamd that came with this package, or the one on the PATH.
    """

    def __init__(
        self, *, executable: File | None = None, data_dir: File | None = None, page: bool = False
    ) -> None:
        found = _programs.find("koopstreamd", executable or os.environ.get("KOOPSTREAMD"))
        token = secrets.token_hex(24)
        # Settings meant for the user's real server must not reach this one.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("KOOPSTREAM_")}
        store = ["--data-dir", os.fspath(data_dir)] if data_dir else ["--no-store"]
        addresses = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0" if page else "off"]
        with tempfile.TemporaryFile() as log:
            process = subprocess.Popen(
                [found, *addresses, *store, "--exit-on-stdin-close", "--log-level", "warn"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment | {"KOOPSTREAM_TOKENS": f"{token} read-write"},
                start_new_session=True,  # an interrupt in a notebook is not for the server
            )
            self._stop = weakref.finalize(self, _stop, process)
            ready = re.search(r"ready grpc=(\S+) http=(\S+)", _first_line(process))
            if ready is None:
                self._stop()
                log.seek(0)
                raise Unavailable(
                    f"{found} did not start: {log.read().decode(errors='replace').strip()}"
                )
        super().__init__(ready[1], token=token, retry_for=2)
        self.page_url: str | None = f"http://koopstream:{token}@{ready[2]}/" if page else None
        """The address of the live page, token and all."""

    def close(self) -> None:
        """End the connection and the server."""
        super().close()
        self._stop()


def _first_line(process: subprocess.Popen[bytes]) -> str:
    assert process.stdout is not None
    patience = threading.Timer(_START_LIMIT, process.kill)
    patience.start()
    try:
        return process.stdout.readline().decode(errors="replace")
    finally:
        patience.cancel()


def _stop(process: subprocess.Popen[bytes]) -> None:
    with process:
        assert process.stdin is not None
        process.stdin.close()
        if os.name == "posix":  # a forked child may hold the pipe open
            process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(10)
        process.kill()


def analyze(
    *runs: Samples,
    times: Times = None,
    channels: Sequence[str] | None = None,
    layout: Layout | None = None,
    **settings: Unpack[Settings],
) -> Spectrum:
    """Return the spectrum of some samples, with no server to run. See `Client.stream`.

    The modes of a field come with their shapes, largest first, as far as 1 GiB holds them.
    """
    with LocalServer() as server:
        server._solving = pb.SOLVING_AT_END  # one solve, so that even the ids repeat
        name = "analysis"
        found = server.stream(
            name, *runs, times=times, channels=channels, layout=layout, **settings
        )
        if not found.message.HasField("field"):
            return found
        modes = list(found.modes)
        most = _SHAPE_BYTES // (16 * math.prod(found.message.field.dimensions))
        for i, mode in enumerate(modes[:most]):
            shape = server.shape(name, mode=mode)
            modes[i] = dataclasses.replace(mode, _shape=shape.scale * shape.values)
        return dataclasses.replace(found, modes=tuple(modes))
