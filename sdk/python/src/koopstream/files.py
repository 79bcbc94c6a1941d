"""Files, which the koopstream command reads."""

from __future__ import annotations

import json
import os
import re
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, TypedDict

import numpy as np

from ._clock import Clock
from .errors import Error, InvalidArgument
from .settings import Settings, _seconds

_UNUSABLE = 2
_FLAGS = {
    "channels": "columns",
    "times": "time",
    "from_time": "from",
    "to_time": "to",
    "file_time_unit": "time-unit",
}
"""The arguments whose flags have other names."""


class FileOptions(TypedDict, total=False):
    """How to read files. Each is the command line's flag of that name, unless it says otherwise."""

    columns: Sequence[str | int] | str | int
    """The same as channels=: by name, or by number from 1."""
    from_time: float | str | date
    """--from."""
    to_time: float | str | date
    """--to."""
    file_time_unit: str
    """--time-unit: the unit of bare times, dt and rate. Results are converted to seconds."""
    samples: int
    where: str
    join: bool
    beside: bool
    snapshots: bool
    variable: str
    unwrap: bool
    missing: Sequence[str | float] | str | float
    format: str
    delimiter: str
    decimal: str
    date_order: str
    encoding: str
    skip_lines: int
    skip_bad_lines: bool
    sheet: str | int
    raw_type: str
    raw_channels: int


_READING = {*FileOptions.__annotations__, "channels", "times", "layout", "dt", "rate", "complex"}


def _paths(runs: Sequence[object]) -> list[str]:
    """Return the runs as paths, or nothing if they are samples."""
    if len(runs) == 1 and isinstance(runs[0], list | tuple) and _paths(runs[0][:1]):
        runs = runs[0]
    named = [run for run in runs if isinstance(run, str | os.PathLike)]
    if named and len(named) < len(runs):
        raise InvalidArgument("give files or samples, not both")
    # An absolute path cannot be taken for a flag, a topic or standard input.
    return [os.path.abspath(os.path.expanduser(os.fsdecode(run))) for run in named]


class _Reader:
    """Runs the koopstream command on some files."""

    def __init__(self, program: str, paths: Sequence[str], options: Mapping[str, Any]) -> None:
        self._program, self._paths = program, paths
        self._options = given = {k: v for k, v in options.items() if v is not None}
        if "start_time" in given:
            raise InvalidArgument("a file takes no start_time: its times are its own, or from 0")
        if not isinstance(given.get("times", ""), str | int):
            raise InvalidArgument("for a file, times= is a column's name or number")
        for one, other in (("channels", "columns"), ("time_unit", "file_time_unit")):
            if one in given and other in given:
                raise InvalidArgument(f"give {one} or {other}, not both")
        self.label: str | None = given.pop("time_unit", None)
        """The unit to show, which converts nothing."""
        durations = [k for k, v in given.items() if isinstance(v, timedelta | np.timedelta64)]
        given.update({name: _seconds(given[name]) for name in durations})
        if "dt" in durations and given.get("file_time_unit", "s") != "s":
            raise InvalidArgument("a duration for dt has its own unit: leave out file_time_unit")
        if durations or self.label == "s":
            given.setdefault("file_time_unit", "s")

    def stream(self, address: str, token: str, session: str) -> tuple[str, ...]:
        """Make a session of the files, and return what the reader noted of them."""
        flags = [f"--server={address}", f"--session={session}", "--last-only", "--retry-for=10s"]
        said = self._run("stream", [*flags, *_flags(self._options)], token).stderr
        notes = (line for line in said.splitlines() if line.startswith("note: "))
        return tuple(_in_python(line.removeprefix("note: ")) for line in notes)

    def clock(self) -> Clock:
        """Return the clock of files whose times are in seconds."""
        if any(os.path.exists(path) and not os.path.isfile(path) for path in self._paths):
            return Clock(seconds=True)  # a pipe cannot be read again
        reading = {k: v for k, v in self._options.items() if k in _READING} | {"samples": 2}
        report = json.loads(self._run("inspect", _flags(reading)).stdout)
        return Clock(seconds=True, dated=report["dated"])

    def _run(
        self, command: str, flags: Iterable[str], token: str = ""
    ) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [self._program, command, "--json", *flags, *self._paths],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=_private_environment() | {"KOOPSTREAM_TOKEN": token},
        )
        if done.returncode:
            last = re.search(r"^koopstream: (.*)", done.stderr, re.MULTILINE)
            message = last[1] if last else f"koopstream ended with {done.returncode}: {done.stderr}"
            raise (InvalidArgument if done.returncode == _UNUSABLE else Error)(_in_python(message))
        return done


def _private_environment() -> dict[str, str]:
    """Return the environment without the settings that are meant for the user's real server."""
    return {k: v for k, v in os.environ.items() if not k.startswith("KOOPSTREAM_")}


def _flag(name: str) -> str:
    return "--" + _FLAGS.get(name, name.replace("_", "-"))


def _flags(options: Mapping[str, Any]) -> list[str]:
    return [f"{_flag(name)}={_text(name, value)}" for name, value in options.items()]


def _text(name: str, value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if name in ("channels", "columns", "missing", "delays", "dimensions"):
        items = map(str, np.ravel(np.asarray(value, object)))
        return ",".join(f'"{item}"' if "," in item else item for item in items)
    return str(value)


def _in_python(message: str) -> str:
    """Return a message with arguments in place of flags."""
    names = {_flag(n): n for n in (*Settings.__annotations__, *sorted(_READING), *_FLAGS)}
    return re.sub(
        r"--[a-z][a-z-]*", lambda m: f"{names[m[0]]}=" if m[0] in names else m[0], message
    )
