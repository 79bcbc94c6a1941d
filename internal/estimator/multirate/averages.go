package multirate

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// overlap is how many segments cover each sample. The window is sin⁴, whose side lobes fall
	// by 30 dB an octave, and whose squares then add up to nearly a constant.
	overlap = 4
	// windowVariance is that of its spectrum, in squared entries.
	windowVariance = 4.0 / 7
	// maxParts is the most parts that are kept apart. They merge in pairs as the stream grows.
	maxParts = 12
)

// averages are sums of a node's windowed periodograms, in consecutive parts of the stream.
type averages struct {
	length int // of a segment
	parts  []part
	// full is the number of segments in a part, less one.
	full int64
	// cross has the products of each pair of components, as real parts and then imaginary
	// ones, and weight the number of segments in them.
	cross  [][]float64
	weight float64

	windowed []float64
	bins     []complex128
	spectra  [][]float64
}

// A part is the sum over some segments.
type part struct {
	first, end, segments int64
	power                [][]float64
}

func averagesBytes(components, length int) int64 {
	return 4 * int64(length) * int64(components) * int64(maxParts+components+4)
}

var windows sync.Map

// window returns sin⁴ over n samples, scaled so that white noise keeps its variance.
func window(n int) []float64 {
	if w, ok := windows.Load(n); ok {
		return w.([]float64)
	}
	w := taper(n)
	windows.Store(n, w)
	return w
}

func taper(n int) []float64 {
	w := make([]float64, n)
	for t := range w {
		s := math.Sin(math.Pi * (float64(t) + 0.5) / float64(n))
		w[t] = s * s * s * s * math.Sqrt(128/(35*float64(n)))
	}
	return w
}

// add takes a segment, and forgets those that are more than a horizon before it.
func (a *averages) add(r retained.Run, horizon float64) {
	n, components := a.length/2, len(r.Values)
	if a.bins == nil {
		a.windowed, a.bins, a.spectra = make([]float64, a.length), make([]complex128, n+1), matrix(components, 2*n)
	}
	if a.cross == nil {
		a.cross = matrix(components*(components-1)/2, 2*n)
	}
	if k := len(a.parts) - 1; k < 0 || a.parts[k].segments > a.full || float64(r.End()-a.parts[k].first) > horizon/(maxParts-2) {
		a.begin(r, horizon)
	}
	p, w := &a.parts[len(a.parts)-1], window(a.length)
	p.end, p.segments, a.weight = r.End(), p.segments+1, a.weight+1
	for c, x := range r.Values {
		for t, v := range x {
			a.windowed[t] = w[t] * (v - x[n])
		}
		dsp.RealFFT(a.bins, a.windowed)
		sums := p.power[c]
		for k, z := range a.bins[1:] {
			sums[k] += float64(real(z)*real(z)) + float64(imag(z)*imag(z))
		}
		if components == 1 {
			return
		}
		re, im := a.spectra[c][:n], a.spectra[c][n:]
		for k, z := range a.bins[1:] {
			re[k], im[k] = real(z), imag(z)
		}
		for d, y := range a.spectra[:c] {
			pair := a.cross[c*(c-1)/2+d]
			yr, yi, sumRe, sumIm := y[:n], y[n:][:n], pair[:n], pair[n:][:n]
			for k, xr := range re {
				sumRe[k] += float64(xr*yr[k]) + float64(im[k]*yi[k])
				sumIm[k] += float64(im[k]*yr[k]) - float64(xr*yi[k])
			}
		}
	}
}

// begin starts a part at a segment.
func (a *averages) begin(r retained.Run, horizon float64) {
	for len(a.parts) > 0 && float64(r.End()-a.parts[0].end) > horizon {
		// The products are not kept by parts, and forget in proportion.
		share := max(1-float64(a.parts[0].segments)/a.weight, 0)
		for _, pair := range a.cross {
			kernel.Scale(pair, share)
		}
		a.parts, a.weight = a.parts[1:], a.weight*share
	}
	if len(a.parts) == maxParts {
		for i := range maxParts / 2 {
			p, q := a.parts[2*i], a.parts[2*i+1]
			for c, x := range p.power {
				kernel.Axpy(x, 1, q.power[c])
			}
			a.parts[i] = part{p.first, q.end, p.segments + q.segments, p.power}
		}
		a.parts, a.full = slices.Clip(a.parts[:maxParts/2]), 2*a.full+1
	}
	a.parts = append(a.parts, part{first: r.First, power: matrix(len(r.Values), a.length/2)})
}

func matrix(rows, columns int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, rows*columns), columns))
}

// mean returns the mean periodogram of some parts, and how many independent bins each of its
// entries is worth.
func mean(parts []part) (powers [][]float64, count float64) {
	powers = matrix(len(parts[0].power), len(parts[0].power[0]))
	for _, p := range parts {
		count += float64(p.segments)
	}
	for _, p := range parts {
		for c, x := range p.power {
			kernel.Axpy(powers[c], 1/count, x)
		}
	}
	return powers, count / overlap
}

// product returns the mean product of one component and the conjugate of another.
func (a *averages) product(c, d, entry int) complex128 {
	if c < d {
		return cmplx.Conj(a.product(d, c, entry))
	}
	pair := a.cross[c*(c-1)/2+d]
	return complex(pair[entry]/a.weight, pair[a.length/2+entry]/a.weight)
}

// peaks returns the angles of the sharp peaks in all the parts, where a weak line shows first,
// and in the newest, where a new one does.
func (a *averages) peaks() []float64 {
	bin := 2 * math.Pi / float64(a.length)
	powers, count := mean(a.parts)
	found := sharpPeaks(powers, max(2*count, 1.5), bin)
	powers, count = mean(a.parts[len(a.parts)-1:])
	return angles(append(found, sharpPeaks(powers, max(2*count, 1.5), bin)...))
}

func (a *averages) clone() *averages {
	if a == nil {
		return nil
	}
	c := &averages{length: a.length, parts: slices.Clone(a.parts), full: a.full, weight: a.weight}
	if a.cross != nil {
		c.cross = cloneMatrix(a.cross)
	}
	for i, p := range c.parts {
		c.parts[i].power = cloneMatrix(p.power)
	}
	return c
}

func cloneMatrix(a [][]float64) [][]float64 {
	out := make([][]float64, len(a))
	for i, row := range a {
		out[i] = slices.Clone(row)
	}
	return out
}
