package sdk

import pb "github.com/koopstream/koopstream/gen/koopstream/v1"

// The messages that most programs need, so that they import one package.
type (
	// Settings are fixed when a session is created.
	Settings = pb.Settings
	// Session describes a session without solving it.
	Session = pb.Session
	// Spectrum is the result of one solve.
	Spectrum = pb.Spectrum
	// Mode is a real eigenvalue or a conjugate pair.
	Mode = pb.Mode
	// Verdict says how far a spectrum, or one mode, can be trusted.
	Verdict = pb.Verdict
	// Method is the estimator that turns samples into modes.
	Method = pb.Method
	// Scale is how the paper's methods weigh channels against the first.
	Scale = pb.Scale
	// Solving is when a Writer has its session solved.
	Solving = pb.Solving
)

// The values of Settings.Method.
const (
	MethodAuto      = pb.Method_METHOD_AUTO
	MethodExact     = pb.Method_METHOD_EXACT
	MethodSVD       = pb.Method_METHOD_SVD
	MethodCompanion = pb.Method_METHOD_COMPANION
	MethodSubspace  = pb.Method_METHOD_SUBSPACE
)

// The values of Settings.Scale.
const (
	ScaleEqual = pb.Scale_SCALE_EQUAL
	ScalePaper = pb.Scale_SCALE_PAPER
	ScaleNone  = pb.Scale_SCALE_NONE
)

// The values of [WriterOptions.Solving].
const (
	SolvingBackground = pb.Solving_SOLVING_BACKGROUND
	SolvingInStep     = pb.Solving_SOLVING_IN_STEP
	SolvingAtEnd      = pb.Solving_SOLVING_AT_END
)

// The verdicts on a spectrum or a mode.
const (
	VerdictWarmingUp     = pb.Verdict_VERDICT_WARMING_UP
	VerdictConverging    = pb.Verdict_VERDICT_CONVERGING
	VerdictConverged     = pb.Verdict_VERDICT_CONVERGED
	VerdictDrifting      = pb.Verdict_VERDICT_DRIFTING
	VerdictNoOscillation = pb.Verdict_VERDICT_NO_OSCILLATION
)
