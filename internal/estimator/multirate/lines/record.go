// Package lines measures spectral lines by their phase.
//
// A Gram matrix of n delays compares samples at most n steps apart, so its
// frequency error falls as m^−1/2. The phase of a steady line ties the whole
// record together, and gives m^−3/2, the Cramér–Rao rate. For samples at hand
// this package finds lines in a Periodogram and makes a least-squares Fit; for
// a stream, a Follower keeps a bounded Envelope. A line is Re(a·exp(s·t)), with
// t in samples and the exponent s = growth + i·angle.
package lines

import (
	"math"
	"math/cmplx"
)

// A Trajectory is samples along which phase carries over, holes included.
type Trajectory struct {
	// First is the index of its first sample.
	First int64
	// Mask is 1 where there is a sample and 0 in a hole.
	Mask []float64
	// Values has one slice a channel, zero in the holes.
	Values [][]float64
}

// A Record is one or more trajectories of the same system, oldest first.
type Record []Trajectory

// Span returns the length of the longest trajectory, which sets the resolution.
func (r Record) Span() int {
	span := 0
	for _, t := range r {
		span = max(span, len(t.Mask))
	}
	return span
}

// Bin returns the resolution, in radians a sample.
func (r Record) Bin() float64 { return 2 * math.Pi / float64(r.Span()) }

// Samples returns the number of samples.
func (r Record) Samples() float64 {
	var n float64
	for _, t := range r {
		for _, m := range t.Mask {
			n += m
		}
	}
	return n
}

// Channels returns the number of channels.
func (r Record) Channels() int { return len(r[0].Values) }

// Power returns |z|².
func Power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// Turn returns exp(i·angle).
func Turn(angle float64) complex128 { return cmplx.Rect(1, angle) }

func times(z complex128, x float64) complex128 { return complex(real(z)*x, imag(z)*x) }

// exponential sets re[t] + i·im[t] to exp(s·(t − origin)). It works outward from
// the origin, which is the first or last sample, and stops short of subnormals.
func exponential(re, im []float64, s complex128, origin int) {
	t, dir := 0, 1
	if origin > 0 {
		t, dir, s = origin, -1, -s
	}
	z, step := complex(1, 0), cmplx.Exp(s)
	for ; t >= 0 && t < len(re); t += dir {
		re[t], im[t] = real(z), imag(z)
		if z *= step; t%64 == 0 && Power(z) < 1e-60 {
			z = 0
		}
	}
}
