"""The tests run the real koopstreamd: $KOOPSTREAMD, or the one that `make build` writes."""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest

import koopstream

os.environ.setdefault("KOOPSTREAMD", str(Path(__file__).parents[3] / "bin" / "koopstreamd"))


class Daemon:
    """A server with a store, which can be killed and started again at the same address."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.address = folder, "127.0.0.1:0"
        self.start()

    def start(self, *flags: str) -> None:
        command = [os.environ["KOOPSTREAMD"], "--listen", self.address, "--http", "off"]
        command += ["--data-dir", str(self.folder), "--exit-on-stdin-close", *flags]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.process.stdout
        ready = re.search(r"grpc=(\S+)", self.process.stdout.readline().decode())
        assert ready
        self.address = ready[1]

    def stop(self, gently: bool = False) -> None:
        (self.process.terminate if gently else self.process.kill)()
        self.process.__exit__(None, None, None)


@pytest.fixture
def daemon(tmp_path: Path) -> Iterator[Daemon]:
    server = Daemon(tmp_path / "store")
    yield server
    server.stop()


@pytest.fixture(scope="session")
def client() -> Iterator[koopstream.Client]:
    with koopstream.LocalServer() as server:
        yield server


@pytest.fixture
def name(request: pytest.FixtureRequest) -> str:
    """A session's name that no other test uses."""
    return str(request.node.name)[:100]


@pytest.fixture
def cavity() -> Path:
    if not (folder := os.environ.get("KOOPSTREAM_DATA")):
        pytest.skip("KOOPSTREAM_DATA is not set")
    return Path(folder) / "cavity"
