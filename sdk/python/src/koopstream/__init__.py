"""Stream samples to koopstreamd and read a converging Koopman spectrum.

with koopstream.Client() as client:
    spectrum = client.stream("bridge", samples, dt=0.01)
for mode in spectrum.modes:
    print(mode.frequency, mode.damping_ratio)
"""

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
    "Client",
    "DataLoss",
    "Density",
    "Eigenfunction",
    "Error",
    "FailedPrecondition",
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
]
