package dsp

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

func exact(parts ...float64) *big.Float {
	sum := new(big.Float).SetPrec(400)
	for _, p := range parts {
		sum.Add(sum, big.NewFloat(p))
	}
	return sum
}

func norm(x []float64) float64 { return math.Sqrt(kernel.Dot(x, x)) }

// lagError returns how far hi + lo is from Σ (x[i] + low[i])·y[i].
func lagError(hi, lo float64, x, low, y []float64) float64 {
	sum, product := exact(-hi, -lo), exact()
	for _, part := range [][]float64{x, low} {
		for i, v := range part {
			sum.Add(sum, product.Mul(big.NewFloat(v), big.NewFloat(y[i])))
		}
	}
	e, _ := sum.Float64()
	return math.Abs(e)
}

// The bound is that of kernel.LagSums: a fifth of where the Cholesky factorisation stops.
func TestLagSumsAgainstExactArithmetic(t *testing.T) {
	var r *rand.Rand
	for name, signal := range map[string]func(i, level float64) float64{
		"noise":       func(_, _ float64) float64 { return r.NormFloat64() },
		"tone":        func(i, c float64) float64 { return math.Cos(c * i) },
		"large mean":  func(i, c float64) float64 { return 1e9*c + 0.1*math.Sin(i) },
		"constant":    func(_, c float64) float64 { return c },
		"last bit":    func(_, c float64) float64 { return c + 3e-16*r.NormFloat64() },
		"period four": func(i, c float64) float64 { return c + math.Mod(i, 4)/7 },
		"ring-down":   func(i, c float64) float64 { return math.Exp(-math.Min(i/3, 60)) * math.Cos(c*i) },
		"growth":      func(i, c float64) float64 { return math.Exp(i/100) * math.Cos(c*i) },
		"spikes":      func(_, _ float64) float64 { return r.NormFloat64() * math.Pow(1e12, float64(r.IntN(300)/299)) },
		"tiny":        func(_, _ float64) float64 { return 1e-90 * r.Float64() },
	} {
		t.Run(name, func(t *testing.T) {
			r = rand.New(rand.NewPCG(1, 2))
			var a, b Operand
			var worst float64
			for _, shape := range [][2]int{{1, 1}, {5, 300}, {777, 33}, {4096, 129}, {3000, 2561}, {LongestCorrelation, 257}} {
				rows, lags := shape[0], shape[1]
				x, low, y := make([]float64, rows), make([]float64, rows), make([]float64, rows+lags-1)
				level := 1 + r.Float64()
				for i := range y {
					y[i] = signal(float64(i), level)
					if i < rows {
						p := kernel.Prod(0.3, signal(float64(i), level))
						x[i], low[i] = p.Hi, p.Lo
					}
				}
				hi, lo := make([]float64, lags), make([]float64, lags)
				check := func(vouched bool, x, low []float64, size float64) {
					if !vouched {
						t.Fatalf("%d rows and %d lags were refused", rows, lags)
					}
					for _, j := range []int{0, r.IntN(lags), lags - 1} {
						worst = max(worst, lagError(hi[j], lo[j], x, low, y[j:])/size)
					}
				}
				c := NewCorrelation(rows, lags, 1+r.IntN(4))
				c.SetLeading(&a, x, low)
				c.SetLagged(&b, y)
				check(c.Sums(hi, lo, &a, &b), x, low, norm(x)*norm(y))
				check(NewAutocorrelation(rows, lags).Sums(hi, lo, y, &a), y[:rows], nil, norm(y)*norm(y))
			}
			t.Logf("worst error %.1e of the norms", worst)
			if !(worst < 2e-30) {
				t.Fail()
			}
		})
	}
}

func TestLagSumsThatMayNotBeExactAreRefused(t *testing.T) {
	const rows, lags = 500, 40
	hi, lo, y := make([]float64, lags), make([]float64, lags), parts(noise(rows))
	var a Operand
	for _, size := range []float64{0, 1e-140, 1e140} {
		scaled := make([]float64, len(y))
		kernel.Axpy(scaled, size, y)
		if NewAutocorrelation(rows, lags).Sums(hi, lo, scaled, &a) {
			t.Errorf("values of %g were taken", size)
		}
	}
	c := NewCorrelation(rows, lags, 1)
	c.SetLagged(&a, y)
	a.spectra[7] *= 1 + 1e-9
	if c.Sums(hi, lo, &a, &a) {
		t.Error("an inexact transform went unnoticed")
	}
}

// BenchmarkLagSums gives how many times as quick as the direct sums each plan is, and is expected to be.
func BenchmarkLagSums(b *testing.B) {
	for _, rows := range []int{256, 2048, 8192, LongestCorrelation} {
		for _, lags := range []int{33, 65, 129, 257, 641, 2561} {
			y, hi, lo := parts(noise(rows+lags)), make([]float64, lags), make([]float64, lags)
			auto, cross := NewAutocorrelation(rows, lags), NewCorrelation(rows, lags, 1)
			var u, v Operand
			b.Run(fmt.Sprintf("rows=%d/lags=%d", rows, lags), func(b *testing.B) {
				best := [3]float64{1, 1, 1}
				for b.Loop() {
					for i, f := range []func(){
						func() { kernel.LagSums(hi, lo, y[:rows], y) },
						func() { auto.Sums(hi, lo, y, &u) },
						func() { cross.SetLeading(&u, y, nil); cross.SetLagged(&v, y); cross.Sums(hi, lo, &u, &v) },
					} {
						start := time.Now()
						f()
						best[i] = min(best[i], time.Since(start).Seconds())
					}
				}
				b.ReportMetric(1e9*min(best[1], best[2])/float64(rows), "ns/op")
				b.ReportMetric(best[0]/best[1], "auto")
				b.ReportMetric(float64(rows*lags)/auto.Cost(), "auto-expected")
				b.ReportMetric(best[0]/best[2], "cross")
				b.ReportMetric(float64(rows*lags)/cross.Cost(), "cross-expected")
			})
		}
	}
}
