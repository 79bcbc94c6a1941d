package linalg

import (
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// Mul returns a·b. Either may be a transpose, a.T(). It panics with mat.ErrShape if the shapes do
// not match.
func Mul(a, b mat.Matrix) *mat.Dense {
	m, k := a.Dims()
	inner, n := b.Dims()
	if k != inner {
		panic(mat.ErrShape)
	}
	if m == 0 || n == 0 {
		return new(mat.Dense)
	}
	left, flipLeft := operand(a)
	right, flipRight := operand(b)
	return multiply(left, flipLeft, right, flipRight).dense()
}

// The rows and columns of a right factor that fit the second-level cache.
const productDepth, productWidth = 256, 128

// multiply returns a·b, with either transposed. Neither need be padded.
func multiply(a matrix, flipA bool, b matrix, flipB bool) matrix {
	m, k, aRow, aCol, n := a.rows, a.cols, a.stride, 1, b.cols
	if flipB {
		n = b.rows
	}
	if flipA {
		if n > 2*productWidth { // reading down columns so many times costs more than a copy
			return multiply(a.transposed(), false, b, flipB)
		}
		m, k, aRow, aCol = k, m, aCol, aRow
	}
	c := newMatrix(m, n)
	inRanges(m, kernel.Lanes, cube(m, n, k), func(from, to int) {
		part := newMatrix(min(productDepth, k), min(productWidth, n))
		for j := 0; j < n; j += productWidth {
			width := min(productWidth, n-j)
			if j > 0 && width < productWidth {
				clear(part.data) // keeps the padding of c zero
			}
			for l := 0; l < k; l += productDepth {
				depth := min(productDepth, k-l)
				if flipB {
					kernel.Transpose(part.data, part.stride, b.from(j, l), b.stride, width, depth)
				} else {
					part.copy(matrix{depth, width, b.stride, b.from(l, j)})
				}
				kernel.Gemm(to-from, up(width), depth, 1, a.data[from*aRow+l*aCol:], aRow, aCol, part.data, part.stride, c.from(from, j), c.stride)
			}
		}
	})
	return c
}

// product is kernel.Gemm on padded rows, a cacheful of b at a time.
func product(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int) {
	const depth = 64
	for l := 0; l < k; l += depth {
		kernel.Gemm(m, up(n), min(depth, k-l), alpha, a[l*aCol:], aRow, aCol, b[l*bRow:], bRow, c, cRow)
	}
}
