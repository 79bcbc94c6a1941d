package multirate

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// filterLength returns the samples that it takes to tell a mode from its image at
// the negative frequency and from its larger neighbours, but no more than it lasts.
func filterLength(own *candidate, all []*candidate, most int) int {
	apart := max(min(own.Angle(), 2*(math.Pi-own.Angle())), 1e-12)
	_, size := own.strongest()
	for _, c := range all {
		if _, other := c.strongest(); c != own && c.reason == "" && other > size/100 {
			apart = min(apart, 2*cmplx.Abs(c.Exponent-own.Exponent))
		}
	}
	return int(max(min(8*math.Pi/apart, 1.5/math.Abs(own.Growth()), float64(most)), min(8, float64(most))))
}

// modeFilter returns taps that pass a mode with gain 1 and stop offsets, straight
// trends, its own image, and the other modes that so many samples resolve. Of such
// taps they are the least in a Hann-weighted norm, so that what else there is leaks little.
func modeFilter(own *candidate, all []*candidate, length int) ([]complex128, error) {
	type term struct {
		s     complex128
		power float64 // of the index
	}
	terms := []term{{own.Exponent, 0}}
	stop := func(s complex128, power float64) {
		for _, t := range terms {
			if cmplx.Abs(cmplx.Exp(t.s-s)-1)*float64(length) < 1 && (t.power == power || t.s == own.Exponent) {
				return
			}
		}
		if 2*len(terms) < length && len(terms) < 40 && math.Abs(real(s))*float64(length) < 30 {
			terms = append(terms, term{s, power})
		}
	}
	stop(cmplx.Conj(own.Exponent), 0)
	stop(0, 0)
	stop(0, 1)
	for _, c := range all {
		if c.reason == "" {
			stop(c.Exponent, 0)
			stop(cmplx.Conj(c.Exponent), 0)
		}
	}

	values, weights := make([][]complex128, len(terms)), make([]float64, length)
	for j := range weights {
		weights[j] = math.Pow(math.Sin(math.Pi*float64(j+1)/float64(length+1)), 2)
	}
	for i, t := range terms {
		z, step := complex(1, 0), cmplx.Exp(t.s)
		for j := range length {
			if values[i], z = append(values[i], z), z*step; t.power > 0 {
				values[i][j] *= complex(float64(j)/float64(length), 0)
			}
		}
	}
	gram, unit := mat.NewCDense(len(terms), len(terms), nil), mat.NewCDense(len(terms), 1, nil)
	for a, x := range values {
		for b, y := range values[:a+1] {
			var sum complex128
			for j, w := range weights {
				sum += x[j] * complex(w*real(y[j]), -w*imag(y[j]))
			}
			gram.Set(a, b, sum)
			gram.Set(b, a, cmplx.Conj(sum))
		}
	}
	unit.Set(0, 0, 1)
	mix, err := linalg.Solve(gram, unit)
	if err != nil {
		return nil, err
	}
	taps := make([]complex128, length)
	for b, y := range values {
		for j, w := range weights {
			taps[j] += mix.At(b, 0) * complex(w*real(y[j]), -w*imag(y[j]))
		}
	}
	return taps, nil
}

// residual returns ‖φ(t+1) − λφ(t)‖ / ‖φ(t)‖ for a mode's eigenfunction φ, over a
// sample of the rung's rows, divided by the input steps in one of the rung's.
func (v *view) residual(c *candidate, all []*candidate) float64 {
	longest := 0
	for _, r := range v.runs {
		longest = max(longest, r.len())
	}
	taps, err := modeFilter(c, all, filterLength(c, all, min(longest/2, 256)))
	if err != nil {
		return 1
	}
	lambda := c.Eigenvalue()
	var miss, norm float64
	for _, r := range v.runs {
		for t := 0; t+len(taps) < r.len(); t += 1 + samplesIn(v.runs)/256 {
			var now, next complex128
			for k, x := range r.values {
				var a, b complex128
				for j, tap := range taps {
					a += complex(real(tap)*x[t+j], imag(tap)*x[t+j])
					b += complex(real(tap)*x[t+j+1], imag(tap)*x[t+j+1])
				}
				now, next = now+a*cmplx.Conj(c.Amplitudes[k]), next+b*cmplx.Conj(c.Amplitudes[k])
			}
			miss, norm = miss+lines.Power(next-lambda*now), norm+lines.Power(now)
		}
	}
	if norm == 0 {
		return 0
	}
	return math.Sqrt(miss/norm) / thinning(v.level)
}

// mostTaps bounds an eigenfunction's coefficients, over all channels.
const mostTaps = 1 << 19

// Eigenfunction gives every channel the same taps, weighed by the mode's share in it.
func (m *model) Eigenfunction(line int, _ bool) (*estimator.Filter, error) {
	c := m.modes[line]
	longest := m.steps
	if !c.view.archived {
		longest = 0
		for _, r := range c.view.runs {
			longest = max(longest, int64(float64(r.len())*thinning(c.view.level)))
		}
	}
	length := filterLength(c, m.modes, int(min(longest/2, int64(mostTaps/len(m.scales)))))
	if c.Angle() > 0 && float64(length)*cmplx.Abs(c.Exponent) < 1 {
		return nil, errors.New("this mode is too slow for a filter at the input's rate: stream the signal at a lower rate")
	}
	taps, err := modeFilter(c, m.modes, length)
	if err != nil {
		return nil, err
	}
	sides := 2.0
	if c.Angle() == 0 || c.Angle() == math.Pi {
		sides = 1
	}
	// The eigenfunction has the phase of the channel in which the mode is clearest.
	var reference complex128
	for k, a := range c.Amplitudes {
		if a /= complex(m.scales[k], 0); m.scales[k] > 0 && cmplx.Abs(a) > cmplx.Abs(reference) {
			reference = a
		}
	}
	filter := &estimator.Filter{Taps: make([][]complex128, len(m.scales))}
	for k, scale := range m.scales {
		var weight complex128
		if scale > 0 {
			weight = cmplx.Conj(c.Amplitudes[k]/complex(scale, 0)) * cmplx.Rect(sides/(scale*c.Size*c.Size), cmplx.Phase(reference))
		}
		for _, tap := range taps {
			filter.Taps[k] = append(filter.Taps[k], weight*tap)
			filter.Constant -= weight * tap * complex(m.levels[k], 0)
		}
	}
	return filter, nil
}
