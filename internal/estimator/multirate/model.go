package multirate

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/estimator/whittle"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A model is what a solve keeps to answer further questions.
type model struct {
	config estimator.Config
	modes  []whittle.Mode
	lines  []estimator.Line
	// runs are the newest samples, and scales their deviations. long says that the span began
	// before them, and longest is the length of its longest run.
	runs    []retained.Run
	scales  []float64
	long    bool
	longest int64
	// levels are the channels' offsets at the last sample, and slopes their change a step.
	levels, slopes []float64

	// newest is a fit to what the newest samples hold beside the modes that keep their phase.
	newest     *model
	fitsNewest sync.Once
}

func (m *model) Eigenfunction(line int, _ bool) (*estimator.Filter, error) {
	return modal.Eigenfunction(m.lines, line, m.scales, m.levels, m.longest)
}

func (m *model) POD(count int) (*estimator.POD, error) { return modal.POD(m.config, m.runs, count) }

// Forecast carries on the trend and each mode.
func (m *model) Forecast(steps int) ([][]float64, error) {
	last := m.runs[len(m.runs)-1]
	if n := len(m.runs); last.Len() < whittle.MinSegment && n > 1 && m.runs[n-2].Trajectory != last.Trajectory {
		return nil, errors.New("the newest run is too short to forecast from: send more samples, or use method exact")
	}
	out := m.course(1, steps, m.long)
	if !m.long {
		return out, nil
	}
	// A long stream's records end some way before its last sample, and averages have no phase.
	m.fitsNewest.Do(func() {
		rest := m.course(1-last.Len(), last.Len(), true)
		for c, x := range rest {
			kernel.Scale(x, -1)
			kernel.Axpy(x, 1, last.Values[c])
		}
		e := New(estimator.Config{Channels: len(rest), Tolerance: m.config.Tolerance, Window: float64(capacity(len(rest)))})
		e.Append(rest)
		if estimate, err := e.Solve(); err == nil && estimate.Model != nil {
			m.newest = estimate.Model.(*model)
		}
	})
	if m.newest != nil {
		for c, x := range m.newest.course(1, steps, false) {
			kernel.Axpy(out[c], 1, x)
		}
	}
	return out, nil
}

// course returns the trend and the modes for count steps, from so many after the last sample.
// With coherent, it leaves out the modes that lose their phase, or have died.
func (m *model) course(from, count int, coherent bool) [][]float64 {
	out := matrix(len(m.levels), count)
	for c, x := range out {
		for t := range x {
			x[t] = m.levels[c] + m.slopes[c]*float64(from+t)
		}
	}
	for _, mode := range m.modes {
		pole := mode.Exponent
		if mode.Kind == estimator.Sustained {
			pole = complex(0, mode.Angle())
		}
		if coherent && (mode.Kind == estimator.Resonance || mode.Wanders || mode.Drifting || math.Abs(real(pole))*float64(m.runs[len(m.runs)-1].Len()) > 10) {
			continue
		}
		lambda := cmplx.Exp(pole)
		for c, z := range slices.Clone(mode.Last) {
			z *= cmplx.Exp(scaled(pole, float64(from)))
			for t := 0; t < count && cmplx.Abs(z) > 1e-20*m.scales[c]; t++ {
				out[c][t] += real(z)
				z *= lambda
			}
		}
	}
	return out
}
