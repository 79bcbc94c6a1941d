// Package kernel holds double-double arithmetic and the vector loops that the rest of
// koopstream spends its time in. Each loop has a portable twin in Go, and assembly that is
// chosen at run time.
//
// A double-double vector is a pair of slices, hi and lo, of one length. Functions panic when a
// slice is shorter than their comment requires.
package kernel

import "math"

// LagSums adds the lagged products of x and y to the double-double vector (hi, lo):
//
//	(hi, lo)[j] += Σ_i x[i]·y[i+j]    for j < len(hi), i < len(x)
//
// y holds at least len(x)+len(hi)−1 values.
func LagSums(hi, lo, x, y []float64) {
	for len(x) > 0 {
		n := min(len(x), 32)
		for j := range hi {
			var s, c float64
			for i, v := range y[j : j+n] {
				p := Prod(x[i], v)
				t := Sum(s, p.Hi)
				s, c = t.Hi, c+(t.Lo+p.Lo)
			}
			t := DD{hi[j], lo[j]}.Add(Sum(s, c))
			hi[j], lo[j] = t.Hi, t.Lo
		}
		x, y = x[n:], y[min(n, len(y)):]
	}
}

// AddScaled adds a multiple of one double-double vector to another:
//
//	(hi, lo)[j] += a·(xhi, xlo)[j]    for j < len(hi)
func AddScaled(hi, lo []float64, a DD, xhi, xlo []float64) {
	for j := range hi {
		t := DD{hi[j], lo[j]}.Add(a.Mul(DD{xhi[j], xlo[j]}))
		hi[j], lo[j] = t.Hi, t.Lo
	}
}

// GramStep makes one row of a Hankel Gram matrix from the row above, in double-double:
//
//	(hi, lo)[j] = (srcHi, srcLo)[j] + a·x[j] − b·y[j]    for j < len(hi)
//
// The destination may be the source itself, but may not overlap it otherwise.
func GramStep(hi, lo, srcHi, srcLo []float64, a float64, x []float64, b float64, y []float64) {
	for j := range hi {
		t := DD{srcHi[j], srcLo[j]}.Add(Prod(a, x[j]).Sub(Prod(b, y[j])))
		hi[j], lo[j] = t.Hi, t.Lo
	}
}

// Dot returns Σ x[i]·y[i] for i < len(x).
func Dot(x, y []float64) float64 {
	var s float64
	for i, v := range x {
		s += v * y[i]
	}
	return s
}

// Axpy adds a·x[i] to dst[i] for i < len(dst).
func Axpy(dst []float64, a float64, x []float64) {
	for i := range dst {
		dst[i] += a * x[i]
	}
}

// Decimate filters src and keeps every factor-th value:
//
//	dst[k] = Σ_j taps[j]·src[k·factor+j]    for k < len(dst)
//
// The bits of an output depend on its inputs alone, not on its position in the call.
func Decimate(dst, src, taps []float64, factor int) {
	for k := range dst {
		dst[k] = Dot(taps, src[k*factor:])
	}
}

// MaxAbs returns the largest |x[i]|, or 0 for an empty x. It is NaN if any element is, and
// otherwise +Inf if any is infinite, so MaxAbs(x) <= limit screens a whole batch.
func MaxAbs(x []float64) float64 {
	var m uint64
	for _, v := range x {
		m = max(m, math.Float64bits(v)&^(1<<63))
	}
	return math.Float64frombits(m)
}
