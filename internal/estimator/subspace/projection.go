package subspace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
	"github.com/koopstream/koopstream/internal/state"
)

// A projection maps many channels onto the leading principal components of their
// weighted correlation matrix. A nil projection leaves channels as they are.
type projection struct {
	scales     []float64   // each channel's deviation; 0 for a constant one
	directions [][]float64 // orthonormal, one a component
}

func newProjection(runs []retained.Run, components int) *projection {
	if len(runs[0].Values) <= components {
		return nil
	}
	return principal(modal.Weighted(runs))
}

// renewed returns the components of some samples if p holds under half of what they do,
// which would hide modes for good, and otherwise nil.
func (p *projection) renewed(runs []retained.Run) *projection {
	if p == nil {
		return nil
	}
	data, scales := modal.Weighted(runs)
	captured := func(p *projection) float64 {
		return mat.Norm(linalg.Mul(mat.NewDense(maxComponents, len(scales), slices.Concat(p.directions...)), data), 2)
	}
	if now := principal(data, scales); math.Sqrt2*captured(p) < captured(now) {
		return now
	}
	return nil
}

func principal(data *mat.Dense, scales []float64) *projection {
	p, q := &projection{scales: scales}, modal.Principal(data, maxComponents)
	for k := range maxComponents {
		p.directions = append(p.directions, mat.Col(nil, k, q))
	}
	return p
}

// apply returns the components of some runs.
func (p *projection) apply(runs ...retained.Run) []retained.Run {
	if p == nil {
		return runs
	}
	out := slices.Clone(runs)
	for i, r := range runs {
		out[i].Values = make([][]float64, len(p.directions))
		for k, direction := range p.directions {
			out[i].Values[k] = make([]float64, r.Len())
			for c, x := range r.Values {
				if p.scales[c] > 0 {
					kernel.Axpy(out[i].Values[k], direction[c]/p.scales[c], x)
				}
			}
		}
	}
	return out
}

// restore turns the components' amplitudes into the channels'.
func (p *projection) restore(amplitudes []complex128) []complex128 {
	if p == nil {
		return amplitudes
	}
	out := make([]complex128, len(p.scales))
	for k, direction := range p.directions {
		for c, d := range direction {
			out[c] += times(amplitudes[k], d*p.scales[c])
		}
	}
	return out
}

func (p *projection) code(c *state.Codec, channels int) {
	c.Floats(&p.scales)
	state.List(c, &p.directions, func(d *[]float64) {
		c.Floats(d)
		c.Check(len(*d) == channels && kernel.MaxAbs(*d) <= 10, "a principal direction")
	})
	c.Check(len(p.scales) == channels && len(p.directions) == maxComponents && kernel.MaxAbs(p.scales) <= math.MaxFloat64, "the principal components")
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func times(z complex128, x float64) complex128 { return complex(real(z)*x, imag(z)*x) }

// MaxComponents is the most channels that are analysed as they are, unless delays are given.
const MaxComponents = maxComponents
