package multirate

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A remainder is what a projection leaves of the channels. Eight components are
// enough to find many modes but not to hold all their shapes, so each mode's share
// in the remainder is measured and added to its amplitudes.
type remainder struct {
	record lines.Record // laid out as the view's
	errors []float64    // of an amplitude measured in each channel
}

// remainder returns nil where there is no projection, or nothing to measure in.
func (v *view) remainder() *remainder {
	if v.projection == nil || len(v.record) == 0 {
		return nil
	}
	var raw []run
	for _, r := range v.runs {
		whole := v.held[slices.IndexFunc(v.held, func(h run) bool { return h.end() >= r.end() })]
		whole.trajectory = r.trajectory
		raw = append(raw, whole.between(r.first, r.end()))
	}
	left, _ := detrended(raw)
	out := &remainder{errors: make([]float64, v.config.Channels)}
	for _, r := range left {
		for k, component := range v.projection.apply(r).values {
			for c, x := range r.values {
				kernel.Axpy(x, -v.projection.directions[k][c]*v.projection.scales[c], component)
			}
		}
		for c, x := range r.values {
			out.errors[c] = math.Hypot(out.errors[c], math.Sqrt2*floats.Norm(x, 2)/float64(samplesIn(left)))
		}
	}
	out.record = record(left)
	return out
}

// shares returns a mode's amplitude in each channel of the remainder, by regression on
// its envelope in the components. It takes c before export.
func (r *remainder) shares(c *candidate) []complex128 {
	shares := make([]complex128, len(r.errors))
	var energy float64
	for i, t := range c.view.record {
		n := float64(len(t.Mask))
		stretches := max(2*max(math.Abs(c.Growth()), c.wander)*n, 1+8*c.unsteadiness)
		if c.Angle() > 0 {
			stretches = min(stretches, c.Angle()*n/(4*math.Pi))
		}
		count := int(max(min(stretches, n/2), 1))
		left := lines.Demodulate(r.record[i], c.Angle(), count).Stretches
		for j, s := range lines.Demodulate(t, c.Angle(), count).Stretches {
			z := c.coefficient(s.Values)
			energy += s.Count * lines.Power(z)
			for k, value := range left[j].Values {
				shares[k] += value * cmplx.Conj(z) * complex(s.Count, 0)
			}
		}
	}
	for k := range shares {
		if shares[k] /= complex(energy, 0); !(energy > 0) {
			shares[k] = 0
		}
	}
	return shares
}

// coefficient returns the multiple of c's amplitudes that is nearest to some others.
func (c *candidate) coefficient(amplitudes []complex128) complex128 {
	var sum complex128
	var norm float64
	for k, a := range c.Amplitudes {
		sum, norm = sum+cmplx.Conj(a)*amplitudes[k], norm+lines.Power(a)
	}
	if norm == 0 {
		return 0
	}
	return sum / complex(norm, 0)
}
