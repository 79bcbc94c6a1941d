package linalg

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

func TestMul(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, s := range [][3]int{{1, 1, 1}, {5, 3, 1}, {1, 9, 17}, {33, 300, 7}, {6, 131, 290}, {9, 270, 140}} {
		m, k, n := s[0], s[1], s[2]
		for _, a := range []mat.Matrix{random(r, m, k), random(r, k, m).T()} {
			for _, b := range []mat.Matrix{random(r, k, n), random(r, n, k).T(), random(r, k, n).ColView(0), diagonal(random(r, 1, k).RawRowView(0)).T()} {
				near(t, "product", Mul(a, b), times(a, b), rounding(a))
			}
		}
	}
	if !Mul(new(mat.Dense), new(mat.Dense)).IsEmpty() {
		t.Error("the product of empty matrices is not empty")
	}
}

func upper(a *mat.Dense) *mat.Dense {
	m, n := a.Dims()
	return build(m, n, func(i, j int) float64 { return a.At(i, j) * oneIf(j >= i) })
}

func TestCholeskyAndTriangularSolves(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, shape := range squares {
		n := shape[0]
		x := random(rng, 2*n, n)
		a := times(x.T(), x)
		r, err := Cholesky(upper(a))
		must(t, err)
		near(t, "rᵀ·r", times(r.T(), r), a, rounding(a))
		near(t, "triangle", r, upper(r), 0)
		dirty := build(n, n, func(i, j int) float64 { return r.At(i, j) + oneIf(j < i) })
		for _, b := range []mat.Matrix{random(rng, n, 1), random(rng, 21, n).T()} {
			y, err := SolveUpper(dirty, b)
			must(t, err)
			near(t, "r·y", times(r, y), b, rounding(r)*largest(y))
			y, err = SolveUpperT(dirty, b)
			must(t, err)
			near(t, "rᵀ·y", times(r.T(), y), b, rounding(r)*largest(y))
		}
	}
}

func TestQR(t *testing.T) {
	eachKind(t, tall, func(t *testing.T, a *mat.Dense) {
		q, r, err := QR(a)
		must(t, err)
		near(t, "q·r", times(q, r), a, rounding(a))
		near(t, "triangle", r, upper(r), 0)
		orthonormal(t, "q", q)
	})
}

func TestSolve(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 9, 40} {
		a, want, b := mat.NewCDense(n, n, nil), mat.NewCDense(n, 2, nil), mat.NewCDense(n, 2, nil)
		for i := range n {
			want.Set(i, i%2, cmplx.Rect(1, float64(i)))
			for j := range n {
				if i != j || n == 1 { // no pivot is in place
					a.Set(j, i, complex(r.NormFloat64(), r.NormFloat64()))
					b.Set(j, i%2, b.At(j, i%2)+a.At(j, i)*want.At(i, i%2))
				}
			}
		}
		x, err := Solve(a, b)
		must(t, err)
		if !mat.CEqualApprox(x, want, 1e-11) {
			t.Errorf("order %d: got %v", n, x)
		}
	}
}

// gram returns the upper triangle of aᵀ·a in double-double, with NaN below it and a stride of n+1.
func gram(a *mat.Dense) (hi, lo []float64) {
	m, n := a.Dims()
	hi, lo = make([]float64, n*(n+1)), make([]float64, n*(n+1))
	for at := range hi {
		sum, i, j := kernel.DD{}, at/(n+1), at%(n+1)
		if j < i || j == n {
			sum = kernel.DD{Hi: math.NaN(), Lo: math.NaN()}
		} else {
			for k := range m {
				sum = sum.Add(kernel.Prod(a.At(k, i), a.At(k, j)))
			}
		}
		hi[at], lo[at] = sum.Hi, sum.Lo
	}
	return hi, lo
}

// The factor stands in for the data: it has their singular values, to the data's own rounding,
// where a float64 Gram matrix would lose all below 1e-8.
func TestPivotedCholeskyDD(t *testing.T) {
	eachKind(t, shapes, func(t *testing.T, a *mat.Dense) {
		if most := largest(a); most > 1e150 || most < 1e-150 {
			return // the Gram matrix is out of range
		}
		_, n := a.Dims()
		hi, lo := gram(a)
		r := PivotedCholeskyDD(hi, lo, n, n+1, 1e-29)
		var want, got mat.SVD
		if !want.Factorize(a, mat.SVDNone) || !got.Factorize(r, mat.SVDNone) {
			t.Fatal("gonum failed")
		}
		s, kept := want.Values(nil), append(got.Values(nil), make([]float64, n)...)
		near(t, "singular values", diagonal(kept[:len(s)]), diagonal(s), 3e-14*s[0])
		near(t, "rᵀ·r", times(r.T(), r), times(a.T(), a), 100*eps*s[0]*s[0])
	})
}

func TestPivotedCholeskyDDFindsTheRank(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for _, rank := range []int{0, 1, 7, 60} {
		a := build(max(rank, 1), 90, func(i, _ int) float64 {
			return oneIf(rank > 0) * r.NormFloat64() * math.Pow(1e-13, float64(i)/float64(max(rank, 1)))
		})
		hi, lo := gram(a)
		if got, _ := PivotedCholeskyDD(hi, lo, 90, 91, 1e-29).Dims(); got != rank {
			t.Errorf("rank %d, want %d", got, rank)
		}
	}
}

// calls runs each factorisation on a, and returns its results.
var calls = map[string]func(a *mat.Dense) (any, error){
	"SVD":        func(a *mat.Dense) (any, error) { u, s, v, err := SVD(a); return []any{u, s, v}, err },
	"SymEigen":   func(a *mat.Dense) (any, error) { s, v, err := symEigen(a); return []any{s, v}, err },
	"QR":         func(a *mat.Dense) (any, error) { q, r, err := QR(a); return []any{q, r}, err },
	"Cholesky":   func(a *mat.Dense) (any, error) { return Cholesky(a) },
	"SolveUpper": func(a *mat.Dense) (any, error) { return SolveUpper(a, a) },
	"Eigen": func(a *mat.Dense) (any, error) {
		e, err := Eigen(a)
		if err != nil {
			return nil, err
		}
		return []any{e.Values, everyVector(e, e.Right), everyVector(e, e.Left)}, nil
	},
}

func TestBadInputIsAnError(t *testing.T) {
	is := func(what string, err, want error) {
		if !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", what, err, want)
		}
	}
	for name, call := range calls {
		for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
			_, err := call(mat.NewDense(2, 2, []float64{1, bad, 0, 1}))
			is(name, err, ErrNotFinite)
		}
		_, err := call(new(mat.Dense))
		is(name, err, ErrShape)
		if name != "SVD" {
			_, err = call(mat.NewDense(2, 3, nil))
			is(name, err, ErrShape)
		}
	}
	for _, name := range []string{"SVD", "SymEigen", "QR", "Eigen"} {
		_, err := calls[name](build(4, 4, func(_, _ int) float64 { return 1e308 }))
		is(name+" overflowing", err, ErrNotFinite)
	}
	_, err := Cholesky(mat.NewDense(2, 2, []float64{1, 2, 2, 1}))
	is("indefinite", err, ErrNotPositive)
	_, err = calls["SolveUpper"](mat.NewDense(2, 2, []float64{1, 2, 0, 0}))
	is("zero pivot", err, ErrSingular)
	_, err = Solve(mat.NewCDense(2, 2, []complex128{1, 1i, 2, 2i}), mat.NewCDense(2, 1, []complex128{1, 1}))
	is("complex singular", err, ErrSingular)
	_, err = Solve(mat.NewCDense(1, 1, []complex128{cmplx.Inf()}), mat.NewCDense(1, 1, nil))
	is("complex infinite", err, ErrNotFinite)
}

func TestEveryInstructionSetGivesTheSameBits(t *testing.T) {
	defer func(isa kernel.ISA) { must(t, kernel.Use(isa)) }(kernel.Active())
	r := rand.New(rand.NewPCG(1, 2))
	a := build(53, 53, func(i, j int) float64 { return r.NormFloat64() + 20*oneIf(i == j) })
	for name, call := range calls {
		var want any
		for _, isa := range kernel.Available() {
			must(t, kernel.Use(isa))
			got, err := call(a)
			must(t, err)
			if want == nil {
				want = got
			} else if !reflect.DeepEqual(got, want) {
				t.Errorf("%s differs on %s", name, isa)
			}
		}
	}
}

func TestAnyNumberOfCoresGivesTheSameBits(t *testing.T) {
	if testing.Short() && kernel.Active() != kernel.AVX2 && kernel.Active() != kernel.AVX512 {
		t.Skip("too slow under emulation")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	a := random(rand.New(rand.NewPCG(1, 2)), 330, 330)
	if runtime.GOMAXPROCS(3); workers(3, cube(330, 330, 330)) != 3 {
		t.Fatal("the matrix is too small to be shared out")
	}
	for _, name := range []string{"SVD", "Eigen"} {
		var results [2]any
		for i, cores := range []int{1, 3} {
			runtime.GOMAXPROCS(cores)
			var err error
			results[i], err = calls[name](a)
			must(t, err)
		}
		if !reflect.DeepEqual(results[0], results[1]) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestAWorkersPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if got := recover(); got != "worker" {
			t.Errorf("recovered %v", got)
		}
	}()
	parallel(2, func(w int) {
		if w == 1 {
			panic("worker")
		}
	})
}
