package analysis

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

// maxProducts bounds the work of one answer: filter taps × samples.
const maxProducts = 2e11

// A Choice picks a mode by ID or, if Near is set, by frequency. The zero Choice
// picks the largest oscillation.
type Choice struct {
	ID   *uint32
	Near *float64
}

// An Eigenfunction is a mode's filter and its values along trajectories.
type Eigenfunction struct {
	Mode Mode
	// Filter has the coefficients of each channel, oldest sample first.
	Filter   [][]complex128
	Constant complex128
	Runs     []EigenfunctionRun
}

// An EigenfunctionRun is an eigenfunction along one run, one value a step. A
// value's time is that of the oldest sample under the filter.
type EigenfunctionRun struct {
	Number    int
	StartTime float64
	Re, Im    []float64
}

// ready refuses a question that needs a model while there is none.
func (r *Result) ready() error {
	if r.model == nil {
		return refusal.New(ErrPrecondition, "there are too few samples: %s", r.Spectrum.lack("window or half-life"))
	}
	return nil
}

// pick returns the place of the chosen mode.
func (r *Result) pick(choice Choice) (int, error) {
	modes := r.Spectrum.Modes
	switch {
	case choice.Near != nil:
		return r.nearest(*choice.Near)
	case choice.ID != nil:
		if i := slices.IndexFunc(modes, func(m Mode) bool { return m.ID == *choice.ID }); i >= 0 {
			return i, nil
		}
		return 0, refusal.New(ErrNotFound, "no mode has id %d: pick one from the present spectrum, or pick by frequency", *choice.ID)
	}
	if i := slices.IndexFunc(modes, func(m Mode) bool { return m.oscillates() }); i >= 0 {
		return i, nil
	}
	return 0, refusal.New(ErrNotFound, "the spectrum has no oscillation: send more samples, or pick another mode by id or by frequency")
}

// nearest returns the place of the mode that is meant by the frequency f: the
// nearest, unless a larger one has the better claim.
func (r *Result) nearest(f float64) (int, error) {
	modes := r.Spectrum.Modes
	if !(math.Abs(f) <= math.MaxFloat64) || f < 0 && !r.Spectrum.Complex {
		return 0, refusal.New(ErrInvalid, "the frequency is %g: give a finite one, and zero or above unless the samples are complex", f)
	}
	if len(modes) == 0 {
		return 0, refusal.New(ErrNotFound, "the spectrum has no modes: send more samples")
	}
	distance := func(i int) float64 { return math.Abs(modes[i].Frequency - f) }
	best := 0
	for i := range modes {
		if distance(i) < distance(best) {
			best = i
		}
	}
	for i := range best {
		if outshines(&modes[i], &modes[best], f) {
			return i, nil
		}
	}
	return best, nil
}

// outshines reports whether a mode is meant by f, though a smaller one is nearer.
// A frequency is typed with few digits, and beside a line the paper's methods list
// its transients and the noise.
func outshines(large, near *Mode, f float64) bool {
	apart := math.Abs(large.Frequency - near.Frequency)
	broad := math.Abs(near.GrowthRate) > 2*math.Pi*apart
	if large.oscillates() && (broad || !near.oscillates()) {
		return math.Abs(large.Frequency-f) <= 0.05*math.Abs(f)
	}
	return large.size > 10*near.size && math.Abs(large.Frequency-f) <= math.Abs(near.Frequency-f)+0.005*math.Abs(f)
}

// tracks returns the samples that a caller brought, or else the history.
func (r *Result) tracks(runs []Run) ([]track, error) {
	if len(runs) == 0 {
		return r.history, nil
	}
	if r.Spectrum.Field != nil {
		return nil, refusal.New(ErrPrecondition, "a field's answers are along its own snapshots: bring no runs")
	}
	width := len(r.Spectrum.SeriesNames())
	var tracks []track
	for i, run := range runs {
		switch {
		case len(run.Values) == 0 || len(run.Values)%width != 0:
			return nil, refusal.New(ErrInvalid, "run %d has %s: give whole samples of %s", i+1, phrase.Count(len(run.Values), "value"), phrase.Count(width, "channel"))
		case !(math.Abs(run.StartTime) <= resample.MaxValue):
			return nil, refusal.New(ErrInvalid, "run %d starts at time %g: give a finite time", i+1, run.StartTime)
		case !(kernel.MaxAbs(run.Values) <= resample.MaxValue):
			return nil, refusal.New(ErrInvalid, "run %d has a value that is missing or above %g in size: split the run there", i+1, resample.MaxValue)
		}
		t := track{number: i + 1, start: run.StartTime, channels: make([][]float64, width)}
		for c := range t.channels {
			t.channels[c] = make([]float64, len(run.Values)/width)
			for k := range t.channels[c] {
				t.channels[c][k] = run.Values[k*width+c]
			}
		}
		tracks = append(tracks, t)
	}
	return tracks, nil
}

// A bank is a real filter over all channels.
type bank struct {
	taps     [][]float64
	constant float64
}

// parts splits a complex filter into its real and imaginary parts.
func parts(f *estimator.Filter) []bank {
	re, im := bank{constant: real(f.Constant)}, bank{constant: imag(f.Constant)}
	for _, taps := range f.Taps {
		a, b := make([]float64, len(taps)), make([]float64, len(taps))
		for j, tap := range taps {
			a[j], b[j] = real(tap), imag(tap)
		}
		re.taps, im.taps = append(re.taps, a), append(im.taps, b)
	}
	return []bank{re, im}
}

// evaluate applies the filters to each track that is as long as the longest of
// them. The tracks returned have one channel a filter.
func evaluate(filters []bank, tracks []track) ([]track, error) {
	length, taps := reach(filters)
	points := 0
	for _, t := range tracks {
		points += max(0, t.len()-length+1)
	}
	if points*len(filters) > MaxValues || float64(points)*float64(taps) > maxProducts {
		return nil, refusal.New(ErrLimit, "%s of %s in all, at %s, are too much for one answer: bring fewer samples at a time, or ask for fewer functions",
			phrase.Count(len(filters), "filter"), phrase.Count(taps, "coefficient"), phrase.Count(points, "point"))
	}
	var results []track
	for _, t := range tracks {
		if t.len() < length {
			continue
		}
		result := track{number: t.number, start: t.start}
		part := make([]float64, t.len()-length+1)
		for _, f := range filters {
			sum := slices.Repeat([]float64{f.constant}, len(part))
			for c, taps := range f.taps {
				if len(taps) > 0 {
					kernel.Dots(part, t.channels[c], 1, taps)
					kernel.Axpy(sum, 1, part)
				}
			}
			if !(kernel.MaxAbs(sum) <= math.MaxFloat64) {
				return nil, refusal.New(ErrInvalid, "the values of run %d overflow the filter: give them in the session's units", t.number)
			}
			result.channels = append(result.channels, sum)
		}
		results = append(results, result)
	}
	return results, nil
}

// reach returns the length of the longest filter, and the taps of all.
func reach(filters []bank) (length, total int) {
	length = 1
	for _, f := range filters {
		for _, taps := range f.taps {
			length, total = max(length, len(taps)), total+len(taps)
		}
	}
	return length, total
}

// along evaluates filters on the runs that a caller brought, of which one must
// be long enough, or else on the history.
func (r *Result) along(filters []bank, runs []Run) ([]track, error) {
	tracks, err := r.tracks(runs)
	if err != nil {
		return nil, err
	}
	values, err := evaluate(filters, tracks)
	if err == nil && len(runs) > 0 && len(values) == 0 {
		length, _ := reach(filters)
		return nil, refusal.New(ErrInvalid, "no run is as long as the filter: bring at least %s", phrase.Count(length, "consecutive sample"))
	}
	return values, err
}

// Eigenfunction returns the chosen mode's filter, and its values on the given
// runs or, with none, on the retained history. With exact, the paper's methods
// give the exact mode in place of the projected one.
func (r *Result) Eigenfunction(choice Choice, runs []Run, exact bool) (*Eigenfunction, error) {
	if err := r.ready(); err != nil {
		return nil, err
	}
	i, err := r.pick(choice)
	if err != nil {
		return nil, err
	}
	filter, err := r.model.Eigenfunction(i, exact)
	if err != nil {
		return nil, refusal.New(ErrPrecondition, "%v", err)
	}
	values, err := r.along(parts(filter), runs)
	if err != nil {
		return nil, err
	}
	e := &Eigenfunction{Mode: r.Spectrum.Modes[i], Filter: filter.Taps, Constant: filter.Constant}
	for _, t := range values {
		e.Runs = append(e.Runs, EigenfunctionRun{t.number, t.start, t.channels[0], t.channels[1]})
	}
	return e, nil
}
