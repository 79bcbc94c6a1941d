package multirate

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/koopstream/koopstream/internal/estimator"
)

func noisyTones(samples int) [][]float64 {
	e := rand.New(rand.NewPCG(1, 2)).NormFloat64
	return signal(1, 0, samples, func(_ int, t float64) float64 { return math.Cos(0.7*t) + 0.5*math.Cos(0.19*t) + e() })
}

func BenchmarkAppend(b *testing.B) {
	x := noisyTones(1 << 22)[0]
	for b.Loop() {
		e := New(estimator.Config{Channels: 1, Tolerance: 1e-3})
		for from := 0; from < len(x); from += 4096 {
			e.Append([][]float64{x[from : from+4096]})
		}
	}
	b.ReportMetric(float64(b.N*len(x))/b.Elapsed().Seconds(), "samples/s")
}

func BenchmarkSolve(b *testing.B) {
	e := New(estimator.Config{Channels: 1, Tolerance: 1e-3})
	e.Append(noisyTones(100_000))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := e.Clone().Solve(); err != nil {
			b.Fatal(err)
		}
	}
}
