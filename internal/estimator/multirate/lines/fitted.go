package lines

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"
)

// At returns a line's complex amplitude in each channel at sample t of a
// trajectory, counted from its first.
func (f *Fit) At(line, trajectory int, t float64) []complex128 {
	s, p := f.Exponents[line], f.parts[trajectory]
	e := cmplx.Exp(times(s, t-float64(origin(s, len(f.record[trajectory].Mask)))))
	values := make([]complex128, f.record.Channels())
	for c := range values {
		values[c] = e * complex(p.coefficients.At(trendTerms+2*line, c), -p.coefficients.At(trendTerms+2*line+1, c))
	}
	return values
}

// Amplitude returns the root mean square of a line's amplitude in a channel.
func (f *Fit) Amplitude(line, channel int) float64 {
	var energy float64
	i := trendTerms + 2*line
	for _, p := range f.parts {
		a, b := p.coefficients.At(i, channel), p.coefficients.At(i+1, channel)
		energy += (a*a + b*b) * (p.gram.At(i, i) + p.gram.At(i+1, i+1))
	}
	return math.Sqrt(energy / f.record.Samples())
}

// Strongest returns the channel in which a line is largest, and its amplitude.
func (f *Fit) Strongest(line int) (channel int, amplitude float64) {
	for c := range f.record.Channels() {
		if a := f.Amplitude(line, c); a > amplitude {
			channel, amplitude = c, a
		}
	}
	return channel, amplitude
}

// Trend returns the parabola of a channel at sample t of a trajectory, and its
// mean slope a sample.
func (f *Fit) Trend(channel, trajectory int, t float64) (level, slope float64) {
	n, k := len(f.record[trajectory].Mask), f.parts[trajectory].coefficients
	u := centred(t, n)
	return k.At(0, channel) + k.At(1, channel)*u + k.At(2, channel)*(u*u-1.0/3), 2 * k.At(1, channel) / float64(n)
}

// Errors returns the standard errors of a line's growth and angle, given each
// channel's noise level near it. Crowding is how many times the other lines
// raise them. Channels may share their noise, so only the best one counts.
func (f *Fit) Errors(line int, noise []float64) (growth, angle, crowding float64) {
	weights, best, most := make([]float64, len(noise)), 0, 0.0
	for c, level := range noise {
		if ratio := f.Amplitude(line, c) / math.Sqrt(level); ratio > most {
			best, most = c, ratio
		}
	}
	weights[best] = 1 / noise[best]
	hessian, _ := f.normalEquations(weights)
	span := float64(f.record.Span())
	solve, err := solver(hessian)
	if err != nil {
		return 1 / span, 1 / span, 1
	}
	unit := mat.NewDense(2*len(f.Exponents), 2, nil)
	unit.Set(2*line, 0, 1)
	unit.Set(2*line+1, 1, 1)
	variance := solve(unit)
	growth, angle = math.Sqrt(variance.At(2*line, 0))/span, math.Sqrt(variance.At(2*line+1, 1))/span
	if isReal(f.Exponents[line]) {
		angle = growth
	}
	alone := math.Sqrt(24/f.record.Samples()) / (most * span)
	return growth, angle, max(1, angle/alone)
}

// Envelope returns a line, with what the fit leaves near it, over equal
// stretches of the last trajectory.
func (f *Fit) Envelope(line, stretches int) Envelope {
	last := len(f.Residual) - 1
	e := Demodulate(f.Residual[last], imag(f.Exponents[line]), stretches)
	for _, s := range e.Stretches {
		for c, a := range f.At(line, last, s.Time-float64(f.Residual[last].First)) {
			s.Values[c] += a
		}
	}
	return e
}
