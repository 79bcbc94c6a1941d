package analysis

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
)

func complexSettings(method Method) Settings {
	s := settingsFor(method, "z.re", "z.im", "I", "Q")
	s.Complex = true
	return s
}

func TestComplexSamplesKeepTheirSignsInEveryMethod(t *testing.T) {
	for _, method := range []Method{Auto, Subspace, Exact, SVD, Companion} {
		t.Run(method.String(), func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			waves := []wave{newWave(random, 2, -11, 0, 2), newWave(random, 2, 23.7, 0, 1), newWave(random, 2, 11, 0, 0.5)}
			settings := complexSettings(method)
			switch method {
			case Companion:
				settings.Delays = []int{6}
			case Exact, SVD:
				settings.Delays, settings.Rank = []int{24}, 2
			default:
			}
			r := solve(t, settings, Batch{Values: noisy(random, 1e-3, superpose(0, 2000, true, waves...))})
			found := r.Spectrum.oscillations()
			if len(found) != len(waves) || !slices.Equal(r.Spectrum.Channels, []string{"z", "I+iQ"}) {
				t.Fatalf("%d oscillations in %q: %s", len(found), r.Spectrum.Channels, r.Spectrum.Summary)
			}
			for i, w := range waves {
				near(t, "the frequency", found[i].Frequency, w.frequency(), 1e-4)
				near(t, "λ's angle", cmplx.Phase(found[i].Eigenvalue), imag(w.exponent)*step, 1e-5)
				for c, z := range w.shape {
					want := z * cmplx.Exp(w.exponent*complex(r.Spectrum.PhaseTime, 0))
					near(t, "the amplitude's error", cmplx.Abs(cmplx.Rect(found[i].Amplitudes[c], found[i].Phases[c])-want), 0, 0.01)
				}
			}
			run := must(r.Eigenfunction(Choice{Near: new(-11.0)}, nil, false)).Runs[0]
			nearAngle(t, "the eigenfunction's turn", cmplx.Phase(complex(run.Re[1], run.Im[1])/complex(run.Re[0], run.Im[0])), -2*math.Pi*11*step, 0.01)
			average := must(r.HarmonicAverage(-11, nil))[0].Averages
			near(t, "the average's error", cmplxs.Distance(average, waves[0].shape, 2), 0, 0.01)
		})
	}
}

func TestNoiseGivesAComplexModeNoMirror(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 3))
		w := newWave(random, 2, -5-30*random.Float64(), -random.Float64(), 1)
		s := solve(t, complexSettings(Auto), Batch{Values: noisy(random, 0.05, superpose(0, 500, true, w))}).Spectrum
		if found := s.oscillations(); len(found) != 1 || math.Abs(found[0].Frequency-w.frequency()) > 0.01 {
			t.Errorf("seed %d, at %g: %s", seed, w.frequency(), s.Summary)
		}
	}
}

func TestALimitCycleThatTurnsBackwardHasANegativeBasicFrequency(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	values := superpose(0, 1000, true, newWave(random, 2, -7.1, 0, 2), newWave(random, 2, 14.2, 0, 1), newWave(random, 2, -21.3, 0, 0.5))
	r := solve(t, complexSettings(Exact), Batch{Values: values})
	nearAll(t, "the basic frequency", r.Spectrum.BasicFrequencies, []float64{-7.1}, 1e-9)
	for i, want := range []int32{1, -2, 3} {
		if got := r.Spectrum.Modes[i].Lattice; !slices.Equal(got, []int32{want}) {
			t.Errorf("mode %d is labelled %v, want %d", i+1, got, want)
		}
	}
	angles := must(r.TorusCoordinates(nil))[0].Angles
	nearAngle(t, "the angle's step", angles[1]-angles[0], -2*math.Pi*7.1*step, 1e-6)
}

func TestTheSearchBandListsAndJudgesOnlyItsModes(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		settings := settingsFor(method, "a", "b")
		settings.MinFrequency, settings.MaxFrequency = new(10.0), new(20.0)
		a := func(t float64) float64 { return 3*cos(4.3, t, 0) + cos(13, t, 0) + 2*cos(31.9, t, 0) }
		b := func(t float64) float64 { return cos(4.3, t, 0) - 0.5*cos(13, t, 0) }
		r := solve(t, settings, Batch{Values: samples(0, 2000, a, b)})
		if s := r.Spectrum; len(s.Modes) != 1 || !slices.Contains(s.Warnings, "The search band leaves out 2 oscillations.") {
			t.Fatalf("%d modes, and the warnings %q", len(s.Modes), s.Warnings)
		}
		shape := must(r.Shapes(nil))[0]
		nearAll(t, "the shape", shape.Re, []float64{1, -0.5}, 1e-6)
		near(t, "its collinearity", shape.Collinearity, 1, 1e-9)
		run := must(r.Eigenfunction(Choice{}, nil, false)).Runs[0]
		nearAngle(t, "the eigenfunction's turn", cmplx.Phase(complex(run.Re[1], run.Im[1])/complex(run.Re[0], run.Im[0])), 2*math.Pi*13*step, 1e-3)
	})
}

func TestOppositeFrequenciesKeepTheirOwnDecays(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 5))
		f := 5 + 30*random.Float64()
		waves := []wave{newWave(random, 1, f, -0.4, 1), newWave(random, 1, -f, -0.1, 0.5)}
		settings := settingsFor(Auto, "I", "Q")
		settings.Complex = true
		s := solve(t, settings, Batch{Values: noisy(random, 1e-3, superpose(0, 600, true, waves...))}).Spectrum
		if len(s.Modes) != len(waves) {
			t.Fatalf("seed %d, at ±%g: %s", seed, f, s.Summary)
		}
		for i, w := range waves {
			near(t, "the frequency", s.Modes[i].Frequency, w.frequency(), 1e-3)
			near(t, "the growth", s.Modes[i].GrowthRate, real(w.exponent), 0.005)
		}
	}
}
