"""Says who is compared with whom, and on what."""

import math
import sys
from dataclasses import dataclass
from pathlib import Path

from contender import Contender

ROOT = Path(__file__).resolve().parents[2]
METER = [str(ROOT / ".cache/meter"), "-server", str(ROOT / "bin/koopstreamd")]
ANALYZE = [str(ROOT / "bin/koopstream"), "analyze", "--json"]
PEERS = [sys.executable, "-B", str(ROOT / "bench/peers/peers.py")]

# What meter writes and streams.
STEP = "0.01"
TONES = (2 * math.pi * 3, 2 * math.pi * 7.7)
CSV_ROWS = 500_000
ODMD_SAMPLES = 10_000

# The frequencies in the paper's Tables 1 and 2, in rad/s.
TABLE_1 = (1.00421, 2.00843, 3.01264, 4.01685, 6.02528)
TABLE_2 = (0.60891, 0.12443, 0.24159, 0.97624, 1.21781)

# Runs a turn for a process that lasts a few hundredths of a second.
QUICK = 3


@dataclass(frozen=True)
class Row:
    """Ours against the slowest of theirs."""

    work: str
    ours: Contender
    theirs: tuple[Contender, ...]


def probe(name: str, *args: str, truth: tuple[float, ...] = ()) -> Contender:
    return Contender(name, [*METER, "probe", *args], truth)


def analyze(truth: tuple[float, ...], *args: str) -> Contender:
    return Contender("koopstream", [*ANALYZE, *args], truth, runs=QUICK)


def peer(name: str, truth: tuple[float, ...], *args: str, work: float = 0) -> Contender:
    return Contender(name, [*PEERS, *args], truth, work, peer=True)


def stream(inputs: Path) -> list[Row]:
    args = [str(inputs / "1e5.npy"), "--dt", STEP, "--samples", str(ODMD_SAMPLES)]
    odmd = peer("odmd's update", TONES, "odmd", *args, work=ODMD_SAMPLES)
    exact = probe("koopstreamd", "exact", truth=TONES)
    default = probe("koopstreamd", "default", truth=TONES)
    bounds = (
        probe("the direct lag sums alone", "kernel"),
        probe("the stream discarded", "discarded"),
    )
    work = "samples over gRPC, exact, 128 delays"
    return [
        Row(work, exact, (odmd,)),
        Row(work, exact, bounds),
        Row("samples over gRPC, defaults, checkpoints on", default, (odmd,)),
    ]


def million(inputs: Path) -> list[Row]:
    args = [str(inputs / "1e6.npy"), "--dt", STEP, "--delays", "128", "--rank", "4"]
    ours = analyze(TONES, *args, "--method", "exact")
    pydmd, qr = peer("PyDMD", TONES, "pydmd", *args), peer("NumPy, QR and SVD", TONES, "qr", *args)
    pydmd.slow = qr.slow = True
    work = "`analyze`, 1e6 samples, exact, 128 delays, rank 4"
    return [
        Row(work, ours, (pydmd,)),
        Row(work, ours, (qr,)),
        Row(work, ours, (peer("NumPy, Gram by FFT in blocks", TONES, "gram-blocks", *args),)),
    ]


def default(inputs: Path) -> list[Row]:
    args = [str(inputs / "1e5.npy"), "--dt", STEP]
    pydmd = peer("PyDMD, 128 delays, rank 4", TONES, "pydmd", *args)
    return [Row("`analyze`, 1e5 samples, defaults", analyze(TONES, *args), (pydmd,))]


def tables(data: Path) -> list[Row]:
    def on(file: str, samples: int, delays: int, rank: int) -> tuple[list[str], list[str]]:
        """Returns our arguments and the peers', who are told the rank that we must find."""
        both = [str(data / "cavity" / file), "--samples", str(samples), "--delays", str(delays)]
        theirs = [*both, "--column", "KE", "--dt", "0.1", "--rank", str(rank)]
        return [*both, "--columns", "KE", "--method", "exact"], theirs

    args, theirs = on("re16000.csv", 6500, 500, 347)
    second, work = analyze(TABLE_2, *args), "`analyze`, the paper's Table 2"
    rows = [
        Row(work, second, (peer("PyDMD", TABLE_2, "pydmd", *theirs),)),
        Row(work, second, (peer("NumPy, QR and SVD", TABLE_2, "qr", *theirs),)),
        Row(work, second, (peer("NumPy, Gram by FFT", TABLE_2, "gram", *theirs),)),
    ]
    args, theirs = on("re13000.csv", 200, 100, 25)
    first = analyze(TABLE_1, *args)
    gram = peer("NumPy, Gram by FFT", TABLE_1, "gram", *theirs)
    return [*rows, Row("`analyze`, the paper's Table 1", first, (gram,))]


def delays(_: Path) -> list[Row]:
    rows = []
    for power in (6, 7):
        many, few = (probe(f"{n} delays", "ingest", str(10**power), n) for n in ("2560", "256"))
        rows.append(Row(f"taking in 1e{power} samples, exact, 2,560 delays", many, (few,)))
    return rows


def csv(inputs: Path) -> list[Row]:
    rows = []
    for style, numbers in (("short", "`%.5f`"), ("savetxt", "`%.18e`")):
        file = str(inputs / f"{style}.csv")
        loadtxt = peer("`numpy.loadtxt`", (), "loadtxt", file, work=CSV_ROWS)
        ours = probe("the reader", "read", file)
        rows.append(Row(f"CSV rows of three numbers, {numbers}", ours, (loadtxt,)))
    return rows
