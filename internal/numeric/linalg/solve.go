package linalg

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"
)

// Solve returns a⁻¹·b for a square complex a, by elimination with partial pivoting.
func Solve(a, b *mat.CDense) (*mat.CDense, error) {
	left, right := a.RawCMatrix(), b.RawCMatrix()
	n := left.Rows
	if n == 0 || left.Cols != n || right.Rows != n {
		return nil, ErrShape
	}
	rows := make([][]complex128, n) // a and b side by side
	for i := range rows {
		rows[i] = slices.Concat(left.Data[i*left.Stride:][:n], right.Data[i*right.Stride:][:right.Cols])
		if slices.ContainsFunc(rows[i], notFinite) {
			return nil, ErrNotFinite
		}
	}
	for k := range n {
		for i := k + 1; i < n; i++ {
			if size(rows[i][k]) > size(rows[k][k]) {
				rows[i], rows[k] = rows[k], rows[i]
			}
		}
		cmplxs.Scale(1/rows[k][k], rows[k][k+1:])
		for _, row := range rows[k+1:] {
			cmplxs.AddScaled(row[k+1:], -row[k], rows[k][k+1:])
		}
	}
	x := mat.NewCDense(n, right.Cols, nil)
	for k, known := range slices.Backward(rows) {
		if slices.ContainsFunc(known[n:], notFinite) {
			return nil, ErrSingular
		}
		copy(x.RawCMatrix().Data[k*right.Cols:], known[n:])
		for _, row := range rows[:k] {
			cmplxs.AddScaled(row[n:], -row[k], known[n:])
		}
	}
	return x, nil
}

func notFinite(z complex128) bool { return cmplx.IsNaN(z) || cmplx.IsInf(z) }
