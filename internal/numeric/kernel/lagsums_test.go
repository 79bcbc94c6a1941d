package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// exact returns the sum of its arguments, with room for every bit that these tests make.
func exact(parts ...float64) *big.Float {
	s := new(big.Float).SetPrec(600)
	for _, p := range parts {
		s.Add(s, big.NewFloat(p))
	}
	return s
}

func times(a, b *big.Float) *big.Float { return exact().Mul(a, b) }

func distance(got DD, want *big.Float) float64 {
	d, _ := exact().Sub(exact(got.Hi, got.Lo), want).Float64()
	return math.Abs(d)
}

func norm(x []float64) float64 {
	var s float64
	for _, v := range x {
		s = math.Hypot(s, v)
	}
	return s
}

// The Cholesky factorisation stops at 1e-29, so the sums must be five times better on any signal.
func TestLagSumsAgainstExactArithmetic(t *testing.T) {
	var r *rand.Rand
	for name, signal := range map[string]func(i, level float64) float64{
		"noise":       func(_, _ float64) float64 { return r.NormFloat64() },
		"tone":        func(i, c float64) float64 { return math.Sin(c * i) },
		"large mean":  func(i, c float64) float64 { return 1e9*c + 0.1*math.Sin(i) },
		"constant":    func(_, c float64) float64 { return c },
		"last bit":    func(_, c float64) float64 { return c + 3e-16*r.NormFloat64() },
		"period four": func(i, c float64) float64 { return c + math.Mod(i, 4)/7 },
		"ring-down":   func(i, c float64) float64 { return math.Exp(-math.Min(i/3, 60)) * math.Cos(c*i) },
		"growth":      func(i, c float64) float64 { return math.Exp(i/100) * math.Cos(c*i) },
		"spikes":      func(_, _ float64) float64 { return r.NormFloat64() * math.Pow(1e12, float64(r.IntN(300)/299)) },
		"huge":        func(_, _ float64) float64 { return 1e150 * r.Float64() },
		"tiny":        func(_, _ float64) float64 { return 1e-130 * r.Float64() },
	} {
		t.Run(name, func(t *testing.T) {
			r = rand.New(rand.NewPCG(1, 2))
			var worst float64
			for trial := range 24 {
				if testing.Short() && trial >= 6 {
					break
				}
				n, lags, level := []int{5, 64, 256, 777, 4096, 9001}[trial%6], []int{3, 33, 129, 513}[trial/6], 1+r.Float64()
				y := make([]float64, n+lags-1)
				for i := range y {
					y[i] = signal(float64(i), level)
				}
				hi, lo := make([]float64, lags), make([]float64, lags)
				LagSums(hi, lo, y[:n], y)
				for _, j := range []int{0, r.IntN(lags), lags - 1} {
					want := exact()
					for i, v := range y[:n] {
						want.Add(want, times(big.NewFloat(v), big.NewFloat(y[i+j])))
					}
					// A bias looks no further than a group of lags.
					size := norm(y[:n]) * norm(y[max(0, j-groupLags):min(len(y), j+n+groupLags)])
					worst = max(worst, distance(DD{hi[j], lo[j]}, want)/size)
				}
			}
			t.Logf("worst error %.1e of the norms", worst)
			if !(worst < 1e-29/5) {
				t.Fail()
			}
		})
	}
}

func TestLagSumsOverManyCalls(t *testing.T) {
	const calls, n = 10000, 19
	r := rand.New(rand.NewPCG(3, 4))
	hi, lo, want := []float64{0}, []float64{0}, exact()
	for range calls {
		x := noise(r, n)
		LagSums(hi, lo, x, x)
		for _, v := range x {
			want.Add(want, times(big.NewFloat(v), big.NewFloat(v)))
		}
	}
	if e := distance(DD{hi[0], lo[0]}, want) / hi[0]; !(e < 1e-32*math.Sqrt(calls)) {
		t.Errorf("error %g is more than a random walk of roundings", e)
	}
}

func TestLagSumsOfZerosAndOfNothing(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		hi, lo := []float64{1, 2}, []float64{1e-20, 0}
		LagSums(hi, lo, make([]float64, 300), noise(rand.New(rand.NewPCG(1, 1)), 301))
		LagSums(hi, lo, nil, nil)
		LagSums(nil, nil, hi, nil)
		if hi[0] != 1 || hi[1] != 2 || lo[0] != 1e-20 || lo[1] != 0 {
			t.Errorf("sums became %v + %v", hi, lo)
		}
	})
}

func TestMomentsAgainstExactArithmetic(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for trial := range 60 {
		x := noise(r, r.IntN([]int{20, 5000}[trial%2]))
		mean, size := []float64{0, 1e9, 0}[trial%3], []float64{1, 1e140, 1e-200, 1, 1}[trial%5]
		wantSum, wantMoment := exact(), exact()
		for i := range x {
			x[i] = size * (mean + x[i]*math.Pow(1e-9, float64(trial%3*r.IntN(2))))
			wantSum.Add(wantSum, exact(x[i]))
			wantMoment.Add(wantMoment, times(exact(x[i]), exact(float64(i-len(x)+1))))
		}
		sum, moment := Moments(x)
		n := float64(len(x))
		if bound := 1e-31 * n * MaxAbs(x); !(distance(sum, wantSum) <= bound && distance(moment, wantMoment) <= n*bound) {
			t.Errorf("trial %d: errors of %g and %g, with a bound of %g", trial, distance(sum, wantSum), distance(moment, wantMoment), bound)
		}
	}
}
