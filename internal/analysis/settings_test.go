package analysis

import (
	"math"
	"reflect"
	"testing"

	"github.com/koopstream/koopstream/internal/state"
)

func TestBadSettingsAreNamed(t *testing.T) {
	for words, c := range map[string]struct {
		kind  error
		spoil func(*Settings)
	}{
		"no channels":           {ErrInvalid, func(s *Settings) { s.Channels = nil }},
		"limit of 4096":         {ErrLimit, func(s *Settings) { s.Channels = make([]string, MaxChannels+1) }},
		"name of channel 2":     {ErrInvalid, func(s *Settings) { s.Channels[1] = "a\x1b[2J" }},
		"the step is 0":         {ErrInvalid, func(s *Settings) { s.Step = new(0.0) }},
		"the step is NaN":       {ErrInvalid, func(s *Settings) { s.Step = new(math.NaN()) }},
		"needs a step":          {ErrInvalid, func(s *Settings) { s.Step, s.StartTime = nil, 1 }},
		"two ways to forget":    {ErrInvalid, func(s *Settings) { s.Window, s.HalfLife = 1, 1 }},
		"the half-life is -1":   {ErrInvalid, func(s *Settings) { s.HalfLife = -1 }},
		"under 8 steps":         {ErrInvalid, func(s *Settings) { s.Window = 0.05 }},
		"method number 9":       {ErrInvalid, func(s *Settings) { s.Method = 9 }},
		"the tolerance is 2":    {ErrInvalid, func(s *Settings) { s.Tolerance = 2 }},
		"takes no stride":       {ErrInvalid, func(s *Settings) { s.Method, s.Stride = Auto, 2 }},
		"truncates nothing":     {ErrInvalid, func(s *Settings) { s.Method, s.Rank = Companion, 2 }},
		"3 counts of delays":    {ErrInvalid, func(s *Settings) { s.Delays = []int{1, 2, 3} }},
		"0 delays":              {ErrInvalid, func(s *Settings) { s.Delays = []int{5, 0} }},
		"retain fewer":          {ErrLimit, func(s *Settings) { s.History = MaxValues }},
		"2,000 channels at 100": {ErrLimit, func(s *Settings) { s.Channels, s.Delays = make([]string, 2000), []int{100} }},
	} {
		s := settingsFor(Exact, "a", "b")
		c.spoil(&s)
		refused(t, errOf(New(s)), c.kind, words)
	}
}

func TestDefaultsAreFilledInOnceAndStored(t *testing.T) {
	got := must(Settings{Channels: []string{"x"}, Method: Exact}.Resolve())
	want := Settings{
		Channels: []string{"x"}, Method: Exact, Delays: []int{128}, Threshold: new(1e-10),
		Scale: ScaleEqual, Stride: 1, Tolerance: 1e-3, MeanTolerance: 0.01, History: 16384,
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the defaults are %+v", got)
	}
	for method := range Subspace + 1 {
		resolved := must(Settings{Channels: []string{"a", "b"}, Step: new(0.5), StartTime: 3, Method: method, HalfLife: 100}.Resolve())
		var read Settings
		r := state.NewReader(encode(&resolved))
		if read.Code(r); r.Err() != nil || !reflect.DeepEqual(must(read.Resolve()), resolved) {
			t.Errorf("%+v came back as %+v: %v", resolved, read, r.Err())
		}
	}
}

func TestDependentColumnsAreARefusal(t *testing.T) {
	s := must(New(settingsFor(Companion, "x")))
	s.Append(Batch{Values: samples(0, 500, func(t float64) float64 { return cos(3, t, 0) })})
	refused(t, errOf(s.Solve()), ErrPrecondition, "dependent")
}
