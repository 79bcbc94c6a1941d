package average

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/state"
)

func sampled(n int, f func(t float64) float64) [][]float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = f(float64(i))
	}
	return [][]float64{x}
}

func estimate(n int, f func(t float64) float64) Estimate {
	r := New(1, 0, 0)
	r.Append(sampled(n, f))
	return r.Estimate(0, 0.01)
}

func TestStates(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	noise := random.NormFloat64
	for _, test := range []struct {
		name   string
		n      int
		signal func(t float64) float64
		want   State
		mean   float64
	}{
		{"a constant", 300, func(float64) float64 { return 2 }, Settled, 2},
		{"a constant that may yet move", 100, func(float64) float64 { return 0 }, Settling, 0},
		{"a steady run", 4000, func(t float64) float64 { return 1.3 + 0.5*math.Exp(-t/300) }, Settled, 1.3},
		{"a steady run, half way", 600, func(t float64) float64 { return 1.3 + 0.5*math.Exp(-t/300) }, Trending, 0},
		{"the first steps of a slow start-up", 64, func(t float64) float64 { return 1.3 + 0.5*math.Exp(-t/30_000) }, Settling, 0},
		{"the crest of a slow wave", 80, func(t float64) float64 { return 2 + math.Cos((t-70)/1000) }, Settling, 0},
		{"a decay as a power of time", 100_000, func(t float64) float64 { return 1 + 3/math.Sqrt(t+1) }, Settling, 0},
		{"eight cycles and their harmonic", 830, func(t float64) float64 { return 0.1 + math.Sin(t/16) + 0.3*math.Cos(t/8) }, Settled, 0.1},
		{"a small tone on a vast mean", 5000, func(t float64) float64 { return 1e12 + math.Sin(t) }, Settled, 1e12},
		{"a step long ago", 9000, func(t float64) float64 { return 1 + math.Min(math.Floor(t/3000), 1) + 0.1*noise() }, Settled, 2},
		{"a step of late", 9000, func(t float64) float64 { return 1 + math.Floor(t/8000) + 0.1*noise() }, Trending, 0},
		{"a drift", 4000, func(t float64) float64 { return 1 + 2e-4*t + 1e-4*noise() }, Trending, 0},
		{"a drift under noise and a tone", 40_000, func(t float64) float64 { return 1 + 4e-6*t + math.Sin(t/7) + 0.5*noise() }, Trending, 0},
		{"a blow-up", 4000, func(t float64) float64 { return 1 + math.Exp((t-3700)/100) + 1e-4*noise() }, Diverging, 0},
		{"a blow-up in noise", 4000, func(t float64) float64 { return 1 + math.Exp((t-3700)/100) + 0.3*noise() }, Diverging, 0},
		{"a blow-up within a block", 16_400, func(t float64) float64 { return 1 + 0.1*noise() + math.Pow(100, t-16_390) }, Diverging, 0},
		{"a blow-up that alternates", 3000, func(t float64) float64 { return 1 + math.Cos(math.Pi*t)*math.Exp((t-2900)/30) }, Diverging, 0},
		{"an oscillation that grows", 6000, func(t float64) float64 { return math.Exp(t/1000) * math.Sin(t/3) }, Diverging, 0},
		{"an instability still too small to see", 3000, func(t float64) float64 { return 1 + 1e-6*math.Exp(t/500)*math.Sin(t/10) }, Settling, 0},
		{"a ring-down", 5000, func(t float64) float64 { return math.Exp(-t/300) * (0.3 + math.Sin(t/5)) }, Settling, 0},
		{"values near the largest", 20_000, func(float64) float64 { return 1e99 * (5 + noise()) }, Settled, 5e99},
	} {
		e := estimate(test.n, test.signal)
		if e.State != test.want || e.State == Settled && math.Abs(e.Mean-test.mean) > 3*e.MeanError+1e-15*test.mean {
			t.Errorf("%s: state %d, want %d; mean %g ± %g from step %d", test.name, e.State, test.want, e.Mean, e.MeanError, e.First)
		}
	}
}

func TestWhiteNoiseHasItsTextbookErrors(t *testing.T) {
	const n, runs = 10_000, 20
	random := rand.New(rand.NewPCG(2, 1))
	var deviation, meanError, deviationError, needed float64
	for range runs {
		e := estimate(n, func(t float64) float64 { return 2 * random.NormFloat64() })
		deviation += e.Deviation / 2 / runs
		meanError += e.MeanError / (2 / math.Sqrt(n)) / runs
		deviationError += e.DeviationError / (2 / math.Sqrt(2*n)) / runs
		needed += float64(e.Needed) / (errorsWithin*errorsWithin*1e4 - n) / runs
	}
	if math.Abs(deviation-1) > 0.005 || math.Abs(meanError-1) > 0.15 || math.Abs(deviationError-1) > 0.15 || math.Abs(needed-1) > 0.4 {
		t.Errorf("over the formulas: deviation %.3f, errors %.2f and %.2f, samples needed %.2f", deviation, meanError, deviationError, needed)
	}
}

func TestEachTrajectoryLosesItsStartUp(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	r := New(1, 0, 0)
	for range 4 {
		r.Append(sampled(3000, func(t float64) float64 { return 1 + 30*math.Exp(-t/60) + 0.1*random.NormFloat64() }))
		r.Break(estimator.NewTrajectory)
	}
	if e := r.Estimate(0, 0.01); math.Abs(e.Mean-1) > 0.004 || e.MeanError > 0.002 || e.Samples < 8000 {
		t.Errorf("the mean of %d samples is %g ± %g", e.Samples, e.Mean, e.MeanError)
	}
}

func TestAMemoryForgets(t *testing.T) {
	r := New(1, 0, 1000)
	r.Append(sampled(50_000, func(t float64) float64 { return 1 + math.Floor(t/49_000) }))
	if e := r.Estimate(0, 0.01); e.Mean != 2 || e.State != Settled || e.First < 49_000 || e.Samples < 990 {
		t.Errorf("the mean of %d samples from step %d is %g", e.Samples, e.First, e.Mean)
	}
	r.Break(5000)
	r.Append(sampled(10, func(float64) float64 { return 3 }))
	if e := r.Estimate(0, 0.01); e.Mean != 3 || e.First != 55_000 {
		t.Errorf("after a long gap the mean from step %d is %g", e.First, e.Mean)
	}
}

func TestEveryNumberIsFinite(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 1))
	for trial := range 400 {
		size, spike, rare := math.Pow(10, 400*random.Float64()-301), math.Pow(10, 400*random.Float64()-301), math.Pow(10, -4*random.Float64())
		n := 1 + int(math.Pow(3000, random.Float64()))
		e := estimate(n, func(t float64) float64 {
			if random.Float64() < rare || trial%3 == 0 && int(t) == n-1 {
				return spike * random.NormFloat64()
			}
			return size * math.Round(float64(trial%4)*math.Sin(t))
		})
		sum := math.Abs(e.Mean) + e.MeanError + e.Deviation + e.DeviationError + e.NoiseVariance + float64(e.Needed)
		for _, m := range e.Running {
			sum += math.Abs(m.Mean) + m.Error
		}
		if !(sum >= 0 && sum <= math.MaxFloat64) {
			e.Running = nil
			t.Fatalf("trial %d: %+v", trial, e)
		}
	}
}

func stored(r *Record) []byte {
	c := state.NewWriter(nil)
	r.Code(c)
	return c.Data()
}

func TestTheStateIsAFunctionOfTheSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 1))
	x := sampled(30_000, func(float64) float64 { return random.NormFloat64() })
	for _, memory := range []int64{0, 3000} {
		one, cut := New(1, 0, memory), New(1, 0, memory)
		one.Append(x)
		for rest := x[0]; len(rest) > 0; {
			n := min(len(rest), 1+random.IntN(700))
			cut.Append([][]float64{rest[:n]})
			cut.Clone().Append(x)
			c := state.NewReader(stored(cut))
			cut, rest = New(1, 0, memory), rest[n:]
			cut.Code(c)
			if c.Err() != nil {
				t.Fatal(c.Err())
			}
		}
		if !bytes.Equal(stored(one), stored(cut)) || int64(len(stored(one))) > Memory(1) {
			t.Errorf("memory %d: the states differ, or %d bytes are too many", memory, len(stored(one)))
		}
	}
}

func BenchmarkAppend(b *testing.B) {
	random := rand.New(rand.NewPCG(6, 1))
	r, x := New(1, 0, 0), sampled(4096, func(float64) float64 { return random.NormFloat64() })
	for b.Loop() {
		r.Append(x)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/4096, "ns/sample")
}

func BenchmarkEstimate(b *testing.B) {
	random := rand.New(rand.NewPCG(7, 1))
	r := New(1, 0, 0)
	r.Append(sampled(100_000, func(t float64) float64 { return 9*math.Exp(-t/2000) + math.Sin(t/200) + random.NormFloat64() }))
	for b.Loop() {
		r.Estimate(0, 0.01)
	}
}
