"""Runs a contender as a process of its own, and keeps what it measured."""

import json
import os
import resource
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# These override OpenBLAS's choice of kernels for the processor, and so slow it down.
UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
THREADS = ("GOMAXPROCS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class FailedError(Exception):
    """A contender ended without a result."""


@dataclass(frozen=True)
class Limits:
    """What every contender may use: threads, and for a peer, bytes of address space."""

    threads: int
    memory: int


@dataclass(frozen=True)
class Reading:
    """One run: its time, its work, its peak memory in bytes, and its miss of each true mode."""

    seconds: float
    work: float
    memory: int
    misses: list[float]


@dataclass(eq=False)
class Contender:
    """A command that prints a JSON object.

    A peer or a probe gives its own `seconds` in it. Any other is timed as a whole process.
    """

    name: str
    command: list[str]
    # The angular frequencies that it should find.
    truth: tuple[float, ...] = ()
    # The work done, where the command does not count it. With none, time is shown, not rate.
    work: float = 0
    peer: bool = False
    # A slow contender runs once, with all threads. A quick one runs several times a turn.
    slow: bool = False
    runs: int = 1
    stdin: Path = Path(os.devnull)
    readings: dict[int, list[Reading]] = field(default_factory=dict)

    def take_turn(self, limits: Limits) -> None:
        """Runs with all the threads, and a peer with one as well, which can be faster."""
        if self.slow and self.readings:
            return
        both = self.peer and not self.slow
        for threads in {limits.threads, 1} if both else {limits.threads}:
            for _ in range(self.runs):
                reading = self.run(Limits(threads, limits.memory))
                self.readings.setdefault(threads, []).append(reading)

    def best(self) -> list[Reading]:
        """Returns the readings at the number of threads that suited it best."""
        return min(self.readings.values(), key=lambda rs: statistics.median(r.seconds for r in rs))

    def parse(self, output: str) -> dict[str, Any]:
        return dict(json.loads(output))

    def run(self, limits: Limits) -> Reading:
        env = {name: value for name, value in os.environ.items() if name not in UNSET}
        env.update(dict.fromkeys(THREADS, str(limits.threads)))

        def cap() -> None:
            resource.setrlimit(resource.RLIMIT_AS, (limits.memory, limits.memory))

        with (
            self.stdin.open() as feed,
            tempfile.TemporaryFile() as out,
            tempfile.TemporaryFile() as log,
        ):
            start = time.perf_counter()
            child = subprocess.Popen(
                self.command,
                stdin=feed,
                stdout=out,
                stderr=log,
                env=env,
                preexec_fn=cap if self.peer else None,
            )
            _, status, usage = os.wait4(child.pid, 0)
            whole = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
            out.seek(0)
            log.seek(0)
            if child.returncode != 0:
                raise FailedError(f"{' '.join(self.command)} failed:\n{log.read().decode()}")
            result = self.parse(out.read().decode())
        omegas = result.get("omegas") or [m["angular_frequency"] for m in result.get("modes", [])]
        misses = [min((abs(w - true) for w in omegas), default=true) for true in self.truth]
        return Reading(
            seconds=result.get("seconds", whole),
            work=result.get("work", self.work),
            memory=result.get("bytes", usage.ru_maxrss * 1024),
            misses=misses,
        )
