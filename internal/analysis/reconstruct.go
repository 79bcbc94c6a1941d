package analysis

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

// A Reconstruction is samples that are made on demand, since all together may not fit
// in memory.
type Reconstruction struct {
	// StartTime is that of the first of Steps samples, which are Step apart.
	StartTime, Step float64
	Steps           int
	// A sample has Width values: one at each place of Dimensions, or two if it is Complex.
	Width      int
	Dimensions []int
	Complex    bool

	view view
	// mean says that the samples have the offsets in them.
	mean bool
	// series returns sample k as weights of the series.
	series func(k int) []complex128
}

// Reconstruct returns the sum of the chosen modes or, with no choice, of all modes and the
// mean and trend. A nil start is that of the span used, and 0 steps reach to its end.
func (r *Result) Reconstruct(choices []Choice, start *float64, steps int) (*Reconstruction, error) {
	if err := r.ready(); err != nil {
		return nil, err
	}
	s := &r.Spectrum
	from := *cmp.Or(start, &s.StartTime)
	if !(math.Abs(from) <= resample.MaxValue) {
		return nil, refusal.New(ErrInvalid, "the start time is %g: give a finite one", from)
	}
	count := float64(steps)
	if steps == 0 {
		count = math.Round((s.EndTime-from)/s.Step) + 1
	}
	switch {
	case count < 1:
		return nil, refusal.New(ErrInvalid, "no sample lies between the start at %g and the record's end at %g: give a count of steps", from, s.EndTime)
	case count > MaxValues:
		return nil, refusal.New(ErrLimit, "a reconstruction of %.0f steps is more than the limit of %d: ask for fewer", count, MaxValues)
	}
	places, err := r.pickAll(choices)
	if err != nil {
		return nil, err
	}
	var terms []term
	for i, t := range r.terms {
		if len(choices) == 0 || slices.Contains(places, i) {
			terms = append(terms, t)
		}
	}
	whole := len(choices) == 0
	first := (from - s.PhaseTime) / s.Step
	return r.reconstruction(from, int(count), whole, func(k int) []complex128 {
		sum := make([]complex128, len(s.SeriesNames()))
		for _, t := range terms {
			cmplxs.AddScaled(sum, cmplx.Exp(t.exponent*complex(first+float64(k), 0)), t.initial)
		}
		if !whole {
			return sum
		}
		for j, mean := range s.Means {
			sum[j] += complex(mean, 0)
		}
		for j, slope := range s.Trends {
			sum[j] += complex(slope*(from+float64(k)*s.Step-(s.StartTime+s.EndTime)/2), 0)
		}
		return sum
	})
}

// Continuation is Forecast for any session, a field's too.
func (r *Result) Continuation(steps int) (*Reconstruction, error) {
	run, err := r.forecast(steps)
	if err != nil {
		return nil, err
	}
	width := len(r.Spectrum.SeriesNames())
	return r.reconstruction(run.StartTime, len(run.Values)/width, true, func(k int) []complex128 {
		return cmplxs.Complex(make([]complex128, width), run.Values[k*width:][:width], make([]float64, width))
	})
}

// reconstruction refuses samples that leave the range of floating point. Sums of
// exponentials are largest at an end.
func (r *Result) reconstruction(start float64, steps int, mean bool, series func(int) []complex128) (*Reconstruction, error) {
	for _, k := range []int{0, steps - 1} {
		if !(cmplxs.Norm(series(k), 1) <= 1e300) {
			return nil, refusal.New(ErrInvalid, "a mode overflows within %s from time %g: keep closer to the record", phrase.Count(steps, "step"), start)
		}
	}
	return &Reconstruction{
		StartTime: start, Step: r.Spectrum.Step, Steps: steps,
		Width: r.view.settings.Width(), Dimensions: r.Dimensions(), Complex: r.Spectrum.Complex,
		view: r.view, mean: mean, series: series,
	}, nil
}

// AppendSample appends the values of sample k, with NaN at masked points.
func (c *Reconstruction) AppendSample(values []float64, k int) []float64 {
	weights := c.series(k)
	if c.Complex {
		for _, z := range c.view.expand(weights, c.mean) {
			values = append(values, real(z), imag(z))
		}
		return values
	}
	sample := cmplxs.Real(make([]float64, len(weights)), weights)
	if c.view.reduction != nil {
		sample = c.view.reduction.Expand(sample, c.mean)
	}
	return append(values, sample...)
}
