package analysis

import (
	"fmt"

	"github.com/koopstream/koopstream/internal/state"
)

// A Method is an estimator. The values are those of the API; 0 is the default.
type Method int

// The methods.
const (
	Auto Method = iota + 1
	Exact
	SVD
	Companion
	Subspace
)

// String returns the method's name on the command line.
func (m Method) String() string {
	if m < 0 || m > Subspace {
		return fmt.Sprintf("number %d", int(m))
	}
	return [...]string{"default", "auto", "exact", "svd", "companion", "subspace"}[m]
}

func (m Method) fromPaper() bool { return m == Exact || m == SVD || m == Companion }

// A Scale is how the paper's methods weigh channels. The values are those of
// the API; 0 is the default.
type Scale int

// The scalings.
const (
	ScaleEqual Scale = iota + 1
	ScalePaper
	ScaleNone
)

// The defaults.
const (
	DefaultMethod    = Auto
	DefaultDelays    = 128
	DefaultThreshold = 1e-10
	DefaultTolerance = 1e-3
	// DefaultHistory is in samples. A session of more than 16 channels retains
	// fewer.
	DefaultHistory = 1 << 14
)

// The limits.
const (
	MaxChannels  = 4096
	MaxNameBytes = 256
	MaxDelays    = 8192
	MaxStride    = 4096
	// MaxValues bounds samples × channels in the history, and in any answer.
	MaxValues = 1 << 24
	// MaxMemory bounds Settings.Memory, in bytes.
	MaxMemory = 8 << 30
	// MinMemorySteps is the shortest window or half-life, in steps.
	MinMemorySteps = 8
)

// Settings are fixed when a session is created. Zero or nil means the default.
type Settings struct {
	// Channels are the channels' names.
	Channels []string
	// Step is the time between samples, or nil if every batch carries times.
	Step *float64
	// StartTime is the time of the first sample of a session that has a Step.
	StartTime float64
	// TimeUnit is for display alone.
	TimeUnit string
	Method   Method
	// Delays are the columns of X: one count for all channels, or one for each.
	Delays []int
	// Threshold, Scale and Stride belong to the paper's methods.
	Threshold *float64
	Rank      int
	Scale     Scale
	Stride    int
	// Window and HalfLife are in time.
	Window, HalfLife float64
	// Tolerance is relative, on frequency.
	Tolerance float64
	// MeanTolerance is relative, on each channel's mean.
	MeanTolerance float64
	// History is how many of the newest samples are retained.
	History int
	// Dimensions make each sample a snapshot, whose basis has at most so many Directions.
	Dimensions []int
	Directions int
	// Complex says that values come in pairs, real and imaginary.
	Complex bool
	// MinFrequency and MaxFrequency bound the modes that are listed.
	MinFrequency, MaxFrequency *float64

	// principal says that the channels are a field's POD coefficients.
	principal bool
}

// Code writes or reads the settings. Those read must pass through New or
// Resolve before use.
func (s *Settings) Code(c *state.Codec) {
	c.Section("settings", 1, func(int) { s.code(c) })
}

func (s *Settings) code(c *state.Codec) {
	state.List(c, &s.Channels, c.String)
	codeOptional(c, &s.Step)
	c.Float(&s.StartTime)
	c.String(&s.TimeUnit)
	state.Int(c, &s.Method)
	state.List(c, &s.Delays, func(n *int) { state.Int(c, n) })
	codeOptional(c, &s.Threshold)
	state.Int(c, &s.Rank)
	state.Int(c, &s.Scale)
	state.Int(c, &s.Stride)
	c.Float(&s.Window)
	c.Float(&s.HalfLife)
	c.Float(&s.Tolerance)
	state.Int(c, &s.History)
	s.codeView(c)
	c.Optional("means", 1, s.MeanTolerance != 0, func(int) { c.Float(&s.MeanTolerance) })
}

func codeOptional(c *state.Codec, v **float64) {
	present := *v != nil
	c.Bool(&present)
	if c.Reading() {
		if *v = nil; present {
			*v = new(float64)
		}
	}
	if present {
		c.Float(*v)
	}
}
