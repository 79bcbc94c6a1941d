package answers

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/testutil/records"
)

// lengths lie on both sides of the retained samples, and far beyond them.
var lengths = []float64{16_000, 17_000, 200_000}

func TestALongRingDownIsListedOnce(t *testing.T) {
	d := newDraws(t)
	for _, n := range lengths {
		s := spectrumOf(t, 1, d.series(int(n), 1, 0.01, func(k float64) float64 { return math.Exp(-5*k/n) * cos(0.13, k) }))
		notableCount(t, s, 1)
		near(t, "the e-folds over the record", n*modeAt(t, s, 0.13, 1e-5).GrowthRate, -5, 0.05)
	}
}

func TestALongCarrierKeepsItsAmplitude(t *testing.T) {
	d := newDraws(t)
	for _, n := range lengths {
		s := spectrumOf(t, 1, d.series(int(n), 1, 0.05, func(k float64) float64 { return (1 + 0.4*cos(7.3/n, k)) * cos(0.21, k) }))
		notableCount(t, s, 3)
		near(t, "the carrier's amplitude", height(modeAt(t, s, 0.21, 1e-5)), 1, 0.02)
	}
}

func TestSixtyEqualHarmonics(t *testing.T) {
	notableCount(t, spectrumOf(t, 1, newDraws(t).series(2800, 1, 0.01, func(k float64) (sum float64) {
		for order := range 60 {
			sum += cos(0.0073*float64(order+1), k)
		}
		return sum
	})), 60)
}

func TestASquareWaveIsNoSeriesOfSteps(t *testing.T) {
	const dt = 0.002 // 2.8 periods
	s := spectrumOf(t, dt, newDraws(t).series(1400, dt, 0.015, func(t float64) float64 { return math.Copysign(1, cos(1, t-0.17)) }))
	near(t, "the leading frequency", leading(t, s).Frequency, 1, 0.02)
}

func TestTwoDecaysInNoise(t *testing.T) {
	s := spectrumOf(t, step, newDraws(t).series(2500, step, 1e-3, func(t float64) float64 { return math.Exp(-0.2*t) + math.Exp(-1.1*t) }))
	if len(s.Modes) != 2 {
		t.Fatalf("the modes are %v", s.Modes)
	}
	near(t, "the slow rate", max(s.Modes[0].GrowthRate, s.Modes[1].GrowthRate), -0.2, 0.006)
	near(t, "the fast rate", min(s.Modes[0].GrowthRate, s.Modes[1].GrowthRate), -1.1, 0.033)
}

func TestABriefModeBesideALastingOne(t *testing.T) {
	s := spectrumOf(t, step, newDraws(t).series(8000, step, 0.01, func(t float64) float64 { return struck(1.2, 0.008, t) + struck(37, 0.012, t) }))
	dampedAt(t, s, 37, 1e-3, 0.012, 0.1)
	dampedAt(t, s, 1.2, 1e-3, 0.008, 0.1)
}

func TestImpactsOnACommonGridAreNoHarmonics(t *testing.T) {
	modes := []struct{ frequency, damping, size float64 }{{1.2, 0.012, 1}, {1.73, 0.014, 0.4}, {3.9, 0.017, 0.4}}
	s := spectrumOf(t, step, newDraws(t).series(28_000, step, 0.005, func(t float64) (sum float64) {
		for _, at := range []float64{0, 70, 105, 175, 245} {
			for _, m := range modes {
				sum += m.size * struck(m.frequency, m.damping, t-at)
			}
		}
		return sum
	}))
	for _, m := range modes {
		dampedAt(t, s, m.frequency, 3e-3, m.damping, 0.2)
	}
}

func TestJumpsAndFootstepsOnAFloor(t *testing.T) {
	const rate = 400
	d, floor := newDraws(t), oscillator(16.4/rate, 0.04)
	force := map[int]float64{5 * rate: 1, 9 * rate: 1, 51 * rate: 1}
	for pace := range 30 {
		force[int(rate*(14+0.55*float64(pace)+0.03*d.NormFloat64()))] = 0.02 + 0.08*d.Float64()
	}
	x := d.series(60*rate, 1, 0.003, func(k float64) float64 { return floor(force[int(k)]) })
	dampedAt(t, spectrumOf(t, 1.0/rate, x), 16.4, 0.01, 0.04, 0.25)
}

func TestAGridRingsAsItsFrequencyFalls(t *testing.T) {
	const dt = 0.04
	d := newDraws(t)
	for _, trip := range []float64{0, 12} {
		s := spectrumOf(t, dt, d.series(int((36+trip)/dt), dt, 3e-4, func(t float64) float64 {
			return 50 + 0.1*math.Expm1(-max(t-trip, 0)/6) + 0.03*struck(0.22, 0.07, t-trip) + 0.02*struck(0.63, 0.05, t-trip)
		}))
		dampedAt(t, s, 0.22, 3e-3, 0.07, 0.1)
		dampedAt(t, s, 0.63, 3e-3, 0.05, 0.1)
	}
}

func TestALateInstabilityIsNeverDropped(t *testing.T) {
	const dt = 0.04
	d := newDraws(t)
	for range 2 * *repeats {
		ambient := d.driven(0.28*dt, 0.06)
		x := d.series(8000, dt, 0.003, func(t float64) float64 { return 0.02 * (ambient(1) + struck(0.55, -0.016, t-260)) })
		dampedAt(t, spectrumOf(t, dt, x), 0.55, 3e-3, -0.016, 0.25)
	}
}

func TestAResonanceOnARandomWalk(t *testing.T) {
	d := newDraws(t)
	for range 2 * *repeats {
		ambient, walk := d.driven(0.009, 0.08), 0.0
		x := d.series(18_000, 1, 0.2, func(float64) float64 {
			walk += 0.1 * d.NormFloat64()
			return walk + ambient(1)
		})
		dampedAt(t, spectrumOf(t, 1, x), 0.009, 0.07, 0.08, 0.7)
	}
}

// loud is 20 for times from from up to to, and otherwise 1.
func loud(t, from, to float64) float64 {
	if t >= from && t < to {
		return 20
	}
	return 1
}

func TestAGustDoesNotSplitAResonance(t *testing.T) {
	d := newDraws(t)
	ambient := d.driven(0.085, 0.01)
	s := spectrumOf(t, step, d.series(60_000, step, 0.004, func(t float64) float64 { return ambient(loud(t, 170, 200)) / 5 }))
	notableCount(t, s, 1)
	dampedAt(t, s, 8.5, 0.01, 0.01, 0.5)
}

func TestABurstOfNoiseIsNoMode(t *testing.T) {
	d := newDraws(t)
	notableCount(t, spectrumOf(t, step, d.series(20_000, step, 0, func(t float64) float64 { return loud(t, 63, 65) * d.NormFloat64() })), 0)
}

func TestAStepAndBadReadingsAreNamed(t *testing.T) {
	d := newDraws(t)
	for name, spoil := range map[string]func([]float64){
		"a step": func(x []float64) { floats.AddConst(-25, x[2000:]) },
		"bad readings": func(x []float64) {
			for range 8 {
				x[d.IntN(len(x))] = 127
			}
		},
	} {
		x := newDraws(t).series(2400, step, 0.05, func(t float64) float64 { return 0.5 * cos(1.07, t) })
		spoil(x)
		s := spectrumOf(t, step, x)
		near(t, "the amplitude beside "+name, height(modeAt(t, s, 1.07, 1e-3)), 0.5, 0.03)
		if len(s.Warnings) == 0 {
			t.Errorf("no warning names %s", name)
		}
	}
}

// saturating returns a Stuart–Landau oscillator at steps dt apart. Its squared radius grows at
// a rate from seed to 1, and its frequency with that from low to high.
func saturating(dt, seed, rate, low, high float64) func(t float64) float64 {
	var cycles float64
	return func(t float64) float64 {
		square := 1 / (1 + math.Exp(-rate*t)/seed)
		cycles += dt * (low + (high-low)*square)
		return math.Sqrt(square) * cos(1, cycles)
	}
}

func TestASaturatedInstabilityHasItsLastFrequency(t *testing.T) {
	s := spectrumOf(t, step, newDraws(t).series(4000, step, 0.01, saturating(step, 1e-4, 1, 5.4, 6)))
	near(t, "the amplitude", height(modeAt(t, s, 6, 2e-4)), 1, 0.02)
	if s.Verdict == pb.Verdict_VERDICT_DRIFTING {
		t.Error(s.Summary)
	}
}

func TestADecayAfterASolversStart(t *testing.T) {
	const dt = 0.005
	x := newDraws(t).series(6000, dt, 0, func(t float64) float64 { return 0.15*(1-math.Tanh(5*(t-1.2))) + 0.06*struck(1.3, 0.05, t+0.2) })
	dampedAt(t, spectrumOf(t, dt, x), 1.3, 1e-3, 0.05, 0.02)
}

func TestThreeCleanPeriodsOnAHyperbola(t *testing.T) {
	x := newDraws(t).series(3000, step, 0, func(t float64) float64 { return struck(0.097, 0.1, t+2) + 1/(3+t) })
	dampedAt(t, spectrumOf(t, step, x), 0.097, 0.02, 0.1, 0.1)
}

func TestFaintModesOfACleanRingDown(t *testing.T) {
	modes := []struct{ frequency, damping, size float64 }{
		{0.81, 1.4e-3, 1}, {0.94, 3e-4, 0.3}, {0.62, 6e-3, 0.06}, {2.77, 3e-4, 1e-4}, {5.21, 3e-4, 1e-4}, {7.6, 0, 1e-4},
	}
	s := spectrumOf(t, step, newDraws(t).series(16_000, step, 0, func(t float64) (sum float64) {
		for _, m := range modes {
			sum += m.size * struck(m.frequency, m.damping, t+0.3)
		}
		return sum
	}))
	for _, m := range modes {
		modeAt(t, s, m.frequency, 1e-6)
	}
}

func TestAShortAndWideRecord(t *testing.T) {
	d := newDraws(t)
	var channels [][]float64
	for _, place := range floats.Span(make([]float64, 60), -1, 1) {
		channels = append(channels, d.series(130, 0.1, 0.2, func(t float64) float64 {
			return cos(0.34, t)/math.Cosh(7*(place-0.4)) + math.Sin(math.Pi*place)*cos(0.43, t-0.5)
		}))
	}
	s := spectrumOf(t, 0.1, channels...)
	notableCount(t, s, 2)
	modeAt(t, s, 0.34, 0.02)
	modeAt(t, s, 0.43, 0.02)
}

func TestSixteenShapesThatAreIndependent(t *testing.T) {
	const count, n = 16, 60_000
	d := newDraws(t)
	frequency := func(j int) float64 { return 0.11 + 0.0052*float64(j) }
	var shapes [count][]complex128
	var channels [count][]float64
	for c := range channels {
		channels[c] = d.series(n, 1, 0.1, func(float64) float64 { return 0 })
	}
	for j := range shapes {
		ambient := d.driven(frequency(j), 0.015)
		x := d.series(n, 1, 0, func(float64) float64 { return ambient(1) })
		for c := range channels {
			weight := math.Cos(math.Pi * (float64(j) + 0.5) * (float64(c) + 0.5) / count)
			floats.AddScaled(channels[c], weight, x)
			shapes[j] = append(shapes[j], complex(weight, 0))
		}
	}
	s := spectrumOf(t, 1, channels[:]...)
	for j, want := range shapes {
		m := modeAt(t, s, frequency(j), 0.01)
		var got []complex128
		for c, a := range m.Amplitudes {
			got = append(got, cmplx.Rect(a, m.Phases[c]))
		}
		near(t, fmt.Sprint("the modal assurance criterion of mode ", j+1), math.Pow(cmplx.Abs(cmplxs.Dot(got, want))/cmplxs.Norm(got, 2)/cmplxs.Norm(want, 2), 2), 1, 0.02)
	}
}

func TestSixtyFourCleanSamplesForecastFourTones(t *testing.T) {
	const dt, given = 0.15, 64
	x := newDraws(t).series(400, dt, 0, func(t float64) float64 { return cos(0.17, t)*cos(0.29, t-1) + 0.5*cos(0.052, t) + 0.2*cos(0.7, t) })
	_, values := forecast(t, append(array(t, dt, x[:given]), "--steps", fmt.Sprint(len(x)-given))...)
	near(t, "the largest miss", floats.Distance(values, x[given:], math.Inf(1)), 0, 1e-4)
}

func TestRunsThatDisagreeAreDrifting(t *testing.T) {
	d := newDraws(t)
	var args []string
	for _, frequency := range []float64{4.1, 4.21} {
		args = append(args, table(t, step, 0, 2000, func(t float64) float64 { return cos(frequency, t) + 0.05*d.NormFloat64() }))
	}
	verdict(t, analyze(t, args...), pb.Verdict_VERDICT_DRIFTING)
}

func TestFarFetchedIntegersMakeNoLimitCycle(t *testing.T) {
	s := spectrumOf(t, step, newDraws(t).series(100_000, step, 1, func(t float64) float64 { return cos(1.3, t) + cos(4.7, t) + cos(7.9, t) }))
	notableCount(t, s, 3)
	if len(s.BasicFrequencies) == 1 {
		t.Errorf("three tones are harmonics of %g: %s", s.BasicFrequencies[0], s.Summary)
	}
}

func TestNoStopWithinOneSwingOfAModulation(t *testing.T) {
	x := newDraws(t).series(20_000, step, 0, func(t float64) float64 { return math.Sin(2*math.Pi*0.42*t + 0.7*math.Sin(2*math.Pi*0.021*t)) })
	if s := stopOf(t, step, x); s != nil {
		near(t, "the frequency at the stop", leading(t, s).Frequency, 0.42, 0.42e-3)
	}
}

func TestNoStopBeforeAnInstabilitySaturates(t *testing.T) {
	s := stopOf(t, step, newDraws(t).series(60_000, step, 0, saturating(step, 1e-6, 0.08, 2.1, 2.3)))
	if s == nil {
		t.Fatal("it never stops")
	}
	near(t, "the frequency at the stop", leading(t, s).Frequency, 2.3, 2.3e-3)
}

func TestAWakeThatWandersSteadilyConverges(t *testing.T) {
	d, trials := newDraws(t), 3**repeats
	var stops, misses int
	for range trials {
		pace, size, turbulence, cycles := d.red(500), d.red(1000), d.red(25), 0.0
		x := d.series(100_000, step, 0, func(float64) float64 {
			cycles += step * 0.43 * (1 + 0.04*pace())
			return (1+0.3*size())*cos(1, cycles) + 0.1*turbulence()
		})
		if s := stopOf(t, step, x, "--tolerance", "0.02"); s != nil {
			stops++
			if math.Abs(leading(t, s).Frequency/0.43-1) > 0.02 {
				misses++
			}
		}
	}
	if stops < 3*trials/5 || misses > max(trials/8, 1) {
		t.Errorf("%d of %d stop, %d of them outside the tolerance", stops, trials, misses)
	}
}

func TestAYoungResonanceIsNoLine(t *testing.T) {
	const frequency, damping = 0.047, 0.002 // 4.4 decay times
	d, trials := newDraws(t), 8**repeats
	var wrong int
	for range trials {
		ambient := d.driven(frequency, damping)
		m := leading(t, spectrumOf(t, 1, d.series(7500, 1, 0.01, func(float64) float64 { return ambient(1) })))
		if math.Abs(m.GrowthRate-real(exponent(frequency, damping))) > 4*m.GrowthRateError {
			wrong++
		}
	}
	if wrong > max(trials/30, 1) {
		t.Errorf("the growth rate is over four errors off in %d of %d", wrong, trials)
	}
}

func TestARingDownAfterItsSourcePulse(t *testing.T) {
	first, second := oscillator(0.78*step, 1.4e-3), oscillator(0.91*step, 3e-4)
	s := spectrumOf(t, step, newDraws(t).series(22_000, step, 0, func(t float64) float64 {
		pulse := math.Exp(-(t-10)*(t-10)/8) * cos(0.8, t)
		return pulse + 5e-4*(first(pulse)+second(pulse))
	}))
	dampedAt(t, s, 0.78, 1e-4, 1.4e-3, 0.03)
	dampedAt(t, s, 0.91, 1e-4, 3e-4, 0.03)
}

func recorded(t *testing.T, name string, flags ...string) *pb.Spectrum {
	t.Helper()
	return analyze(t, slices.Concat(flags, []string{records.Path(t, "more/"+name)})...)
}

// The record is from MatheusCarini/CESSIPy, and the frequency that of its spectrum's tallest peak.
func TestAConcreteFloorUnderJumps(t *testing.T) {
	modeAt(t, recorded(t, "slab_jumps_smartphone.csv"), 17.5, 0.05)
}

// The record is from scottprahl/RigolWFM.
func TestAnOscilloscopesCalibrationSignal(t *testing.T) {
	near(t, "the leading frequency", leading(t, recorded(t, "rigol_square_three_periods.csv", "--columns", "CH1")).Frequency, 1000, 20)
}

// The record is from paulvangentcom/heartrate_analysis_python, and the frequency from counting beats.
func TestAHeartbeat(t *testing.T) {
	modeAt(t, recorded(t, "ecg_250hz.csv", "--rate", "250"), 0.995, 0.03)
}

func TestAWakeBelowTheCriticalReynoldsNumber(t *testing.T) {
	dampedAt(t, recorded(t, "openfoam_re43_coefficient.dat", "--columns", "Cl"), 1.1852, 3e-3, 0.0572, 0.1)
}

// The values are harminv's.
func TestAPulsedOpticalRing(t *testing.T) {
	s := recorded(t, "meep_ring_probe.csv")
	dampedAt(t, s, 0.147165, 1e-4, 0.00144, 0.05)
	dampedAt(t, s, 0.175247, 1e-4, 0.00030, 0.05)
}
