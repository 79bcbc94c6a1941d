package subspace

import (
	"errors"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
)

// A model is what a solve keeps to answer further questions.
type model struct {
	config config
	modes  []*mode
	lines  []estimator.Line
	held   []retained.Run
	// scales are the channels' deviations, levels their offsets at the last sample, and
	// slopes the change of those a step.
	scales, levels, slopes []float64
	// longest is the length of the longest run.
	longest int64
}

func (m *model) Eigenfunction(line int, _ bool) (*estimator.Filter, error) {
	return modal.Eigenfunction(m.lines, line, m.scales, m.levels, m.longest)
}

func (m *model) POD(count int) (*estimator.POD, error) {
	return modal.POD(m.config.Config, m.held, count)
}

// Forecast carries on the trend and each mode.
func (m *model) Forecast(steps int) ([][]float64, error) {
	out := make([][]float64, len(m.levels))
	for c := range out {
		out[c] = make([]float64, steps)
		for t := range out[c] {
			out[c][t] = m.levels[c] + m.slopes[c]*float64(t+1)
		}
	}
	for _, mode := range m.modes {
		if mode.next == nil {
			return nil, errors.New("the newest run is too short to forecast from: send more samples, or use method exact")
		}
		lambda := cmplx.Exp(mode.forecastExponent())
		for c, z := range mode.next {
			for t := 0; t < steps && m.scales[c] > 0 && power(times(z, 1/m.scales[c])) > 1e-40; t++ {
				out[c][t] += real(z)
				z *= lambda
			}
		}
	}
	return out, nil
}
