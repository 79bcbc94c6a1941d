// Package dmd holds the four algorithms of Arbabi and Mezić, "Ergodic theory,
// dynamic mode decomposition and computation of spectral properties of the
// Koopman operator" (2017), and their proper orthogonal decomposition.
//
// Each depends on the data only through inner products of columns. So a data
// matrix H may be replaced by any R with RᵀR = HᵀH, which has few rows however
// many H has. Eigenvalues, residuals and filters are then unchanged, and a mode
// along the trajectory is X times its filter.
package dmd

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// A DependentError says that Algorithm 1 has no unique answer.
type DependentError struct{ Rank, Columns int }

func (e *DependentError) Error() string {
	return fmt.Sprintf("the %d columns of X are linearly dependent (their rank is %d), so the companion matrix is not determined",
		e.Columns, e.Rank)
}

// Companion is Algorithm 1. With several observables the companion matrix has a
// block for each. It returns a *DependentError if t would drop any direction.
func Companion(d Observables, t Truncation) (*Decomposition, error) {
	// 1. Define X.
	x, y := d.Pair()
	basis, err := truncatedSVD(x, t)
	if err != nil {
		return nil, err
	}
	n := d.columns()
	if basis.rank < n {
		return nil, &DependentError{Rank: basis.rank, Columns: n}
	}

	// 2. Form the companion matrix: ones under the diagonal, and c = X†·D_m last.
	companion, first := mat.NewDense(n, n, nil), 0
	for _, h := range d {
		last := first + delays(h) - 1
		for j := first; j < last; j++ {
			companion.Set(j+1, j, 1)
		}
		companion.SetCol(last, basis.pseudoInverse(mat.Col(nil, last, y)))
		first = last + 1
	}

	// 3. Its eigenpairs (λ, w) give the modes X·w, which are W·(S·Vᵀ·w).
	pairs, err := eigenpairs(companion)
	if err != nil {
		return nil, err
	}
	pairs.right, pairs.left = linalg.Mul(pairs.right, basis.scaledV(1)), linalg.Mul(pairs.left, basis.scaledV(-1))
	image, operator := basis.project(y)
	return newDecomposition(basis, y, image, operator, pairs), nil
}

// SVDEnhanced is Algorithm 2: Algorithm 3 on consecutive columns.
func SVDEnhanced(d Observables, t Truncation) (*Decomposition, error) {
	// 1. Define X and Y.
	x, y := d.Pair()
	// 2 to 4 are those of Algorithm 3, and the modes are its projected ones.
	return Exact(x, y, t)
}

// Exact is Algorithm 3, for any x and y of one shape in which each column of y is
// the image of that of x. Steps 5 and 6 are the Decomposition's ExactMode and
// ProjectedMode.
func Exact(x, y *mat.Dense, t Truncation) (*Decomposition, error) {
	// 2. X = W·S·Vᵀ.
	basis, err := truncatedSVD(x, t)
	if err != nil {
		return nil, err
	}
	if basis.rank == 0 {
		return &Decomposition{SingularValues: basis.values, basis: basis}, nil
	}
	// 3. Â = Wᵀ·Y·V·S⁻¹.
	image, operator := basis.project(y)
	// 4. The eigenpairs (λ, w) of Â.
	pairs, err := eigenpairs(operator)
	if err != nil {
		return nil, err
	}
	return newDecomposition(basis, y, image, operator, pairs), nil
}

// Hankel is Algorithm 4. It also returns the factors α.
func Hankel(h Observables, s Scaling, t Truncation) (*Decomposition, []float64, error) {
	// 1. The scaling factors.
	alpha := h.Factors(s)
	// 2. The composite matrices.
	x, y := h.Scaled(alpha).Pair()
	// 3 to 6: the truncated SVD, Â, its eigenpairs and the projected modes.
	d, err := Exact(x, y, t)
	return d, alpha, err
}
