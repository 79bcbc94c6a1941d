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

import rows
from contender import Contender, FailedError, Limits

GROUPS = {
    "stream": rows.stream,
    "million": rows.million,
    "default": rows.default,
    "tables": rows.tables,
    "kernel": rows.kernel,
    "csv": rows.csv,
}
HEADER = ("work", "koopstream", "against", "theirs", "ratio", "target", "peak MB", "error, rad/s")


def speeds(c: Contender) -> list[float]:
    return [(r.work or 1) / r.seconds for r in c.best()]


def speed(c: Contender) -> float:
    return statistics.median(speeds(c))


def memory(c: Contender) -> int:
    return max(r.memory for r in c.best())


def error(c: Contender) -> str:
    errors = [r.error for r in c.best() if r.error is not None]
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
    return f"{text} ± {50 * (max(each) - min(each)) / rate:.0f}%" if len(each) > 1 else text


def judged(ratio: float, target: float, what: str = "") -> str:
    return f"{what}{target:,g}, {'met' if ratio >= target else '**missed**'}" if target else ""


def cells(row: rows.Row) -> tuple[str, ...]:
    ours, theirs = row.ours, min(row.theirs, key=speed)
    ratio, smaller = speed(ours) / speed(theirs), memory(theirs) / memory(ours)
    targets = (judged(ratio, row.target), judged(smaller, row.memory_target, "memory 1/"))
    faster = "".join(f" ({c.name}: {timing(c)})" for c in row.theirs if c is not theirs)
    return (
        row.work,
        timing(ours),
        theirs.name + faster,
        timing(theirs),
        figure(ratio),
        "; ".join(filter(None, targets)),
        f"{memory(ours) / 1e6:,.0f} / {memory(theirs) / 1e6:,.0f}" if theirs.truth else "",
        f"{error(ours)} / {error(theirs)}" if theirs.truth else "",
    )


def print_row(row: tuple[str, ...]) -> None:
    print("|", " | ".join(row), "|", flush=True)


def measure(group: list[rows.Row], repeats: int, limits: Limits) -> None:
    contenders = dict.fromkeys(c for row in group for c in (row.ours, *row.theirs))
    for _ in range(repeats):
        for contender in contenders:
            contender.take_turn(limits)
    for row in group:
        print_row(cells(row))


def setting(threads: int, repeats: int) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    peers = ", ".join(f"{name} {version(name)}" for name in ("PyDMD", "odmd", "NumPy"))
    processor = model[1] if model else platform.machine()
    return f"{processor}, {threads} cores; {peers}; medians of {repeats} turns."


def arguments() -> argparse.Namespace:
    cores, names = len(os.sched_getaffinity(0)), [*GROUPS, "growth"]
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
    if groups := [name for name in GROUPS if name in args.rows]:
        with tempfile.TemporaryDirectory() as inputs:
            subprocess.run([*rows.METER, "inputs", inputs], check=True)
            print_row(HEADER)
            print("|---" * len(HEADER) + "|")
            for name in groups:
                if folder := args.data if name == "tables" else inputs:
                    limits = Limits(args.threads, int(args.memory * 1e9))
                    measure(GROUPS[name](Path(folder)), args.repeats, limits)
        print(flush=True)
    if "growth" in args.rows:
        subprocess.run([*rows.METER, "-repeats", str(args.repeats), "growth"], check=True)
    if "tables" in args.rows and not args.data:
        print("The paper's tables were left out: they need --data or KOOPSTREAM_DATA.")


if __name__ == "__main__":
    try:
        main()
    except FailedError as failure:
        sys.exit(str(failure))
