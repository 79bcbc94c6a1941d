"""A session's settings, as keyword arguments."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from datetime import timedelta
from typing import Literal, TypeAlias, TypedDict

import numpy as np

from .errors import InvalidArgument
from .v1 import koopstream_pb2 as pb

Span: TypeAlias = float | timedelta | np.timedelta64
"""A length of time. A duration is taken in seconds, which become the session's unit."""

_SECOND = np.timedelta64(1, "s")
_ELSEWHERE = {"d": "delays", "svd_rank": "rank", "fs": "rate", "step": "dt", "t": "times"}
"""The names that PyDMD, SciPy and the API have for arguments."""


class Settings(TypedDict, total=False):
    """What is fixed when a session is created. Only the clock has no default."""

    dt: Span
    """The time between samples. Give this, or rate, or a time for each sample."""
    rate: float
    """Samples per unit of time."""
    start_time: float
    """The time of the first sample, with dt or rate."""
    time_unit: str
    """The unit of time, for display alone: "s" for seconds. Nothing is converted."""
    method: Literal["auto", "exact", "svd", "companion", "subspace"]
    """The estimator; "exact" is the paper's Hankel-DMD."""
    delays: int | Sequence[int]
    """The columns of X, for all channels or for each."""
    threshold: float
    """The paper's methods drop singular values of X below this."""
    rank: int
    """The most singular values to keep."""
    scale: Literal["equal", "paper", "none"]
    """How the paper's methods weigh channels."""
    stride: int
    """The paper's methods use every stride-th row."""
    window: Span
    """Forget samples older than this time."""
    half_life: Span
    """Halve a sample's weight each time this much time passes."""
    tolerance: float
    """The relative error in frequency at which a mode has converged."""
    mean_tolerance: float
    """The error of a mean, over its size or the deviation, at which it has settled."""
    history: int
    """How many of the newest samples to retain for eigenfunctions and figures."""
    dimensions: Sequence[int]
    """Those of a snapshot, if the samples are a field. An array of 3 or more axes needs none."""
    directions: int
    """The most spatial directions that are kept of a field."""
    complex: bool
    """The samples are complex. A complex array needs no saying; real columns are then pairs."""
    min_frequency: float
    """List and judge only modes from this frequency up."""
    max_frequency: float
    """List and judge only modes up to this frequency."""


def _refuse_unknown(given: Iterable[str], others: Collection[str] = ()) -> None:
    """Name the first argument that is neither a setting nor one of the others."""
    known = [*Settings.__annotations__, *others]
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(_ELSEWHERE.get(name, name), known, 1)
            hint = f". Did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"{name!r} is not one of {', '.join(known)}{hint}")


def _seconds(duration: timedelta | np.timedelta64) -> float:
    if isinstance(duration, timedelta):
        return duration.total_seconds()
    return float(duration / _SECOND)


def _message(channels: Sequence[str], settings: Settings) -> pb.Settings:
    _refuse_unknown(settings)
    if settings.get("complex") and settings.get("dimensions") is None:
        channels = [name + part for name in channels for part in (".re", ".im")]
    message = pb.Settings(channels=channels)
    given = {name: value for name, value in settings.items() if value is not None}
    if "dt" in given and "rate" in given:
        raise InvalidArgument("give dt or rate, not both")
    for name, value in given.items():
        try:
            _set(message, name, value)
        except (TypeError, ValueError, ZeroDivisionError) as error:
            raise InvalidArgument(f"{name} cannot be {value!r}: {error}") from None
    return message


def _set(message: pb.Settings, name: str, value: object) -> None:
    if isinstance(value, timedelta | np.timedelta64) and name in ("dt", "window", "half_life"):
        value = _seconds(value)
        message.time_unit = "s"
    if name in ("method", "scale"):
        enum = message.DESCRIPTOR.fields_by_name[name].enum_type
        assert enum is not None
        choices = {v.name.partition("_")[2].lower(): v.number for v in enum.values if v.number}
        if value not in choices:
            raise ValueError(f"choose from {', '.join(choices)}")
        setattr(message, name, choices[str(value)])
    elif name in ("delays", "dimensions"):
        getattr(message, name).extend(np.asarray(value).ravel().tolist())
    elif name == "rate":
        message.step = 1 / float(np.asarray(value))
    else:
        setattr(message, "step" if name == "dt" else name, value)
