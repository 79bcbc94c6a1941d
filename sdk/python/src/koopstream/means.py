"""A channel's averages after its start-up."""

from __future__ import annotations

import enum
from dataclasses import dataclass

from ._digits import measured
from .v1 import koopstream_pb2 as pb


class MeanState(enum.StrEnum):
    """How far a mean can be trusted."""

    SETTLING = "settling"
    SETTLED = "settled"
    TRENDING = "trending"
    DIVERGING = "diverging"
    UNSPECIFIED = "unspecified"
    """The state is newer than this package."""

    @classmethod
    def _of(cls, number: int) -> MeanState:
        known = {pb.MeanState.Value(f"MEAN_STATE_{state.name}"): state for state in cls}
        return known.get(number, cls.UNSPECIFIED)


@dataclass(frozen=True)
class Statistics:
    """The mean and deviation from `start_time` on. Their errors allow for correlation."""

    channel: str
    mean: float
    mean_error: float
    deviation: float
    deviation_error: float
    effective_samples: float
    start_time: float
    samples_needed: int
    """About how many more it will take to settle; 0 where unknown."""
    state: MeanState

    def __str__(self) -> str:
        return (
            f"mean of {self.channel}: {measured(self.mean, self.mean_error)} "
            f"from time {self.start_time:.7g}, {self.state}"
        )

    @classmethod
    def _of(cls, channel: str, s: pb.Statistics) -> Statistics:
        return cls(
            channel=channel,
            mean=s.mean,
            mean_error=s.mean_error,
            deviation=s.deviation,
            deviation_error=s.deviation_error,
            effective_samples=s.effective_samples,
            start_time=s.start_time,
            samples_needed=s.samples_needed,
            state=MeanState._of(s.state),
        )
