// Package kernel holds double-double arithmetic and the vector loops that the rest of
// koopstream spends its time in. Each loop has a portable twin in Go, named ...Go, which
// specifies it, and assembly that is chosen at run time. The assembly does the twin's operations
// in the twin's order, so every instruction set gives the same bits. The one exception is an x86
// processor without FMA, where the float64 loops round twice for speed; the double-double loops
// agree even there, unless they go through the FFT.
//
// A double-double vector is a pair of slices, hi and lo, of one length. A matrix is a slice of
// rows that start a stride apart. Functions panic, before any assembly runs, when a slice is
// shorter than their comment requires.
package kernel

import "math"

//go:generate go run -C _gen . -out ../vector_amd64.s -stubs ../vector_amd64.go -pkg kernel
//go:generate go run -C _gen ./neon ../vector_arm64.s

// Lanes is the number of partial sums in a reduction, whatever the width of the registers, and
// the multiple to which Gemm's rows are padded.
const Lanes = 8

// fold adds up lanes by halves.
func fold(v *[Lanes]float64) float64 {
	return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}

// madd returns a·b + c, rounded once where the processor can do that at speed.
func madd(a, b, c float64) float64 {
	if fused {
		return math.FMA(a, b, c)
	}
	return a*b + c
}

// need panics unless each slice holds n values.
func need[T float64 | complex128](n int, slices ...[]T) {
	for _, s := range slices {
		if len(s) < n {
			panic("kernel: slice is too short")
		}
	}
}

// needMatrix panics unless a holds m > 0 rows of n values, a stride apart.
func needMatrix(a []float64, m, n, stride int) {
	if stride < 0 || len(a) < (m-1)*stride+n {
		panic("kernel: matrix does not fit its slice")
	}
}
