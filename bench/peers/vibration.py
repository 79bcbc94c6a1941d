"""The rows of the specialists: harminv on a ring-down, and pyOMA2 on ambient vibration."""

import json
import shutil
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from contender import Contender, FailedError, Limits
from rows import ROOT, STEP, Row, analyze

SSI = [sys.executable, "-B", str(ROOT / "bench/peers/ssi.py")]


@dataclass(frozen=True)
class Poles:
    """The true modes. One is found by an estimate within its half-power band."""

    omegas: tuple[float, ...]
    decays: tuple[float, ...]

    @classmethod
    def read(cls, inputs: Path, name: str) -> "Poles":
        poles = json.loads((inputs / "poles.json").read_text())[name]
        return cls(tuple(p["omega"] for p in poles), tuple(p["decay"] for p in poles))

    def cheapest(self, ladder: Iterable[Contender]) -> Contender:
        """Returns the first of some ever dearer settings that finds every mode."""
        for contender in ladder:
            try:
                misses = contender.run(Limits(threads=1, memory=12 * 10**9)).misses
            except FailedError:
                continue
            if all(miss <= decay for miss, decay in zip(misses, self.decays, strict=True)):
                return contender
        raise FailedError(f"the modes were not found even by {contender.name}")


class Harminv(Contender):
    """harminv prints a header, and then a row for each mode that starts with its frequency."""

    def parse(self, output: str) -> dict[str, Any]:
        return {"omegas": [float(row.split(",")[0]) for row in output.splitlines()[1:]]}


def ring_down(inputs: Path) -> list[Row]:
    if not shutil.which("harminv"):
        raise FailedError("the ring-down needs harminv; on Debian, apt-get install harminv")
    file, poles = inputs / "ring-down.txt", Poles.read(inputs, "ring-down")
    band = f"{0.9 * min(poles.omegas):.0f}-{1.05 * max(poles.omegas):.0f}"

    def harminv(basis: int, note: str = "") -> Contender:
        command = ["harminv", "-w", "-t", STEP, "-f", str(basis), band]
        name = f"harminv, {basis} basis functions{note}"
        return Harminv(name, command, poles.omegas, stdin=file)

    cheapest = poles.cheapest(harminv(basis, ", its fewest") for basis in range(10, 301, 10))
    ours = analyze(poles.omegas, str(file), "--dt", STEP)
    work = "`analyze`, ten decaying modes, 20,000 samples"
    return [Row(work, ours, (harminv(100),)), Row(work, ours, (cheapest,))]


def ambient(inputs: Path) -> list[Row]:
    args, poles = [str(inputs / "ambient.npy"), "--dt", STEP], Poles.read(inputs, "ambient")

    def ssi(rows: int, order: int, clustering: str, note: str = "") -> Contender:
        name = f"pyOMA2, {rows} block rows, order {order}{note}"
        return Contender(
            name, [*SSI, *args, str(rows), str(order), clustering], poles.omegas, peer=True
        )

    # Magalhães's clustering is the quickest, and keeps spurious modes. Twenty rows are the default.
    ladder = ((2, 12), (3, 14), (3, 16), (4, 20), (6, 24), (10, 30), (20, 50))
    cheapest = poles.cheapest(ssi(*size, "Magalhaes", ", its least") for size in ladder)
    ours = analyze(poles.omegas, *args)
    work = "`analyze`, ambient vibration, 12 × 60,000 samples"
    return [Row(work, ours, (ssi(20, 50, "hier_avg"),)), Row(work, ours, (cheapest,))]
