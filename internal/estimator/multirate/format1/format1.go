// Package format1 reads what stored format 1 holds of the default method: a decimation
// cascade, each of whose stages has its newest samples and, once those no longer reach
// back to the start, running Gram matrices and the envelopes of up to 16 demodulated lines.
//
// Older samples are gone, so what the sums say of the modes is worked out once, here.
// The constants of the layout and of the filters never change.
package format1

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/estimator/subspace"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

const (
	maxStages = 16
	// Sample k of a stage is the filter's output for the samples of the one above from
	// factor·k on.
	factor, taps = 4, 96
	// A stage answers for angles from bandTop/factor to bandTop, and overlap times further
	// on each side, once it has minSamples.
	bandTop, overlap = 2 * math.Pi * 0.28, 1.07
	minSamples       = 512
)

var lowPass = dsp.KaiserLowPass(taps, 2*math.Pi*0.1326, 11.8)

// A Past is a stored session, in steps of the input and the channels' units.
type Past struct {
	// Next and Trajectory are those of the next sample.
	Next, Trajectory int64
	// Runs are the newest samples. Under a window, the oldest of them may no longer count.
	Runs []retained.Run
	// Lines are the modes of the steps from First to Last, which include those of Runs,
	// largest first and with their phases at First. They have no Residual. Where Runs are
	// all that counts there are none, and First and Last are the ends of Runs.
	First, Last int64
	Lines       []estimator.Line
}

// A stage is the stream at one rate.
type stage struct {
	subspace.Stage
	level        int
	demodulators []demodulator
}

// Read reads the estimator of a session with these settings. After an error in c, the
// Past is empty.
func Read(c *state.Codec, config estimator.Config) Past {
	var p Past
	var count int
	state.Int(c, &p.Trajectory)
	state.Int(c, &p.Next)
	state.Int(c, &count)
	c.Check(p.Next >= 0 && p.Next < 1<<62 && count >= 0 && count <= maxStages, "the decimation cascade")
	if config.HalfLife > 0 {
		config.Window, config.HalfLife = 2*config.HalfLife/math.Ln2, 0
	}
	var stages []stage
	for level := 0; level < count && c.Err() == nil; level++ {
		s := stage{Stage: subspace.ReadStage(c, config), level: level}
		if s.Summed {
			state.List(c, &s.demodulators, func(d *demodulator) { d.read(c, s.Components) })
		}
		if c.Err() == nil {
			c.Check(len(s.demodulators) <= maxDemodulators && s.newest().End() <= p.Next>>(2*level), "a stage of the cascade")
		}
		stages = append(stages, s)
		config.Window /= factor
	}
	if c.Err() != nil {
		return Past{}
	}
	if count == 0 {
		return p
	}
	p.Runs = stages[0].Runs()
	p.First, p.Last = p.Runs[0].First, stages[0].newest().End()-1
	if !stages[0].Whole() {
		for i := 1; i < count; i++ {
			stages[i-1].flush(stages[i])
		}
		p.estimate(stages)
	}
	return p
}

func (s stage) newest() retained.Run {
	runs := s.Runs()
	return runs[len(runs)-1]
}

// flush gives the stage below the samples that had not reached it.
func (s stage) flush(below stage) {
	r := s.newest()
	first := max((max(s.Passed-taps+1, r.First)+factor-1)/factor, below.newest().End())
	end := (r.End()-taps)/factor + 1
	if r.End() < taps || first >= end {
		return
	}
	out := retained.Run{First: first, Trajectory: r.Trajectory}
	for _, x := range r.Between(factor*first, r.End()).Values {
		y := make([]float64, end-first)
		kernel.Decimate(y, x, lowPass, factor)
		out.Values = append(out.Values, y)
	}
	below.Add(out)
}

// decimation returns the input steps in one sample of the stage.
func (s stage) decimation() float64 { return math.Pow(factor, float64(s.level)) }

// step returns the input step on which a sample of the stage is centred.
func (s stage) step(index int64) float64 {
	return (taps-1)/2.0*(s.decimation()-1)/(factor-1) + float64(index)*s.decimation()
}

// gain returns the factor by which exp(exponent·step) reaches the stage.
func (s stage) gain(exponent complex128) complex128 {
	total := complex(1, 0)
	for range s.level {
		var sum complex128
		for j, h := range lowPass {
			sum += complex(h, 0) * cmplx.Exp(exponent*complex(float64(j)-(taps-1)/2.0, 0))
		}
		total, exponent = total*sum, exponent*factor
	}
	return total
}

// answersFor reports whether a line lies in the stage's band. One that would die out within
// the filters on the way to the stage of its frequency belongs to an earlier one.
func (s stage) answersFor(l estimator.Line, deepest bool) bool {
	pitch, widening := l.Angle(), overlap
	if width := math.Abs(l.Growth()); 16*width > pitch {
		pitch, widening = 16*width, 1.3+min(3*l.GrowthError/width, 1)
	}
	return (deepest || pitch*widening >= bandTop/factor) && (s.level == 0 || pitch < bandTop*widening && l.Angle() < bandTop*overlap)
}
