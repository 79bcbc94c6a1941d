package analysis

import (
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

// Resolve returns the settings with their defaults filled in, or says what is
// wrong with them. It allocates nothing of the size that they ask for, and
// leaves resolved settings as they are.
func (s Settings) Resolve() (Settings, error) {
	s.Channels, s.Delays = slices.Clone(s.Channels), slices.Clone(s.Delays)
	if s.Method == 0 {
		s.Method = DefaultMethod
	}
	for _, step := range []func() error{s.resolveField, s.checkNames, s.checkPairs, s.checkBand, s.checkTime, s.resolveMethod, s.resolveMeanTolerance, s.resolveSizes, s.checkMemory} {
		if err := step(); err != nil {
			return Settings{}, err
		}
	}
	return s, nil
}

func (s *Settings) checkNames() error {
	switch n := len(s.Channels); {
	case n == 0:
		return refusal.New(ErrInvalid, "no channels are named: name at least one")
	case n > MaxChannels:
		return refusal.New(ErrLimit, "%d channels are more than the limit of %d: pick fewer, or give dimensions and send them as a field", n, MaxChannels)
	}
	for i, name := range s.Channels {
		if !printable(name) {
			return refusal.New(ErrInvalid, "the name of channel %d must be at most %d bytes of UTF-8, with no control characters", i+1, MaxNameBytes)
		}
	}
	if !printable(s.TimeUnit) {
		return refusal.New(ErrInvalid, "the time unit must be at most %d bytes of UTF-8, with no control characters", MaxNameBytes)
	}
	return nil
}

func printable(s string) bool {
	return len(s) <= MaxNameBytes && utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl)
}

func (s *Settings) checkTime() error {
	switch {
	case s.Step != nil && !(*s.Step >= resample.MinStep && *s.Step <= resample.MaxValue):
		return refusal.New(ErrInvalid, "the step is %g: give the time between samples, above zero (%g to %g), or leave it out and send times", *s.Step, resample.MinStep, resample.MaxValue)
	case !(math.Abs(s.StartTime) <= resample.MaxValue):
		return refusal.New(ErrInvalid, "the start time is %g: give a finite time, at most %g in size", s.StartTime, resample.MaxValue)
	case s.Step == nil && s.StartTime != 0:
		return refusal.New(ErrInvalid, "a start time needs a step: give one, or leave the start time out and send times")
	case s.Window != 0 && s.HalfLife != 0:
		return refusal.New(ErrInvalid, "a window and a half-life are two ways to forget: give one of them")
	}
	name, span := s.forgetting()
	switch {
	case !(span >= 0 && span <= resample.MaxValue):
		return refusal.New(ErrInvalid, "the %s is %g: give a time above zero and at most %g, or 0 to forget nothing", name, span, resample.MaxValue)
	case span > 0 && s.Step != nil && span < MinMemorySteps**s.Step:
		return refusal.New(ErrInvalid, "a %s of %g is under %d steps of %g: it is a time, so give one that holds several periods", name, span, MinMemorySteps, *s.Step)
	}
	return nil
}

// forgetting returns the name and the value of the setting that forgets.
func (s *Settings) forgetting() (string, float64) {
	if s.HalfLife != 0 {
		return "half-life", s.HalfLife
	}
	return "window", s.Window
}

func (s *Settings) resolveMethod() error {
	switch {
	case s.Method < Auto || s.Method > Subspace:
		return refusal.New(ErrInvalid, "method %v is unknown: use auto, exact, svd, companion or subspace", s.Method)
	case s.Scale < 0 || s.Scale > ScaleNone:
		return refusal.New(ErrInvalid, "scale number %d is unknown: use equal, paper or none", s.Scale)
	case s.Threshold != nil && !(*s.Threshold >= 0 && *s.Threshold <= math.MaxFloat64):
		return refusal.New(ErrInvalid, "the threshold is %g: give a finite number, zero or above", *s.Threshold)
	case s.Rank < 0:
		return refusal.New(ErrInvalid, "the rank is %d: give a count, or 0 to leave it to the data", s.Rank)
	case s.Stride < 0:
		return refusal.New(ErrInvalid, "the stride is %d: give 1 or more", s.Stride)
	case s.Stride > MaxStride:
		return refusal.New(ErrLimit, "a stride of %d is more than the limit of %d: thin the samples before sending them", s.Stride, MaxStride)
	case !(s.Tolerance >= 0 && s.Tolerance < 1):
		return refusal.New(ErrInvalid, "the tolerance is %g: give a relative error in frequency between 0 and 1, such as 1e-3", s.Tolerance)
	}
	if s.Tolerance == 0 {
		s.Tolerance = DefaultTolerance
	}
	if !s.Method.fromPaper() {
		return s.checkUnused()
	}
	if s.Method == Companion && (s.Rank != 0 || s.Threshold != nil && *s.Threshold != DefaultThreshold) {
		return refusal.New(ErrInvalid, "method companion truncates nothing, so it takes no rank or threshold: give fewer delays, or use method exact or svd")
	}
	if len(s.Delays) == 0 {
		s.Delays = []int{DefaultDelays}
	}
	if s.Threshold == nil {
		s.Threshold = new(DefaultThreshold)
	}
	s.Scale, s.Stride = max(s.Scale, ScaleEqual), max(s.Stride, 1)
	return nil
}

// checkUnused refuses what only the paper's methods would act on.
func (s *Settings) checkUnused() error {
	var what string
	switch {
	case s.Threshold != nil:
		what = "threshold"
	case s.Scale > ScaleEqual:
		what = "scale"
	case s.Stride > 1:
		what = "stride"
	case len(s.Delays) > 1 && slices.Min(s.Delays) != slices.Max(s.Delays):
		what = "separate count of delays for each channel"
	default:
		return nil
	}
	return refusal.New(ErrInvalid, "method %v takes no %s: leave it out, or use method exact, svd or companion", s.Method, what)
}

func (s *Settings) resolveSizes() error {
	channels, longest := len(s.Channels), 0
	if n := len(s.Delays); n > 1 && n != channels {
		return refusal.New(ErrInvalid, "%d counts of delays are given for %s: give one for all, or one for each", n, phrase.Count(channels, "channel"))
	}
	for _, n := range s.Delays {
		switch {
		case n < 1:
			return refusal.New(ErrInvalid, "%d delays are too few: give 1 or more", n)
		case n > MaxDelays:
			return refusal.New(ErrLimit, "%d delays are more than the limit of %d: give fewer, or leave them to method auto, which reaches slow modes by thinning", n, MaxDelays)
		}
		longest = max(longest, n)
	}
	switch most := MaxValues / channels; {
	case s.History < 0:
		return refusal.New(ErrInvalid, "the history is %d: give a count of samples, or 0 for the default", s.History)
	case s.History > most:
		return refusal.New(ErrLimit, "a history of %d samples is more than the limit of %d for %s: retain fewer", s.History, most, phrase.Count(channels, "channel"))
	case s.History == 0:
		s.History = min(most, max(min(DefaultHistory, 16*DefaultHistory/channels), 4*longest, 256))
	}
	return nil
}

func (s *Settings) checkMemory() error {
	need := s.Memory()
	if need <= MaxMemory {
		return nil
	}
	what := phrase.Count(len(s.Channels), "channel")
	fewer := "pick fewer channels"
	if s.IsField() {
		what, fewer = "a basis of "+phrase.Count(s.Directions, "direction"), "fewer directions"
	}
	if len(s.Delays) > 0 {
		what += " at " + phrase.Count(slices.Max(s.Delays), "delay")
	}
	return refusal.New(ErrLimit, "%s would take %.4g GiB, and a session's limit is %d GiB: memory grows as (channels × delays)², so give fewer delays or %s",
		what, float64(need)/(1<<30), MaxMemory>>30, fewer)
}
