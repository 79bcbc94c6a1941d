"""Says who is compared with whom, on what, and to what target."""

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
    """Ours against the slowest of theirs. A target is the least ratio, or 0 for none."""

    work: str
    ours: Contender
    theirs: tuple[Contender, ...]
    target: float
    memory_target: float = 0


def probe(name: str, *args: str, truth: tuple[float, ...] = ()) -> Contender:
    return Contender(name, [*METER, "probe", *args], truth)


def analyze(truth: tuple[float, ...], *args: str) -> Contender:
    return Contender("koopstream", [*ANALYZE, *args], truth, runs=QUICK)


def peer(name: str, truth: tuple[float, ...], *args: str, work: float = 0) -> Contender:
    return Contender(name, [*PEERS, *args], truth, work, peer=True)


def grams(truth: tuple[float, ...], *args: str) -> tuple[Contender, Contender]:
    return (
        peer("NumPy, Gram by FFT", truth, "gram", *args),
        peer("NumPy, Gram by FFT in blocks", truth, "gram-blocks", *args),
    )


def stream(inputs: Path) -> list[Row]:
    args = [str(inputs / "1e5.npy"), "--dt", STEP, "--samples", str(ODMD_SAMPLES)]
    odmd = peer("odmd's update", TONES, "odmd", *args, work=ODMD_SAMPLES)
    exact = probe("koopstreamd", "exact", truth=TONES)
    default = probe("koopstreamd", "default", truth=TONES)
    bounds = (probe("the bare kernel", "kernel"), probe("the stream discarded", "discarded"))
    work = "samples over gRPC, `--method exact`, 128 delays"
    return [
        Row(work, exact, (odmd,), 2000),
        Row(work, exact, bounds, 0.6),
        Row("samples over gRPC, default settings, checkpoints on", default, (odmd,), 700),
    ]


def million(inputs: Path) -> list[Row]:
    args = [str(inputs / "1e6.npy"), "--dt", STEP, "--delays", "128", "--rank", "4"]
    ours = analyze(TONES, *args, "--method", "exact")
    pydmd, qr = peer("PyDMD", TONES, "pydmd", *args), peer("NumPy, QR and SVD", TONES, "qr", *args)
    pydmd.slow = qr.slow = True
    work = "`analyze`, 1e6 samples, `--method exact`, 128 delays, rank 4"
    return [
        Row(work, ours, (pydmd,), 500, memory_target=50),
        Row(work, ours, (qr,), 0),
        *(Row(work, ours, (gram,), 1) for gram in grams(TONES, *args)),
    ]


def default(inputs: Path) -> list[Row]:
    args = [str(inputs / "1e5.npy"), "--dt", STEP]
    pydmd = peer("PyDMD, 128 delays, rank 4", TONES, "pydmd", *args)
    return [Row("`analyze`, 1e5 samples, default settings", analyze(TONES, *args), (pydmd,), 10)]


def tables(data: Path) -> list[Row]:
    def on(file: str, samples: int, delays: int, rank: int) -> tuple[list[str], list[str]]:
        """Returns our arguments and the peers', who are told the rank that we must find."""
        both = [str(data / "cavity" / file), "--samples", str(samples), "--delays", str(delays)]
        theirs = [*both, "--column", "KE", "--dt", "0.1", "--rank", str(rank)]
        return [*both, "--columns", "KE", "--method", "exact"], theirs

    args, theirs = on("re16000.csv", 6500, 500, 347)
    second, work = analyze(TABLE_2, *args), "`analyze`, the paper's Table 2"
    rows = [
        Row(work, second, (peer("PyDMD", TABLE_2, "pydmd", *theirs),), 4),
        Row(work, second, (peer("NumPy, QR and SVD", TABLE_2, "qr", *theirs),), 1),
        Row(work, second, grams(TABLE_2, *theirs)[:1], 0),
    ]
    args, theirs = on("re13000.csv", 200, 100, 25)
    first = analyze(TABLE_1, *args)
    return [*rows, Row("`analyze`, the paper's Table 1", first, grams(TABLE_1, *theirs)[:1], 0)]


def kernel(_: Path) -> list[Row]:
    ours, peak = probe("the kernel", "instructions"), probe("the core's peak", "peak")
    return [Row("vector instructions of the lag sums, 512 delays", ours, (peak,), 0.7)]


def csv(inputs: Path) -> list[Row]:
    rows = []
    for style, numbers in (("short", "`%.5f`"), ("repr", "`repr`"), ("savetxt", "`%.18e`")):
        file = str(inputs / f"{style}.csv")
        loadtxt = peer("`numpy.loadtxt`", (), "loadtxt", file, work=CSV_ROWS)
        ours = probe("the reader", "read", file)
        rows.append(Row(f"CSV rows of three numbers, {numbers}", ours, (loadtxt,), 1))
    return rows
