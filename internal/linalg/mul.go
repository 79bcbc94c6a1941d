package linalg

import (
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/kernel"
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
	left, transposed := operand(a)
	aRow, aCol := left.stride, 1
	if transposed {
		aRow, aCol = aCol, aRow
	}
	c, right := newMatrix(m, n), working(b)
	product(m, n, k, 1, left.data, aRow, aCol, right.data, right.stride, c.data, c.stride)
	return c.dense()
}

// product is kernel.Gemm on padded rows, a cacheful of b at a time.
func product(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int) {
	const depth, width = 128, 256
	for l := 0; l < k; l += depth {
		for j := 0; j < n; j += width {
			kernel.Gemm(m, min(width, up(n)-j), min(depth, k-l), alpha, a[l*aCol:], aRow, aCol, b[l*bRow+j:], bRow, c[j:], cRow)
		}
	}
}
