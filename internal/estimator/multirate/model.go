package multirate

import (
	"errors"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/hankel"
	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
)

// A model is what a solve keeps to answer further questions.
type model struct {
	config Config
	modes  []*candidate
	scales []float64
	steps  int64
	// levels are the channels' offsets at the last sample, and slopes their change a step.
	levels, slopes []float64
	held           []run // the newest samples at the input's rate
}

// Forecast carries on the trend and each mode.
func (m *model) Forecast(steps int) ([][]float64, error) {
	levels, finals, err := m.state()
	if err != nil {
		return nil, err
	}
	out := make([][]float64, len(levels))
	for k := range out {
		out[k] = make([]float64, steps)
		for t := range out[k] {
			out[k][t] = levels[k] + m.slopes[k]*float64(t+1)
		}
		for j, c := range m.modes {
			z, lambda := finals[j][k], cmplx.Exp(c.forecastExponent())
			for t := 0; t < steps && lines.Power(z/complex(m.scales[k], 0)) > 1e-40; t++ {
				z *= lambda
				out[k][t] += real(z)
			}
		}
	}
	return out, nil
}

// state returns the levels and the modes' amplitudes at the last sample. A new
// trajectory that has not reached every rung yet is fitted at the input's rate.
func (m *model) state() (levels []float64, finals [][]complex128, err error) {
	newest, stale := m.held[len(m.held)-1], false
	var exponents []complex128
	for _, c := range m.modes {
		runs := c.view.runs
		stale = stale || runs[len(runs)-1].trajectory != newest.trajectory || len(m.held) > 1 && c.kind == resonance && c.finalTime == c.view.last
		finals, exponents = append(finals, c.final), append(exponents, c.forecastExponent())
	}
	if !stale {
		return m.levels, finals, nil
	}
	samples := record([]run{newest})
	if len(samples) == 0 || newest.len() < 4*len(exponents)+8 {
		return nil, nil, errors.New("the newest run is too short to forecast from: send more samples, or use method exact")
	}
	fit, err := lines.NewFit(samples, exponents, 0)
	if err != nil {
		return nil, nil, err
	}
	for j := range finals {
		finals[j] = fit.At(j, 0, float64(newest.len()-1))
	}
	for k := range m.levels {
		level, _ := fit.Trend(k, 0, float64(newest.len()-1))
		levels = append(levels, level)
	}
	return levels, finals, nil
}

// POD is the paper's, of the newest samples at the input's rate.
func (m *model) POD(count int) (*estimator.POD, error) {
	longest := slices.MaxFunc(m.held, func(a, b run) int { return a.len() - b.len() }).len()
	delays := max(min(128, 2*mostColumns/m.config.Channels), 1)
	if m.config.Delays > 0 {
		delays = m.config.Delays
	}
	e := hankel.New(estimator.Config{
		Channels: m.config.Channels,
		Delays:   slices.Repeat([]int{max(min(delays, longest/2), 1)}, m.config.Channels),
		Rank:     1, // of the DMD, which is not wanted here
	}, hankel.Exact)
	for _, r := range m.held {
		e.Append(r.values)
		e.Break(estimator.NewTrajectory)
	}
	estimate, err := e.Solve()
	if err != nil {
		return nil, err
	}
	if estimate.Model == nil {
		return nil, fmt.Errorf("a POD needs %d more samples", estimate.Needed)
	}
	return estimate.Model.POD(count)
}
