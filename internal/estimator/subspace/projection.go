package subspace

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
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
	return principal(weighted(runs))
}

// renewed returns the components of some samples if p holds under half of what they do,
// which would hide modes for good, and otherwise nil.
func (p *projection) renewed(runs []retained.Run) *projection {
	if p == nil {
		return nil
	}
	data, scales := weighted(runs)
	captured := func(p *projection) float64 {
		return mat.Norm(linalg.Mul(mat.NewDense(maxComponents, len(scales), slices.Concat(p.directions...)), data), 2)
	}
	if now := principal(data, scales); math.Sqrt2*captured(p) < captured(now) {
		return now
	}
	return nil
}

// principal finds the components by orthogonal iteration, whose cost grows only linearly
// with the number of channels.
func principal(data *mat.Dense, scales []float64) *projection {
	const iterations = 6
	random := rand.New(rand.NewPCG(1, 2))
	q := mat.NewDense(len(scales), maxComponents, nil)
	q.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, q)
	for range iterations {
		next, _, err := linalg.QR(linalg.Mul(data, linalg.Mul(data.T(), q)))
		if err != nil {
			break
		}
		q = next
	}
	p := &projection{scales: scales}
	for k := range maxComponents {
		p.directions = append(p.directions, mat.Col(nil, k, q))
	}
	return p
}

// weighted returns each channel's samples as a row of mean 0 and deviation 1 to 3, by the
// share of its power that is in peaks, and its own deviation. At equal deviations, a tone
// in one channel would count for no more than the noise in any other.
func weighted(runs []retained.Run) (*mat.Dense, []float64) {
	flat, trends := modal.Detrend(runs)
	scales, n := modal.Deviations(trends), retained.Count(runs)
	modal.Divide(flat, scales)
	size := 1 << (bits.Len(uint(n)) - 1)
	data, spectrum := mat.NewDense(len(scales), n, nil), make([]complex128, size/2+1)
	for c := range scales {
		row := data.RawRowView(c)[:0]
		for _, r := range flat {
			row = append(row, r.Values[c]...)
		}
		dsp.RealFFT(spectrum, row[n-size:])
		kernel.Scale(row, math.Sqrt(1+8*peakShare(spectrum[1:])))
	}
	return data, scales
}

// peakShare returns the share of a spectrum's power that stands far above the median of
// its octave.
func peakShare(spectrum []complex128) float64 {
	const standsOut, minBins = 25, 32
	var powers []float64
	inPeaks, total := 0.0, math.SmallestNonzeroFloat64
	for from, to := 0, min(minBins, len(spectrum)); from < len(spectrum); from, to = to, 2*to {
		powers = powers[:0]
		for k := from; k < to; k += 1 + (to-from)/64 {
			powers = append(powers, power(spectrum[k]))
		}
		slices.Sort(powers)
		for _, z := range spectrum[from:to] {
			total += power(z)
			if power(z) > standsOut*powers[len(powers)/2] {
				inPeaks += power(z)
			}
		}
	}
	return inPeaks / total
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
