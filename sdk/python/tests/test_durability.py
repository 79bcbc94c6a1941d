"""No sample is lost or counted twice, whatever happens to the server."""

import time
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from conftest import Daemon

import koopstream
from koopstream import Client, Settings

SETTINGS: Settings = {"dt": 0.01, "method": "exact", "delays": 24, "rank": 2}
X = np.cos(0.2 * np.arange(200_000)) + np.random.default_rng(1).standard_normal(200_000)


def assert_holds_all(client: Client, name: str) -> None:
    session = client.session(name)
    assert (session.received, session.durable) == (len(X), len(X))
    assert session.message.digest.values == zlib.crc32(X.astype("<f8").tobytes())


@pytest.mark.parametrize("gently", [False, True], ids=["killed", "terminated"])
def test_restarts_in_mid_stream(daemon: Daemon, client: Client, name: str, gently: bool) -> None:
    with Client(daemon.address, retry_for=60) as remote:
        remote.create(name, **SETTINGS)
        with remote.writer(name) as writer:
            for i, block in enumerate(np.array_split(X, 40)):
                writer.write(block)
                if i % 10 == 3:
                    writer.flush()
                elif i % 10 == 5:
                    while remote.session(name).received < writer.written:
                        time.sleep(0.005)
                    daemon.stop(gently)
                elif i % 10 == 7:
                    daemon.start()
            broken = writer.close()
        assert_holds_all(remote, name)
    unbroken = client.stream(name, X, **SETTINGS)
    assert broken.samples == unbroken.samples
    assert broken.modes[0].frequency == pytest.approx(unbroken.modes[0].frequency, rel=1e-12)


def test_small_buffer(daemon: Daemon) -> None:
    with Client(daemon.address) as client:
        client.create("s", **SETTINGS)
        with client.writer("s", buffer=1) as writer:
            for block in np.array_split(X, 20):
                before = writer.written
                writer.write(block)
                assert before <= writer.durable <= writer.received <= writer.written
        assert_holds_all(client, "s")


@pytest.mark.parametrize("had", [1, 32768, 50_001, len(X)])
def test_resumes(client: Client, name: str, had: int) -> None:
    client.stream(name, X[:had], **SETTINGS)
    assert client.stream(name, X, **SETTINGS).samples == len(X)
    assert_holds_all(client, name)


def test_resumes_runs_with_times(client: Client, name: str) -> None:
    client.create(name, method="exact", delays=8)
    for count in (250, 400):
        with client.writer(name, resume=True) as writer:
            for i in range(count):
                writer.write(X[i], i % 100, new_run=i % 100 == 0)
    counts = client.spectrum(name).message.input
    assert (counts.received, counts.runs) == (400, 4)


@pytest.mark.parametrize(
    "runs", [[-X], [X[:999]], [X[:500], X[500:]]], ids=["values", "short", "runs"]
)
def test_refuses_other_input(client: Client, name: str, runs: list[np.ndarray]) -> None:
    client.stream(name, X[:1000], **SETTINGS)
    with pytest.raises(koopstream.OtherInput):
        client.stream(name, *runs, **SETTINGS)
    assert client.session(name).received == 1000
    client.stream(name, X[1000:], resume=False, **SETTINGS)
    assert_holds_all(client, name)


def test_one_writer(client: Client, name: str) -> None:
    client.create(name, **SETTINGS)
    with client.writer(name), pytest.raises(koopstream.FailedPrecondition):
        client.writer(name)


def test_a_failing_source_keeps_what_it_gave(daemon: Daemon) -> None:
    def source() -> Iterator[float]:
        yield from X[:100]
        raise OSError("unplugged")

    with Client(daemon.address) as client:
        with pytest.raises(OSError, match="unplugged"):
            client.stream("s", source(), **SETTINGS)
        client.stream("s", X[100:], resume=False, **SETTINGS)
        assert_holds_all(client, "s")


def test_a_failing_callback_is_raised(client: Client, name: str) -> None:
    with pytest.raises(ZeroDivisionError):
        client.stream(name, X, on_spectrum=lambda _: 1 / 0, **SETTINGS)


def test_gives_up_at_the_limit(daemon: Daemon) -> None:
    with Client(daemon.address, retry_for=0.2) as client:
        client.create("s", **SETTINGS)
        writer = client.writer("s")
        daemon.stop()
        with pytest.raises(koopstream.Unavailable, match="did not come back"):
            writer.close()


def test_notices_a_rollback(daemon: Daemon, tmp_path: Path) -> None:
    backup = Daemon(tmp_path / "backup")
    with Client(backup.address) as client:
        client.stream("s", X[:100], **SETTINGS)
    backup.stop()
    with Client(daemon.address, retry_for=60) as client:
        client.stream("s", X[:200], **SETTINGS)
        writer = client.writer("s")
        daemon.stop()
        daemon.folder = backup.folder
        daemon.start()
        with pytest.raises(koopstream.RolledBack):
            writer.close()


def test_watch_outlives_a_restart(daemon: Daemon) -> None:
    with Client(daemon.address, retry_for=60) as client, ThreadPoolExecutor() as pool:
        client.stream("s", X[:1000], **SETTINGS)
        updates = client.watch("s")
        assert next(updates).samples <= 1000
        rest = pool.submit(list, updates)
        daemon.stop()
        daemon.start()
        client.stream("s", X[:3000], **SETTINGS)
        client.finish("s")
        assert rest.result(60)[-1].samples == 3000
