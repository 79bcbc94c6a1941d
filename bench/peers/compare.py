"""Runs koopstream and its peers by turns on the same inputs, and prints a Markdown table."""

import argparse
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import fields
import rows
import vibration
from contender import Contender, FailedError, Limits

GROUPS = {
    "stream": rows.stream,
    "delays": rows.delays,
    "million": rows.million,
    "default": rows.default,
    "ring-down": vibration.ring_down,
    "ambient": vibration.ambient,
    "complex": fields.complex_ring_down,
    "field": fields.field,
    "large-field": fields.large_field,
    "tables": rows.tables,
    "csv": rows.csv,
}
HEADER = ("work", "koopstream", "against", "theirs", "ratio", "peak MB", "error, rad/s")


def speeds(c: Contender) -> list[float]:
    return [(r.work or 1) / r.seconds for r in c.best()]


def speed(c: Contender) -> float:
    return statistics.median(speeds(c))


def memory(c: Contender) -> int:
    return max(r.memory for r in c.best())


def error(c: Contender) -> str:
    errors = [miss for r in c.best() for miss in r.misses]
    return f"{max(errors):.0e}" if errors else "–"


def figure(value: float) -> str:
    """Returns three digits, or all of those before the point."""
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def timing(c: Contender) -> str:
    """Returns the median rate or time, and half the range as a share of it."""
    rate, each = speed(c), speeds(c)
    if not c.best()[0].work:
        text = f"{figure(1e3 / rate)} ms"
    else:
        text = f"{figure(rate / 1e6)} M/s" if rate >= 1e5 else f"{figure(rate)}/s"
    return f"{text} ±{50 * (max(each) - min(each)) / rate:.0f}%" if len(each) > 1 else text


def cells(row: rows.Row) -> tuple[str, ...]:
    ours, theirs = row.ours, min(row.theirs, key=speed)
    return (
        row.work,
        timing(ours),
        theirs.name,
        timing(theirs),
        figure(speed(ours) / speed(theirs)),
        f"{memory(ours) / 1e6:,.0f}/{memory(theirs) / 1e6:,.0f}" if theirs.truth else "",
        f"{error(ours)}/{error(theirs)}" if theirs.truth else "",
    )


def print_row(row: tuple[str, ...]) -> None:
    print("|" + "|".join(f" {cell} " if cell else "" for cell in row) + "|", flush=True)


def measure(group: list[rows.Row], repeats: int, limits: Limits) -> None:
    contenders = dict.fromkeys(c for row in group for c in (row.ours, *row.theirs))
    for _ in range(repeats):
        for contender in contenders:
            contender.take_turn(limits)
    for above, row in zip([None, *group], group, strict=False):
        repeated = 2 if above and above.ours is row.ours else 0
        print_row(("",) * repeated + cells(row)[repeated:])


def setting(threads: int, repeats: int) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    peers = ", ".join(f"{name} {version(name)}" for name in ("PyDMD", "odmd", "pyOMA-2", "NumPy"))
    processor = model[1] if model else platform.machine()
    return f"{processor}, {threads} cores; {peers}; medians of {repeats} turns."


def arguments() -> argparse.Namespace:
    cores, names = len(os.sched_getaffinity(0)), list(GROUPS)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(names)}; default: all")
    parser.add_argument("--repeats", type=int, default=5, help="turns that each contender takes")
    parser.add_argument("--threads", type=int, default=min(cores, 2), help="cores for each")
    parser.add_argument("--memory", type=float, default=12, help="a peer's address space in GB")
    parser.add_argument(
        "--data",
        default=os.environ.get("KOOPSTREAM_DATA"),
        help="the folder that holds cavity/, for the paper's tables; default: $KOOPSTREAM_DATA",
    )
    args = parser.parse_args()
    if unknown := set(args.rows) - set(names):
        parser.error(f"there is no row {min(unknown)!r}; choose from {', '.join(names)}")
    if args.repeats < 1 or not 1 <= args.threads <= cores:
        parser.error(f"give at least 1 repeat, and from 1 to {cores} threads")
    if "tables" in args.rows and not args.data:
        parser.error("the paper's tables need --data or KOOPSTREAM_DATA")
    args.rows = args.rows or names
    return args


def main() -> None:
    if sys.platform != "linux":
        sys.exit("the comparison needs Linux, to pin cores and to cap memory")
    args = arguments()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: args.threads])
    print(setting(args.threads, args.repeats), end="\n\n")
    with tempfile.TemporaryDirectory() as inputs:
        subprocess.run([*rows.METER, "inputs", inputs], check=True)
        print_row(HEADER)
        print("|---" * len(HEADER) + "|")
        for name, group in GROUPS.items():
            folder = args.data if name == "tables" else inputs
            if name in args.rows and folder:
                limits = Limits(args.threads, int(args.memory * 1e9))
                measure(group(Path(folder)), args.repeats, limits)
    if "tables" in args.rows and not args.data:
        print("\nThe paper's tables were left out: they need --data or KOOPSTREAM_DATA.")


if __name__ == "__main__":
    try:
        main()
    except FailedError as failure:
        sys.exit(str(failure))
