"""A private koopstreamd, for one-off work."""

from __future__ import annotations

import contextlib
import os
import re
import secrets
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Sequence
from typing import Unpack, cast

from . import _programs
from ._arrays import Layout
from ._clock import Clock
from ._connection import File
from ._labelled import Labels
from ._samples import Samples, Times
from .analysis import Analysis
from .client import _SAMPLE_ARGUMENTS, Client
from .errors import InvalidArgument, Unavailable
from .files import FileOptions, _paths, _private_environment, _Reader
from .settings import Settings, _refuse_unknown
from .spectrum import Spectrum
from .v1 import koopstream_pb2 as pb

_START_LIMIT = 60
_SESSION = "analysis"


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
        self._program, self._token = found, token
        store = ["--data-dir", os.fspath(data_dir)] if data_dir else ["--no-store"]
        addresses = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0" if page else "off"]
        with tempfile.TemporaryFile() as log:
            process = subprocess.Popen(
                [found, *addresses, *store, "--exit-on-stdin-close", "--log-level", "warn"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=_private_environment() | {"KOOPSTREAM_TOKENS": f"{token} read-write"},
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


class Options(Settings, FileOptions, total=False):
    """What `analyze` takes: a session's settings and, for files, how to read them."""


def analyze(
    *runs: Samples | File | Sequence[File],
    times: Times = None,
    channels: Sequence[str] | None = None,
    layout: Layout | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Return the modes of some samples or files, and leave no server running.

    Samples are read as by `Client.stream`, and files as by the koopstream command. The modes of a
    field come with their shapes, largest first, as far as 1 GiB holds them.
    """
    _refuse_unknown(options, (*_SAMPLE_ARGUMENTS, *FileOptions.__annotations__))
    paths = _paths(runs)
    if not paths and (misplaced := sorted(set(options) & set(FileOptions.__annotations__))):
        hint = ": choose or name channels with channels=" if "columns" in misplaced else ""
        raise TypeError(f"{misplaced[0]!r} says how to read a file, and these are samples{hint}")
    with LocalServer() as server:
        labels, notes = None, tuple[str]()
        if paths:
            reading = {"times": times, "channels": channels, "layout": layout, **options}
            reader = _Reader(_programs.beside(server._program, "koopstream"), paths, reading)
            notes = reader.stream(server.address, server._token, _SESSION)
            found = server.spectrum(_SESSION)
            clock = reader.clock() if found.time_unit == "s" else Clock()
            found = _relabel(found, reader.label)
        else:
            server._solving = pb.SOLVING_AT_END  # one solve, so that even the ids repeat
            samples, settings = cast("Sequence[Samples]", runs), cast("Settings", options)
            found, clock, labels = server._stream(
                _SESSION, samples, times, channels, layout, settings
            )
        single = len(found.channels) == 1 and not found.message.HasField("field")
        return Analysis(
            **vars(found),
            notes=notes,
            _start=LocalServer,
            _clock=clock,
            _labels=labels or Labels(),
            _flat=single and getattr(runs[0], "ndim", 1) == 1,
        )._detach(server)


def _relabel(found: Spectrum, unit: str | None) -> Spectrum:
    """Return the spectrum of files with a unit of time to show."""
    if not unit or unit == found.time_unit:
        return found
    if found.time_unit:
        raise InvalidArgument(
            f"the file's times are read as seconds, so time_unit cannot be {unit!r}"
        )
    found.message.time_unit = unit
    return Spectrum._of(found.message)
