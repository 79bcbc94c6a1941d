"""Find the frequencies, damping and mode shapes in a signal or a field, with error bars.

result = koopstream.analyze(samples, dt=0.01)  # or a file's path
for mode in result.oscillations:
    print(mode.frequency, mode.damping_ratio)
"""

from ._clock import to_dates
from .analysis import Analysis
from .client import Client
from .errors import (
    AccessDenied,
    AlreadyExists,
    DataLoss,
    Error,
    FailedPrecondition,
    FullNow,
    InvalidArgument,
    LimitExceeded,
    NotFound,
    OtherInput,
    RolledBack,
    Unavailable,
)
from .files import FileOptions
from .local import LocalServer, analyze
from .longrun import Density, ModeTrack, Overview
from .means import MeanState, Statistics
from .results import Eigenfunction, Forecast, ModeHistory, Pod, Receipt, Session, Trajectory
from .settings import Settings
from .shapes import Shape
from .spectrum import Mode, ModeKind, Spectrum, Verdict
from .writer import Writer

__version__ = "0.1.0"

__all__ = [
    "AccessDenied",
    "AlreadyExists",
    "Analysis",
    "Client",
    "DataLoss",
    "Density",
    "Eigenfunction",
    "Error",
    "FailedPrecondition",
    "FileOptions",
    "Forecast",
    "FullNow",
    "InvalidArgument",
    "LimitExceeded",
    "LocalServer",
    "MeanState",
    "Mode",
    "ModeHistory",
    "ModeKind",
    "ModeTrack",
    "NotFound",
    "OtherInput",
    "Overview",
    "Pod",
    "Receipt",
    "RolledBack",
    "Session",
    "Settings",
    "Shape",
    "Spectrum",
    "Statistics",
    "Trajectory",
    "Unavailable",
    "Verdict",
    "Writer",
    "analyze",
    "to_dates",
]
