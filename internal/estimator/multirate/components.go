package multirate

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
	"github.com/koopstream/koopstream/internal/state"
)

// A projection maps many channels onto the leading principal components of their
// weighed correlation matrix. A nil projection leaves channels as they are.
type projection struct {
	scales     []float64   // each channel's deviation; 0 for a constant one
	directions [][]float64 // orthonormal, one a component
}

// newProjection finds the components of some samples by subspace iteration, whose
// cost grows only linearly with the number of channels.
func newProjection(runs []run, components int) *projection {
	if len(runs[0].values) <= components {
		return nil
	}
	return principal(weighed(runs))
}

// renewed returns the components of some samples if p has stopped describing them,
// which would hide modes for good, and otherwise nil.
func (p *projection) renewed(runs []run) *projection {
	data, scales := weighed(runs)
	if now := principal(data, scales); p.captured(data) < 0.5*now.captured(data) {
		return now
	}
	return nil
}

func principal(data *mat.Dense, scales []float64) *projection {
	const components = mostComponents
	channels := len(scales)
	random := rand.New(rand.NewPCG(1, 2))
	q := mat.NewDense(channels, components, nil)
	q.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, q)
	for range 6 {
		next, _, err := linalg.QR(linalg.Mul(data, linalg.Mul(data.T(), q)))
		if err != nil {
			break
		}
		q = next
	}
	p := &projection{scales: scales}
	for k := range components {
		p.directions = append(p.directions, mat.Col(nil, k, q))
	}
	return p
}

// weighed returns each channel's deviation, and its samples as a row of mean 0 and
// deviation 1 to 3, by the share of its power that is in peaks. At equal deviations,
// a tone in one channel would count for no more than the noise in any other.
func weighed(runs []run) (*mat.Dense, []float64) {
	flat, trends := detrended(runs)
	scales, n := deviations(trends), samplesIn(runs)
	divide(flat, scales)
	transform := fourier.NewFFT(max(1<<(bits.Len(uint(n))-1), 2))
	data, coefficients := mat.NewDense(len(scales), n, nil), make([]complex128, transform.Len()/2+1)
	for c := range scales {
		row := data.RawRowView(c)[:0]
		for _, r := range flat {
			row = append(row, r.values[c]...)
		}
		if n >= transform.Len() {
			floats.Scale(math.Sqrt(1+8*peakShare(transform.Coefficients(coefficients, row[n-transform.Len():]))), row)
		}
	}
	return data, scales
}

// peakShare returns the share of a spectrum's power that stands far above the median
// of its octave.
func peakShare(coefficients []complex128) float64 {
	const standsOut, fewestBins = 25, 32
	var powers []float64
	inPeaks, total, bins := 0.0, math.SmallestNonzeroFloat64, len(coefficients)-1
	for from, to := 0, min(fewestBins, bins); from < bins; from, to = to, 2*to {
		octave := coefficients[from+1 : to+1]
		powers = powers[:0]
		for k := 0; k < len(octave); k += 1 + len(octave)/64 {
			powers = append(powers, lines.Power(octave[k]))
		}
		slices.Sort(powers)
		for _, z := range octave {
			if total += lines.Power(z); lines.Power(z) > standsOut*powers[len(powers)/2] {
				inPeaks += lines.Power(z)
			}
		}
	}
	return inPeaks / total
}

// captured returns the variance of weighed samples that lies within p's span.
func (p *projection) captured(data *mat.Dense) float64 {
	directions := mat.NewDense(len(p.directions), len(p.scales), slices.Concat(p.directions...))
	return math.Pow(mat.Norm(linalg.Mul(directions, data), 2), 2)
}

// apply returns the components of a run.
func (p *projection) apply(r run) run {
	if p == nil {
		return r
	}
	out := run{r.first, r.trajectory, make([][]float64, len(p.directions))}
	for k, direction := range p.directions {
		out.values[k] = make([]float64, r.len())
		for c, x := range r.values {
			if p.scales[c] > 0 {
				kernel.Axpy(out.values[k], direction[c]/p.scales[c], x)
			}
		}
	}
	return out
}

func (p *projection) applyAll(runs []run) []run {
	out := make([]run, len(runs))
	for i, r := range runs {
		out[i] = p.apply(r)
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
			out[c] += amplitudes[k] * complex(d*p.scales[c], 0)
		}
	}
	return out
}

// restoreErrors does the same for standard errors.
func (p *projection) restoreErrors(errors []float64) []float64 {
	if p == nil {
		return errors
	}
	out := make([]float64, len(p.scales))
	for k, direction := range p.directions {
		for c, d := range direction {
			out[c] = math.Hypot(out[c], errors[k]*d*p.scales[c])
		}
	}
	return out
}

func (p *projection) code(c *state.Codec, channels, components int) {
	c.Floats(&p.scales)
	state.List(c, &p.directions, func(d *[]float64) {
		c.Floats(d)
		c.Check(len(*d) == channels, "a principal direction")
	})
	c.Check(len(p.scales) == channels && len(p.directions) == components, "the principal components")
}
