package kernel

import "math"

// Butterflies does one pass of Stockham's self-sorting FFT, by decimation in frequency (Van Loan,
// Computational Frameworks for the Fast Fourier Transform, 1992, §1.7). With r the radix, which is
// 2, 3, 4, 5 or 8, and m = len(src)/(r·stride), for p < m, q < stride and k < r:
//
//	dst[(p·r+k)·stride+q] = w(k, p) · Σ_j src[(j·m+p)·stride+q]·exp(sign·2πi·jk/r)
//
// sign is 1 or −1. w(k, p) is twiddles[(k−1)·m+p], or 1 if k is 0 or m is 1. If m is 1 dst may be
// src; otherwise they may not overlap.
func Butterflies(dst, src, twiddles []complex128, radix, stride int, sign float64) {
	if radix < 2 || radix > 5 && radix != 8 || stride < 1 || len(src) == 0 || len(src)%(radix*stride) != 0 {
		panic("kernel: Butterflies has a wrong radix or stride")
	}
	m := len(src) / (radix * stride)
	need(len(src), dst)
	if m > 1 {
		need((radix-1)*m, twiddles)
	}
	butterflies(dst, src, twiddles, radix, m, stride, sign)
}

// The sines and cosines of the butterflies.
const (
	sin60    = 0.86602540378443864676372317075293618
	sin72    = 0.95105651629515357211643933337938214
	cos72    = 0.30901699437494742410229341718281906
	cos144   = -0.5 - cos72
	sinRatio = 2 * cos72 // sin 144° / sin 72°
	cos45    = math.Sqrt2 / 2
)

func butterfliesGo(dst, src, twiddles []complex128, radix, m, stride int, sign float64) {
	n := m * stride
	var y [8]complex128
	for p := range m {
		for q := range stride {
			x := src[p*stride+q:]
			switch radix {
			case 2:
				y[0], y[1] = x[0]+x[n], x[0]-x[n]
			case 3:
				sum, diff := x[n]+x[2*n], x[n]-x[2*n]
				u := plus(x[0], -0.5, sum)
				y[0], y[1], y[2] = x[0]+sum, plusI(u, sign*sin60, diff), plusI(u, -sign*sin60, diff)
			case 4:
				y[0], y[1], y[2], y[3] = dft4(x[0], x[n], x[2*n], x[3*n], sign)
			case 5:
				s1, s2, d1, d2 := x[n]+x[4*n], x[2*n]+x[3*n], x[n]-x[4*n], x[2*n]-x[3*n]
				u1, u2 := plus(plus(x[0], cos72, s1), cos144, s2), plus(plus(x[0], cos144, s1), cos72, s2)
				v1, v2 := plus(d1, sinRatio, d2), plus(d2, -sinRatio, d1)
				y[0] = x[0] + (s1 + s2)
				y[1], y[4] = plusI(u1, sign*sin72, v1), plusI(u1, -sign*sin72, v1)
				y[3], y[2] = plusI(u2, sign*sin72, v2), plusI(u2, -sign*sin72, v2)
			case 8:
				e0, e1, e2, e3 := dft4(x[0], x[2*n], x[4*n], x[6*n], sign)
				o0, o1, o2, o3 := dft4(x[n], x[3*n], x[5*n], x[7*n], sign)
				o1, o3 = plusI(o1, sign, o1), plusI(o3, -sign, o3)
				y[0], y[4] = e0+o0, e0-o0
				y[1], y[5] = plus(e1, cos45, o1), plus(e1, -cos45, o1)
				y[2], y[6] = plusI(e2, sign, o2), plusI(e2, -sign, o2)
				y[7], y[3] = plus(e3, cos45, o3), plus(e3, -cos45, o3)
			}
			out := dst[p*radix*stride+q:]
			for k, v := range y[:radix] {
				if k > 0 && m > 1 {
					v = product(v, twiddles[(k-1)*m+p])
				}
				out[k*stride] = v
			}
		}
	}
}

func dft4(a, b, c, d complex128, sign float64) (y0, y1, y2, y3 complex128) {
	s1, s2, d1, d2 := a+c, b+d, a-c, b-d
	return s1 + s2, plusI(d1, sign, d2), s1 - s2, plusI(d1, -sign, d2)
}

// plus returns a + c·b.
func plus(a complex128, c float64, b complex128) complex128 {
	return complex(madd(c, real(b), real(a)), madd(c, imag(b), imag(a)))
}

// plusI returns a + i·c·b.
func plusI(a complex128, c float64, b complex128) complex128 {
	return complex(madd(-c, imag(b), real(a)), madd(c, real(b), imag(a)))
}

// product returns a·b, rounded as the assembly rounds it.
func product(a, b complex128) complex128 {
	return plus(complex(-float64(imag(a)*imag(b)), float64(real(a)*imag(b))), real(b), a)
}

// MulComplex sets dst[i] to x[i]·y[i] for i < len(dst). dst may be x or y.
func MulComplex(dst, x, y []complex128) {
	need(len(dst), x, y)
	mulComplex(dst, x, y)
}

func mulComplexGo(dst, x, y []complex128) {
	for i := range dst {
		dst[i] = product(x[i], y[i])
	}
}

// Untangle is the step between the FFT of a real sequence and the FFT of its pairs, taken as
// complex numbers. For k < len(w) and its mirror image j = len(src)−1−k, which is at least k:
//
//	sum, diff = src[k] + conj(src[j]), w[k]·(src[k] − conj(src[j]))
//	dst[k], dst[j] = scale·(sum + diff), scale·conj(sum − diff)
//
// dst may be src.
func Untangle(dst, src, w []complex128, scale float64) {
	need(2*len(w)-1, src)
	need(len(src), dst)
	whole := len(w) &^ 3
	untangle(dst, src, w[:whole], scale)
	if whole < len(w) {
		untangleGo(dst[whole:], src[whole:len(src)-whole], w[whole:], scale)
	}
}

// untangleGo takes any len(w); its assembly takes multiples of four.
func untangleGo(dst, src, w []complex128, scale float64) {
	for k := range w {
		j := len(src) - 1 - k
		mirror := complex(real(src[j]), -imag(src[j]))
		sum, diff := src[k]+mirror, product(src[k]-mirror, w[k])
		a, b := sum+diff, sum-diff
		dst[k], dst[j] = complex(scale*real(a), scale*imag(a)), complex(scale*real(b), -scale*imag(b))
	}
}

// Taper sets dst[i] to (x[i] − origin)·w[i] for i < len(dst). dst may be x.
func Taper(dst, x, w []float64, origin float64) {
	need(len(dst), x, w)
	taper(dst, x, w, origin)
}

func taperGo(dst, x, w []float64, origin float64) {
	for i := range dst {
		dst[i] = (x[i] - origin) * w[i]
	}
}

// Power sets dst[i] to |z[i]|² for i < len(dst).
func Power(dst []float64, z []complex128) {
	need(len(dst), z)
	whole := len(dst) &^ (Lanes - 1)
	power(dst[:whole], z)
	powerGo(dst[whole:], z[whole:])
}

// powerGo takes any len(dst); its assembly takes multiples of Lanes.
func powerGo(dst []float64, z []complex128) {
	for i, v := range z[:len(dst)] {
		dst[i] = float64(real(v)*real(v)) + float64(imag(v)*imag(v))
	}
}
