"""A writer waits for a server that is full for now, and not for one that it never fits."""

import contextlib
import itertools
import threading

import numpy as np
import pytest
from conftest import Daemon

import koopstream
from koopstream import Client, Settings
from koopstream._connection import Outage

SETTINGS: Settings = {"dt": 0.01, "method": "exact", "delays": 8, "rank": 2, "history": 1 << 19}
X = np.cos(0.2 * np.arange(2000))


def test_waits_for_room(daemon: Daemon, monkeypatch: pytest.MonkeyPatch) -> None:
    causes: list[str] = []
    filled = threading.Event()

    def pause(_: Outage, cause: koopstream.Unavailable) -> float:
        """Hold the writer back until the others have taken all the room."""
        causes.append(str(cause))
        if threading.current_thread() is not threading.main_thread():
            filled.wait(90)
        return 0.05

    monkeypatch.setattr(Outage, "pause", pause)
    with Client(daemon.address) as client:
        client.create("patient", **SETTINGS)
        writer = client.writer("patient")
        daemon.stop()
        writer.write(X)
        daemon.start("--max-memory", "64MiB")
        others = []
        with pytest.raises(koopstream.LimitExceeded):
            for name in map(str, itertools.count()):
                client.create(name, **SETTINGS)
                others.append(client.writer(name))
        filled.set()
        while not any("fill the limit" in cause for cause in causes):
            with contextlib.suppress(TimeoutError):
                writer.flush(timeout=0.1)
                pytest.fail("the server was not full")
        for other in others:
            other.abort()
        assert writer.close(timeout=90).samples == len(X)


def test_gives_up_where_it_never_fits(daemon: Daemon) -> None:
    with Client(daemon.address, retry_for=90) as client:
        client.create("large", **SETTINGS)
        writer = client.writer("large")
        daemon.stop()
        writer.write(X)
        daemon.start("--max-memory", "4MiB")
        with pytest.raises(koopstream.LimitExceeded) as refusal:
            writer.close(timeout=90)
        assert not isinstance(refusal.value, koopstream.FullNow)
