from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Method(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    METHOD_UNSPECIFIED: _ClassVar[Method]
    METHOD_AUTO: _ClassVar[Method]
    METHOD_EXACT: _ClassVar[Method]
    METHOD_SVD: _ClassVar[Method]
    METHOD_COMPANION: _ClassVar[Method]
    METHOD_SUBSPACE: _ClassVar[Method]

class Scale(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SCALE_UNSPECIFIED: _ClassVar[Scale]
    SCALE_EQUAL: _ClassVar[Scale]
    SCALE_PAPER: _ClassVar[Scale]
    SCALE_NONE: _ClassVar[Scale]

class Solving(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SOLVING_UNSPECIFIED: _ClassVar[Solving]
    SOLVING_BACKGROUND: _ClassVar[Solving]
    SOLVING_IN_STEP: _ClassVar[Solving]
    SOLVING_AT_END: _ClassVar[Solving]

class Verdict(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VERDICT_UNSPECIFIED: _ClassVar[Verdict]
    VERDICT_WARMING_UP: _ClassVar[Verdict]
    VERDICT_CONVERGING: _ClassVar[Verdict]
    VERDICT_CONVERGED: _ClassVar[Verdict]
    VERDICT_DRIFTING: _ClassVar[Verdict]
    VERDICT_NO_OSCILLATION: _ClassVar[Verdict]

class ModeKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    MODE_KIND_UNSPECIFIED: _ClassVar[ModeKind]
    MODE_KIND_LINE: _ClassVar[ModeKind]
    MODE_KIND_TRANSIENT: _ClassVar[ModeKind]
    MODE_KIND_RESONANCE: _ClassVar[ModeKind]

class MeanState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    MEAN_STATE_UNSPECIFIED: _ClassVar[MeanState]
    MEAN_STATE_SETTLING: _ClassVar[MeanState]
    MEAN_STATE_SETTLED: _ClassVar[MeanState]
    MEAN_STATE_TRENDING: _ClassVar[MeanState]
    MEAN_STATE_DIVERGING: _ClassVar[MeanState]
METHOD_UNSPECIFIED: Method
METHOD_AUTO: Method
METHOD_EXACT: Method
METHOD_SVD: Method
METHOD_COMPANION: Method
METHOD_SUBSPACE: Method
SCALE_UNSPECIFIED: Scale
SCALE_EQUAL: Scale
SCALE_PAPER: Scale
SCALE_NONE: Scale
SOLVING_UNSPECIFIED: Solving
SOLVING_BACKGROUND: Solving
SOLVING_IN_STEP: Solving
SOLVING_AT_END: Solving
VERDICT_UNSPECIFIED: Verdict
VERDICT_WARMING_UP: Verdict
VERDICT_CONVERGING: Verdict
VERDICT_CONVERGED: Verdict
VERDICT_DRIFTING: Verdict
VERDICT_NO_OSCILLATION: Verdict
MODE_KIND_UNSPECIFIED: ModeKind
MODE_KIND_LINE: ModeKind
MODE_KIND_TRANSIENT: ModeKind
MODE_KIND_RESONANCE: ModeKind
MEAN_STATE_UNSPECIFIED: MeanState
MEAN_STATE_SETTLING: MeanState
MEAN_STATE_SETTLED: MeanState
MEAN_STATE_TRENDING: MeanState
MEAN_STATE_DIVERGING: MeanState

class Settings(_message.Message):
    __slots__ = ("channels", "step", "start_time", "time_unit", "method", "delays", "threshold", "rank", "scale", "stride", "window", "half_life", "tolerance", "history", "mean_tolerance", "dimensions", "directions", "complex", "min_frequency", "max_frequency")
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    DELAYS_FIELD_NUMBER: _ClassVar[int]
    THRESHOLD_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    STRIDE_FIELD_NUMBER: _ClassVar[int]
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    HALF_LIFE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    HISTORY_FIELD_NUMBER: _ClassVar[int]
    MEAN_TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    DIMENSIONS_FIELD_NUMBER: _ClassVar[int]
    DIRECTIONS_FIELD_NUMBER: _ClassVar[int]
    COMPLEX_FIELD_NUMBER: _ClassVar[int]
    MIN_FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    MAX_FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    channels: _containers.RepeatedScalarFieldContainer[str]
    step: float
    start_time: float
    time_unit: str
    method: Method
    delays: _containers.RepeatedScalarFieldContainer[int]
    threshold: float
    rank: int
    scale: Scale
    stride: int
    window: float
    half_life: float
    tolerance: float
    history: int
    mean_tolerance: float
    dimensions: _containers.RepeatedScalarFieldContainer[int]
    directions: int
    complex: bool
    min_frequency: float
    max_frequency: float
    def __init__(self, channels: _Optional[_Iterable[str]] = ..., step: _Optional[float] = ..., start_time: _Optional[float] = ..., time_unit: _Optional[str] = ..., method: _Optional[_Union[Method, str]] = ..., delays: _Optional[_Iterable[int]] = ..., threshold: _Optional[float] = ..., rank: _Optional[int] = ..., scale: _Optional[_Union[Scale, str]] = ..., stride: _Optional[int] = ..., window: _Optional[float] = ..., half_life: _Optional[float] = ..., tolerance: _Optional[float] = ..., history: _Optional[int] = ..., mean_tolerance: _Optional[float] = ..., dimensions: _Optional[_Iterable[int]] = ..., directions: _Optional[int] = ..., complex: bool = ..., min_frequency: _Optional[float] = ..., max_frequency: _Optional[float] = ...) -> None: ...

class InputDigest(_message.Message):
    __slots__ = ("values", "times", "runs")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    TIMES_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    values: int
    times: int
    runs: int
    def __init__(self, values: _Optional[int] = ..., times: _Optional[int] = ..., runs: _Optional[int] = ...) -> None: ...

class Session(_message.Message):
    __slots__ = ("name", "settings", "received_offset", "durable_offset", "digest", "finished", "verdict", "create_time", "update_time", "damage")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    RECEIVED_OFFSET_FIELD_NUMBER: _ClassVar[int]
    DURABLE_OFFSET_FIELD_NUMBER: _ClassVar[int]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    UPDATE_TIME_FIELD_NUMBER: _ClassVar[int]
    DAMAGE_FIELD_NUMBER: _ClassVar[int]
    name: str
    settings: Settings
    received_offset: int
    durable_offset: int
    digest: InputDigest
    finished: bool
    verdict: Verdict
    create_time: _timestamp_pb2.Timestamp
    update_time: _timestamp_pb2.Timestamp
    damage: str
    def __init__(self, name: _Optional[str] = ..., settings: _Optional[_Union[Settings, _Mapping]] = ..., received_offset: _Optional[int] = ..., durable_offset: _Optional[int] = ..., digest: _Optional[_Union[InputDigest, _Mapping]] = ..., finished: bool = ..., verdict: _Optional[_Union[Verdict, str]] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., update_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., damage: _Optional[str] = ...) -> None: ...

class Batch(_message.Message):
    __slots__ = ("offset", "values", "times", "new_run")
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    TIMES_FIELD_NUMBER: _ClassVar[int]
    NEW_RUN_FIELD_NUMBER: _ClassVar[int]
    offset: int
    values: _containers.RepeatedScalarFieldContainer[float]
    times: _containers.RepeatedScalarFieldContainer[float]
    new_run: bool
    def __init__(self, offset: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ..., times: _Optional[_Iterable[float]] = ..., new_run: bool = ...) -> None: ...

class Open(_message.Message):
    __slots__ = ("session", "writer_id", "solving")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    WRITER_ID_FIELD_NUMBER: _ClassVar[int]
    SOLVING_FIELD_NUMBER: _ClassVar[int]
    session: str
    writer_id: str
    solving: Solving
    def __init__(self, session: _Optional[str] = ..., writer_id: _Optional[str] = ..., solving: _Optional[_Union[Solving, str]] = ...) -> None: ...

class Flush(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class StreamRequest(_message.Message):
    __slots__ = ("open", "batch", "flush")
    OPEN_FIELD_NUMBER: _ClassVar[int]
    BATCH_FIELD_NUMBER: _ClassVar[int]
    FLUSH_FIELD_NUMBER: _ClassVar[int]
    open: Open
    batch: Batch
    flush: Flush
    def __init__(self, open: _Optional[_Union[Open, _Mapping]] = ..., batch: _Optional[_Union[Batch, _Mapping]] = ..., flush: _Optional[_Union[Flush, _Mapping]] = ...) -> None: ...

class Ack(_message.Message):
    __slots__ = ("received_offset", "durable_offset")
    RECEIVED_OFFSET_FIELD_NUMBER: _ClassVar[int]
    DURABLE_OFFSET_FIELD_NUMBER: _ClassVar[int]
    received_offset: int
    durable_offset: int
    def __init__(self, received_offset: _Optional[int] = ..., durable_offset: _Optional[int] = ...) -> None: ...

class SolveFailure(_message.Message):
    __slots__ = ("offset", "message")
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    offset: int
    message: str
    def __init__(self, offset: _Optional[int] = ..., message: _Optional[str] = ...) -> None: ...

class StreamResponse(_message.Message):
    __slots__ = ("opened", "ack", "spectrum", "solve_failure")
    OPENED_FIELD_NUMBER: _ClassVar[int]
    ACK_FIELD_NUMBER: _ClassVar[int]
    SPECTRUM_FIELD_NUMBER: _ClassVar[int]
    SOLVE_FAILURE_FIELD_NUMBER: _ClassVar[int]
    opened: Session
    ack: Ack
    spectrum: Spectrum
    solve_failure: SolveFailure
    def __init__(self, opened: _Optional[_Union[Session, _Mapping]] = ..., ack: _Optional[_Union[Ack, _Mapping]] = ..., spectrum: _Optional[_Union[Spectrum, _Mapping]] = ..., solve_failure: _Optional[_Union[SolveFailure, _Mapping]] = ...) -> None: ...

class AppendRequest(_message.Message):
    __slots__ = ("session", "values", "times", "new_run", "offset", "run_starts")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    TIMES_FIELD_NUMBER: _ClassVar[int]
    NEW_RUN_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    RUN_STARTS_FIELD_NUMBER: _ClassVar[int]
    session: str
    values: _containers.RepeatedScalarFieldContainer[float]
    times: _containers.RepeatedScalarFieldContainer[float]
    new_run: bool
    offset: int
    run_starts: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, session: _Optional[str] = ..., values: _Optional[_Iterable[float]] = ..., times: _Optional[_Iterable[float]] = ..., new_run: bool = ..., offset: _Optional[int] = ..., run_starts: _Optional[_Iterable[int]] = ...) -> None: ...

class AppendResponse(_message.Message):
    __slots__ = ("durable_offset", "appended", "skipped", "warnings")
    DURABLE_OFFSET_FIELD_NUMBER: _ClassVar[int]
    APPENDED_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    durable_offset: int
    appended: int
    skipped: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, durable_offset: _Optional[int] = ..., appended: _Optional[int] = ..., skipped: _Optional[int] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class Statistics(_message.Message):
    __slots__ = ("mean", "mean_error", "deviation", "deviation_error", "effective_samples", "start_time", "samples_needed", "state")
    MEAN_FIELD_NUMBER: _ClassVar[int]
    MEAN_ERROR_FIELD_NUMBER: _ClassVar[int]
    DEVIATION_FIELD_NUMBER: _ClassVar[int]
    DEVIATION_ERROR_FIELD_NUMBER: _ClassVar[int]
    EFFECTIVE_SAMPLES_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_NEEDED_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    mean: float
    mean_error: float
    deviation: float
    deviation_error: float
    effective_samples: float
    start_time: float
    samples_needed: int
    state: MeanState
    def __init__(self, mean: _Optional[float] = ..., mean_error: _Optional[float] = ..., deviation: _Optional[float] = ..., deviation_error: _Optional[float] = ..., effective_samples: _Optional[float] = ..., start_time: _Optional[float] = ..., samples_needed: _Optional[int] = ..., state: _Optional[_Union[MeanState, str]] = ...) -> None: ...

class Complex(_message.Message):
    __slots__ = ("re", "im")
    RE_FIELD_NUMBER: _ClassVar[int]
    IM_FIELD_NUMBER: _ClassVar[int]
    re: float
    im: float
    def __init__(self, re: _Optional[float] = ..., im: _Optional[float] = ...) -> None: ...

class Mode(_message.Message):
    __slots__ = ("id", "eigenvalue", "frequency", "angular_frequency", "growth_rate", "damping_ratio", "amplitudes", "phases", "residual", "frequency_error", "growth_rate_error", "amplitude_errors", "converged", "verdict", "lattice", "kind", "quality_factor", "initial_amplitudes")
    ID_FIELD_NUMBER: _ClassVar[int]
    EIGENVALUE_FIELD_NUMBER: _ClassVar[int]
    FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    ANGULAR_FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    GROWTH_RATE_FIELD_NUMBER: _ClassVar[int]
    DAMPING_RATIO_FIELD_NUMBER: _ClassVar[int]
    AMPLITUDES_FIELD_NUMBER: _ClassVar[int]
    PHASES_FIELD_NUMBER: _ClassVar[int]
    RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    FREQUENCY_ERROR_FIELD_NUMBER: _ClassVar[int]
    GROWTH_RATE_ERROR_FIELD_NUMBER: _ClassVar[int]
    AMPLITUDE_ERRORS_FIELD_NUMBER: _ClassVar[int]
    CONVERGED_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    LATTICE_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    QUALITY_FACTOR_FIELD_NUMBER: _ClassVar[int]
    INITIAL_AMPLITUDES_FIELD_NUMBER: _ClassVar[int]
    id: int
    eigenvalue: Complex
    frequency: float
    angular_frequency: float
    growth_rate: float
    damping_ratio: float
    amplitudes: _containers.RepeatedScalarFieldContainer[float]
    phases: _containers.RepeatedScalarFieldContainer[float]
    residual: float
    frequency_error: float
    growth_rate_error: float
    amplitude_errors: _containers.RepeatedScalarFieldContainer[float]
    converged: bool
    verdict: Verdict
    lattice: _containers.RepeatedScalarFieldContainer[int]
    kind: ModeKind
    quality_factor: float
    initial_amplitudes: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, id: _Optional[int] = ..., eigenvalue: _Optional[_Union[Complex, _Mapping]] = ..., frequency: _Optional[float] = ..., angular_frequency: _Optional[float] = ..., growth_rate: _Optional[float] = ..., damping_ratio: _Optional[float] = ..., amplitudes: _Optional[_Iterable[float]] = ..., phases: _Optional[_Iterable[float]] = ..., residual: _Optional[float] = ..., frequency_error: _Optional[float] = ..., growth_rate_error: _Optional[float] = ..., amplitude_errors: _Optional[_Iterable[float]] = ..., converged: bool = ..., verdict: _Optional[_Union[Verdict, str]] = ..., lattice: _Optional[_Iterable[int]] = ..., kind: _Optional[_Union[ModeKind, str]] = ..., quality_factor: _Optional[float] = ..., initial_amplitudes: _Optional[_Iterable[float]] = ...) -> None: ...

class RejectedMode(_message.Message):
    __slots__ = ("frequency", "growth_rate", "amplitude", "reason")
    FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    GROWTH_RATE_FIELD_NUMBER: _ClassVar[int]
    AMPLITUDE_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    frequency: float
    growth_rate: float
    amplitude: float
    reason: str
    def __init__(self, frequency: _Optional[float] = ..., growth_rate: _Optional[float] = ..., amplitude: _Optional[float] = ..., reason: _Optional[str] = ...) -> None: ...

class InputCounts(_message.Message):
    __slots__ = ("received", "missing", "skipped", "bridged", "gaps", "runs", "resampled")
    RECEIVED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    BRIDGED_FIELD_NUMBER: _ClassVar[int]
    GAPS_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    RESAMPLED_FIELD_NUMBER: _ClassVar[int]
    received: int
    missing: int
    skipped: int
    bridged: int
    gaps: int
    runs: int
    resampled: bool
    def __init__(self, received: _Optional[int] = ..., missing: _Optional[int] = ..., skipped: _Optional[int] = ..., bridged: _Optional[int] = ..., gaps: _Optional[int] = ..., runs: _Optional[int] = ..., resampled: bool = ...) -> None: ...

class FieldBasis(_message.Message):
    __slots__ = ("dimensions", "masked_points", "rank", "dropped_energy")
    DIMENSIONS_FIELD_NUMBER: _ClassVar[int]
    MASKED_POINTS_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    DROPPED_ENERGY_FIELD_NUMBER: _ClassVar[int]
    dimensions: _containers.RepeatedScalarFieldContainer[int]
    masked_points: int
    rank: int
    dropped_energy: float
    def __init__(self, dimensions: _Optional[_Iterable[int]] = ..., masked_points: _Optional[int] = ..., rank: _Optional[int] = ..., dropped_energy: _Optional[float] = ...) -> None: ...

class Spectrum(_message.Message):
    __slots__ = ("session", "offset", "samples", "rows", "rank", "singular_values", "verdict", "summary", "samples_needed", "modes", "basic_frequencies", "warnings", "rejected", "channels", "method", "step", "time_unit", "tolerance", "phase_time", "start_time", "end_time", "means", "trends", "input", "statistics", "explained", "mean_tolerance", "complex", "field", "series")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    SINGULAR_VALUES_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_NEEDED_FIELD_NUMBER: _ClassVar[int]
    MODES_FIELD_NUMBER: _ClassVar[int]
    BASIC_FREQUENCIES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FIELD_NUMBER: _ClassVar[int]
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    PHASE_TIME_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    MEANS_FIELD_NUMBER: _ClassVar[int]
    TRENDS_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    EXPLAINED_FIELD_NUMBER: _ClassVar[int]
    MEAN_TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    COMPLEX_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    session: str
    offset: int
    samples: int
    rows: int
    rank: int
    singular_values: _containers.RepeatedScalarFieldContainer[float]
    verdict: Verdict
    summary: str
    samples_needed: int
    modes: _containers.RepeatedCompositeFieldContainer[Mode]
    basic_frequencies: _containers.RepeatedScalarFieldContainer[float]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    rejected: _containers.RepeatedCompositeFieldContainer[RejectedMode]
    channels: _containers.RepeatedScalarFieldContainer[str]
    method: Method
    step: float
    time_unit: str
    tolerance: float
    phase_time: float
    start_time: float
    end_time: float
    means: _containers.RepeatedScalarFieldContainer[float]
    trends: _containers.RepeatedScalarFieldContainer[float]
    input: InputCounts
    statistics: _containers.RepeatedCompositeFieldContainer[Statistics]
    explained: float
    mean_tolerance: float
    complex: bool
    field: FieldBasis
    series: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, session: _Optional[str] = ..., offset: _Optional[int] = ..., samples: _Optional[int] = ..., rows: _Optional[int] = ..., rank: _Optional[int] = ..., singular_values: _Optional[_Iterable[float]] = ..., verdict: _Optional[_Union[Verdict, str]] = ..., summary: _Optional[str] = ..., samples_needed: _Optional[int] = ..., modes: _Optional[_Iterable[_Union[Mode, _Mapping]]] = ..., basic_frequencies: _Optional[_Iterable[float]] = ..., warnings: _Optional[_Iterable[str]] = ..., rejected: _Optional[_Iterable[_Union[RejectedMode, _Mapping]]] = ..., channels: _Optional[_Iterable[str]] = ..., method: _Optional[_Union[Method, str]] = ..., step: _Optional[float] = ..., time_unit: _Optional[str] = ..., tolerance: _Optional[float] = ..., phase_time: _Optional[float] = ..., start_time: _Optional[float] = ..., end_time: _Optional[float] = ..., means: _Optional[_Iterable[float]] = ..., trends: _Optional[_Iterable[float]] = ..., input: _Optional[_Union[InputCounts, _Mapping]] = ..., statistics: _Optional[_Iterable[_Union[Statistics, _Mapping]]] = ..., explained: _Optional[float] = ..., mean_tolerance: _Optional[float] = ..., complex: bool = ..., field: _Optional[_Union[FieldBasis, _Mapping]] = ..., series: _Optional[_Iterable[str]] = ...) -> None: ...

class ModeChoice(_message.Message):
    __slots__ = ("id", "near")
    ID_FIELD_NUMBER: _ClassVar[int]
    NEAR_FIELD_NUMBER: _ClassVar[int]
    id: int
    near: float
    def __init__(self, id: _Optional[int] = ..., near: _Optional[float] = ...) -> None: ...

class Run(_message.Message):
    __slots__ = ("number", "start_time", "values")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    number: int
    start_time: float
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, number: _Optional[int] = ..., start_time: _Optional[float] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class CreateSessionRequest(_message.Message):
    __slots__ = ("session", "settings", "exist_ok")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    EXIST_OK_FIELD_NUMBER: _ClassVar[int]
    session: str
    settings: Settings
    exist_ok: bool
    def __init__(self, session: _Optional[str] = ..., settings: _Optional[_Union[Settings, _Mapping]] = ..., exist_ok: bool = ...) -> None: ...

class CreateSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: Session
    def __init__(self, session: _Optional[_Union[Session, _Mapping]] = ...) -> None: ...

class GetSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class GetSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: Session
    def __init__(self, session: _Optional[_Union[Session, _Mapping]] = ...) -> None: ...

class ListSessionsRequest(_message.Message):
    __slots__ = ("page_size", "page_token", "prefix")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    PREFIX_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    prefix: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., prefix: _Optional[str] = ...) -> None: ...

class ListSessionsResponse(_message.Message):
    __slots__ = ("sessions", "next_page_token")
    SESSIONS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    sessions: _containers.RepeatedCompositeFieldContainer[Session]
    next_page_token: str
    def __init__(self, sessions: _Optional[_Iterable[_Union[Session, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class FinishSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class FinishSessionResponse(_message.Message):
    __slots__ = ("spectrum",)
    SPECTRUM_FIELD_NUMBER: _ClassVar[int]
    spectrum: Spectrum
    def __init__(self, spectrum: _Optional[_Union[Spectrum, _Mapping]] = ...) -> None: ...

class DeleteSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class DeleteSessionResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetSpectrumRequest(_message.Message):
    __slots__ = ("session", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., allow_stale: bool = ...) -> None: ...

class GetSpectrumResponse(_message.Message):
    __slots__ = ("spectrum",)
    SPECTRUM_FIELD_NUMBER: _ClassVar[int]
    spectrum: Spectrum
    def __init__(self, spectrum: _Optional[_Union[Spectrum, _Mapping]] = ...) -> None: ...

class WatchSpectrumRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class WatchSpectrumResponse(_message.Message):
    __slots__ = ("spectrum",)
    SPECTRUM_FIELD_NUMBER: _ClassVar[int]
    spectrum: Spectrum
    def __init__(self, spectrum: _Optional[_Union[Spectrum, _Mapping]] = ...) -> None: ...

class GetModeHistoryRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class ModePoint(_message.Message):
    __slots__ = ("samples", "rows", "frequency", "frequency_error", "growth_rate", "growth_rate_error", "damping_ratio", "amplitude")
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    FREQUENCY_ERROR_FIELD_NUMBER: _ClassVar[int]
    GROWTH_RATE_FIELD_NUMBER: _ClassVar[int]
    GROWTH_RATE_ERROR_FIELD_NUMBER: _ClassVar[int]
    DAMPING_RATIO_FIELD_NUMBER: _ClassVar[int]
    AMPLITUDE_FIELD_NUMBER: _ClassVar[int]
    samples: int
    rows: int
    frequency: float
    frequency_error: float
    growth_rate: float
    growth_rate_error: float
    damping_ratio: float
    amplitude: float
    def __init__(self, samples: _Optional[int] = ..., rows: _Optional[int] = ..., frequency: _Optional[float] = ..., frequency_error: _Optional[float] = ..., growth_rate: _Optional[float] = ..., growth_rate_error: _Optional[float] = ..., damping_ratio: _Optional[float] = ..., amplitude: _Optional[float] = ...) -> None: ...

class ModeHistory(_message.Message):
    __slots__ = ("id", "points")
    ID_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    id: int
    points: _containers.RepeatedCompositeFieldContainer[ModePoint]
    def __init__(self, id: _Optional[int] = ..., points: _Optional[_Iterable[_Union[ModePoint, _Mapping]]] = ...) -> None: ...

class GetModeHistoryResponse(_message.Message):
    __slots__ = ("modes",)
    MODES_FIELD_NUMBER: _ClassVar[int]
    modes: _containers.RepeatedCompositeFieldContainer[ModeHistory]
    def __init__(self, modes: _Optional[_Iterable[_Union[ModeHistory, _Mapping]]] = ...) -> None: ...

class GetModeTrackRequest(_message.Message):
    __slots__ = ("session", "span", "every", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    SPAN_FIELD_NUMBER: _ClassVar[int]
    EVERY_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    span: float
    every: float
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., span: _Optional[float] = ..., every: _Optional[float] = ..., allow_stale: bool = ...) -> None: ...

class TrackPoint(_message.Message):
    __slots__ = ("time", "span", "frequency", "frequency_error", "damping_ratio", "amplitude")
    TIME_FIELD_NUMBER: _ClassVar[int]
    SPAN_FIELD_NUMBER: _ClassVar[int]
    FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    FREQUENCY_ERROR_FIELD_NUMBER: _ClassVar[int]
    DAMPING_RATIO_FIELD_NUMBER: _ClassVar[int]
    AMPLITUDE_FIELD_NUMBER: _ClassVar[int]
    time: float
    span: float
    frequency: float
    frequency_error: float
    damping_ratio: float
    amplitude: float
    def __init__(self, time: _Optional[float] = ..., span: _Optional[float] = ..., frequency: _Optional[float] = ..., frequency_error: _Optional[float] = ..., damping_ratio: _Optional[float] = ..., amplitude: _Optional[float] = ...) -> None: ...

class ModeTrack(_message.Message):
    __slots__ = ("id", "points")
    ID_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    id: int
    points: _containers.RepeatedCompositeFieldContainer[TrackPoint]
    def __init__(self, id: _Optional[int] = ..., points: _Optional[_Iterable[_Union[TrackPoint, _Mapping]]] = ...) -> None: ...

class GetModeTrackResponse(_message.Message):
    __slots__ = ("modes", "time_unit")
    MODES_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    modes: _containers.RepeatedCompositeFieldContainer[ModeTrack]
    time_unit: str
    def __init__(self, modes: _Optional[_Iterable[_Union[ModeTrack, _Mapping]]] = ..., time_unit: _Optional[str] = ...) -> None: ...

class GetDensityRequest(_message.Message):
    __slots__ = ("session", "channel", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    channel: int
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., channel: _Optional[int] = ..., allow_stale: bool = ...) -> None: ...

class GetDensityResponse(_message.Message):
    __slots__ = ("frequency", "density", "low", "high", "model", "channel", "time_unit")
    FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    DENSITY_FIELD_NUMBER: _ClassVar[int]
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    frequency: _containers.RepeatedScalarFieldContainer[float]
    density: _containers.RepeatedScalarFieldContainer[float]
    low: _containers.RepeatedScalarFieldContainer[float]
    high: _containers.RepeatedScalarFieldContainer[float]
    model: _containers.RepeatedScalarFieldContainer[float]
    channel: str
    time_unit: str
    def __init__(self, frequency: _Optional[_Iterable[float]] = ..., density: _Optional[_Iterable[float]] = ..., low: _Optional[_Iterable[float]] = ..., high: _Optional[_Iterable[float]] = ..., model: _Optional[_Iterable[float]] = ..., channel: _Optional[str] = ..., time_unit: _Optional[str] = ...) -> None: ...

class GetOverviewRequest(_message.Message):
    __slots__ = ("session", "channel", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    channel: int
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., channel: _Optional[int] = ..., allow_stale: bool = ...) -> None: ...

class RunningMean(_message.Message):
    __slots__ = ("time", "mean", "mean_error")
    TIME_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    MEAN_ERROR_FIELD_NUMBER: _ClassVar[int]
    time: float
    mean: float
    mean_error: float
    def __init__(self, time: _Optional[float] = ..., mean: _Optional[float] = ..., mean_error: _Optional[float] = ...) -> None: ...

class GetOverviewResponse(_message.Message):
    __slots__ = ("time", "mean", "min", "max", "running", "statistics", "channel", "time_unit")
    TIME_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    RUNNING_FIELD_NUMBER: _ClassVar[int]
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    time: _containers.RepeatedScalarFieldContainer[float]
    mean: _containers.RepeatedScalarFieldContainer[float]
    min: _containers.RepeatedScalarFieldContainer[float]
    max: _containers.RepeatedScalarFieldContainer[float]
    running: _containers.RepeatedCompositeFieldContainer[RunningMean]
    statistics: Statistics
    channel: str
    time_unit: str
    def __init__(self, time: _Optional[_Iterable[float]] = ..., mean: _Optional[_Iterable[float]] = ..., min: _Optional[_Iterable[float]] = ..., max: _Optional[_Iterable[float]] = ..., running: _Optional[_Iterable[_Union[RunningMean, _Mapping]]] = ..., statistics: _Optional[_Union[Statistics, _Mapping]] = ..., channel: _Optional[str] = ..., time_unit: _Optional[str] = ...) -> None: ...

class GetEigenfunctionRequest(_message.Message):
    __slots__ = ("session", "mode", "runs", "exact", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    MODE_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    mode: ModeChoice
    runs: _containers.RepeatedCompositeFieldContainer[Run]
    exact: bool
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., mode: _Optional[_Union[ModeChoice, _Mapping]] = ..., runs: _Optional[_Iterable[_Union[Run, _Mapping]]] = ..., exact: bool = ..., allow_stale: bool = ...) -> None: ...

class ChannelFilter(_message.Message):
    __slots__ = ("re", "im")
    RE_FIELD_NUMBER: _ClassVar[int]
    IM_FIELD_NUMBER: _ClassVar[int]
    re: _containers.RepeatedScalarFieldContainer[float]
    im: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, re: _Optional[_Iterable[float]] = ..., im: _Optional[_Iterable[float]] = ...) -> None: ...

class EigenfunctionRun(_message.Message):
    __slots__ = ("number", "start_time", "re", "im")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    RE_FIELD_NUMBER: _ClassVar[int]
    IM_FIELD_NUMBER: _ClassVar[int]
    number: int
    start_time: float
    re: _containers.RepeatedScalarFieldContainer[float]
    im: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, number: _Optional[int] = ..., start_time: _Optional[float] = ..., re: _Optional[_Iterable[float]] = ..., im: _Optional[_Iterable[float]] = ...) -> None: ...

class GetEigenfunctionResponse(_message.Message):
    __slots__ = ("mode", "filter", "constant", "runs", "step")
    MODE_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    CONSTANT_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    mode: Mode
    filter: _containers.RepeatedCompositeFieldContainer[ChannelFilter]
    constant: Complex
    runs: _containers.RepeatedCompositeFieldContainer[EigenfunctionRun]
    step: float
    def __init__(self, mode: _Optional[_Union[Mode, _Mapping]] = ..., filter: _Optional[_Iterable[_Union[ChannelFilter, _Mapping]]] = ..., constant: _Optional[_Union[Complex, _Mapping]] = ..., runs: _Optional[_Iterable[_Union[EigenfunctionRun, _Mapping]]] = ..., step: _Optional[float] = ...) -> None: ...

class GetTorusCoordinatesRequest(_message.Message):
    __slots__ = ("session", "runs", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    runs: _containers.RepeatedCompositeFieldContainer[Run]
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., runs: _Optional[_Iterable[_Union[Run, _Mapping]]] = ..., allow_stale: bool = ...) -> None: ...

class TorusRun(_message.Message):
    __slots__ = ("number", "start_time", "angles")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    ANGLES_FIELD_NUMBER: _ClassVar[int]
    number: int
    start_time: float
    angles: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, number: _Optional[int] = ..., start_time: _Optional[float] = ..., angles: _Optional[_Iterable[float]] = ...) -> None: ...

class GetTorusCoordinatesResponse(_message.Message):
    __slots__ = ("basic_frequencies", "runs", "step")
    BASIC_FREQUENCIES_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    basic_frequencies: _containers.RepeatedScalarFieldContainer[float]
    runs: _containers.RepeatedCompositeFieldContainer[TorusRun]
    step: float
    def __init__(self, basic_frequencies: _Optional[_Iterable[float]] = ..., runs: _Optional[_Iterable[_Union[TorusRun, _Mapping]]] = ..., step: _Optional[float] = ...) -> None: ...

class GetHarmonicAverageRequest(_message.Message):
    __slots__ = ("session", "frequency", "runs", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    frequency: float
    runs: _containers.RepeatedCompositeFieldContainer[Run]
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., frequency: _Optional[float] = ..., runs: _Optional[_Iterable[_Union[Run, _Mapping]]] = ..., allow_stale: bool = ...) -> None: ...

class HarmonicAverage(_message.Message):
    __slots__ = ("number", "start_time", "samples", "averages")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    AVERAGES_FIELD_NUMBER: _ClassVar[int]
    number: int
    start_time: float
    samples: int
    averages: _containers.RepeatedCompositeFieldContainer[Complex]
    def __init__(self, number: _Optional[int] = ..., start_time: _Optional[float] = ..., samples: _Optional[int] = ..., averages: _Optional[_Iterable[_Union[Complex, _Mapping]]] = ...) -> None: ...

class GetHarmonicAverageResponse(_message.Message):
    __slots__ = ("runs",)
    RUNS_FIELD_NUMBER: _ClassVar[int]
    runs: _containers.RepeatedCompositeFieldContainer[HarmonicAverage]
    def __init__(self, runs: _Optional[_Iterable[_Union[HarmonicAverage, _Mapping]]] = ...) -> None: ...

class GetPodRequest(_message.Message):
    __slots__ = ("session", "count", "basis", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    BASIS_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    count: int
    basis: bool
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., count: _Optional[int] = ..., basis: bool = ..., allow_stale: bool = ...) -> None: ...

class Vector(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class BasisRun(_message.Message):
    __slots__ = ("number", "start_time", "functions")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    FUNCTIONS_FIELD_NUMBER: _ClassVar[int]
    number: int
    start_time: float
    functions: _containers.RepeatedCompositeFieldContainer[Vector]
    def __init__(self, number: _Optional[int] = ..., start_time: _Optional[float] = ..., functions: _Optional[_Iterable[_Union[Vector, _Mapping]]] = ...) -> None: ...

class GetPodResponse(_message.Message):
    __slots__ = ("singular_values", "energy_fractions", "coordinates", "basis", "delays", "rows", "step")
    SINGULAR_VALUES_FIELD_NUMBER: _ClassVar[int]
    ENERGY_FRACTIONS_FIELD_NUMBER: _ClassVar[int]
    COORDINATES_FIELD_NUMBER: _ClassVar[int]
    BASIS_FIELD_NUMBER: _ClassVar[int]
    DELAYS_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    singular_values: _containers.RepeatedScalarFieldContainer[float]
    energy_fractions: _containers.RepeatedScalarFieldContainer[float]
    coordinates: _containers.RepeatedCompositeFieldContainer[Vector]
    basis: _containers.RepeatedCompositeFieldContainer[BasisRun]
    delays: _containers.RepeatedScalarFieldContainer[int]
    rows: int
    step: float
    def __init__(self, singular_values: _Optional[_Iterable[float]] = ..., energy_fractions: _Optional[_Iterable[float]] = ..., coordinates: _Optional[_Iterable[_Union[Vector, _Mapping]]] = ..., basis: _Optional[_Iterable[_Union[BasisRun, _Mapping]]] = ..., delays: _Optional[_Iterable[int]] = ..., rows: _Optional[int] = ..., step: _Optional[float] = ...) -> None: ...

class GetForecastRequest(_message.Message):
    __slots__ = ("session", "steps", "allow_stale", "errors")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    session: str
    steps: int
    allow_stale: bool
    errors: bool
    def __init__(self, session: _Optional[str] = ..., steps: _Optional[int] = ..., allow_stale: bool = ..., errors: bool = ...) -> None: ...

class GetForecastResponse(_message.Message):
    __slots__ = ("forecast", "step", "channels", "errors")
    FORECAST_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    forecast: Run
    step: float
    channels: _containers.RepeatedScalarFieldContainer[str]
    errors: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, forecast: _Optional[_Union[Run, _Mapping]] = ..., step: _Optional[float] = ..., channels: _Optional[_Iterable[str]] = ..., errors: _Optional[_Iterable[float]] = ...) -> None: ...

class GetModeShapesRequest(_message.Message):
    __slots__ = ("session", "modes", "allow_stale")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    MODES_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    session: str
    modes: _containers.RepeatedCompositeFieldContainer[ModeChoice]
    allow_stale: bool
    def __init__(self, session: _Optional[str] = ..., modes: _Optional[_Iterable[_Union[ModeChoice, _Mapping]]] = ..., allow_stale: bool = ...) -> None: ...

class ModeShape(_message.Message):
    __slots__ = ("mode", "re", "im", "scale", "collinearity")
    MODE_FIELD_NUMBER: _ClassVar[int]
    RE_FIELD_NUMBER: _ClassVar[int]
    IM_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    COLLINEARITY_FIELD_NUMBER: _ClassVar[int]
    mode: Mode
    re: _containers.RepeatedScalarFieldContainer[float]
    im: _containers.RepeatedScalarFieldContainer[float]
    scale: Complex
    collinearity: float
    def __init__(self, mode: _Optional[_Union[Mode, _Mapping]] = ..., re: _Optional[_Iterable[float]] = ..., im: _Optional[_Iterable[float]] = ..., scale: _Optional[_Union[Complex, _Mapping]] = ..., collinearity: _Optional[float] = ...) -> None: ...

class GetModeShapesResponse(_message.Message):
    __slots__ = ("shapes", "dimensions", "channels", "time_unit", "field")
    SHAPES_FIELD_NUMBER: _ClassVar[int]
    DIMENSIONS_FIELD_NUMBER: _ClassVar[int]
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    shapes: _containers.RepeatedCompositeFieldContainer[ModeShape]
    dimensions: _containers.RepeatedScalarFieldContainer[int]
    channels: _containers.RepeatedScalarFieldContainer[str]
    time_unit: str
    field: bool
    def __init__(self, shapes: _Optional[_Iterable[_Union[ModeShape, _Mapping]]] = ..., dimensions: _Optional[_Iterable[int]] = ..., channels: _Optional[_Iterable[str]] = ..., time_unit: _Optional[str] = ..., field: bool = ...) -> None: ...

class ReconstructRequest(_message.Message):
    __slots__ = ("session", "modes", "start_time", "steps", "forecast", "allow_stale", "errors")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    MODES_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    FORECAST_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    session: str
    modes: _containers.RepeatedCompositeFieldContainer[ModeChoice]
    start_time: float
    steps: int
    forecast: bool
    allow_stale: bool
    errors: bool
    def __init__(self, session: _Optional[str] = ..., modes: _Optional[_Iterable[_Union[ModeChoice, _Mapping]]] = ..., start_time: _Optional[float] = ..., steps: _Optional[int] = ..., forecast: bool = ..., allow_stale: bool = ..., errors: bool = ...) -> None: ...

class ReconstructResponse(_message.Message):
    __slots__ = ("run", "step", "steps", "dimensions", "complex", "rms_errors")
    RUN_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    DIMENSIONS_FIELD_NUMBER: _ClassVar[int]
    COMPLEX_FIELD_NUMBER: _ClassVar[int]
    RMS_ERRORS_FIELD_NUMBER: _ClassVar[int]
    run: Run
    step: float
    steps: int
    dimensions: _containers.RepeatedScalarFieldContainer[int]
    complex: bool
    rms_errors: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, run: _Optional[_Union[Run, _Mapping]] = ..., step: _Optional[float] = ..., steps: _Optional[int] = ..., dimensions: _Optional[_Iterable[int]] = ..., complex: bool = ..., rms_errors: _Optional[_Iterable[float]] = ...) -> None: ...

class GetRecentSamplesRequest(_message.Message):
    __slots__ = ("session", "count")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    session: str
    count: int
    def __init__(self, session: _Optional[str] = ..., count: _Optional[int] = ...) -> None: ...

class GetRecentSamplesResponse(_message.Message):
    __slots__ = ("runs", "step", "channels")
    RUNS_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    runs: _containers.RepeatedCompositeFieldContainer[Run]
    step: float
    channels: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, runs: _Optional[_Iterable[_Union[Run, _Mapping]]] = ..., step: _Optional[float] = ..., channels: _Optional[_Iterable[str]] = ...) -> None: ...

class ExportSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class ExportSessionResponse(_message.Message):
    __slots__ = ("data",)
    DATA_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    def __init__(self, data: _Optional[bytes] = ...) -> None: ...

class ImportSessionRequest(_message.Message):
    __slots__ = ("session", "data")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    session: str
    data: bytes
    def __init__(self, session: _Optional[str] = ..., data: _Optional[bytes] = ...) -> None: ...

class ImportSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: Session
    def __init__(self, session: _Optional[_Union[Session, _Mapping]] = ...) -> None: ...
