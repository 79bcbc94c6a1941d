package analysis

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
)

const f1, f2 = 7.0, 7 / math.Phi

// first and second are two views of a torus whose angles are 0.4 and −1 at time 0.
func first(t float64) float64  { return 10 + 3*cos(f1, t, 0.4) + 2*cos(f2, t, -1) + cos(f1+f2, t, 2) }
func second(t float64) float64 { return 1e-3 * (6*cos(f1, t, 0.4) + 4*cos(f2, t, -1)) }

func torus(t *testing.T, method Method) *Result {
	t.Helper()
	s := settingsFor(method, "a", "b")
	s.StartTime, s.History = 5, 1500
	return solve(t, s, Batch{Values: samples(500, 3500, first, second)})
}

func TestASpectrumIsInPhysicalUnits(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		settings := settingsFor(method, "x")
		settings.StartTime = 2
		s := solve(t, settings, Batch{Values: samples(200, 1200, func(t float64) float64 { return math.Exp(-0.5*t) * cos(5, t, 0.4) })}).Spectrum
		m := s.Modes[0]
		near(t, "the frequency", m.Frequency, 5, 1e-9)
		near(t, "the angular frequency", m.AngularFrequency, 10*math.Pi, 1e-8)
		near(t, "the growth rate", m.GrowthRate, -0.5, 1e-8)
		near(t, "the damping ratio", m.DampingRatio, 0.015913, 1e-6)
		near(t, "the eigenvalue's error", cmplx.Abs(m.Eigenvalue-cmplx.Exp(complex(-0.5, 10*math.Pi)*step)), 0, 1e-10)
		nearAngle(t, "the phase", m.Phases[0], 10*math.Pi*s.PhaseTime+0.4, 1e-6)
		near(t, "the start", s.StartTime, 2, 1e-12)
		near(t, "the end", s.EndTime, 11.99, 1e-12)
		if want := "Converged to within 0.1%: one oscillation, at 5 Hz with 1.59% damping."; !strings.HasPrefix(s.Summary, want) || s.BasicFrequencies != nil {
			t.Errorf("the summary is %q, want %q", s.Summary, want)
		}
	})
}

func TestEigenfunctionsAndTorusCoordinatesTurnWithTheSignal(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		r := torus(t, method)
		if want := "Converged to within 0.1%: a 2-torus on 7 and 4.32624 Hz. The means have settled."; r.Spectrum.Summary != want {
			t.Errorf("the summary is %q, want %q", r.Spectrum.Summary, want)
		}
		for start, runs := range map[float64][]Run{20: nil, 90: {{StartTime: 90, Values: samples(9000, 10_500, first, second)}}} {
			for _, exact := range []bool{false, true} {
				e := must(r.Eigenfunction(Choice{Near: new(4.3)}, runs, exact))
				run := e.Runs[0]
				near(t, "the start", run.StartTime, start, 1e-9)
				near(t, "the count of values", float64(len(run.Re)), float64(1500-len(e.Filter[0])+1), 0)
				if !slices.Equal(e.Mode.Lattice, []int32{0, 1}) {
					t.Errorf("the label is %v", e.Mode.Lattice)
				}
				for k := range run.Re {
					near(t, "a value's error", cmplx.Abs(complex(run.Re[k], run.Im[k])-cmplx.Rect(1, 2*math.Pi*f2*(start+float64(k)*step)-1)), 0, 1e-4)
				}
			}
			run := must(r.TorusCoordinates(runs))[0]
			for k := range len(run.Angles) / 2 {
				at := run.StartTime + float64(k)*step
				nearAngle(t, "the first angle", run.Angles[2*k], 2*math.Pi*f1*at+0.4, 1e-4)
				nearAngle(t, "the second angle", run.Angles[2*k+1], 2*math.Pi*f2*at-1, 1e-4)
			}
			if slices.Min(run.Angles) < 0 || slices.Max(run.Angles) >= 2*math.Pi {
				t.Error("an angle is not from 0 to 2π")
			}
		}
	})
}

func TestTheAngleOfAMissingFundamental(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		r := solve(t, settingsFor(method, "x"), Batch{Values: samples(0, 3000, func(t float64) float64 { return cos(6.3, t, 0) + 0.5*cos(10.5, t, 0) })})
		near(t, "the count of basic frequencies", float64(len(r.Spectrum.BasicFrequencies)), 1, 0)
		near(t, "the basic frequency", r.Spectrum.BasicFrequencies[0], 2.1, 1e-9)
		for k, angle := range must(r.TorusCoordinates(nil))[0].Angles {
			nearAngle(t, "an angle", angle, 2*math.Pi*2.1*step*float64(k), 1e-4)
		}
	})
}

func TestHarmonicAverage(t *testing.T) {
	r := torus(t, Exact)
	for _, runs := range [][]Run{nil, {{StartTime: 20, Values: samples(2000, 3500, first, second)}}} {
		got := must(r.HarmonicAverage(f2, runs))[0]
		var want complex128
		x := samples(2000, 3500, second)
		for k, v := range x {
			want += cmplx.Rect((v-stat.Mean(x, nil))/1500, -2*math.Pi*f2*step*float64(k))
		}
		near(t, "the start", got.StartTime, 20, 1e-9)
		near(t, "the average's error", cmplx.Abs(got.Averages[1]-want), 0, 1e-16)
		near(t, "its distance from the tone", cmplx.Abs(got.Averages[1]-cmplx.Rect(2e-3, 2*math.Pi*f2*20-1)), 0, 5e-5)
	}
	near(t, "the average at 0", real(must(r.HarmonicAverage(0, nil))[0].Averages[0]), 10, 0.02)
}

// Over whole periods, a tone of amplitude A in n delays has two singular values of A·√n/2.
func TestPODOfTwoTones(t *testing.T) {
	settings := settingsFor(Exact, "x")
	settings.Delays = []int{20}
	r := solve(t, settings, Batch{Values: samples(0, 1020, func(t float64) float64 { return 4*cos(5, t, 1) + 3*cos(15, t, 0) })})
	p := must(r.POD(4, true))
	for i, amplitude := range []float64{4, 4, 3, 3} {
		near(t, "a singular value", p.SingularValues[i], amplitude*math.Sqrt(20)/2, 1e-12)
		near(t, "an energy fraction", p.EnergyFractions[i], amplitude*amplitude/50, 1e-12)
		for j := range 4 {
			var product, want float64
			for k := range 1000 {
				product += p.Basis[0].Functions[i][k] * p.Basis[0].Functions[j][k] / 1000
			}
			if i == j {
				want = 1
			}
			near(t, "a product of basis functions", product, want, 1e-12)
		}
	}
}

func TestForecastContinuesTheSignal(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		run := must(torus(t, method).Forecast(300))
		near(t, "the start", run.StartTime, 35, 1e-9)
		for i, want := range samples(3500, 3800, first, second) {
			near(t, "a value", run.Values[i], want, []float64{1e-5, 1e-8}[i%2])
		}
	})
}

// Samples that are missing at the end still take their time.
func TestForecastTimesMatchItsValuesAfterAHole(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		for _, after := range []int{0, 5, 600} {
			values := samples(0, 3100+after, first)
			copy(values[3000:], slices.Repeat([]float64{math.NaN()}, 100))
			run := must(solve(t, settingsFor(method, "x"), Batch{Values: values}).Forecast(10))
			for k, got := range run.Values {
				near(t, "a value", got, first(run.StartTime+float64(k)*step), 1e-4)
			}
		}
	})
}

func TestBadQuestionsAreNamed(t *testing.T) {
	r := torus(t, Exact)
	refused(t, errOf(r.Eigenfunction(Choice{ID: new(uint32(99))}, nil, false)), ErrNotFound, "id 99")
	refused(t, errOf(r.Eigenfunction(Choice{Near: new(math.NaN())}, nil, false)), ErrInvalid, "NaN")
	refused(t, errOf(r.Eigenfunction(Choice{}, []Run{{Values: make([]float64, 10)}}, false)), ErrInvalid, "24 consecutive samples")
	refused(t, errOf(r.TorusCoordinates([]Run{{Values: make([]float64, 101)}})), ErrInvalid, "whole samples")
	refused(t, errOf(r.HarmonicAverage(1, []Run{{Values: []float64{1, math.NaN()}}})), ErrInvalid, "missing")
	refused(t, errOf(r.HarmonicAverage(51, nil)), ErrInvalid, "Nyquist")
	refused(t, errOf(r.POD(-1, false)), ErrInvalid, "count")
	refused(t, errOf(r.Forecast(MaxForecastValues)), ErrLimit, "500000")

	decay := solve(t, settingsFor(Exact, "x"), Batch{Values: samples(0, 500, func(t float64) float64 { return math.Exp(-t) })})
	refused(t, errOf(decay.TorusCoordinates(nil)), ErrPrecondition, "no basic frequencies")
	refused(t, errOf(decay.Eigenfunction(Choice{}, nil, false)), ErrNotFound, "no oscillation")
}

func TestAnswersTooLargeAreRefusedBeforeTheWork(t *testing.T) {
	filters := func(count, taps int) []bank {
		return slices.Repeat([]bank{{taps: [][]float64{make([]float64, taps)}}}, count)
	}
	along := func(count int) []track { return []track{{channels: [][]float64{make([]float64, count)}}} }
	refused(t, errOf(evaluate(filters(4097, 1), along(4096))), ErrLimit, "fewer functions")
	refused(t, errOf(evaluate(filters(1, 500_000), along(1_000_000))), ErrLimit, "fewer samples")
}

func TestTooFewSamplesAreWarmingUp(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		settings := settingsFor(method, "x")
		settings.Step = nil
		for n := range 4 {
			r := solve(t, settings, Batch{Values: samples(0, n, first), Times: samples(0, n, func(t float64) float64 { return t })})
			if r.Spectrum.Verdict != estimator.WarmingUp || r.Spectrum.SamplesNeeded <= 0 {
				t.Errorf("%d samples give %q", n, r.Spectrum.Summary)
			}
			refused(t, errOf(r.Forecast(1)), ErrPrecondition, "too few samples")
		}
	})
}

func TestAFrequencyPicksTheModeThatIsMeant(t *testing.T) {
	mode := func(frequency, growth, size float64, verdict estimator.Verdict) Mode {
		return Mode{Frequency: frequency, GrowthRate: growth, size: size, Verdict: verdict}
	}
	r := Result{Spectrum: Spectrum{Modes: []Mode{
		mode(0, 0, 100, estimator.NoOscillation),
		mode(0.15827, 0, 3, estimator.Converged),
		mode(8.3, 0, 2, estimator.Converged),
		mode(0.1581, -0.3, 1, estimator.Converging),
		mode(8.32, 0, 0.5, estimator.Converged),
		mode(0.161, 0, 0.5, estimator.NoOscillation),
		mode(8, 0, 0.01, estimator.Converged),
		mode(8.29, 0, 0.01, estimator.Converging),
	}}}
	for f, want := range map[float64]int{0: 0, 0.158: 1, 0.16: 1, 8.29: 2, 8.32: 4, 8: 6} {
		if got := must(r.pick(Choice{Near: &f})); got != want {
			t.Errorf("%g picks mode %d, want %d", f, got, want)
		}
	}
}
