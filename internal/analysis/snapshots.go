package analysis

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/koopstream/koopstream/internal/analysis/field"
	"github.com/koopstream/koopstream/internal/estimator/multirate"
	"github.com/koopstream/koopstream/internal/estimator/subspace"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

// The defaults and limits of sessions of snapshots.
const (
	// MaxFieldValues bounds the values of a snapshot, so that one fits a message.
	MaxFieldValues = 2_000_000
	MaxDimensions  = 8
	MaxDirections  = 1024
	// DefaultFieldHistory is in snapshots.
	DefaultFieldHistory = 1 << 15
	// maxFieldBytes bounds the basis and coefficients, which a store takes in one write.
	maxFieldBytes = 15 << 27
	// basisMargin is how far the default basis exceeds a given rank. The last directions
	// of a truncated basis are the least accurate.
	basisMargin = 16
	// halfLivesRetained leaves a forgotten snapshot a millionth of the weight.
	halfLivesRetained = 20
)

// A FieldBasis is the API's message of that name.
type FieldBasis struct {
	Dimensions    []int
	MaskedPoints  int
	Rank          int
	DroppedEnergy float64
}

// IsField reports whether the samples are snapshots.
func (s *Settings) IsField() bool { return len(s.Dimensions) > 0 }

// Width returns the number of values in a sample.
func (s *Settings) Width() int {
	if !s.IsField() {
		return len(s.Channels)
	}
	width := s.parts()
	for _, n := range s.Dimensions {
		width *= n
	}
	return width
}

// resolveField checks a field's size, and gives it its own defaults.
func (s *Settings) resolveField() error {
	if !s.IsField() {
		if s.Directions != 0 {
			return refusal.New(ErrInvalid, "only a field has directions: give the dimensions of a snapshot, or leave them out")
		}
		return nil
	}
	s.Dimensions = slices.Clone(s.Dimensions)
	if err := s.checkDimensions(); err != nil {
		return err
	}
	if len(s.Channels) == 0 {
		s.Channels = []string{"field"}
	}
	if s.Method.fromPaper() && len(s.Delays) == 0 {
		s.Delays = []int{1}
	}
	if s.Method.fromPaper() && s.Scale == 0 {
		s.Scale = ScaleNone
	}
	if s.Directions == 0 {
		s.Directions = min(max(min(1<<23/s.Width(), 128), 32, min(s.Rank, MaxDirections)*s.parts()+basisMargin), MaxDirections, s.Width())
	}
	if s.History == 0 {
		s.History = min(DefaultFieldHistory, MaxValues/max(s.Directions, 1))
	}
	switch {
	case len(s.Channels) > 1:
		return refusal.New(ErrInvalid, "a field has one name, and %d are given: its points go by its dimensions", len(s.Channels))
	case s.Directions < 0:
		return refusal.New(ErrInvalid, "the directions are %d: give a count, or 0 for the default", s.Directions)
	case s.Directions > MaxDirections:
		return refusal.New(ErrLimit, "a basis of %d directions is more than the limit of %d", s.Directions, MaxDirections)
	case s.History > MaxValues/s.Directions:
		return refusal.New(ErrLimit, "a history of %d snapshots is more than the limit of %d for %d directions: retain fewer", s.History, MaxValues/s.Directions, s.Directions)
	case s.field().Memory() > maxFieldBytes:
		return refusal.New(ErrLimit, "a basis of %d directions for %s would take %.3g GiB, and the limit is %.3g GiB: give fewer directions, or a lower rank",
			s.Directions, phrase.Count(s.Width(), "value"), float64(s.field().Memory())/(1<<30), float64(maxFieldBytes)/(1<<30))
	}
	return nil
}

func (s *Settings) checkDimensions() error {
	if len(s.Dimensions) > MaxDimensions {
		return refusal.New(ErrLimit, "%d dimensions are more than the limit of %d: merge some", len(s.Dimensions), MaxDimensions)
	}
	values := float64(s.parts())
	for _, n := range s.Dimensions {
		if n < 1 {
			return refusal.New(ErrInvalid, "the dimensions are %v: each must be 1 or more", s.Dimensions)
		}
		values *= float64(n)
	}
	if values > MaxFieldValues {
		return refusal.New(ErrLimit, "a snapshot of dimensions %v has %.0f values, and the limit is %d: take a region, or every other point",
			s.Dimensions, values, MaxFieldValues)
	}
	return nil
}

func (s *Settings) field() field.Config {
	c := field.Config{Width: s.Width(), Basis: s.Directions, History: s.History, Horizon: s.Window + halfLivesRetained*s.HalfLife}
	if s.Step != nil && c.Horizon > 0 {
		c.Horizon = math.Ceil(c.Horizon / *s.Step)
	}
	return c
}

// ofSeries returns the settings of the session of channels that analyses so many of a
// field's POD coefficients.
func (s Settings) ofSeries(rank int) Settings {
	s.Rank *= s.parts()
	s.Dimensions, s.Directions, s.Complex, s.Channels = nil, 0, false, make([]string, rank)
	s.MinFrequency, s.MaxFrequency, s.principal = nil, nil, true
	for j := range s.Channels {
		s.Channels[j] = "pod" + strconv.Itoa(j+1)
	}
	if s.Method.fromPaper() {
		// A field is one observable, and has nothing to be weighed against.
		s.Scale = ScaleNone
	}
	return s
}

// fieldMemory is Memory for a field.
func (s *Settings) fieldMemory() int64 {
	return s.field().Memory() + s.field().ReduceMemory() + s.ofSeries(s.Directions).Memory()
}

// mostSeries returns how many series the method takes as they are, by the length of the
// record. It would mix more, on an equal footing, and could lose the strongest. The paper's
// methods take any number, and for them it returns nil.
func (s *Settings) mostSeries() func(snapshots int) int {
	switch {
	case s.Method.fromPaper():
		return nil
	case s.Method == Subspace && len(s.Delays) > 0:
		return func(int) int { return s.Directions }
	case s.Method == Subspace:
		return func(int) int { return subspace.MaxComponents }
	}
	return func(n int) int { return multirate.MostChannels(n, true) }
}

// solveField solves the POD coefficients of the retained snapshots as a session's channels.
func (s *State) solveField() (*Result, error) {
	reduction := s.field.Reduce(s.settings.mostSeries())
	settings, stamps := s.settings.ofSeries(reduction.Rank), reduction.Stamps
	times := make([]float64, len(stamps))
	for k, stamp := range stamps {
		times[k] = stamp.Time
		if s.settings.Step != nil {
			times[k] = s.settings.StartTime + stamp.Time**s.settings.Step
		}
	}
	switch startsRun := func(s field.Stamp) bool { return s.NewRun }; {
	case settings.Step == nil || len(stamps) == 0:
	case stamps[0].Time == 0 || !slices.ContainsFunc(stamps, startsRun):
		settings.StartTime, times = times[0], nil
	default:
		// The oldest trajectory has lost its start, so no one start time serves them all.
		settings.Step, settings.StartTime = nil, 0
	}
	series, err := New(settings)
	if err != nil {
		return nil, err
	}
	from := 0
	for to := 1; to <= len(stamps); to++ {
		if to < len(stamps) && !stamps[to].NewRun {
			continue
		}
		batch := Batch{Values: reduction.Series[from*reduction.Rank : to*reduction.Rank], NewRun: from > 0}
		if times != nil {
			batch.Times = times[from:to]
		}
		series.Append(batch)
		from = to
	}
	return series.solve(view{settings: new(s.settings), reduction: reduction})
}

// describeField adds to the spectrum of a field's series what they do not know.
func (v view) describeField(s *Spectrum) {
	r, parts := v.reduction, v.settings.parts()
	s.Field = &FieldBasis{Dimensions: v.settings.Dimensions, Rank: r.Rank, DroppedEnergy: r.Dropped}
	if r.Known > 0 {
		s.Field.MaskedPoints = (v.settings.Width() - r.Known) / parts
	}
	s.Samples += r.Forgotten - r.ForgottenMissing
	s.Input.Received += r.Forgotten
	s.Input.Missing += r.ForgottenMissing
	for i := range s.Rejected {
		s.Rejected[i].Amplitude *= v.perPoint()
	}
	if r.Forgotten > 0 && len(r.Stamps) == v.settings.History {
		s.SamplesNeeded = 0
		s.Warnings = append(s.Warnings, fmt.Sprintf("Only the newest %s are analysed: a longer `history` would hold more.", phrase.Count(len(r.Stamps), "snapshot")))
	}
	if r.Held > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Where a point lacked a value, its last one stood in: %s in all.", phrase.Count(r.Held, "value")))
	}
	const notable = 1e-3
	switch {
	case r.Cut && r.Dropped > notable:
		s.Warnings = append(s.Warnings, fmt.Sprintf("This method takes %s of this record, and %s of the energy lies outside them, so smaller modes are missing: `method` exact takes them all.",
			phrase.Count(r.Rank, "direction"), percent(r.Dropped, 2)))
	case r.Full && r.Dropped > notable:
		s.Warnings = append(s.Warnings, fmt.Sprintf("The basis is full at %s, and %s of the energy lies outside it, so smaller modes may be missing: give more `directions`.",
			phrase.Count(v.settings.Directions, "direction"), percent(r.Dropped, 2)))
	}
}

// perPoint returns the factor from a norm over a field's points to their rms.
func (v view) perPoint() float64 {
	return 1 / math.Sqrt(max(float64(v.reduction.Known/v.settings.parts()), 1))
}

// Recent returns up to count of the newest samples of the analysed series, oldest first.
func (r *Result) Recent(count int) []Run {
	var runs []Run
	for _, t := range slices.Backward(r.history) {
		if n := min(t.len(), count); n > 0 {
			run := t.run()
			run.StartTime += float64(t.len()-n) * r.Spectrum.Step
			run.Values = run.Values[(t.len()-n)*len(t.channels):]
			runs, count = append(runs, run), count-n
		}
	}
	slices.Reverse(runs)
	return runs
}
