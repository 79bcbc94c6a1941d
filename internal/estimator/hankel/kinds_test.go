package hankel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/estimator"
)

func solveSignal(t *testing.T, n, delays int, signal func(k float64) float64) *estimator.Estimate {
	t.Helper()
	x := make([]float64, n)
	for k := range x {
		x[k] = signal(float64(k))
	}
	e := New(estimator.Config{Channels: 1, Delays: []int{delays}, Stride: 1, Scale: dmd.Equal, Threshold: 1e-10, Tolerance: 1e-3}, Exact)
	e.Append([][]float64{x})
	estimate, err := e.Solve()
	if err != nil {
		t.Fatal(err)
	}
	return estimate
}

func TestInitialAmplitudesRebuildTheSignal(t *testing.T) {
	signal := func(k float64) float64 {
		return 2 + math.Exp(-k/90) + 3*math.Exp(-k/200)*math.Sin(0.3*k) + math.Cos(1.1*k)
	}
	e := solveSignal(t, 1000, 24, signal)
	for k := 0.0; k < 1000; k += 37 {
		var sum float64
		for _, l := range e.Lines {
			sum += l.Initial[0] * math.Exp(l.Growth()*k) * math.Cos(l.Angle()*k+cmplx.Phase(l.Amplitudes[0]))
		}
		if math.Abs(sum-signal(k)) > 1e-8 {
			t.Fatalf("at step %g the lines give %g, want %g", k, sum, signal(k))
		}
	}
	for _, l := range e.Lines {
		if (l.Kind == estimator.Transient) != (l.Growth() < -1e-3) || l.Kind == estimator.Resonance {
			t.Errorf("the line %v is of kind %d", l.Exponent, l.Kind)
		}
	}
}

func TestKindsAndTheExplainedShareInNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var z complex128
	for want, signal := range map[estimator.Kind]func(float64) float64{
		estimator.Sustained: func(k float64) float64 { return math.Sqrt2 * math.Cos(0.5*k) },
		estimator.Transient: func(k float64) float64 { return math.Sqrt(40) * math.Exp(-k/2000) * math.Cos(0.5*k) },
		estimator.Resonance: func(float64) float64 {
			z = z*cmplx.Exp(-0.02+0.5i) + complex(0.2*random.NormFloat64(), 0.2*random.NormFloat64())
			return real(z)
		},
	} {
		// Each has a variance of 1.
		random = rand.New(rand.NewPCG(1, uint64(want)))
		e := solveSignal(t, 20_000, 96, func(k float64) float64 { return 7 + signal(k) + random.NormFloat64() })
		for _, l := range e.Lines {
			if l.Angle() > 0 {
				if l.Kind != want || math.Abs(l.Angle()-0.5) > 0.02 {
					t.Errorf("the largest oscillation, at %g, is of kind %d, want %d", l.Angle(), l.Kind, want)
				}
				break
			}
		}
		if want != estimator.Resonance && math.Abs(e.Explained-0.5) > 0.03 {
			t.Errorf("kind %d explains %g, want 0.5", want, e.Explained)
		}
	}
}
