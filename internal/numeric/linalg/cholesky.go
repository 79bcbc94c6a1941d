package linalg

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// Cholesky returns the upper triangular r with rᵀ·r = a. Only the upper triangle of a is used.
func Cholesky(a *mat.Dense) (*mat.Dense, error) {
	n, err := checkSquare(a)
	if err != nil {
		return nil, err
	}
	r := working(a)
	err = eliminate(n, func(first, count, from, to int) {
		j := down(first)
		product(count, n-j, to-from, -1, r.from(from, first), 1, r.stride, r.from(from, j), r.stride, r.from(first, j), r.stride)
	}, func(i int) error {
		row := r.row(i)
		if !(row[i] > 0) {
			return ErrNotPositive
		}
		clear(row[:i])
		kernel.Scale(row[i:], 1/math.Sqrt(row[i]))
		return nil
	})
	if err != nil {
		return nil, err
	}
	return r.dense(), nil
}

// eliminate orders the work of a forward substitution on n rows, so that most of it is products
// of matrices. subtract takes the finished rows from ≤ i < to out of count rows starting at
// first, and finish completes a row from which all earlier ones have been taken.
func eliminate(n int, subtract func(first, count, from, to int), finish func(i int) error) error {
	const block = 8
	for first := 0; first < n; first += block {
		end := min(first+block, n)
		subtract(first, end-first, 0, first)
		for i := first; i < end; i++ {
			subtract(i, 1, first, i)
			if err := finish(i); err != nil {
				return err
			}
		}
	}
	return nil
}

// SolveUpper returns r⁻¹·b for the upper triangular r. The lower triangle of r is not used.
func SolveUpper(r *mat.Dense, b mat.Matrix) (*mat.Dense, error) { return solveUpper(r, b, false) }

// SolveUpperT returns r⁻ᵀ·b for the upper triangular r. The lower triangle of r is not used.
func SolveUpperT(r *mat.Dense, b mat.Matrix) (*mat.Dense, error) { return solveUpper(r, b, true) }

func solveUpper(upper *mat.Dense, b mat.Matrix, transposed bool) (*mat.Dense, error) {
	n, err := checkSquare(upper)
	if err != nil {
		return nil, err
	}
	if rows, _ := b.Dims(); rows != n {
		return nil, ErrShape
	}
	r, x := view(upper), working(b)
	if !finite(x.data) {
		return nil, ErrNotFinite
	}
	err = eliminate(n, func(first, count, from, to int) {
		switch {
		case from == to:
		case transposed:
			product(count, x.cols, to-from, -1, r.from(from, first), 1, r.stride, x.from(from, 0), x.stride, x.from(first, 0), x.stride)
		default: // count from the bottom
			first, known := n-first-count, n-to
			product(count, x.cols, to-from, -1, r.from(first, known), r.stride, 1, x.from(known, 0), x.stride, x.from(first, 0), x.stride)
		}
	}, func(i int) error {
		if !transposed {
			i = n - 1 - i
		}
		if kernel.Scale(x.row(i), 1/r.at(i, i)); !finite(x.row(i)) {
			return ErrSingular
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return x.dense(), nil
}
