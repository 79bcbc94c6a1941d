package subspace

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// maxOrder bounds the order where the settings do not.
	maxOrder = 64
	// A pole that loses more than maxWidth e-folds a step, or maxDamping a radian, is no mode.
	maxWidth, maxDamping = 0.7, 0.6
	// A pole whose power lies in less than brief of the record is a transient, and in less
	// than partial it is not stationary.
	brief, partial = 0.25, 0.6
)

// Why poles are left out.
const (
	tooVague = "its frequency and damping are too uncertain for it to be a mode"
	tooBrief = "it dies away within a cycle, so it describes the colour of the noise"
	tooSlow  = "it changes too little within the record to be told from a trend"
	tooSmall = "it is under 1e-5 of the largest mode, where rounding leaves lines of its own"
	noPower  = "it carries no power of its own"
	cancels  = "it is far larger than the signal, and other poles cancel it"
)

// A mode is a pole in the channels' units.
type mode struct {
	estimator.Line
	// pole is nil once least squares has refined the mode.
	pole      *Pole
	rejection string
	scatter   Scatter
	// shape has the amplitudes in the scaled components.
	shape []complex128
	// next has the complex amplitudes one step after the last sample, if they are known.
	next []complex128
}

// forecastExponent has no growth unless the record shows it beyond doubt.
func (m *mode) forecastExponent() complex128 {
	if m.Kind == estimator.Sustained && math.Abs(m.Growth()) < 4*m.GrowthError || m.pole != nil && m.Growth() > 0 {
		return complex(0, m.Angle())
	}
	return m.Exponent
}

// identify returns the poles with their jackknife errors, largest first.
func (s *span) identify() ([]*mode, error) {
	solution, err := Solve(Problem{Gram: s.rows.whole, Rows: float64(s.rows.Rows()), Channels: len(s.rows.scales), MostOrder: cmp.Or(s.config.Rank, maxOrder)})
	if err != nil || len(solution.Poles) == 0 || len(s.rows.edges) < 3 {
		return nil, err
	}
	shares := make([][]Share, len(solution.Poles))
	for i := range len(s.rows.edges) - 1 {
		for j, share := range solution.Shares(s.rows.part(i)) {
			shares[j] = append(shares[j], share)
		}
	}
	var modes []*mode
	for j := range solution.Poles {
		m := s.newMode(&solution.Poles[j], solution.Poles[j].Scatter(shares[j]))
		if m.finite() {
			modes = append(modes, m)
		}
	}
	s.rank(modes)
	for _, m := range modes {
		m.Drifting = m.Drifting || slices.ContainsFunc(modes, m.tradesWith)
	}
	return modes, nil
}

// tradesWith reports whether m and another oscillation of like size each have a part of
// the record to themselves, as the poles of a sweep do. Ring-downs come together.
func (m *mode) tradesWith(other *mode) bool {
	return other.Angle() > 0 && other.Size > m.Size/3 && max(m.scatter.Presence, other.scatter.Presence) < partial &&
		math.Abs(m.scatter.Centre-other.scatter.Centre) > brief
}

func (s *span) newMode(p *Pole, scatter Scatter) *mode {
	m := &mode{pole: p, scatter: scatter, Line: estimator.Line{
		Exponent: p.Exponent, Kind: estimator.Resonance, AngleError: scatter.AngleError, GrowthError: scatter.GrowthError,
		Half: estimator.Reading{Angle: imag(p.Exponent) + scatter.HalfShift, Error: math.Sqrt2 * scatter.AngleError},
	}}
	width, decay := math.Abs(m.Growth()), max(-m.Growth(), 0)
	// A tone that is there for only part of the record has come or gone.
	m.Drifting = scatter.Presence < partial && decay*s.samples*scatter.Presence < 1
	switch {
	case scatter.Presence < partial && width*s.samples > 1:
		m.Kind = estimator.Transient
	case m.Angle() > 0 && (decay*s.samples < 1 || decay < 2*m.GrowthError):
		m.Kind = estimator.Sustained
	}

	// The phase is that of the first row. So is the size of a ring-down, of which the
	// correlations miss what it spends within that row.
	first := p.First(s.rows.head())
	turn := cmplx.Rect(1, m.Angle()*float64(s.first-s.rows.first()))
	for k, a := range first {
		size := cmplx.Abs(p.Shape[k])
		if x := 2 * decay * s.samples; scatter.Presence < brief && x > 0 {
			size = max(size, cmplx.Abs(a)*math.Sqrt(-math.Expm1(-x)/x))
		}
		m.shape = append(m.shape, cmplx.Rect(size, cmplx.Phase(a*turn)))
	}
	m.Amplitudes = s.restore(m.shape)
	if s.projection != nil && (!s.summed || scatter.Presence >= partial) {
		s.expand(m)
	}
	initial := m.Amplitudes
	if m.Kind == estimator.Transient {
		initial = s.restore(first)
	}
	for c, a := range m.Amplitudes {
		m.Initial = append(m.Initial, cmplx.Abs(initial[c]))
		m.AmplitudeErrors = append(m.AmplitudeErrors, cmplx.Abs(a)*scatter.AmplitudeError)
	}

	var sharp float64 // a narrow peak is a mode before its width is known
	if width < 0.1*m.Angle() {
		sharp = 0.04 * m.Angle()
	}
	switch {
	case inner(m.shape, m.shape) == 0:
		m.rejection = noPower
	case cmplx.Abs(m.Exponent)*s.samples < 2*math.Pi:
		m.rejection = tooSlow
	case width > maxWidth || m.Angle() > 0 && width > maxDamping*m.Angle():
		m.rejection = tooBrief
	case !(max(m.AngleError, m.GrowthError) < max(width/2, 0.2/float64(s.rows.half), sharp)):
		m.rejection = tooVague
	}
	return m
}

// restore turns amplitudes of the scaled components into those of the channels.
func (s *span) restore(amplitudes []complex128) []complex128 {
	out := make([]complex128, len(amplitudes))
	for k, a := range amplitudes {
		out[k] = times(a, s.rows.scales[k])
	}
	return s.projection.restore(out)
}

// expand adds to a mode's amplitudes the part of its shape that the components do not
// span. The covariance of any channel with the pole's instrument is in proportion to its
// amplitude there.
func (s *span) expand(m *mode) {
	p := s.rows.half
	inComponents, inChannels := make([]complex128, len(m.shape)), make([]complex128, len(s.scales))
	for i, r := range s.components {
		re, im := make([]float64, max(r.Len()-p, 0)), make([]float64, max(r.Len()-p, 0))
		if len(re) == 0 {
			continue
		}
		for j, tap := range m.pole.instrument {
			kernel.Axpy(re, real(tap), r.Values[j/p][j%p:])
			kernel.Axpy(im, imag(tap), r.Values[j/p][j%p:])
		}
		for k, x := range r.Values {
			inComponents[k] += complex(kernel.Dot(re, x[p:]), kernel.Dot(im, x[p:]))
		}
		for c, x := range s.channels[i].Values {
			inChannels[c] += times(complex(kernel.Dot(re, x[p:]), kernel.Dot(im, x[p:])), s.scales[c])
		}
	}
	if norm := inner(inComponents, inComponents); norm != 0 {
		factor := inner(inComponents, m.shape) / norm
		for c, spanned := range s.restore(inComponents) {
			m.Amplitudes[c] += factor * (inChannels[c] - spanned)
		}
	}
}

// predict sets the state from which a pole is forecast, out of the newest samples less
// their free responses and their trend.
func (s *span) predict(m *mode, rest retained.Run) {
	if s.newest().Len() < s.rows.half {
		if m.Kind == estimator.Resonance {
			m.next = make([]complex128, len(s.scales))
		}
		return
	}
	state := m.pole.Next(rest.Between(rest.End()-int64(s.rows.half), rest.End()).Values)
	if norm := inner(m.shape, m.shape); norm != 0 {
		factor := inner(m.shape, state) / norm
		for _, a := range m.Amplitudes {
			m.next = append(m.next, factor*a)
		}
	}
}

// rank sets the modes' sizes, and sorts by them.
func (s *span) rank(modes []*mode) {
	for _, m := range modes {
		m.Size = 0
		for c, scale := range s.scales {
			if scale > 0 {
				m.Size = math.Hypot(m.Size, cmplx.Abs(m.Amplitudes[c])/scale)
			}
		}
	}
	slices.SortStableFunc(modes, func(a, b *mode) int { return cmp.Compare(b.Size, a.Size) })
}

// finite reports whether every number of m is.
func (m *mode) finite() bool {
	sum := cmplx.Abs(m.Exponent) + m.AngleError + m.GrowthError + m.Half.Angle + m.Half.Error
	for c, a := range m.Amplitudes {
		sum += cmplx.Abs(a) + m.Initial[c] + m.AmplitudeErrors[c]
	}
	return math.Abs(sum) <= math.MaxFloat64
}

// inner returns xᴴy.
func inner(x, y []complex128) (sum complex128) {
	for i, v := range x {
		sum += cmplx.Conj(v) * y[i]
	}
	return sum
}
