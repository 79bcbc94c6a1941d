package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

// The defaults and limits of questions.
const (
	DefaultForecastSteps = 100
	// MaxForecastValues bounds steps × channels, so that a forecast fits a message.
	MaxForecastValues = 1_000_000
	DefaultPODCount   = 6
)

// A HarmonicAverage is the mean of x(t)·exp(−2πi·f·(t − StartTime)) over a run.
// Unless f is 0, the run's mean is first taken from x: the limit is the same, but
// a large mean would swamp a small tone in any run of finite length.
type HarmonicAverage struct {
	Number    int
	StartTime float64
	Samples   int
	// Averages has one a channel.
	Averages []complex128
}

// HarmonicAverage returns the average at frequency f of each given run or, with
// none, of each retained one.
func (r *Result) HarmonicAverage(f float64, runs []Run) ([]HarmonicAverage, error) {
	if r.Spectrum.Field != nil {
		return nil, refusal.New(ErrPrecondition, "a field has no channels to average: ask for a mode's shape")
	}
	step := r.Spectrum.Step
	if step == 0 || len(runs) == 0 && len(r.history) == 0 {
		return nil, refusal.New(ErrPrecondition, "there are too few samples: send some first")
	}
	if !(math.Abs(f*step) <= 0.5+1e-12) {
		return nil, refusal.New(ErrInvalid, "the frequency is %g: give one up to the Nyquist frequency, %g", f, 0.5/step)
	}
	tracks, err := r.tracks(runs)
	if err != nil {
		return nil, err
	}
	var out []HarmonicAverage
	for _, t := range tracks {
		n := t.len()
		sin, cos := make([]float64, n), make([]float64, n)
		for k := range n {
			sin[k], cos[k] = math.Sincos(-2 * math.Pi * f * step * float64(k))
		}
		average := HarmonicAverage{Number: t.number, StartTime: t.start, Samples: n}
		for _, x := range t.channels {
			if f != 0 {
				x = slices.Clone(x)
				floats.AddConst(-floats.Sum(x)/float64(n), x)
			}
			average.Averages = append(average.Averages, complex(kernel.Dot(x, cos)/float64(n), kernel.Dot(x, sin)/float64(n)))
		}
		if r.Spectrum.Complex {
			average.Averages = pair(average.Averages)
		}
		out = append(out, average)
	}
	return out, nil
}

// A POD is the singular value decomposition of X/√m.
type POD struct {
	SingularValues, EnergyFractions []float64
	// Coordinates has one right singular vector a basis function.
	Coordinates [][]float64
	Basis       []BasisRun
	Delays      []int
	Rows        int64
}

// A BasisRun is the POD basis along one run.
type BasisRun struct {
	Number    int
	StartTime float64
	// Functions has one slice a basis function, with one value a step.
	Functions [][]float64
}

// POD returns the decomposition with the coordinates of count basis functions,
// 0 for the default, and with basis their values on the retained history.
func (r *Result) POD(count int, basis bool) (*POD, error) {
	if count < 0 {
		return nil, refusal.New(ErrInvalid, "the count is %d: give 1 or more", count)
	}
	if err := r.ready(); err != nil {
		return nil, err
	}
	if count == 0 {
		count = DefaultPODCount
	}
	d, err := r.model.POD(count)
	if err != nil {
		return nil, refusal.New(ErrPrecondition, "%v", err)
	}
	p := &POD{SingularValues: d.SingularValues, EnergyFractions: energyFractions(d.SingularValues), Coordinates: d.Coordinates, Delays: d.Delays, Rows: d.Rows}
	if !basis {
		return p, nil
	}
	var filters []bank
	for i, v := range d.Coordinates {
		if d.SingularValues[i] == 0 {
			break
		}
		var f bank
		for c, n := range d.Delays {
			taps := make([]float64, n)
			kernel.Axpy(taps, d.Scales[c]/d.SingularValues[i], v)
			f.taps, v = append(f.taps, taps), v[n:]
		}
		filters = append(filters, f)
	}
	values, err := evaluate(filters, r.history)
	if err != nil {
		return nil, err
	}
	for _, t := range values {
		p.Basis = append(p.Basis, BasisRun{t.number, t.start, t.channels})
	}
	return p, nil
}

// energyFractions returns each square's share of the sum of squares, for values
// that descend.
func energyFractions(values []float64) []float64 {
	shares := make([]float64, len(values))
	if len(values) > 0 && values[0] > 0 {
		var sum float64
		for i, v := range values {
			shares[i] = (v / values[0]) * (v / values[0])
			sum += shares[i]
		}
		kernel.Scale(shares, 1/sum)
	}
	return shares
}

// Forecast continues the signal for so many steps, 0 for the default, from the
// step after the last sample.
func (r *Result) Forecast(steps int) (Run, error) {
	if r.Spectrum.Field != nil {
		return Run{}, refusal.New(ErrPrecondition, "a field's forecast does not fit one answer: ask Reconstruct for it")
	}
	return r.forecast(steps)
}

func (r *Result) forecast(steps int) (Run, error) {
	width := len(r.Spectrum.SeriesNames())
	switch most := MaxForecastValues / width; {
	case steps < 0:
		return Run{}, refusal.New(ErrInvalid, "the forecast has %d steps: give 1 or more", steps)
	case steps > most:
		return Run{}, refusal.New(ErrLimit, "a forecast of %d steps is more than the limit of %d for %s: ask for fewer", steps, most, phrase.Count(width, "channel"))
	case steps == 0:
		steps = DefaultForecastSteps
	}
	if err := r.ready(); err != nil {
		return Run{}, err
	}
	channels, err := r.model.Forecast(steps)
	if err != nil {
		return Run{}, refusal.New(ErrPrecondition, "%v", err)
	}
	t := track{number: 1, start: r.next, channels: channels}
	if len(r.history) > 0 {
		t.number = r.history[len(r.history)-1].number
	}
	run := t.run()
	for i, v := range run.Values {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return Run{}, refusal.New(ErrInvalid, "a growing mode overflows after %s: ask for fewer", phrase.Count(i/width, "step"))
		}
	}
	return run, nil
}
