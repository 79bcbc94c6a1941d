"""The rows of whole fields, beside PyDMD, and of complex samples, beside harminv."""

import cmath
import math
import random
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from contender import Contender, FailedError
from rows import ANALYZE, ROOT, Row, analyze

# The fields, which snapshots.py makes.
STEP = 0.2
OMEGAS = tuple(1.04 * k + 0.013 * k * k for k in range(1, 11))
RANK = 2 * len(OMEGAS) + 1

SNAPSHOTS = [sys.executable, "-B", str(ROOT / "bench/peers/snapshots.py")]
ALGORITHM_3 = ("--method", "exact", "--delays", "1", "--scale", "none", "--rank", str(RANK))
ROUNDING = 1e-9

# A complex ring-down: each mode's frequency in cycles a sample, its Q, and its amplitude.
# Over the whole band, harminv lists nothing beyond a quarter of the sampling rate.
MODES = (
    (-0.17, 900, 0.4),
    (-0.21, 150, 1),
    (-0.11, 400, 0.5),
    (0.06, 60, 0.7),
    (0.11, 90, 1),
    (0.23, 2000, 0.2),
)
SAMPLES = 2000
NOISE = 1e-4


class PyDMD(Contender):
    """PyDMD, which must give the shapes that we do."""

    def parse(self, output: str) -> dict[str, Any]:
        result = super().parse(output)
        worst = max(result["distances"])
        if len(result["distances"]) != len(OMEGAS) or not worst < ROUNDING:
            raise FailedError(f"our shapes lie {result['distances']} from PyDMD's")
        self.name = f"PyDMD; shapes agree to {worst:.0e}"
        return result


def field(inputs: Path) -> list[Row]:
    def row(points: int, count: int) -> Row:
        file, shapes = inputs / f"field-{points}.npy", inputs / f"shapes-{points}.npy"
        size = ("--points", str(points), "--count", str(count))
        subprocess.run([*SNAPSHOTS, "write", "--file", file, *size], check=True)
        args = (str(file), "--dt", str(STEP), *ALGORITHM_3)
        subprocess.run(
            [ANALYZE[0], "shapes", *args, "--output", shapes], check=True, stdout=subprocess.DEVNULL
        )
        fit = [*SNAPSHOTS, "fit", "--file", str(file), "--shapes", str(shapes)]
        theirs = PyDMD("PyDMD", fit, OMEGAS, peer=True, slow=points * count > 1e8)
        work = f"`analyze`, {points:,} points × {count:,} snapshots, exact"
        return Row(work, analyze(OMEGAS, *args), (theirs,))

    return [row(90_000, 151), row(200_000, 1000)]


def large_field(_: Path) -> list[Row]:
    def piped(name: str, job: str) -> Contender:
        size = ("--points", "1000000", "--count", "2000")
        return Contender(
            name, [*SNAPSHOTS, job, "--bin", str(ROOT / "bin"), *size], OMEGAS, slow=True
        )

    work = "1,000,000 points × 2,000 snapshots from a pipe, defaults"
    return [Row(work, piped("koopstream", "analyze"), (piped("a server with a store", "stream"),))]


def spurious(name: str, found: list[tuple[float, float]]) -> int:
    """Checks that each true mode's frequency, with its sign, and Q are found. Counts the rest."""
    for frequency, q, _ in MODES:
        if not any(abs(f - frequency) < 1e-5 and abs(k / q - 1) < 0.01 for f, k in found):
            raise FailedError(f"{name} has no mode at {frequency} with Q = {q}, among {found}")
    return len(found) - len(MODES)


class Ours(Contender):
    """Ours must list no spurious mode."""

    def parse(self, output: str) -> dict[str, Any]:
        result = super().parse(output)
        if spurious(self.name, [(m["frequency"], m["quality_factor"]) for m in result["modes"]]):
            raise FailedError(f"koopstream lists a spurious mode: {result['modes']}")
        return result


class Harminv(Contender):
    """harminv prints a header, and then each mode's frequency, decay and Q."""

    def parse(self, output: str) -> dict[str, Any]:
        rows = [row.split(",") for row in output.splitlines()[1:]]
        found = [(float(row[0]), float(row[2])) for row in rows]
        self.name = f"harminv; same signs and Q, and {spurious('harminv', found)} spurious modes"
        return {"omegas": [math.tau * frequency for frequency, _ in found]}


def complex_ring_down(inputs: Path) -> list[Row]:
    if not shutil.which("harminv"):
        raise FailedError("the ring-down needs harminv; on Debian, apt-get install harminv")
    file, hiss = inputs / "complex.txt", random.Random(0)
    with file.open("w") as out:
        for k in range(SAMPLES):
            z = complex(hiss.gauss(0, NOISE), hiss.gauss(0, NOISE))
            z += sum(a * cmath.exp(math.pi * k * complex(-abs(f) / q, 2 * f)) for f, q, a in MODES)
            print(f"{z.real:.9g}{z.imag:+.9g}i", file=out)
    truth = tuple(math.tau * frequency for frequency, _, _ in MODES)
    ours = Ours("koopstream", [*ANALYZE, str(file), "--dt", "1"], truth)
    # With -n, a positive frequency turns as exp(+iωt), which is our convention.
    theirs = Harminv("harminv", ["harminv", "-n", "--", "-0.5-0.5"], truth, stdin=file)
    return [Row(f"`analyze`, six complex modes, {SAMPLES:,} samples", ours, (theirs,))]
