package whittle

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// bridged returns x with straight lines across its holes.
func bridged(x []float64, holes []int) []float64 {
	if len(holes) == 0 {
		return x
	}
	x = slices.Clone(x)
	for i := 0; i < len(holes); {
		j := i + 1
		for j < len(holes) && holes[j] == holes[j-1]+1 {
			j++
		}
		before, after := holes[i]-1, holes[j-1]+1
		left, right := x[max(before, 0)], x[min(after, len(x)-1)]
		if before < 0 {
			left = right
		} else if after == len(x) {
			right = left
		}
		for _, t := range holes[i:j] {
			x[t] = left + (right-left)*float64(t-before)/float64(after-before)
		}
		i = j
	}
	return x
}

// fillHoles moves the residual in the holes toward its expectation given the rest, by
// conjugate gradients, and returns the gain. In turn with a fit of the mean, that is the
// EM algorithm for the samples that were seen.
func (m *model) fillHoles() (gain float64) {
	if len(m.holes) == 0 {
		return 0
	}
	if m.noise.backgrounds == nil {
		return m.bridgeHoles()
	}
	gather := func(x []float64) []float64 {
		out := make([]float64, len(m.holes))
		for i, t := range m.holes {
			out[i] = x[t]
		}
		return out
	}
	x := make([]float64, m.n)
	for c, r := range m.residual {
		slope := gather(m.samples(r, m.precision[c]))
		direction, norm, own := slices.Clone(slope), dot(slope, slope), 0.0
		for range 12 {
			for i, t := range m.holes {
				x[t] = direction[i]
			}
			bins := m.transform(x)
			bent := gather(m.samples(bins, m.precision[c]))
			curvature := dot(direction, bent)
			if !(curvature > 0) {
				break
			}
			step := norm / curvature
			kernel.Axpy(r, -step, bins)
			kernel.Axpy(slope, -step, bent)
			if own += step * norm / 2; step*norm/2 < max(settled, own/1000) {
				break
			}
			next := dot(slope, slope)
			kernel.Scale(direction, next/norm)
			kernel.Axpy(direction, 1, slope)
			norm = next
		}
		gain += own
	}
	return gain
}

// bridgeHoles draws the residual straight across the holes, and returns about the gain. While
// the variance is only the residual's own level, it would keep whatever the holes began with.
func (m *model) bridgeHoles() (gain float64) {
	for c, r := range m.residual {
		x := m.samples(r, nil)
		change := bridged(x, m.holes)
		kernel.Axpy(change, -1, x)
		bins := m.transform(change)
		kernel.Axpy(r, 1, bins)
		multiply(bins, bins, bins)
		gain += dot(m.precision[c], bins) + dot(m.precision[c], bins[m.bins:])
	}
	return gain
}

// unseen reports whether most of an exponential's life is in holes.
func (r *record) unseen(pole complex128) bool {
	var sum float64
	growth := real(pole)
	for _, t := range r.holes {
		j, _ := slices.BinarySearch(r.edges, t+1)
		sum += math.Exp(2 * growth * float64(t-r.origin(pole, j-1)))
	}
	length := float64(r.n / r.segments())
	return sum > max(0.4, 1.25*(1-r.seen))*float64(r.n)*meanSquare(growth, length)
}

// addWave adds the real part of amplitude·exp(pole·(first+t)) to each x[t].
func addWave(x []float64, amplitude, pole complex128, first int) {
	const stride, largest = 256, 300 // a fresh start keeps the rounding of the products small
	lambda := cmplx.Exp(pole)
	for from := 0; from < len(x); from += stride {
		e := scaled(pole, float64(first+from))
		if real(e)+max(real(pole), 0)*stride < -largest/4 {
			continue
		}
		z := amplitude * cmplx.Rect(math.Exp(min(real(e), largest)), imag(e))
		for t := from; t < min(from+stride, len(x)); t++ {
			x[t] += real(z)
			z *= lambda
		}
	}
}
