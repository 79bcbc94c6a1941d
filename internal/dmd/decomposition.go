package dmd

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// ErrZeroEigenvalue is returned for the exact mode of λ = 0, which has none.
var ErrZeroEigenvalue = errors.New("an eigenvalue of 0 has no exact mode: ask for the projected one")

// leastOverlap stands in for the product of unit left and right eigenvectors
// where an eigenvalue is defective and that product is zero.
const leastOverlap = 1e-16

// A Decomposition is the result of any of the algorithms.
type Decomposition struct {
	// SingularValues are all those of X, largest first, and Rank of them were kept.
	SingularValues []float64
	Rank           int
	// Modes has one entry for a real eigenvalue, and one for a conjugate pair.
	Modes []Mode

	basis *basis
	y     *mat.Dense
	image *mat.Dense // Y·V·S⁻¹
}

// A Mode is an eigenvalue of Â with its eigenvectors.
type Mode struct {
	// Value is λ. Its imaginary part is not negative.
	Value complex128
	// Residual is ‖Yv − λXv‖ / ‖Xv‖, for the mode's filter v.
	Residual float64
	// Condition, at least 1, is how far λ moves for a unit change in Â.
	Condition float64

	// Â·right = λ·right with ‖right‖ = 1, and leftᵀ·Â = λ·leftᵀ with leftᵀ·right = 1.
	right, left []complex128
}

// pairs holds eigenvalues, without the conjugate of any, and their vectors as
// rows: one for a real value, and the real and imaginary parts for a complex one.
type pairs struct {
	values      []complex128
	right, left *mat.Dense
}

func eigenpairs(a *mat.Dense) (*pairs, error) {
	e, err := linalg.Eigen(a)
	if err != nil {
		return nil, fmt.Errorf("the eigenvalues of the DMD operator were not found: %w", err)
	}
	n := len(e.Values)
	p := &pairs{right: mat.NewDense(n, n, nil), left: mat.NewDense(n, n, nil)}
	for _, value := range e.Values {
		if imag(value) >= 0 {
			p.values = append(p.values, value)
		}
	}
	// fill writes one side's vectors, conjugated if sign is −1.
	fill := func(rows *mat.Dense, vector func(int) []complex128, sign float64) {
		for k, value := range e.Values {
			if imag(value) < 0 {
				continue
			}
			for i, z := range vector(k) {
				if rows.RawRowView(k)[i] = real(z); imag(value) > 0 {
					rows.RawRowView(k + 1)[i] = sign * imag(z)
				}
			}
		}
	}
	linalg.Together(8*math.Pow(float64(n), 3), func() { fill(p.right, e.Right, 1) }, func() { fill(p.left, e.Left, -1) })
	return p, nil
}

// complexRow returns the vector in the parts rows from row k on, and its norm.
func complexRow(a *mat.Dense, k, parts int) (v []complex128, norm float64) {
	v = make([]complex128, a.RawMatrix().Cols)
	for part, unit := range []complex128{1, 1i}[:parts] {
		row := a.RawRowView(k + part)
		for i, x := range row {
			v[i] += unit * complex(x, 0)
		}
		norm = math.Hypot(norm, floats.Norm(row, 2))
	}
	return v, norm
}

func newDecomposition(b *basis, y, image, operator *mat.Dense, p *pairs) *Decomposition {
	d := &Decomposition{SingularValues: b.values, Rank: b.rank, basis: b, y: y, image: image}
	// For an eigenvector w, Yv − λXv is (image − W·Â)·w.
	outside := linalg.Mul(b.w, operator)
	outside.Sub(image, outside)
	residuals := linalg.Mul(p.right, outside.T())
	k := 0
	for _, value := range p.values {
		parts := 1
		if imag(value) > 0 {
			parts = 2
		}
		right, rightNorm := complexRow(p.right, k, parts)
		left, leftNorm := complexRow(p.left, k, parts)
		_, residual := complexRow(residuals, k, parts)
		var overlap complex128
		for i := range right {
			right[i] /= complex(rightNorm, 0)
			left[i] /= complex(leftNorm, 0)
			overlap += left[i] * right[i]
		}
		if cmplx.Abs(overlap) < leastOverlap {
			overlap = leastOverlap
		}
		inverse := 1 / overlap
		for i := range left {
			left[i] *= inverse
		}
		d.Modes = append(d.Modes, Mode{value, residual / rightNorm, cmplx.Abs(inverse), right, left})
		k += parts
	}
	return d
}

// apply returns the product of a's first len(v) columns and v.
func apply(a *mat.Dense, v []complex128) []complex128 {
	re, im := make([]float64, len(v)), make([]float64, len(v))
	for j, z := range v {
		re[j], im[j] = real(z), imag(z)
	}
	out := make([]complex128, a.RawMatrix().Rows)
	for i := range out {
		out[i] = complex(kernel.Dot(re, a.RawRowView(i)), kernel.Dot(im, a.RawRowView(i)))
	}
	return out
}

// ProjectedMode returns χ = W·w, of norm 1.
func (d *Decomposition) ProjectedMode(m *Mode) []complex128 { return apply(d.basis.w, m.right) }

// ExactMode returns Y·V·S⁻¹·w / λ.
func (d *Decomposition) ExactMode(m *Mode) ([]complex128, error) {
	if m.Value == 0 {
		return nil, ErrZeroEigenvalue
	}
	mode := apply(d.image, m.right)
	for i := range mode {
		mode[i] /= m.Value
	}
	return mode, nil
}

// Filter returns v = V·S⁻¹·w. The projected mode is X·v and the exact one Y·v/λ.
func (d *Decomposition) Filter(m *Mode) []complex128 { return d.unwhiten(m.right) }

// Dual returns the u for which (X·u)ᵀ·χ is 1 for this mode and 0 for every other.
func (d *Decomposition) Dual(m *Mode) []complex128 { return d.unwhiten(m.left) }

func (d *Decomposition) unwhiten(w []complex128) []complex128 {
	scaled := make([]complex128, len(w))
	for j, z := range w {
		scaled[j] = complex(real(z)/d.SingularValues[j], imag(z)/d.SingularValues[j])
	}
	return apply(d.basis.v, scaled)
}

// Weight returns b in the expansion of a column of X as Σ b·χ over the eigenvalues,
// conjugates included.
func (d *Decomposition) Weight(m *Mode, column int) complex128 {
	var b complex128
	for j, v := range d.basis.v.RawRowView(column)[:d.Rank] {
		b += m.left[j] * complex(d.SingularValues[j]*v, 0)
	}
	return b
}

// Unexplained returns the norm of the part of a column of Y that is outside the
// kept range of X.
func (d *Decomposition) Unexplained(column int) float64 {
	y := mat.Col(nil, column, d.y)
	inBasis := d.basis.coordinates(y)
	for i := range y {
		y[i] -= kernel.Dot(inBasis, d.basis.w.RawRowView(i))
	}
	return floats.Norm(y, 2)
}

// Evaluate returns each mode's value at a row of X, seen or not.
func (d *Decomposition) Evaluate(row []float64) []complex128 {
	whitened := make([]float64, d.Rank)
	for i, x := range row {
		kernel.Axpy(whitened, x, d.basis.v.RawRowView(i))
	}
	floats.Div(whitened, d.SingularValues[:d.Rank])
	values := make([]complex128, len(d.Modes))
	for k := range d.Modes {
		var re, im float64
		for j, w := range d.Modes[k].right {
			re, im = re+real(w)*whitened[j], im+imag(w)*whitened[j]
		}
		values[k] = complex(re, im)
	}
	return values
}

// Directions returns V, with a column for each singular value, kept or not. It
// must not be changed.
func (d *Decomposition) Directions() *mat.Dense { return d.basis.v }
