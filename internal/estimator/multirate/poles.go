package multirate

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/subspace"
)

// A pole is a candidate from the canonical correlations.
type pole struct {
	*candidate
	filters  *subspace.Pole
	presence float64
}

// poles returns the poles of the rung, largest first and in or out of its band, and
// the line that sweeps through them, if there is one.
func (v *view) poles() ([]pole, *candidate, error) {
	if v.rows == nil {
		return nil, nil, nil
	}
	parts := v.rows.parts()
	problem := subspace.Problem{Gram: v.rows.gram(0, len(parts)), Channels: len(v.scales), MostOrder: mostOrder}
	for _, rows := range parts {
		problem.Rows += rows
	}
	if v.config.Rank > 0 {
		problem.MostOrder = v.config.Rank
	}
	solution, err := subspace.Solve(problem)
	if err != nil {
		return nil, nil, err
	}
	if v.order, v.past = solution.Order, solution.Past; len(parts) < 2 || !slices.ContainsFunc(solution.Poles, func(p subspace.Pole) bool {
		return v.owns(imag(p.Exponent), seam) || v.near(p.Exponent, 0)
	}) {
		return nil, nil, nil
	}

	shares, peaks := make([][]subspace.Share, len(solution.Poles)), make([]peak, len(parts))
	transform := fourier.NewFFT(1 << bits.Len(uint(4*v.half-1)))
	for i, rows := range parts {
		gram := v.rows.gram(i, i+1)
		for j, share := range solution.Shares(gram, rows) {
			shares[j] = append(shares[j], share)
		}
		peaks[i] = highestPeak(gram, rows, len(v.scales), transform)
	}
	poles := make([]pole, len(solution.Poles))
	for j := range poles {
		poles[j] = v.newPole(&solution.Poles[j], solution.Poles[j].Scatter(shares[j]))
	}
	poles = slices.DeleteFunc(poles, func(p pole) bool { return !p.finite() })
	sortBySize(poles, func(p pole) float64 { _, a := p.strongest(); return a })
	return poles, v.sweep(peaks), nil
}

func (v *view) newPole(p *subspace.Pole, scatter subspace.Scatter) pole {
	c := &candidate{kind: resonance, view: v, wander: scatter.Wander, phaseTime: v.first, final: make([]complex128, len(p.Shape))}
	c.Line = estimator.Line{
		Exponent:    p.Exponent,
		Amplitudes:  slices.Clone(p.Shape),
		AngleError:  scatter.AngleError,
		GrowthError: scatter.GrowthError,
		Half:        estimator.Reading{Angle: imag(p.Exponent) + scatter.HalfShift, Error: math.Sqrt2 * scatter.AngleError},
	}
	start := v.rows.head()
	c.phaseTime = float64(start.first)
	for k, a := range p.First(start.between(start.first, start.first+int64(v.half)).values) {
		size := cmplx.Abs(p.Shape[k])
		if scatter.Presence < 0.25 && c.decay() > 0 {
			// The correlations miss what a ring-down spends within the first row.
			size = max(size, cmplx.Abs(a)*math.Sqrt(meanSquare(c.decay(), v.samples)))
		}
		c.Amplitudes[k] = cmplx.Rect(size, cmplx.Phase(a))
		c.AmplitudeErrors = append(c.AmplitudeErrors, size*scatter.AmplitudeError)
	}

	_, amplitude := c.strongest()
	width := math.Abs(c.Growth())
	var sharp float64 // a narrow peak is a mode before its width is known
	if width < 0.1*c.Angle() {
		sharp = 0.04 * c.Angle()
	}
	switch {
	case amplitude == 0:
		c.reason = noPower
	case cmplx.Abs(c.Exponent)*v.samples < 2*math.Pi:
		c.reason = tooSlow
	case width > 0.7 || c.Angle() > 0 && width > 0.6*c.Angle():
		c.reason = tooBrief
	case !(max(c.AngleError, c.GrowthError) < max(width/2, 0.2/float64(v.half), sharp)):
		c.reason = tooVague
	}
	return pole{c, p, scatter.Presence}
}

// aim sets the state from which a pole is forecast, out of the newest samples less
// the lines and the trend.
func (v *view) aim(p pole) {
	newest := v.runs[len(v.runs)-1]
	if p.finalTime = v.last; newest.len() < v.half {
		return
	}
	if v.fit != nil {
		rest := v.fit.Residual[len(v.fit.Residual)-1]
		if r := (run{first: rest.First, values: rest.Values}); r.end() == newest.end() {
			newest = r
		}
	}
	p.final, p.finalTime = p.filters.Next(newest.between(newest.end()-int64(v.half), newest.end()).values), float64(newest.end())
}
