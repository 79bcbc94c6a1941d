package linalg

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
)

// BenchmarkSolve times the factorisations at the sizes of the paper's Table 2 and of method auto.
// It reports the shortest time too, which a busy machine disturbs least.
func BenchmarkSolve(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 2))
	run := func(name string, f func() error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			best := math.Inf(1)
			for b.Loop() {
				start := time.Now()
				must(b, f())
				best = min(best, time.Since(start).Seconds())
			}
			b.ReportMetric(1e3*best, "best-ms")
		})
	}
	call := func(name, size string, a *mat.Dense) {
		run(name+"/"+size, func() error { _, err := calls[name](a); return err })
	}
	for _, c := range []struct {
		name string
		n    int
	}{{"257", 257}, {"501", 501}} {
		a := random(r, c.n, c.n)
		hi, lo := gram(a)
		run("PivotedCholeskyDD/"+c.name, func() error { PivotedCholeskyDD(hi, lo, c.n, c.n+1, 1e-29); return nil })
		run("Mul/"+c.name, func() error { Mul(a, a); return nil })
	}
	x := random(r, 256, 128)
	spd := Mul(x.T(), x)
	call("SVD", "400x500", random(r, 400, 500))
	call("SVD", "400x500-graded", build(400, 500, func(i, _ int) float64 { return r.NormFloat64() * math.Pow(1e-14, float64(i)/400) }))
	call("SVD", "128", random(r, 128, 128))
	for _, name := range []string{"SymEigen", "Cholesky", "SolveUpper"} {
		call(name, "128", spd)
	}
	run("TopSymEigen/128", func() error { _, _, err := TopSymEigen(spd, 0, 8); return err })
	for _, c := range []struct {
		name string
		n    int
	}{{"20", 20}, {"347", 347}, {"680", 680}} {
		a := random(r, c.n, c.n)
		run("Eigen/"+c.name, func() error {
			e, err := Eigen(a)
			if err == nil {
				everyVector(e, e.Right)
			}
			return err
		})
	}
}
