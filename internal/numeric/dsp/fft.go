// Package dsp holds fast Fourier transforms of any length, exact lag sums by means of them, and
// the design of filters.
//
// The transforms are not normalised: one forward and one back multiply by the length. They are
// safe for concurrent use, and allocate nothing once a length has been seen. Lengths whose only
// factors are 2, 3 and 5 are about five times as quick as others, and multiples of 16 quickest.
package dsp

import (
	"math/bits"
	"unsafe"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// The signs of the exponent.
const (
	forward = -1
	inverse = 1
)

// FFT replaces x by X[k] = Σ_j x[j]·exp(−2πi·jk/n), where n = len(x).
func FFT(x []complex128) { transform(x, forward) }

// InverseFFT replaces x by Σ_k x[k]·exp(2πi·jk/n), where n = len(x).
func InverseFFT(x []complex128) { transform(x, inverse) }

// RealFFT sets dst, of length len(x)/2+1, to the start of the FFT of x. It leaves x as it is.
func RealFFT(dst []complex128, x []float64) {
	n, half := len(x), len(x)/2
	checkHalf(n, dst)
	if n%2 == 1 {
		work := borrow(n)
		defer work.release()
		for j, v := range x {
			work.values[j] = complex(v, 0)
		}
		FFT(work.values)
		copy(dst, work.values)
		dst[0] = complex(real(dst[0]), 0)
		return
	}
	p := plans.get(realKey(n, forward))
	p.half.transform(dst[:half], pairs(x))
	even, odd := real(dst[0]), imag(dst[0])
	dst[0], dst[half] = complex(even+odd, 0), complex(even-odd, 0)
	kernel.Untangle(dst[1:half], dst[1:half], p.factors, 0.5)
}

// InverseRealFFT sets dst to the inverse FFT of the conjugate-symmetric sequence that starts with
// x, of length len(dst)/2+1. It leaves x as it is, and ignores the imaginary parts that symmetry
// makes zero.
func InverseRealFFT(dst []float64, x []complex128) {
	n, half := len(dst), len(dst)/2
	checkHalf(n, x)
	if n%2 == 1 {
		work := borrow(n)
		defer work.release()
		work.values[0] = complex(real(x[0]), 0)
		for k := 1; k <= half; k++ {
			work.values[k], work.values[n-k] = x[k], complex(real(x[k]), -imag(x[k]))
		}
		InverseFFT(work.values)
		for j, v := range work.values {
			dst[j] = real(v)
		}
		return
	}
	p, z := plans.get(realKey(n, inverse)), pairs(dst)
	z[0] = complex(real(x[0])+real(x[half]), real(x[0])-real(x[half]))
	kernel.Untangle(z[1:], x[1:half], p.factors, 1)
	p.half.transform(z, z)
}

// FastLength returns the least 2^a·3^b·5^c that is at least n.
func FastLength(n int) int {
	n = max(n, 1)
	best := 1 << classOf(n)
	for fives := 1; fives < best; fives *= 5 {
		for odd := fives; odd < best; odd *= 3 {
			best = min(best, odd<<bits.Len(uint((n-1)/odd)))
		}
	}
	return best
}

func checkHalf(n int, spectrum []complex128) {
	if n == 0 || len(spectrum) != n/2+1 {
		panic("dsp: the spectrum of n > 0 real values has n/2+1 values")
	}
}

// pairs returns the memory of x as complex numbers.
func pairs(x []float64) []complex128 {
	return unsafe.Slice((*complex128)(unsafe.Pointer(&x[0])), len(x)/2)
}

// parts returns the memory of z as real numbers.
func parts(z []complex128) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(&z[0])), 2*len(z))
}

func transform(x []complex128, sign int) {
	if len(x) > 1 {
		plans.get(complexKey(len(x), sign)).transform(x, x)
	}
}
