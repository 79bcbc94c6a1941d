// Package linalg holds the dense factorisations behind a solve, on gonum's matrices.
//
// Inputs are never overwritten unless a comment says so. A factorisation checks that its input
// and its result are finite, and returns an error where gonum would hang or panic. A matrix with
// no rows or no columns is an empty mat.Dense, whose Dims are 0, 0.
//
// The algorithms are LAPACK's, arranged so that their inner loops are the vector loops of package
// kernel. Large ones share independent rows or columns among the cores, so the same input gives
// the same bits however many there are.
package linalg

import (
	"errors"

	"gonum.org/v1/gonum/mat"
)

// The ways a factorisation can fail.
var (
	ErrNotFinite     = errors.New("matrix holds a value that is not finite")
	ErrShape         = errors.New("matrix is empty or has the wrong shape")
	ErrNoConvergence = errors.New("iteration did not converge")
	ErrSingular      = errors.New("matrix is singular")
	ErrNotPositive   = errors.New("matrix is not positive definite")
)

// check reports an empty matrix, or one that is not finite.
func check(a *mat.Dense) error {
	if a == nil || a.IsEmpty() {
		return ErrShape
	}
	for i := range a.RawMatrix().Rows {
		if !finite(a.RawRowView(i)) {
			return ErrNotFinite
		}
	}
	return nil
}

// checkSquare is check for a matrix that must be square. It returns the order.
func checkSquare(a *mat.Dense) (int, error) {
	if err := check(a); err != nil {
		return 0, err
	}
	n, c := a.Dims()
	if n != c {
		return 0, ErrShape
	}
	return n, nil
}
