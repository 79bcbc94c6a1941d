package linalg

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func build(m, n int, f func(i, j int) float64) *mat.Dense {
	// A view into a larger matrix of NaN shows up any use of the wrong stride.
	frame := mat.NewDense(m+1, n+3, nil)
	frame.Apply(func(_, _ int, _ float64) float64 { return math.NaN() }, frame)
	a := frame.Slice(1, m+1, 2, n+2).(*mat.Dense)
	for i := range m {
		for j := range n {
			a.Set(i, j, f(i, j))
		}
	}
	return a
}

func random(r *rand.Rand, m, n int) *mat.Dense {
	return build(m, n, func(_, _ int) float64 { return r.NormFloat64() })
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// kinds returns matrices of the kinds that trouble factorisations.
func kinds(r *rand.Rand, m, n int) map[string]*mat.Dense {
	g, signal := r.NormFloat64, func(k int) float64 { return 3 + math.Sin(0.3*float64(k)) + 1e-9*math.Cos(float64(k)) }
	decades := func(k, of int) float64 { return math.Pow(10, -20*float64(k)/float64(of)) }
	all := map[string]*mat.Dense{}
	for _, kind := range []struct {
		name string
		f    func(i, j int) float64
	}{
		{"random", func(_, _ int) float64 { return g() }},
		{"zero", func(_, _ int) float64 { return 0 }},
		{"ones", func(_, _ int) float64 { return 1 }},
		{"identity", func(i, j int) float64 { return oneIf(i == j) }},
		{"near identity", func(i, j int) float64 { return oneIf(i == j) + 1e-15*g() }},
		{"cycle", func(i, j int) float64 { return oneIf(i == (j+1)%m) }},
		{"shift", func(i, j int) float64 { return oneIf(i == j+1) }},
		{"Jordan", func(i, j int) float64 { return oneIf(i == j || i+1 == j) }},
		{"Wilkinson", func(i, j int) float64 { return oneIf(i == j)*math.Abs(float64(i-n/2)) + oneIf(i == j+1 || j == i+1) }},
		{"skew", func(i, j int) float64 { return oneIf(i == j+1) - oneIf(j == i+1) }},
		{"equal turns", func(i, j int) float64 { return oneIf(i^1 == j) * float64(i-j) }},
		{"companion", func(i, j int) float64 { return oneIf(i == j+1) + oneIf(j == n-1)*g()/10 }},
		{"Hankel", func(i, j int) float64 { return signal(i + j) }},
		{"sparse", func(_, _ int) float64 { return oneIf(r.IntN(n) == 0) * float64(r.IntN(5)-2) }},
		{"falling", func(i, j int) float64 { return g() * decades(i+j, m+n) }},
		{"rising", func(i, j int) float64 { return g() * decades(m+n-i-j, m+n) }},
		{"huge", func(_, _ int) float64 { return 1e300 * g() }},
		{"tiny", func(_, _ int) float64 { return 1e-290 * g() }},
	} {
		all[kind.name] = build(m, n, kind.f)
	}
	return all
}

// eachKind runs f on every kind of matrix in every shape, and checks that f leaves it alone.
func eachKind(t *testing.T, shapes [][2]int, f func(t *testing.T, a *mat.Dense)) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, shape := range shapes {
		if testing.Short() && shape[0]*shape[1] > 2500 {
			continue
		}
		for name, a := range kinds(r, shape[0], shape[1]) {
			t.Run(fmt.Sprint(name, shape), func(t *testing.T) {
				before := mat.DenseCopyOf(a)
				if f(t, a); !mat.Equal(a, before) {
					t.Error("the input was overwritten")
				}
			})
		}
	}
}

var (
	squares = [][2]int{{1, 1}, {2, 2}, {3, 3}, {4, 4}, {8, 8}, {15, 15}, {16, 16}, {17, 17}, {18, 18}, {19, 19}, {33, 33}, {50, 50}, {137, 137}}
	tall    = append([][2]int{{7, 1}, {9, 8}, {40, 17}, {1100, 9}}, squares...)
	shapes  = append([][2]int{{1, 7}, {2, 3}, {33, 70}}, tall...)
)

// times multiplies with gonum, as the reference.
func times(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

func largest(a mat.Matrix) (most float64) {
	m, n := a.Dims()
	for i := range m * n {
		most = max(most, math.Abs(a.At(i/n, i%n)))
	}
	return most
}

// rounding is the error allowed in a backward stable factorisation of a.
func rounding(a mat.Matrix) float64 {
	m, n := a.Dims()
	return 100 * eps * float64(max(m, n)) * largest(a)
}

func near(t *testing.T, what string, got, want mat.Matrix, tolerance float64) {
	t.Helper()
	var d mat.Dense
	d.Sub(got, want)
	if e := largest(&d); !(e <= tolerance) {
		t.Errorf("%s is out by %g, more than %g", what, e, tolerance)
	}
}

func orthonormal(t *testing.T, what string, q *mat.Dense) {
	t.Helper()
	m, n := q.Dims()
	near(t, what, times(q.T(), q), identity(n, n).dense(), 20*eps*float64(m))
}

func diagonal(d []float64) mat.Matrix { return mat.NewDiagDense(len(d), d) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
