package hankel

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/estimator"
)

// A model answers questions about a fit. It never changes.
type model struct {
	fit    *fit
	lines  []line
	newest newest
}

func (m *model) Eigenfunction(index int, exact bool) (*estimator.Filter, error) {
	if index < 0 || index >= len(m.lines) {
		return nil, fmt.Errorf("there is no mode %d among %d", index, len(m.lines))
	}
	f, l := m.fit, &m.lines[index]
	factor, shift := complex(math.Sqrt(f.gram.Weight), 0), 0
	if exact {
		// ‖Yv‖² = |λ|² + residual², since the residual is orthogonal to Xv.
		if l.mode.Value == 0 {
			return nil, dmd.ErrZeroEigenvalue
		}
		norm := math.Hypot(cmplx.Abs(l.mode.Value), l.Residual)
		factor, shift = factor*cmplx.Rect(1/norm, -l.Angle()), 1
	}
	// The mode's phase is free. Fix it so that the eigenfunction is in phase with the
	// channel that shows it best.
	var best complex128
	for _, ch := range f.channels {
		if b := f.weight(l.mode, ch, 0) / complex(ch.spread, 0); cmplx.Abs(b) > cmplx.Abs(best)*(1+1e-6) {
			best = b
		}
	}
	factor *= cmplx.Rect(1, cmplx.Phase(best))

	filter := &estimator.Filter{Taps: make([][]complex128, f.config.Channels)}
	for c, n := range f.config.Delays {
		filter.Taps[c] = make([]complex128, n+shift)
	}
	v := f.Filter(l.mode)
	for _, ch := range f.channels {
		for j, tap := range v[ch.inX:][:ch.delays] {
			tap *= factor * complex(f.gain(ch), 0)
			if cmplx.IsNaN(tap) || cmplx.IsInf(tap) {
				return nil, errRange
			}
			filter.Taps[ch.index][j+shift] = tap
		}
	}
	return filter, nil
}

func (m *model) POD(count int) (*estimator.POD, error) { return m.pod(count), nil }

func (m *model) pod(count int) *estimator.POD {
	f := m.fit
	p := &estimator.POD{Rows: f.gram.Rows, Delays: slices.Clone(f.config.Delays), Scales: slices.Repeat([]float64{1}, f.config.Channels)}
	if len(f.channels) == 0 {
		return p
	}
	values, coordinates := f.POD(f.gram.Weight, count)
	for _, s := range values {
		p.SingularValues = append(p.SingularValues, s*f.unit)
	}
	for _, ch := range f.channels {
		p.Scales[ch.index] = ch.alpha
	}
	for _, v := range coordinates {
		// Channels that are all zeros have no columns in X.
		all := make([]float64, f.columnsBefore(f.config.Channels))
		for _, ch := range f.channels {
			copy(all[f.columnsBefore(ch.index):], v[ch.inX:][:ch.delays])
		}
		p.Coordinates = append(p.Coordinates, all)
	}
	return p
}

// columnsBefore returns the sum of the delays of the channels before c.
func (f *fit) columnsBefore(c int) int {
	sum := 0
	for _, n := range f.config.Delays[:c] {
		sum += n
	}
	return sum
}

// doubtfulGrowth is the most e-folds that a forecast lets a mode grow by where the
// record does not show that it grows. It is not 0, because a trend is a pair of
// large modes that cancel but for a minute growth.
const doubtfulGrowth = 0.05

// start returns the n samples that a forecast starts from, and how many steps the
// newest sample is beyond them.
func (m *model) start() (samples [][]float64, behind int64, err error) {
	n, held := m.fit.config.longest(), len(m.newest.samples[0])
	if held == n {
		return m.newest.samples, 0, nil
	}
	if c := m.fit.record.Chunks[len(m.fit.record.Chunks)-1]; c.LastTrajectory == m.newest.trajectory {
		return c.Tail, m.newest.step - c.Last, nil
	}
	return nil, 0, fmt.Errorf("a forecast starts from the last %d samples, and the newest run has %d: send %d more", n, held, n-held)
}

func (m *model) Forecast(steps int) ([][]float64, error) {
	if steps < 0 {
		return nil, errors.New("a forecast cannot have a negative number of steps")
	}
	f := m.fit
	samples, behind, err := m.start()
	if err != nil {
		return nil, err
	}
	out := make([][]float64, f.config.Channels)
	for c := range out {
		out[c] = make([]float64, steps)
	}
	if len(m.lines) == 0 {
		return out, nil
	}
	now := f.evaluate(samples)
	for i := range m.lines {
		l := &m.lines[i]
		for _, ch := range f.channels {
			// The channel's last column is n − delays steps before the last sample.
			ahead := behind + int64(f.config.longest()-ch.delays) + 1
			l.addForecast(out[ch.index], f.weight(l.mode, ch, ch.delays-1)*now[l.place], ahead, ch.delays)
		}
	}
	for _, x := range out {
		if k := slices.IndexFunc(x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); k >= 0 {
			return nil, fmt.Errorf("the forecast grows beyond the range of floating point after %d steps: ask for fewer", k)
		}
	}
	return out, nil
}

// addForecast adds Re(value·λ^(ahead+k)) to each x[k], with |λ| held to what the
// record supports.
func (l *line) addForecast(x []float64, value complex128, ahead int64, delays int) {
	growth, most := l.Growth(), math.Inf(1)
	certain := l.GrowthError > 0 && math.Abs(growth) > 4*l.GrowthError && l.kind != noise
	switch {
	case !certain && growth < 0 && (l.kind == steady || l.kind == broad && l.coherence < 0):
		growth = 0 // noise alone made it seem to decay
	case l.kind == noise && l.Angle()*float64(delays) > 2*math.Pi:
		growth = min(growth, -l.GrowthError) // noise has no future; a slower line may be part of a trend
	case !certain:
		most = doubtfulGrowth
	}
	// Powers are taken afresh for each batch, so that rounding does not build up.
	const batch = 256
	for start := 0; start < len(x) && value != 0; start += batch {
		t := float64(ahead + int64(start))
		if growth*t < -60 {
			return
		}
		z := value * cmplx.Rect(math.Exp(min(growth*t, most)), l.Angle()*t)
		step := cmplx.Rect(math.Exp((min(growth*(t+batch), most)-min(growth*t, most))/batch), l.Angle())
		for k := start; k < min(start+batch, len(x)); k++ {
			x[k] += real(z)
			z *= step
		}
	}
}
