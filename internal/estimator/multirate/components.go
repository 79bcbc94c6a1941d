package multirate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// maxComponents is the most that are analysed. More channels are reduced to their leading
// principal components.
const maxComponents = 32

// components are mixtures of the channels that are as nearly independent as their spectra can
// make them, since the likelihood takes them to be. They never change once made.
type components struct {
	// levels and scales are each channel's offset and unit.
	levels, scales []float64
	// unmix has each component's weights on the scaled channels, and mix its share in them.
	unmix, mix [][]float64
	// quanta has the step to which each scaled channel is rounded.
	quanta []float64
}

func (p *components) count() int { return len(p.unmix) }

// MostChannels returns how many channels a record of n samples has analysed as they are.
// Whitening more than a short record can tell apart would only mix them, unless they are
// principal components, which it only scales.
func MostChannels(n int, principal bool) int {
	if principal {
		return min(maxComponents, max(n/2, 8))
	}
	return min(maxComponents, max(n/8, 8))
}

// newComponents finds those of some samples. Unless they must serve for later samples too,
// directions in which these have nothing are left out.
func newComponents(runs []retained.Run, lasting, principal bool) *components {
	data, deviations := modal.Weighted(runs)
	channels, n := data.Dims()
	p := &components{}
	for c, deviation := range deviations {
		var level, largest float64
		for _, r := range runs {
			for _, v := range r.Values[c] {
				level += v / float64(n)
			}
			largest = max(largest, kernel.MaxAbs(r.Values[c]))
		}
		scale := deviation
		if scale == 0 {
			scale = largest + 1e-100
		}
		p.levels, p.scales = append(p.levels, level), append(p.scales, scale)
		p.quanta = append(p.quanta, quantum(runs, c, largest, deviation)/scale)
	}
	if channels == 1 {
		p.unmix, p.mix = [][]float64{{1}}, [][]float64{{1}}
		return p
	}
	flat, _ := modal.Detrend(runs)
	modal.Divide(flat, deviations)
	plain := mat.NewDense(channels, n, nil)
	for c := range channels {
		row := plain.RawRowView(c)[:0]
		for _, r := range flat {
			row = append(row, r.Values[c]...)
		}
	}
	var basis mat.Matrix = mat.NewDiagDense(channels, slices.Repeat([]float64{1}, channels))
	if most := MostChannels(n, principal); channels > most {
		basis = modal.Principal(data, most)
	}
	unmix := whitening(linalg.Mul(basis.T(), plain), basis, lasting)
	separate(unmix, linalg.Mul(unmix, plain))
	parts := linalg.Mul(unmix, plain)
	count, _ := unmix.Dims()
	for k := range count {
		p.unmix = append(p.unmix, mat.Row(nil, k, unmix))
	}
	// The shares undo the weights where those can be undone, and are regressions otherwise.
	var mix mat.Dense
	if count < channels || mix.Inverse(unmix.T()) != nil {
		mix = *linalg.Mul(parts, plain.T())
		mix.Scale(1/float64(n), &mix)
	}
	for k := range count {
		p.mix = append(p.mix, mat.Row(nil, k, &mix))
	}
	return p
}

// whitening returns the weights on the channels that make uncorrelated components of unit
// variance, from their coordinates in a basis.
func whitening(coordinates *mat.Dense, basis mat.Matrix, all bool) *mat.Dense {
	const resolved = 1e-12 // of the largest variance, as far as their products go
	count, n := coordinates.Dims()
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(mat.NewSymDense(count, mat.DenseCopyOf(linalg.Mul(coordinates, coordinates.T())).RawMatrix().Data), true) {
		return mat.DenseCopyOf(basis.T())
	}
	eigen.VectorsTo(&vectors)
	values, weights := eigen.Values(nil), linalg.Mul(vectors.T(), basis.T())
	_, channels := weights.Dims()
	var kept []float64
	for k, value := range slices.Backward(values) {
		row := weights.RawRowView(k)
		if value > resolved*values[count-1] {
			kernel.Scale(row, math.Sqrt(float64(n)/value))
		} else if !all && kept != nil {
			break
		}
		kept = append(kept, row...)
	}
	return mat.NewDense(len(kept)/channels, channels, kept)
}

// separate rotates whitened components, and their weights, until their covariances within
// bands of frequency are as diagonal as can be: second-order blind identification, by the
// Jacobi rotations of Cardoso and Souloumiac.
func separate(weights, parts *mat.Dense) {
	count, n := parts.Dims()
	n = min(n, 1<<14)
	bins, z := mat.NewDense(count, 2*(n/2+1), nil), make([]complex128, n/2+1)
	energies, total := make([]float64, len(z)), 0.0
	for k := range count {
		dsp.RealFFT(z, parts.RawRowView(k)[:n])
		for i, v := range z {
			bins.RawRowView(k)[2*i], bins.RawRowView(k)[2*i+1] = real(v), imag(v)
			energies[i], total = energies[i]+power(v), total+power(v)
		}
	}
	// The bands have equal energy, and enough bins that the rotation cannot make a line of noise.
	bands := float64(max(min(len(z)/24, 48), 2))
	var covariances []*mat.Dense
	for from, to, sum := 0, 1, 0.0; to <= len(z); to++ {
		if sum += energies[to-1]; sum > total/bands || to == len(z) {
			band := bins.Slice(0, count, 2*from, 2*to)
			covariances, from, sum = append(covariances, linalg.Mul(band, band.T())), to, 0
		}
	}
	rotate := func(x, y []float64, cos, sin float64) {
		for i := range x {
			x[i], y[i] = cos*x[i]+sin*y[i], cos*y[i]-sin*x[i]
		}
	}
	for sweep, turned := 0, true; turned && sweep < 16; sweep++ {
		turned = false
		for a := range count {
			for b := range a {
				var on, off float64
				for _, c := range covariances {
					difference, sum := c.At(a, a)-c.At(b, b), 2*c.At(a, b)
					on, off = on+difference*difference-sum*sum, off+2*difference*sum
				}
				sin, cos := math.Sincos(math.Atan2(off, on) / 4)
				// Components that are both white have no best rotation.
				if math.Abs(sin) < 0.01 || math.Hypot(on, off)-on < 1e-3*total*total/(bands*float64(count*count)) {
					continue
				}
				turned = true
				rotate(weights.RawRowView(a), weights.RawRowView(b), cos, sin)
				for _, c := range covariances {
					rotate(c.RawRowView(a), c.RawRowView(b), cos, sin)
					for i := range count {
						row := c.RawRowView(i)
						row[a], row[b] = cos*row[a]+sin*row[b], cos*row[b]-sin*row[a]
					}
				}
			}
		}
	}
}

// quantum returns the step to which a channel's largest values are rounded, in decimal or in
// binary digits. A signal of a few levels is not taken for a rounded one.
func quantum(runs []retained.Run, channel int, largest, deviation float64) float64 {
	const tried, fewestLevels = 64, 16
	var values []float64
	for _, r := range runs {
		for _, v := range r.Values[channel] {
			if v = math.Abs(v); v > largest/4 && len(values) < tried && !slices.Contains(values, v) {
				values = append(values, v)
			}
		}
	}
	step := 0x1p-50 * largest
	for _, base := range []float64{2, 10} {
		for q := math.Pow(base, math.Floor(math.Log(deviation/fewestLevels)/math.Log(base))); len(values) >= fewestLevels/2 && q > max(step, 1e-13*largest); q /= base {
			if !slices.ContainsFunc(values, func(v float64) bool { return math.Abs(math.Remainder(v, q)) > 0x1p-50*largest }) {
				step = q
			}
		}
	}
	return step
}

// largestComponent bounds them, so that their squares and sums stay finite.
const largestComponent = 1e120

// apply returns the components of some runs.
func (p *components) apply(runs []retained.Run) []retained.Run {
	out := slices.Clone(runs)
	for i, r := range runs {
		n := r.Len()
		all, x := make([]float64, p.count()*n), make([]float64, n)
		out[i].Values = slices.Collect(slices.Chunk(all, n))
		for c, values := range r.Values {
			level, unit := p.levels[c], 1/p.scales[c]
			for t, v := range values {
				x[t] = (v - level) * unit
			}
			if !(kernel.MaxAbs(x) < largestComponent) {
				for t, v := range x {
					x[t] = max(-largestComponent, min(v, largestComponent))
				}
			}
			for k, weights := range p.unmix {
				kernel.Axpy(out[i].Values[k], weights[c], x)
			}
		}
	}
	return out
}

// rounding returns each component's variance from the rounding of the channels.
func (p *components) rounding() []float64 {
	out := make([]float64, p.count())
	for k, weights := range p.unmix {
		for c, w := range weights {
			out[k] += w * w * p.quanta[c] * p.quanta[c] / 12
		}
	}
	return out
}

// restore turns the components' values into the channels', less their levels.
func restore[T float64 | complex128](p *components, values []T, times func(T, float64) T) []T {
	out := make([]T, len(p.scales))
	for k, shares := range p.mix {
		for c, share := range shares {
			out[c] += times(values[k], share*p.scales[c])
		}
	}
	return out
}

func (p *components) amplitudes(z []complex128) []complex128 { return restore(p, z, scaled) }

func (p *components) values(x []float64) []float64 {
	return restore(p, x, func(v, factor float64) float64 { return v * factor })
}

// deviations does so for independent errors.
func (p *components) deviations(x []float64) []float64 {
	out := make([]float64, len(p.scales))
	for k, shares := range p.mix {
		for c, share := range shares {
			out[c] = math.Hypot(out[c], x[k]*share*p.scales[c])
		}
	}
	return out
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func scaled(z complex128, a float64) complex128 { return complex(a*real(z), a*imag(z)) }
