package linalg

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"
)

func descending(x []float64) bool {
	return slices.IsSortedFunc(x, func(a, b float64) int { return int(oneIf(a < b) - oneIf(a > b)) })
}

func TestSVD(t *testing.T) {
	eachKind(t, shapes, func(t *testing.T, a *mat.Dense) {
		u, s, v, err := SVD(a)
		must(t, err)
		near(t, "u·s·vᵀ", times(u, diagonal(s), v.T()), a, rounding(a))
		orthonormal(t, "u", u)
		orthonormal(t, "v", v)
		if !descending(s) || s[len(s)-1] < 0 {
			t.Errorf("values %v", s)
		}
	})
}

// The product of the singular values of a bidiagonal matrix is that of its diagonal. It comes out
// right only if the smallest, far below the rounding of the largest, are right too.
func TestSVDKeepsSmallValues(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 50 {
		a := build(12, 12, func(i, j int) float64 { return oneIf(j == i || j == i+1) * math.Pow(10, -10*r.Float64()) })
		_, s, _, err := SVD(a)
		must(t, err)
		ratio := 1.0
		for i := range s {
			ratio *= s[i] / a.At(i, i)
		}
		if !(math.Abs(ratio-1) < 1e-12) {
			t.Fatalf("determinant is out by %g, with values %v", ratio-1, s)
		}
	}
}

// symEigen asks for every vector.
func symEigen(a *mat.Dense) ([]float64, *mat.Dense, error) {
	return TopSymEigen(a, math.Inf(-1), math.MaxInt)
}

// everyVector collects one side of an eigensystem.
func everyVector(e *Eigensystem, side func(int) []complex128) (all [][]complex128) {
	for k := range e.Values {
		all = append(all, side(k))
	}
	return all
}

func TestSymEigen(t *testing.T) {
	eachKind(t, squares, func(t *testing.T, a *mat.Dense) {
		n, _ := a.Dims()
		full := build(n, n, func(i, j int) float64 { return a.At(min(i, j), max(i, j)) })
		values, v, err := symEigen(a)
		must(t, err)
		near(t, "v·λ·vᵀ", times(v, diagonal(values), v.T()), full, rounding(full))
		orthonormal(t, "v", v)
		if !descending(values) {
			t.Errorf("values %v", values)
		}
		for _, most := range []int{0, 3, n + 1} {
			all, top, err := TopSymEigen(a, values[n/2], most)
			must(t, err)
			want := min(most, slices.Index(values, values[n/2]))
			if _, got := top.Dims(); got != want || !slices.Equal(all, values) {
				t.Fatalf("%d vectors, want %d; values %v", got, want, all)
			}
			if want > 0 {
				near(t, "leading vectors", top, v.Slice(0, n, 0, want), 0)
			}
		}
	})
}

// residual returns the largest element of a·v − λ·v.
func residual(a mat.Matrix, value complex128, v []complex128) (worst float64) {
	for i := range v {
		sum := -value * v[i]
		for j := range v {
			sum += complex(a.At(i, j), 0) * v[j]
		}
		worst = max(worst, cmplx.Abs(sum))
	}
	return worst
}

func TestEigen(t *testing.T) {
	eachKind(t, squares, func(t *testing.T, a *mat.Dense) {
		e, err := Eigen(a)
		must(t, err)
		if d := cmplx.Abs(cmplxs.Sum(e.Values) - complex(mat.Trace(a), 0)); !(d <= rounding(a)) {
			t.Errorf("trace is out by %g", d)
		}
		for k, value := range e.Values {
			if imag(value) > 0 && e.Values[k+1] != cmplx.Conj(value) {
				t.Fatalf("value %d is not followed by its conjugate", k)
			}
			v, w := e.Right(k), e.Left(k)
			if r, l := residual(a, value, v), residual(a.T(), cmplx.Conj(value), w); !(r+l <= rounding(a)) {
				t.Fatalf("value %d, %v, has residuals %g and %g", k, value, r, l)
			}
			if d := math.Abs(cmplxs.Norm(v, 2)-1) + math.Abs(cmplxs.Norm(w, 2)-1); !(d < 1e-14) {
				t.Fatalf("lengths of vectors %d are out by %g", k, d)
			}
		}
	})
}

// Scaled by twelve decades, a cycle has the roots of unity for its eigenvalues only if balanced.
func TestEigenFindsEveryRootOfUnity(t *testing.T) {
	const n = 40
	weight := func(i int) float64 { return math.Pow(10, float64(i%2*12)) }
	e, err := Eigen(build(n, n, func(i, j int) float64 { return oneIf(i == (j+1)%n) * weight(i) / weight(j) }))
	must(t, err)
	for k := range n {
		want := cmplx.Rect(1, 2*math.Pi*float64(k)/n)
		if !slices.ContainsFunc(e.Values, func(v complex128) bool { return cmplx.Abs(v-want) < 1e-13 }) {
			t.Errorf("%v is missing", want)
		}
	}
}
