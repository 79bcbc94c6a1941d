package linalg

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// Eigensystem holds the eigenvalues of a real square matrix, and gives its eigenvectors. Those of
// a side are worked out when the first is asked for. Each has unit length, and its largest
// element is real and positive. The methods are safe for concurrent use.
type Eigensystem struct {
	// Values are in no particular order, except that conjugates adjoin, the one with the
	// positive imaginary part first.
	Values []complex128

	// roots are the eigenvalues of the Schur form, which is scaled.
	roots []complex128
	// Row k of a side is the vector of a real value k. For a conjugate pair, the two rows are the
	// real and imaginary parts of the first one's vector.
	right, left func() matrix
}

// Eigen solves the eigenproblem of the square matrix a. It balances a first, as LAPACK does, so
// the errors are small relative to the balanced matrix.
func Eigen(a *mat.Dense) (*Eigensystem, error) {
	n, err := checkSquare(a)
	if err != nil {
		return nil, err
	}
	w, balance := working(a), make([]float64, n)
	scale := w.normalise()
	from, to := gonum.Implementation{}.Dgebal(lapack.PermuteScale, n, w.data, w.stride, balance)
	scale *= w.normalise()
	t, basis, roots, err := realSchur(w)
	if err != nil {
		return nil, err
	}
	e := &Eigensystem{Values: make([]complex128, n), roots: roots}
	for k, v := range roots {
		if e.Values[k] = v * complex(scale, 0); notFinite(e.Values[k]) {
			return nil, ErrNotFinite
		}
	}

	// restore takes vectors of t to vectors of a.
	restore := func(x matrix, side lapack.EVSide) matrix {
		v := multiply(basis, true, x, true)
		gonum.Implementation{}.Dgebak(lapack.PermuteScale, side, n, from, to, balance, n, v.data, v.stride)
		return v.transposed()
	}
	e.right = sync.OnceValue(func() matrix { return restore(triangularVectors(t, roots), lapack.EVRight) })
	e.left = sync.OnceValue(func() matrix { return restore(triangularLeftVectors(t, roots), lapack.EVLeft) })
	return e, nil
}

// Right returns the unit vector v with a·v = Values[k]·v.
func (e *Eigensystem) Right(k int) []complex128 { return e.vector(e.right(), k) }

// Left returns the unit vector w with wᴴ·a = Values[k]·wᴴ.
func (e *Eigensystem) Left(k int) []complex128 { return e.vector(e.left(), k) }

func (e *Eigensystem) vector(side matrix, k int) []complex128 {
	re, im, sign := side.row(k), side.row(k), 0.0
	if part := imag(e.roots[k]); part > 0 {
		im, sign = side.row(k+1), 1
	} else if part < 0 {
		re, sign = side.row(k-1), -1
	}
	v, shrink := make([]complex128, len(re)), 1/max(kernel.MaxAbs(re), kernel.MaxAbs(im))
	var squares, largest float64
	var at int
	for i := range v {
		x, y := re[i]*shrink, sign*im[i]*shrink
		square := x*x + y*y
		if v[i], squares = complex(x, y), squares+square; square > largest {
			largest, at = square, i
		}
	}
	turn := cmplx.Conj(v[at]) * complex(1/math.Sqrt(largest*squares), 0)
	for i := range v {
		v[i] *= turn
	}
	v[at] = complex(real(v[at]), 0)
	return v
}

// triangularVectors returns the right eigenvectors of the Schur form t, in rows as an Eigensystem
// holds them, by back substitution.
func triangularVectors(t matrix, roots []complex128) matrix {
	n := t.rows
	x, spare := newMatrix(n, n), make([]float64, n)
	for k, root := range roots {
		if imag(root) < 0 {
			continue
		}
		re, im, end := x.row(k), spare, k+1
		re[k] = 1
		if imag(root) > 0 {
			im, end = x.row(k+1), k+2
			im[k+1] = imag(root) / t.at(k, k+1)
		}
		known := func(i, from int) complex128 {
			var sum [2]float64
			kernel.Dots(sum[:end-k], x.from(k, from), x.stride, t.row(i)[from:end])
			return complex(-sum[0], -sum[1])
		}
		// A repeated eigenvalue makes a pivot vanish. Moving it by a rounding error is harmless.
		floor := 2 * eps * (size(root) + eps)
		for i := k - 1; i >= 0; i-- {
			var y, z complex128
			if corner := complex(t.at(i, i), 0) - root; imag(roots[i]) == 0 {
				y = known(i, i+1) * reciprocal(corner, floor)
			} else {
				i--
				b, c := complex(t.at(i, i+1), 0), complex(t.at(i+1, i), 0)
				y, z = solveTwo([3]complex128{corner, b, known(i, i+2)}, [3]complex128{c, corner, known(i+1, i+2)}, floor)
				re[i+1], im[i+1] = real(z), imag(z)
			}
			re[i], im[i] = real(y), imag(y)
			if grown := size(y) + size(z); grown > 1e50 {
				kernel.Scale(re, 1/grown)
				kernel.Scale(im, 1/grown)
			}
		}
	}
	return x
}

// triangularLeftVectors is triangularVectors for the left side. Mirrored in its antidiagonal, t is
// again a Schur form, whose right vectors are t's left ones, conjugated and backward.
func triangularLeftVectors(t matrix, roots []complex128) matrix {
	n := t.rows
	mirror, conjugates := t.transposed(), make([]complex128, n)
	halfTurn(mirror)
	for k, v := range roots {
		conjugates[n-1-k] = cmplx.Conj(v)
	}
	x := triangularVectors(mirror, conjugates)
	// This also swaps the real and imaginary rows, which conjugates a vector up to a factor i.
	halfTurn(x)
	return x
}

// halfTurn reverses the order of the rows and of the columns of a.
func halfTurn(a matrix) { slices.Reverse(a.data[:(a.rows-1)*a.stride+a.cols]) }

// size is within a factor √2 of |z|.
func size(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }

// reciprocal returns 1/z, or 1/floor if z is smaller than that.
func reciprocal(z complex128, floor float64) complex128 {
	if size(z) < floor {
		return complex(1/floor, 0)
	}
	square := real(z)*real(z) + imag(z)*imag(z)
	return complex(real(z)/square, -imag(z)/square)
}

// solveTwo solves p[0]·y + p[1]·z = p[2] and q[0]·y + q[1]·z = q[2], with no pivot below floor.
func solveTwo(p, q [3]complex128, floor float64) (y, z complex128) {
	if size(q[0]) > size(p[0]) {
		p, q = q, p
	}
	pivot := reciprocal(p[0], floor)
	f := q[0] * pivot
	z = (q[2] - f*p[2]) * reciprocal(q[1]-f*p[1], floor)
	return (p[2] - p[1]*z) * pivot, z
}
