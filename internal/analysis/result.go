package analysis

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/analysis/lattice"
	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/estimator"
)

// maxRejected bounds the list of rejected candidates.
const maxRejected = 64

// A Result is one solve. Once a Tracker has given its modes their ids, it is
// safe for concurrent use.
type Result struct {
	Spectrum Spectrum

	model   estimator.Model
	history []track
	// terms has one for each mode, and view turns them into shapes.
	terms []term
	view  view
	// torus has the terms of each coordinate on the limit cycle or torus.
	torus [][]lattice.Term
	// next is the time of the step after the last sample.
	next float64
	solved
}

// A Spectrum is the API's message of that name, in the session's units. Every
// number in it is finite.
type Spectrum struct {
	Samples, Rows            int64
	Rank                     int
	SingularValues           []float64
	Verdict                  estimator.Verdict
	Summary                  string
	SamplesNeeded            int64
	Modes                    []Mode
	BasicFrequencies         []float64
	Warnings                 []string
	Rejected                 []RejectedMode
	Channels                 []string
	Method                   Method
	Step                     float64
	TimeUnit                 string
	Tolerance                float64
	PhaseTime                float64
	StartTime, EndTime       float64
	Means, Trends            []float64
	Input                    resample.Counts
	Complex                  bool
	Field                    *FieldBasis
	Series                   []string
	Statistics               []Statistics
	Explained, MeanTolerance float64
}

// A Mode is the API's message of that name. Until a Tracker has seen it, its ID
// is its place in the spectrum, from 1.
type Mode struct {
	ID                              uint32
	Eigenvalue                      complex128
	Frequency, AngularFrequency     float64
	GrowthRate, DampingRatio        float64
	Amplitudes, Phases              []float64
	Residual                        float64
	FrequencyError, GrowthRateError float64
	AmplitudeErrors                 []float64
	Converged                       bool
	Verdict                         estimator.Verdict
	Lattice                         []int32
	Kind                            estimator.Kind
	QualityFactor                   float64
	InitialAmplitudes               []float64

	// size is the amplitude with the channels on an equal footing.
	size float64
	// doubt is why it has not converged.
	doubt estimator.Doubt
}

// amplitude returns that of the channel where the mode is largest.
func (m *Mode) amplitude() float64 { return slices.Max(m.Amplitudes) }

func (m *Mode) oscillates() bool { return m.Verdict != estimator.NoOscillation }

// A RejectedMode is a candidate that is not among the modes.
type RejectedMode struct {
	Frequency, GrowthRate, Amplitude float64
	Reason                           string
}

// describe judges an estimate and puts it in physical units.
func describe(e *estimator.Estimate, lattice lattice.Lattice, settings *Settings, c *resample.Clock) Spectrum {
	judgement := estimator.Judge(e, settings.Tolerance)
	step := c.Step()
	s := Spectrum{
		Samples: c.Samples(), Rows: e.Rows, Rank: e.Rank, SingularValues: e.SingularValues,
		Verdict: judgement.Verdict, SamplesNeeded: judgement.Needed,
		Channels: settings.Channels, Method: settings.Method, TimeUnit: settings.TimeUnit, Tolerance: settings.Tolerance,
		Step: step, PhaseTime: c.Time(e.First), StartTime: c.Time(e.First), EndTime: c.Time(e.Last),
		Means: e.Means, Explained: e.Explained, Input: c.Counts(),
		Warnings: slices.Concat(c.Warnings(), settingWarnings(settings, step), e.Warnings),
	}
	for _, angle := range lattice.Basis {
		s.BasicFrequencies = append(s.BasicFrequencies, frequency(angle, step))
	}
	for i := range e.Lines {
		mode := describeLine(&e.Lines[i], step)
		mode.ID, mode.Verdict, mode.Converged = uint32(i+1), judgement.Lines[i], judgement.Lines[i] == estimator.Converged
		mode.doubt = judgement.Doubts[i]
		if lattice.Basis != nil {
			mode.Lattice = lattice.Labels[i]
		}
		s.Modes = append(s.Modes, mode)
	}
	for _, slope := range e.Trends {
		s.Trends = append(s.Trends, rate(slope, step))
	}
	for _, r := range e.Rejected[:min(len(e.Rejected), maxRejected)] {
		s.Rejected = append(s.Rejected, RejectedMode{frequency(imag(r.Exponent), step), rate(real(r.Exponent), step), r.Amplitude, r.Reason})
	}
	// No count of samples is promised that the window or half-life would forget.
	switch capacity := settings.capacity(step); s.Verdict {
	case estimator.Converging:
		if float64(e.Last-e.First)+float64(s.SamplesNeeded) > capacity {
			s.SamplesNeeded = 0
		}
	case estimator.WarmingUp:
		// The paper's methods only weigh rows by a half-life, and drop none.
		if drops := settings.Window > 0 || !settings.Method.fromPaper(); drops && s.Input.Runs <= 1 && float64(s.Samples) > capacity {
			s.SamplesNeeded = 0
		}
	default:
	}
	memory, _ := settings.forgetting()
	s.Summary = summarize(&s, memory)
	return s
}

func describeLine(l *estimator.Line, step float64) Mode {
	m := Mode{
		Eigenvalue: l.Eigenvalue(),
		Frequency:  frequency(l.Angle(), step), AngularFrequency: rate(l.Angle(), step), GrowthRate: rate(l.Growth(), step),
		FrequencyError: frequency(l.AngleError, step), GrowthRateError: rate(l.GrowthError, step),
		Residual: l.Residual, AmplitudeErrors: l.AmplitudeErrors, size: l.Size,
		Kind: l.Kind, QualityFactor: qualityFactor(l), InitialAmplitudes: l.Initial,
	}
	if l.Growth() != 0 {
		m.DampingRatio = -l.Growth() / cmplx.Abs(l.Exponent)
	}
	for _, a := range l.Amplitudes {
		m.Amplitudes = append(m.Amplitudes, cmplx.Abs(a))
		m.Phases = append(m.Phases, cmplx.Phase(a))
	}
	if m.AmplitudeErrors == nil {
		m.AmplitudeErrors = make([]float64, len(l.Amplitudes))
	}
	return m
}

// rate turns a change a step into one a unit of time, and keeps it finite.
func rate(change, step float64) float64 {
	return max(-math.MaxFloat64, min(change/step, math.MaxFloat64))
}

// frequency turns radians a step into cycles a unit of time.
func frequency(angle, step float64) float64 { return rate(angle/(2*math.Pi), step) }
