package hankel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/cli/systems"
	"github.com/koopstream/koopstream/internal/estimator"
)

const (
	dt        = 0.01
	tolerance = 1e-3
)

// settings returns the defaults, with these delays for the channels.
func settings(delays ...int) config {
	return config{Config: estimator.Config{Channels: len(delays), Delays: delays, Threshold: 1e-10, Tolerance: tolerance}}
}

func (c config) start() estimator.Estimator { return New(c.Config, c.Algorithm) }

func ranked(rank int, delays ...int) config {
	c := settings(delays...)
	c.Rank = rank
	return c
}

// sample returns f at count times, dt apart.
func sample(count int, f func(t float64) float64) []float64 {
	x := make([]float64, count)
	for k := range x {
		x[k] = f(float64(k) * dt)
	}
	return x
}

func tone(hz, t float64) float64 { return math.Cos(2 * math.Pi * hz * t) }

// gaussian returns a source of unit white noise.
func gaussian(seed int) func() float64 { return rand.New(rand.NewPCG(uint64(seed), 7)).NormFloat64 }

func generate(tb testing.TB, s systems.System, o systems.Options, count int) []float64 {
	tb.Helper()
	g, err := s.New(o)
	if err != nil {
		tb.Fatal(err)
	}
	return g.Next(count)
}

func solved(tb testing.TB, e estimator.Estimator) *estimator.Estimate {
	tb.Helper()
	estimate, err := e.Clone().Solve()
	if err != nil {
		tb.Fatal(err)
	}
	return estimate
}

// solve analyses one run.
func solve(tb testing.TB, c config, channels ...[]float64) *estimator.Estimate {
	tb.Helper()
	e := c.start()
	e.Append(channels)
	return solved(tb, e)
}

// nearest returns the index of the line closest to an angle on the unit circle.
func nearest(e *estimator.Estimate, angle float64) int {
	best := 0
	for i := range e.Lines {
		if cmplx.Abs(e.Lines[i].Exponent-complex(0, angle)) < cmplx.Abs(e.Lines[best].Exponent-complex(0, angle)) {
			best = i
		}
	}
	return best
}

func angleOf(hz float64) float64     { return 2 * math.Pi * hz * dt }
func hertz(l estimator.Line) float64 { return l.Angle() / angleOf(1) }

func verdict(e *estimator.Estimate) estimator.Verdict { return estimator.Judge(e, tolerance).Verdict }

func warns(e *estimator.Estimate, words string) bool {
	return slices.ContainsFunc(e.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

func near(tb testing.TB, what string, got, want, within float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= within) {
		tb.Errorf("%s is %.10g, want %.10g within %g", what, got, want, within)
	}
}

// eigenfunction returns a line's values at the first count rows of some samples.
func eigenfunction(tb testing.TB, e *estimator.Estimate, line int, exact bool, count int, channels ...[]float64) []complex128 {
	tb.Helper()
	filter, err := e.Model.Eigenfunction(line, exact)
	if err != nil {
		tb.Fatal(err)
	}
	values := make([]complex128, count)
	for k := range values {
		values[k] = filter.Constant
		for c, taps := range filter.Taps {
			for j, tap := range taps {
				values[k] += tap * complex(channels[c][k+j], 0)
			}
		}
	}
	return values
}

func forecast(tb testing.TB, e *estimator.Estimate, steps int) [][]float64 {
	tb.Helper()
	x, err := e.Model.Forecast(steps)
	if err != nil {
		tb.Fatal(err)
	}
	return x
}
