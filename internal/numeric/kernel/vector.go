package kernel

import "math"

// Dot returns Σ x[i]·y[i] for i < len(x).
func Dot(x, y []float64) float64 {
	need(len(x), y)
	var d [1]float64
	if len(x) < longVector {
		dots(d[:], y, 0, x)
		return d[0]
	}
	whole := len(x) &^ (chains*Lanes - 1)
	dots(d[:], y[whole:], 0, x[whole:])
	return longDot(x[:whole], y) + d[0]
}

// From longVector values on, a product is summed in so many chains of lanes that no sum waits for
// the one before.
const longVector, chains = 512, 4

// longDotGo takes whole groups of chains·Lanes values.
func longDotGo(x, y []float64) float64 {
	var s [chains * Lanes]float64
	for ; len(x) > 0; x, y = x[len(s):], y[len(s):] {
		u, v := (*[len(s)]float64)(x), (*[len(s)]float64)(y)
		for i := range s {
			s[i] = madd(u[i], v[i], s[i])
		}
	}
	for i := Lanes; i < len(s); i++ {
		s[i%Lanes] += s[i]
	}
	return fold((*[Lanes]float64)(s[:]))
}

// Dots multiplies the matrix a by the vector x:
//
//	dst[k] = Σ_j a[k·stride+j]·x[j]    for k < len(dst), j < len(x)
func Dots(dst, a []float64, stride int, x []float64) {
	if len(dst) > 0 {
		needMatrix(a, len(dst), len(x), stride)
		dots(dst, a, stride, x)
	}
}

// Decimate filters src and keeps every factor-th value:
//
//	dst[k] = Σ_j taps[j]·src[k·factor+j]    for k < len(dst)
//
// The bits of an output depend on its inputs alone, not on its position in the call.
func Decimate(dst, src, taps []float64, factor int) { Dots(dst, src, factor, taps) }

func dotsGo(dst, a []float64, stride int, x []float64) {
	for k := range dst {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		u, v := a[k*stride:][:len(x)], x
		for ; len(u) >= Lanes && len(v) >= Lanes; u, v = u[Lanes:], v[Lanes:] {
			s0, s1, s2, s3 = madd(u[0], v[0], s0), madd(u[1], v[1], s1), madd(u[2], v[2], s2), madd(u[3], v[3], s3)
			s4, s5, s6, s7 = madd(u[4], v[4], s4), madd(u[5], v[5], s5), madd(u[6], v[6], s6), madd(u[7], v[7], s7)
		}
		s := [Lanes]float64{s0, s1, s2, s3, s4, s5, s6, s7}
		for j := range u {
			s[j] = madd(u[j], v[j], s[j])
		}
		dst[k] = fold(&s)
	}
}

// Axpy adds a·x[i] to dst[i] for i < len(dst).
func Axpy(dst []float64, a float64, x []float64) {
	need(len(dst), x)
	axpy(dst, a, x)
}

func axpyGo(dst []float64, a float64, x []float64) {
	for i, v := range x[:len(dst)] {
		dst[i] = madd(a, v, dst[i])
	}
}

// Scale multiplies every x[i] by a.
func Scale(x []float64, a float64) { scale(x, a) }

func scaleGo(x []float64, a float64) {
	for i := range x {
		x[i] *= a
	}
}

// MaxAbs returns the largest |x[i]|, or 0 for an empty x. It is NaN if any element is, and
// otherwise +Inf if any is infinite, so MaxAbs(x) <= limit screens a whole batch.
func MaxAbs(x []float64) float64 { return maxAbs(x) }

func maxAbsGo(x []float64) float64 {
	var m uint64
	for _, v := range x {
		m = max(m, math.Float64bits(v)&^(1<<63))
	}
	return math.Float64frombits(m)
}

// Zeros returns n zeros that are about to be added to. It writes to each page, since fresh memory
// that is read before it is written faults twice, and the second fault interrupts every core.
func Zeros(n int) []float64 {
	const page = 4096 / 8
	x := make([]float64, n)
	for i := 0; i < n; i += page {
		x[i] = 0
	}
	return x
}
