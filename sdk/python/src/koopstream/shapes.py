"""Mode shapes, and the samples that modes add up to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from .errors import InvalidArgument
from .results import Forecast, _times
from .spectrum import Mode
from .v1 import koopstream_pb2 as pb


@dataclass(frozen=True, eq=False)
class Shape:
    """A mode's complex amplitude at each channel or point, scaled so that the largest is 1.

    `values` has the dimensions of a sample, and NaN at masked points. Times `scale` it is
    amplitude·exp(i·phase). `collinearity` is 1 for a standing wave and 0 for a travelling one.
    """

    mode: Mode
    values: npt.NDArray[np.complex128]
    scale: complex
    collinearity: float

    @classmethod
    def _of(cls, s: pb.ModeShape, answer: pb.GetModeShapesResponse) -> Shape:
        values = np.empty(len(s.re), np.complex128)
        values.real, values.imag = s.re, s.im
        scale = complex(s.scale.re, s.scale.im)
        mode = Mode._of(s.mode, answer.field)
        return cls(mode, values.reshape(tuple(answer.dimensions)), scale, s.collinearity)


def _choice(mode: Mode | int | None, near: float | None = None) -> pb.ModeChoice:
    if mode is not None and near is not None:
        raise InvalidArgument("give mode or near, not both")
    return pb.ModeChoice(id=mode.id if isinstance(mode, Mode) else mode, near=near)


def _gather(parts: Iterable[pb.ReconstructResponse], channels: tuple[str, ...]) -> Forecast:
    """Return the samples of a Reconstruct call as one array."""
    parts = iter(parts)
    first = next(parts)
    values = np.empty((first.steps, *first.dimensions), complex if first.complex else float)
    flat, end = values.reshape(-1).view(np.float64), len(first.run.values)
    flat[:end] = first.run.values
    rms = list(first.rms_errors)
    for part in parts:
        rms += part.rms_errors
        start, end = end, end + len(part.run.values)
        flat[start:end] = part.run.values
    column = np.reshape(rms, (-1, *(1 for _ in first.dimensions)))
    errors = np.broadcast_to(column, values.shape) if rms else None
    return Forecast(_times(first.run.start_time, first.step, first.steps), values, channels, errors)
