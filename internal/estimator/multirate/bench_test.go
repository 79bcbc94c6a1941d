package multirate

import (
	"math"
	"math/rand/v2"
	"testing"
)

func noisyTones(samples int) [][]float64 {
	e := rand.New(rand.NewPCG(1, 2)).NormFloat64
	return signal(1, 0, samples, func(_ int, t float64) float64 { return math.Cos(0.7*t) + 0.5*math.Cos(0.19*t) + e() })
}

func BenchmarkAppend(b *testing.B) {
	x := run{values: noisyTones(1 << 22)}
	for b.Loop() {
		e := New(Config{Channels: 1, Tolerance: 1e-3})
		for from := int64(0); from < x.end(); from += 4096 {
			e.Append(x.between(from, from+4096).values)
		}
	}
	b.ReportMetric(float64(b.N*x.len())/b.Elapsed().Seconds(), "samples/s")
}

func BenchmarkSolve(b *testing.B) {
	e := New(Config{Channels: 1, Tolerance: 1e-3})
	e.Append(noisyTones(100_000))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := e.Clone().Solve(); err != nil {
			b.Fatal(err)
		}
	}
}
