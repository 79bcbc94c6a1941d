package answers

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

func TestASolversFirstRowIsLeftOut(t *testing.T) {
	e := noise()
	s := analyze(t, table(t, step, 0, 1500, func(t float64) float64 {
		if t == 0 {
			return 1e6
		}
		return cos(0.45, t) + 0.01*e()
	}))
	m := exactly(t, s, 1)[0]
	near(t, "the frequency", m.Frequency, 0.45, 1e-4)
	near(t, "the amplitude", m.Amplitudes[0], 1, 0.01)
	near(t, "the start of the span", s.StartTime, step, 1e-9)
}

func TestOneBlowAfterSilence(t *testing.T) {
	for _, frequency := range []float64{0.9, 3.3, 9} {
		e := noise()
		s := analyze(t, table(t, step, 0, 3000, func(t float64) float64 {
			age := max(t-0.7, 0)
			return math.Exp(-0.4*age)*math.Sin(2*math.Pi*frequency*age) + 0.02*e()
		}))
		near(t, fmt.Sprint("the growth rate at ", frequency), exactly(t, s, 1)[0].GrowthRate, -0.4, 0.01)
	}
}

func TestALineThatJumpsOrStopsIsDrifting(t *testing.T) {
	for _, samples := range []int{5000, 60_000} {
		e, change := noise(), 0.7*float64(samples)*step
		after := func(amplitude float64) *pb.Spectrum {
			return analyze(t, table(t, step, 0, samples, func(t float64) float64 {
				if t > change {
					return amplitude*cos(3.3, t) + 0.1*e()
				}
				return cos(3, t) + 0.1*e()
			}))
		}
		jumped := after(1)
		verdict(t, jumped, pb.Verdict_VERDICT_DRIFTING)
		near(t, "the new frequency", nearest(t, jumped, 3.3).Frequency, 3.3, 0.01)
		verdict(t, after(0), pb.Verdict_VERDICT_DRIFTING)
	}
}

func TestALineAtNyquistKeepsItsHeight(t *testing.T) {
	e := noise()
	m := exactly(t, analyze(t, table(t, step, 0, 40_000, func(t float64) float64 { return cos(50, t) + 0.05*e() })), 1)[0]
	near(t, "the frequency", m.Frequency, 50, 1e-9)
	near(t, "the amplitude", m.Amplitudes[0], 1, 0.005)
}

func TestCrowdedLinesInAShortRecord(t *testing.T) {
	e := noise()
	s := analyze(t, table(t, 0.05, 0, 240, func(t float64) float64 {
		return cos(1, t) + 0.7*cos(0.618, t+0.3) + 0.35*cos(0.382, t) + 0.25*cos(1.618, t) + 0.5*e()
	}))
	near(t, "the largest line's frequency", s.Modes[0].Frequency, 1, 0.01)
}

func TestADelayedCopyAddsNoMode(t *testing.T) {
	e := noise()
	var x []float64
	for k := range 20_007 {
		x = append(x, 3*cos(2, float64(k)*step)+cos(5.3, float64(k)*step)+0.5*e())
	}
	late := func(by int) func(float64) float64 {
		return func(t float64) float64 { return x[int(math.Round(t/step))+7-by] }
	}
	exactly(t, analyze(t, table(t, step, 0, 20_000, late(0), late(7))), 2)
}

func TestAToneInOneOfManyChannels(t *testing.T) {
	e := noise()
	channels := make([]func(float64) float64, 40)
	for c := range channels {
		channels[c] = func(float64) float64 { return e() }
	}
	channels[7] = func(t float64) float64 { return cos(3.3, t) + e() }
	m := exactly(t, analyze(t, table(t, step, 0, 4000, channels...)), 1)[0]
	near(t, "its amplitude there", m.Amplitudes[7], 1, 0.08)
	near(t, "its amplitude in another", m.Amplitudes[8], 0, 0.08)
}

func TestMoreShapesThanComponents(t *testing.T) {
	e := noise()
	channels := make([]func(float64) float64, 12)
	for c := range channels {
		channels[c] = func(t float64) float64 { return cos(1+1.37*float64(c), t) + 0.1*e() }
	}
	s := analyze(t, table(t, step, 0, 5000, channels...))
	exactly(t, s, len(channels))
	for c := range channels {
		m := nearest(t, s, 1+1.37*float64(c))
		near(t, "an amplitude in its own channel", m.Amplitudes[c], 1, 0.02)
		near(t, "its phase", m.Phases[c], 0, 0.03)
		near(t, "its amplitude in the next", m.Amplitudes[(c+1)%len(channels)], 0, 0.02)
	}
}

func TestFlatChannelsShareOneWarning(t *testing.T) {
	flat := func(float64) float64 { return 4 }
	s := analyze(t, table(t, step, 0, 600, func(t float64) float64 { return cos(3, t) }, flat, flat), "--columns", "x1,x2,x3")
	if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], `"x2" and "x3"`) {
		t.Errorf("the warnings are %q", s.Warnings)
	}
}

func TestARampIsOneLine(t *testing.T) {
	e := noise()
	for range 6 {
		s := analyze(t, table(t, step, 200, 1000, func(t float64) float64 { return (1-t/50)*cos(3, t) + t/50*cos(5, t) + 0.001*e() }))
		near(t, "the rising line's frequency", exactly(t, s, 2)[1].Frequency, 5, 0.002)
	}
}

func TestEachRunsStartUpIsLeftOut(t *testing.T) {
	var files []string
	for _, start := range []string{"4,4", "0,4"} {
		files = append(files, write(t, []byte(succeed(t, "generate", "vanderpol", "--start", start, "--samples", "350"))))
	}
	modes := oscillations(analyze(t, files...))
	near(t, "the limit cycle's rad/s", modes[0].AngularFrequency, 0.9944198, 1e-4)
	near(t, "its third harmonic's", modes[1].AngularFrequency, 3*0.9944198, 3e-4)
}

func TestTheFirstPeriodsAreNotDenied(t *testing.T) {
	e := noise()
	short := func(f func(t float64) float64) *pb.Spectrum { return analyze(t, table(t, 0.05, 0, 100, f)) }
	verdict(t, short(func(t float64) float64 { return cos(1, t) + 0.7*cos(0.618, t) + 0.35*cos(0.382, t) + 0.5*e() }), pb.Verdict_VERDICT_WARMING_UP)
	verdict(t, short(func(float64) float64 { return e() }), pb.Verdict_VERDICT_NO_OSCILLATION)
	verdict(t, short(func(t float64) float64 { return math.Exp(-2 * t) }), pb.Verdict_VERDICT_NO_OSCILLATION)
}

func TestCleanExponentialsAndTheirForecasts(t *testing.T) {
	signal := func(t float64) float64 { return 2 + math.Exp(-t) + math.Exp(-5*t) + 0.1*math.Exp(0.3*t)*cos(4, t) }
	file := table(t, step, 0, 500, signal)
	for _, method := range []string{"auto", "subspace"} {
		s := analyze(t, file, "--method", method)
		var growths []float64
		for _, m := range s.Modes {
			growths = append(growths, m.GrowthRate)
		}
		if slices.Sort(growths); len(growths) != 3 {
			t.Fatalf("%s: %v", method, s.Modes)
		}
		for i, want := range []float64{-5, -1, 0.3} {
			near(t, method+": a growth rate", growths[i], want, 1e-6)
		}
		if verdict(t, s, pb.Verdict_VERDICT_DRIFTING); !strings.Contains(s.Summary, "still growing") {
			t.Errorf("%s: %s", method, s.Summary)
		}
		_, values := forecast(t, file, "--method", method, "--steps", "100")
		near(t, method+": the last forecast value", values[99], signal(5.99), 1e-6)
	}
}

func TestAForecastFollowsTheTangentOfACurvedTrend(t *testing.T) {
	e := noise()
	signal := func(t float64) float64 { return 0.02*t*t + cos(3, t) }
	_, values := forecast(t, table(t, step, 0, 5000, func(t float64) float64 { return signal(t) + 0.05*e() }), "--steps", "100")
	near(t, "the last value", values[99], signal(50.99), 0.05)
}

func TestAChangeOfRegimeIsNoStartUp(t *testing.T) {
	e := noise()
	for _, after := range []func(float64) float64{
		func(t float64) float64 { return cos(3.3, t) },
		func(t float64) float64 { return cos(3, t+0.1) },
	} {
		verdict(t, analyze(t, table(t, step, 0, 20_000, func(t float64) float64 {
			if t > 110 {
				return after(t) + 0.05*e()
			}
			return cos(3, t) + 0.05*e()
		})), pb.Verdict_VERDICT_DRIFTING)
	}
}

func TestAnAntiAliasFilterIsNoMode(t *testing.T) {
	for _, cutOff := range []float64{2, 10, 30} {
		// White noise through the three sections of a Butterworth filter of order 6.
		e, k := noise(), math.Tan(math.Pi*cutOff*step)
		var state [3][2]float64
		s := analyze(t, table(t, step, 0, 20_000, func(float64) float64 {
			x := e()
			for i := range state {
				z, damping := &state[i], 2*k*math.Sin(math.Pi*float64(2*i+1)/12)
				w := (x - 2*(k*k-1)*z[0] - (1-damping+k*k)*z[1]) / (1 + damping + k*k)
				x, z[0], z[1] = k*k*(w+2*z[0]+z[1]), w, z[0]
			}
			return x + 0.002*e()
		}))
		verdict(t, s, pb.Verdict_VERDICT_NO_OSCILLATION)
	}
}

func TestAHeavilyDampedResonanceIsAMode(t *testing.T) {
	e, angle := noise(), 2*math.Pi*8*step
	lambda, z := cmplx.Exp(complex(-0.2/math.Sqrt(0.96)*angle, angle)), 0i
	s := analyze(t, table(t, step, 0, 50_000, func(float64) float64 { z = lambda*z + complex(e(), e()); return real(z) + 0.3*e() }))
	near(t, "the damping ratio", exactly(t, s, 1)[0].DampingRatio, 0.2, 0.01)
}
