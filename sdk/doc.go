// Package sdk is the Go client of koopstream.
//
// [Dial] gives a [Client], which has a method for each call of the API.
// [Client.NewWriter] feeds a session: the [Writer] rides out server restarts
// and network faults, and no sample is lost or counted twice.
//
// Messages are those of proto/koopstream/v1/koopstream.proto, where each field
// is documented with its unit. Errors from the server carry a gRPC status:
// read it with status.Code.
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
	WarmingUp     = pb.Verdict_VERDICT_WARMING_UP
	Converging    = pb.Verdict_VERDICT_CONVERGING
	Converged     = pb.Verdict_VERDICT_CONVERGED
	Drifting      = pb.Verdict_VERDICT_DRIFTING
	NoOscillation = pb.Verdict_VERDICT_NO_OSCILLATION
)
