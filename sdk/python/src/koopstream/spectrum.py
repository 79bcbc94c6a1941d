"""A spectrum and its modes. Frequencies are cycles, and rates e-folds, per unit of time."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import numpy.typing as npt

from . import _table
from ._clock import Clock
from .errors import NotFound
from .means import MeanState, Statistics
from .v1 import koopstream_pb2 as pb

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Floats: TypeAlias = npt.NDArray[np.float64]


class Verdict(enum.StrEnum):
    """How far a spectrum, or one mode, can be trusted."""

    WARMING_UP = "warming up"
    CONVERGING = "converging"
    CONVERGED = "converged"
    DRIFTING = "drifting"
    NO_OSCILLATION = "no oscillation"
    UNSPECIFIED = "unspecified"
    """The session has not been solved, or the verdict is newer than this package."""

    @classmethod
    def _of(cls, number: int) -> Verdict:
        return next(
            (v for v in cls if pb.Verdict.Value(f"VERDICT_{v.name}") == number), cls.UNSPECIFIED
        )


class ModeKind(enum.StrEnum):
    """What keeps a mode going."""

    LINE = "line"
    """It keeps going."""
    TRANSIENT = "transient"
    """It decays or grows freely."""
    RESONANCE = "resonance"
    """Noise drives it."""
    UNSPECIFIED = "unspecified"

    @classmethod
    def _of(cls, number: int) -> ModeKind:
        known = {pb.ModeKind.Value(f"MODE_KIND_{kind.name}"): kind for kind in cls}
        return known.get(number, cls.UNSPECIFIED)


@dataclass(frozen=True, eq=False)
class Mode:
    """A real eigenvalue or a conjugate pair; of complex samples, one eigenvalue of either sign.

    Amplitudes and phases are one a channel: 3·cos(ωt) has amplitude 3. A field has one, the rms
    over its points. Each error is one standard error, or 0 where there is no estimate of it yet.
    """

    id: int
    eigenvalue: complex
    frequency: float
    frequency_error: float
    angular_frequency: float
    growth_rate: float
    growth_rate_error: float
    damping_ratio: float
    amplitudes: Floats
    amplitude_errors: Floats
    phases: Floats
    residual: float
    converged: bool
    verdict: Verdict
    lattice: tuple[int, ...]
    kind: ModeKind = ModeKind.UNSPECIFIED
    quality_factor: float = 0.0
    """1 / (2·damping_ratio); 0 where the damping cannot be told from zero."""
    initial_amplitudes: Floats = field(default_factory=lambda: np.empty(0))
    """The amplitudes at the spectrum's `phase_time`."""

    _shape: npt.NDArray[np.complex128] | None = field(default=None, repr=False)
    _of_field: bool = field(default=False, repr=False)

    @property
    def shape(self) -> npt.NDArray[np.complex128]:
        """amplitude·exp(i·phase) at each channel or, from `analyze`, each point of a field."""
        if self._shape is not None:
            return self._shape
        if self._of_field:
            raise NotFound("a field's shapes stay in its session: ask Client.shape for this one")
        return np.asarray(self.amplitudes * np.exp(1j * self.phases), np.complex128)

    @property
    def amplitude(self) -> float:
        """The amplitude in the channel where it is largest."""
        return float(self.amplitudes.max(initial=0))

    @property
    def period(self) -> float:
        """1 / |frequency|; infinite for a mode that does not oscillate."""
        return 1 / abs(self.frequency) if self.frequency else math.inf

    @classmethod
    def _of(cls, m: pb.Mode, of_field: bool = False) -> Mode:
        return cls(
            id=m.id,
            eigenvalue=complex(m.eigenvalue.re, m.eigenvalue.im),
            frequency=m.frequency,
            frequency_error=m.frequency_error,
            angular_frequency=m.angular_frequency,
            growth_rate=m.growth_rate,
            growth_rate_error=m.growth_rate_error,
            damping_ratio=m.damping_ratio,
            amplitudes=np.array(m.amplitudes),
            amplitude_errors=np.array(m.amplitude_errors or [0.0] * len(m.amplitudes)),
            phases=np.array(m.phases),
            residual=m.residual,
            converged=m.converged,
            verdict=Verdict._of(m.verdict),
            lattice=tuple(m.lattice),
            kind=ModeKind._of(m.kind),
            quality_factor=m.quality_factor,
            initial_amplitudes=np.array(m.initial_amplitudes),
            _of_field=of_field,
        )


_COLUMNS = (
    "frequency",
    "frequency_error",
    "angular_frequency",
    "period",
    "growth_rate",
    "growth_rate_error",
    "damping_ratio",
    "eigenvalue",
    "residual",
    "converged",
    "verdict",
    "lattice",
    "kind",
    "quality_factor",
)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The result of one solve, with its modes largest first. `message` has every field."""

    session: str
    verdict: Verdict
    summary: str
    warnings: tuple[str, ...]
    samples: int
    samples_needed: int
    """About how many more it will take to converge; 0 where unknown."""
    rows: int
    rank: int
    dt: float
    time_unit: str
    phase_time: float
    channels: tuple[str, ...]
    basic_frequencies: Floats
    modes: tuple[Mode, ...] = field(repr=False)
    singular_values: Floats = field(repr=False)
    message: pb.Spectrum = field(repr=False)

    @property
    def converged(self) -> bool:
        """Whether the verdict is CONVERGED."""
        return self.verdict is Verdict.CONVERGED

    @property
    def statistics(self) -> tuple[Statistics, ...]:
        """Each channel's mean and deviation after its start-up."""
        names = self.message.series or self.channels
        return tuple(map(Statistics._of, names, self.message.statistics))

    @property
    def settled(self) -> bool:
        """Whether every channel's mean has settled."""
        return {s.state for s in self.statistics} == {MeanState.SETTLED}

    @property
    def explained(self) -> float:
        """The share of the variance that the modes account for."""
        return self.message.explained

    @property
    def oscillations(self) -> tuple[Mode, ...]:
        """The modes whose frequency is not zero, largest first."""
        return tuple(mode for mode in self.modes if mode.frequency != 0)

    @property
    def dropped_energy(self) -> float:
        """The share of a field's energy about its mean that was left out of the analysis."""
        return self.message.field.dropped_energy

    def near(self, frequency: float) -> Mode:
        """Return the mode nearest to a frequency."""
        if not self.modes:
            raise NotFound(f"the spectrum has no modes. {self.summary}")
        return min(self.modes, key=lambda mode: abs(mode.frequency - frequency))

    def to_frame(self) -> pd.DataFrame:
        """Return one row a mode, indexed by id.

        With several channels, amplitude, amplitude_error and phase are a column each for each
        channel, named like "amplitude[lift]".
        """
        import pandas as pd

        columns = {name: [getattr(mode, name) for mode in self.modes] for name in _COLUMNS}
        for i, channel in enumerate(self.channels):
            suffix = f"[{channel}]" if len(self.channels) > 1 else ""
            for name in ("amplitude", "amplitude_error", "phase"):
                columns[name + suffix] = [getattr(mode, name + "s")[i] for mode in self.modes]
        return pd.DataFrame(columns, index=pd.Index([mode.id for mode in self.modes], name="id"))

    def plot(self) -> Figure:
        """Draw the modes' amplitudes against frequency."""
        from . import _plot

        return _plot.spectrum(self)

    def __str__(self) -> str:
        return _table.as_text(self, Clock())

    def _repr_html_(self) -> str:
        return _table.as_html(self, Clock())

    @classmethod
    def _of(cls, s: pb.Spectrum) -> Spectrum:
        return cls(
            session=s.session,
            verdict=Verdict._of(s.verdict),
            summary=s.summary,
            warnings=tuple(s.warnings),
            samples=s.samples,
            samples_needed=s.samples_needed,
            rows=s.rows,
            rank=s.rank,
            dt=s.step,
            time_unit=s.time_unit,
            phase_time=s.phase_time,
            channels=tuple(s.channels),
            basic_frequencies=np.array(s.basic_frequencies),
            modes=tuple(Mode._of(mode, s.HasField("field")) for mode in s.modes),
            singular_values=np.array(s.singular_values),
            message=s,
        )
