package linalg

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/kernel"
)

// Mul returns a·b. Either may be a transpose, a.T(). It panics if the shapes do not match.
func Mul(a, b mat.Matrix) *mat.Dense {
	var c mat.Dense
	c.Mul(a, b)
	return &c
}

// SVD returns the thin decomposition a = u·diag(s)·vᵀ, with s descending.
func SVD(a *mat.Dense) (u *mat.Dense, s []float64, v *mat.Dense, err error) {
	if err := check(a); err != nil {
		return nil, nil, nil, err
	}
	var f mat.SVD
	if !f.Factorize(a, mat.SVDThin) {
		return nil, nil, nil, ErrNoConvergence
	}
	u, v = new(mat.Dense), new(mat.Dense)
	f.UTo(u)
	f.VTo(v)
	return u, f.Values(nil), v, nil
}

// SingularValues returns the singular values of a, descending.
func SingularValues(a *mat.Dense) ([]float64, error) {
	_, s, _, err := SVD(a)
	return s, err
}

// SymEigen returns the eigenvalues of the symmetric a, descending, and its eigenvectors as
// columns. Only the upper triangle is used.
func SymEigen(a *mat.Dense) (values []float64, vectors *mat.Dense, err error) {
	n, err := checkSquare(a)
	if err != nil {
		return nil, nil, err
	}
	var f mat.EigenSym
	if !f.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(a).RawMatrix().Data), true) {
		return nil, nil, ErrNoConvergence
	}
	values, vectors = f.Values(nil), new(mat.Dense)
	f.VectorsTo(vectors)
	slices.Reverse(values)
	for i := range n {
		slices.Reverse(vectors.RawRowView(i))
	}
	return values, vectors, nil
}

// TopSymEigen is SymEigen with all the values, but vectors only for the leading values that
// exceed floor, and for no more than most of them. With none, vectors is empty.
func TopSymEigen(a *mat.Dense, floor float64, most int) (values []float64, vectors *mat.Dense, err error) {
	values, vectors, err = SymEigen(a)
	if err != nil {
		return nil, nil, err
	}
	k := 0
	for k < min(most, len(values)) && values[k] > floor {
		k++
	}
	if k == 0 {
		return values, new(mat.Dense), nil
	}
	return values, mat.DenseCopyOf(vectors.Slice(0, len(values), 0, k)), nil
}

// Eigensystem holds the eigenvalues of a real square matrix, and gives its eigenvectors.
type Eigensystem struct {
	// Values are in no particular order, except that conjugates adjoin, the one with the
	// positive imaginary part first.
	Values      []complex128
	left, right mat.CDense
}

// Eigen solves the eigenproblem of the square matrix a.
func Eigen(a *mat.Dense) (*Eigensystem, error) {
	if _, err := checkSquare(a); err != nil {
		return nil, err
	}
	var f mat.Eigen
	if !f.Factorize(a, mat.EigenBoth) {
		return nil, ErrNoConvergence
	}
	e := &Eigensystem{Values: f.Values(nil)}
	f.VectorsTo(&e.right)
	f.LeftVectorsTo(&e.left)
	return e, nil
}

func column(a *mat.CDense, k int) []complex128 {
	v := make([]complex128, a.RawCMatrix().Rows)
	for i := range v {
		v[i] = a.At(i, k)
	}
	return v
}

// Right returns the unit vector v with a·v = Values[k]·v.
func (e *Eigensystem) Right(k int) []complex128 { return column(&e.right, k) }

// Left returns the unit vector w with wᴴ·a = Values[k]·wᴴ.
func (e *Eigensystem) Left(k int) []complex128 { return column(&e.left, k) }

// Rights returns Right(k) for every k.
func (e *Eigensystem) Rights() [][]complex128 { return e.all(e.Right) }

// Lefts returns Left(k) for every k.
func (e *Eigensystem) Lefts() [][]complex128 { return e.all(e.Left) }

func (e *Eigensystem) all(f func(int) []complex128) [][]complex128 {
	v := make([][]complex128, len(e.Values))
	for k := range v {
		v[k] = f(k)
	}
	return v
}

// Cholesky returns the upper triangular r with rᵀ·r = a. Only the upper triangle of a is used.
func Cholesky(a *mat.Dense) (*mat.Dense, error) {
	n, err := checkSquare(a)
	if err != nil {
		return nil, err
	}
	var f mat.Cholesky
	if !f.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(a).RawMatrix().Data)) {
		return nil, ErrNotPositive
	}
	return mat.DenseCopyOf(f.RawU()), nil
}

// SolveUpper returns r⁻¹·b for the upper triangular r.
func SolveUpper(r *mat.Dense, b mat.Matrix) (*mat.Dense, error) { return trsm(blas.NoTrans, r, b) }

// SolveUpperT returns r⁻ᵀ·b for the upper triangular r.
func SolveUpperT(r *mat.Dense, b mat.Matrix) (*mat.Dense, error) { return trsm(blas.Trans, r, b) }

func trsm(t blas.Transpose, r *mat.Dense, b mat.Matrix) (*mat.Dense, error) {
	n, err := checkSquare(r)
	if err != nil {
		return nil, err
	}
	if m, _ := b.Dims(); m != n {
		return nil, ErrShape
	}
	x, raw := mat.DenseCopyOf(b), r.RawMatrix()
	blas64.Trsm(blas.Left, t, 1, blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Data: raw.Data, Stride: raw.Stride}, x.RawMatrix())
	if check(x) != nil {
		return nil, ErrSingular
	}
	return x, nil
}

// QR returns the thin decomposition a = q·r of a matrix with at least as many rows as columns.
func QR(a *mat.Dense) (q, r *mat.Dense, err error) {
	if err := check(a); err != nil {
		return nil, nil, err
	}
	m, n := a.Dims()
	if m < n {
		return nil, nil, ErrShape
	}
	var f mat.QR
	f.Factorize(a)
	q, r = new(mat.Dense), new(mat.Dense)
	f.QTo(q)
	f.RTo(r)
	return mat.DenseCopyOf(q.Slice(0, m, 0, n)), mat.DenseCopyOf(r.Slice(0, n, 0, n)), nil
}

// LeastSquares returns the x that minimises ‖a·x − b‖, column by column. Where the columns of a
// are dependent to rounding, it returns the shortest such x.
func LeastSquares(a, b *mat.Dense) (*mat.Dense, error) {
	if err := check(b); err != nil {
		return nil, err
	}
	u, s, v, err := SVD(a)
	if err != nil {
		return nil, err
	}
	if u.RawMatrix().Rows != b.RawMatrix().Rows {
		return nil, ErrShape
	}
	c := Mul(u.T(), b)
	for i := range s {
		for j, row := 0, c.RawRowView(i); j < len(row); j++ {
			if s[i] > 1e-14*s[0] {
				row[j] /= s[i]
			} else {
				row[j] = 0
			}
		}
	}
	return Mul(v, c), nil
}

// Solve returns a⁻¹·b for a square complex a.
func Solve(a, b *mat.CDense) (*mat.CDense, error) {
	n, c := a.Dims()
	m, k := b.Dims()
	if n == 0 || n != c || m != n {
		return nil, ErrShape
	}
	w := make([][]complex128, n)
	for i := range w {
		ra, rb := a.RawCMatrix(), b.RawCMatrix()
		w[i] = slices.Concat(ra.Data[i*ra.Stride:][:n], rb.Data[i*rb.Stride:][:k])
	}
	x := mat.NewCDense(n, k, nil)
	for j := range n {
		for i := j + 1; i < n; i++ {
			if cmplx.Abs(w[i][j]) > cmplx.Abs(w[j][j]) {
				w[i], w[j] = w[j], w[i]
			}
		}
		for i := j + 1; i < n; i++ {
			f := w[i][j] / w[j][j]
			for l := j; l < n+k; l++ {
				w[i][l] -= f * w[j][l]
			}
		}
	}
	for i := n - 1; i >= 0; i-- {
		for l := range k {
			s := w[i][n+l]
			for j := i + 1; j < n; j++ {
				s -= w[i][j] * x.At(j, l)
			}
			if s /= w[i][i]; cmplx.IsNaN(s) || cmplx.IsInf(s) {
				return nil, ErrSingular
			}
			x.Set(i, l, s)
		}
	}
	return x, nil
}

// PivotedCholeskyDD returns the rank × n factor R with RᵀR = G, for the symmetric double-double
// matrix G[i, j] = (hi, lo)[i·stride+j], of which only the upper triangle is read. It stops at a
// pivot of stop times the largest or less. R is rounded to float64 and its columns are in the
// order of G's. It is empty when G is zero. hi and lo may be overwritten.
func PivotedCholeskyDD(hi, lo []float64, n, stride int, stop float64) *mat.Dense {
	for i := range n {
		for j := range i {
			hi[i*stride+j], lo[i*stride+j] = hi[j*stride+i], lo[j*stride+i]
		}
	}
	var out []float64
	var first float64
	done, rh, rl := make([]bool, n), make([]float64, n), make([]float64, n)
	for k := range n {
		p := -1
		for j := range n {
			if !done[j] && (p < 0 || hi[j*stride+j] > hi[p*stride+p]) {
				p = j
			}
		}
		d := kernel.DD{Hi: hi[p*stride+p], Lo: lo[p*stride+p]}
		if k == 0 {
			first = d.Hi
		}
		if !(d.Hi > stop*first && d.Hi > 0) {
			break
		}
		clear(rh)
		clear(rl)
		kernel.AddScaled(rh, rl, kernel.DD{Hi: 1}.Div(d.Sqrt()), hi[p*stride:], lo[p*stride:])
		for j := range n {
			if done[j] {
				rh[j], rl[j] = 0, 0
			}
		}
		done[p] = true
		out = append(out, rh...)
		for i := range n {
			if !done[i] {
				kernel.AddScaled(hi[i*stride:][:n], lo[i*stride:][:n], kernel.DD{Hi: -rh[i], Lo: -rl[i]}, rh, rl)
			}
		}
	}
	if len(out) == 0 {
		return new(mat.Dense)
	}
	return mat.NewDense(len(out)/n, n, out)
}
