"""Times as a session has them, which are numbers, and as dates."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt

if TYPE_CHECKING:
    import pandas as pd


def to_dates(seconds: npt.ArrayLike) -> npt.NDArray[np.datetime64]:
    """Return the dates in UTC, to the microsecond, of times in a session that was given dates."""
    return np.asarray(np.round(1e6 * np.asarray(seconds, np.float64))).astype("datetime64[us]")


@dataclass(frozen=True)
class Clock:
    """What times were before they became numbers."""

    seconds: bool = False
    """They were dates or durations."""
    dated: bool = False
    zone: tzinfo | None = None

    def date(self, seconds: float) -> datetime | None:
        """Return a time as a date in the zone that the times had, if they were dates."""
        if not self.dated:
            return None
        date = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
        return date.astimezone(self.zone) if self.zone else date.replace(tzinfo=None)

    def index(self, seconds: npt.ArrayLike) -> pd.DatetimeIndex:
        """Return times as an index of dates."""
        import pandas as pd

        index = pd.DatetimeIndex(to_dates(seconds), name="time")
        return index.tz_localize(UTC).tz_convert(self.zone) if self.zone else index

    def moment(self, time: float) -> str:
        """Return a time in words."""
        return str(self.date(time) or f"{time:.7g}")
