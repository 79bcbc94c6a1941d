package density

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/koopstream/koopstream/internal/state"
)

func sampled(n int, f func(t float64) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = f(float64(i))
	}
	return x
}

func finished(memory int64, x ...[]float64) *Cascade {
	c := New(len(x), 0, memory)
	c.Append(x)
	c.Finish()
	return c
}

// variance integrates a density, or its model, by the trapezoidal rule.
func variance(points []Point, of func(Point) float64) (v float64) {
	for i, p := range points[1:] {
		v += (of(p) + of(points[i])) / 2 * (p.Angle - points[i].Angle) / math.Pi
	}
	return v
}

func measured(p Point) float64 { return p.Density }

func TestRedNoiseFollowsItsFormula(t *testing.T) {
	const a = 0.98
	random := rand.New(rand.NewPCG(1, 1))
	for _, test := range []struct{ n, run, repeats int }{{300, 300, 200}, {3000, 3000, 30}, {300_000, 300_000, 4}, {60_000, 150, 20}} {
		var count, ratio, scatter float64
		for range test.repeats {
			c, x := New(1, 0, 0), 0.0
			for range test.n / test.run {
				c.Break(5)
				c.Append([][]float64{sampled(test.run, func(float64) float64 {
					x = a*x + random.NormFloat64()
					return 1e6 + x
				})})
			}
			c.Finish()
			points := c.Estimate(0, Model{})
			if lowest := points[0].Angle * float64(test.run) / (2 * math.Pi); lowest > 4 || points[len(points)-1].Angle < 0.9*math.Pi {
				t.Fatalf("%+v: the density starts at %g cycles a run, and ends at %g", test, lowest, points[len(points)-1].Angle)
			}
			for _, p := range points {
				r := p.Density * (1 + a*a - 2*a*math.Cos(p.Angle))
				count++
				ratio += r
				scatter += (r - 1) * (r - 1) * p.Freedom / 2
			}
		}
		if ratio, scatter = ratio/count, scatter/count; math.Abs(ratio-1) > 0.04 || scatter < 0.75 || scatter > 1.35 {
			t.Errorf("%+v: the density is %.3f of the truth, with %.2f of the variance that it claims", test, ratio, scatter)
		}
	}
}

func TestTonesKeepTheirPowerAndMatchTheirModel(t *testing.T) {
	for _, angle := range []float64{2.9, 0.3, 0.031, 0.002} {
		x := sampled(200_000, func(t float64) float64 { return 3 * math.Cos(angle*t) })
		points := finished(0, x).Estimate(0, Model{Lines: []Line{{Angle: angle, Variance: 4.5}}})
		// The rule is a few percent off where the spacing changes under a line.
		if got := variance(points, measured); math.Abs(got/4.5-1) > 0.05 {
			t.Errorf("angle %g: variance %g, want 4.5", angle, got)
		}
		if misfit := variance(points, func(p Point) float64 { return math.Abs(p.Density - p.Model) }); misfit > 0.02 {
			t.Errorf("angle %g: the model misses %g of the variance", angle, misfit)
		}
	}
}

func TestAMemoryForgets(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	for _, memory := range []int{900, 1100, 20_000} {
		x := sampled(50_000, func(t float64) float64 {
			if t < float64(50_000-memory) {
				return 1e3 * random.NormFloat64()
			}
			return random.NormFloat64()
		})
		if got := variance(finished(int64(memory), x).Estimate(0, Model{}), measured); math.Abs(got-1) > 0.2 {
			t.Errorf("memory %d: variance %g, want 1", memory, got)
		}
	}
}

func TestTheSeriesFollowsAWanderingTone(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	const n, swing, period = 400_000, 5e-4, 150_000.0
	for _, angle := range []float64{0.8, 0.03} {
		x := sampled(n, func(t float64) float64 {
			return 2*math.Cos(angle*(t+swing*period/(2*math.Pi)*math.Sin(2*math.Pi*t/period))) + 0.2*random.NormFloat64()
		})
		var count, scatter float64
		for _, spans := range finished(0, x, sampled(n, func(float64) float64 { return 0 })).Series() {
			for _, s := range spans {
				for _, p := range s.Peaks {
					miss := p.Angle - angle*(1+swing*math.Cos(2*math.Pi*s.Middle/period))
					if math.Abs(miss) > angle*swing/2 || math.Abs(p.Amplitude-2) > 0.05 {
						t.Errorf("angle %g: %+v at %g", angle, p, s.Middle)
					}
					count++
					scatter += miss * miss / (p.AngleError * p.AngleError)
				}
			}
		}
		if count < laterSpans/2 || count > firstSpans || scatter/count > 1.6 || scatter/count < 0.2 {
			t.Errorf("angle %g: %g peaks, with %.2f of the variance that they claim", angle, count, scatter/count)
		}
	}
}

func TestTheSeriesReadsAResonance(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 1))
	for _, damping := range []float64{0.003, 0.02} {
		const angle = 0.6
		var z complex128
		x := sampled(2_000_000, func(float64) float64 {
			z = z*cmplx.Exp(complex(-damping*angle, angle)) + complex(random.NormFloat64(), random.NormFloat64())
			return real(z)
		})
		spans := finished(0, x).Series()[0]
		var count, decay, scatter float64
		for _, s := range spans {
			for _, p := range s.Peaks {
				count++
				decay += p.Decay
				scatter += (p.Angle - angle) * (p.Angle - angle) / (p.AngleError * p.AngleError)
			}
		}
		if got := decay / count / angle; math.Abs(count/float64(len(spans))-1) > 0.1 || math.Abs(got/damping-1) > 0.25 || scatter/count > 1.6 || scatter/count < 0.4 {
			t.Errorf("damping %g: %g peaks in %d spans, damping %g, %.2f of the variance claimed", damping, count, len(spans), got, scatter/count)
		}
	}
}

func TestNoiseHasNoPeaks(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 1))
	for _, a := range []float64{0, 0.999} {
		var x float64
		count := 0
		for _, spans := range finished(0, sampled(1_000_000, func(float64) float64 {
			x = a*x + random.NormFloat64()
			return x
		})).Series() {
			for _, s := range spans {
				count += len(s.Peaks)
			}
		}
		if count > 1 {
			t.Errorf("a = %g: %d peaks", a, count)
		}
	}
}

func stored(c *Cascade) []byte {
	codec := state.NewWriter(nil)
	c.Code(codec)
	return codec.Data()
}

func TestTheStateIsAFunctionOfTheSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 1))
	x := sampled(90_000, func(t float64) float64 { return math.Cos(t) + random.NormFloat64() })
	for _, memory := range []int64{0, 5000} {
		one, cut := New(1, 0, memory), New(1, 0, memory)
		for _, run := range [][]float64{x[:10], x[10:700], x[700:]} {
			one.Break(3)
			cut.Break(3)
			one.Append([][]float64{run})
			for len(run) > 0 {
				n := min(len(run), 1+random.IntN(3000))
				cut.Append([][]float64{run[:n]})
				cut.Clone().Finish()
				codec := state.NewReader(stored(cut))
				cut, run = New(1, 0, memory), run[n:]
				cut.Code(codec)
				if codec.Err() != nil {
					t.Fatal(codec.Err())
				}
			}
		}
		if !bytes.Equal(stored(one), stored(cut)) || int64(len(stored(one))) > Memory(1, memory > 0) {
			t.Errorf("memory %d: the states differ, or %d bytes are too many", memory, len(stored(one)))
		}
	}
}

func BenchmarkAppend(b *testing.B) {
	random := rand.New(rand.NewPCG(7, 1))
	c, x := New(1, 0, 0), [][]float64{sampled(4096, func(float64) float64 { return random.NormFloat64() })}
	for b.Loop() {
		c.Append(x)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/4096, "ns/sample")
}
