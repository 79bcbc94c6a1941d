package answers

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

func TestAStepIsNeverAssumed(t *testing.T) {
	_, stderr, status := run(t, "analyze", write(t, []byte("x\n"+strings.Repeat("0.5\n-1.5\n0.25\n", 100))))
	if status != 2 || !strings.Contains(stderr, "--dt") {
		t.Errorf("exit status %d, and %q", status, stderr)
	}
}

func TestAPairIsOneModeAtFullHeight(t *testing.T) {
	file := table(t, step, 0, 5000, func(t float64) float64 { return 3 * math.Cos(2*math.Pi*10*t+0.4) })
	for _, method := range []string{"auto", "subspace", "exact"} {
		for _, delays := range []string{"10", "50", "200"} {
			t.Run(method+"/"+delays, func(t *testing.T) {
				s := analyze(t, file, "--method", method, "--delays", delays)
				m := exactly(t, s, 1)[0]
				near(t, "the frequency", m.Frequency, 10, 1e-9)
				near(t, "the amplitude", m.Amplitudes[0], 3, 3e-3)
				near(t, "the phase", m.Phases[0], 0.4, 1e-3)
				near(t, "the phase's time", s.PhaseTime, 0, 1e-9)
			})
		}
	}
}

func TestConventions(t *testing.T) {
	m := exactly(t, analyze(t, table(t, step, 0, 1000, func(t float64) float64 { return math.Exp(-0.5*t) * cos(5, t) })), 1)[0]
	near(t, "the frequency", m.Frequency, 5, 1e-9)
	near(t, "the growth rate", m.GrowthRate, -0.5, 1e-9)
	near(t, "the damping ratio", m.DampingRatio, 0.015913, 1e-6)
}

func TestStandingWave(t *testing.T) {
	m := exactly(t, analyze(t, table(t, step, 0, 5000, func(t float64) float64 { return cos(2, t) }, func(t float64) float64 { return -2 * cos(2, t) })), 1)[0]
	near(t, "the frequency", m.Frequency, 2, 1e-9)
	near(t, "the first amplitude", m.Amplitudes[0], 1, 1e-6)
	near(t, "the second amplitude", m.Amplitudes[1], 2, 1e-6)
	near(t, "the cosine between the phases", math.Cos(m.Phases[0]-m.Phases[1]), -1, 1e-9)
}

func TestNoModeIsInventedFromNoise(t *testing.T) {
	e := noise()
	s := analyze(t, table(t, step, 0, 5000, func(float64) float64 { return e() }))
	verdict(t, s, pb.Verdict_VERDICT_NO_OSCILLATION)
	exactly(t, s, 0)
	m := exactly(t, analyze(t, table(t, step, 0, 5000, func(t float64) float64 { return e() + 0.5*cos(3, t) })), 1)[0]
	near(t, "the frequency", m.Frequency, 3, 2e-3)
}

func TestRedNoiseIsADecay(t *testing.T) {
	e, x := noise(), 0.0
	s := analyze(t, table(t, step, 0, 100_000, func(float64) float64 { x = 0.95*x + e(); return x }))
	verdict(t, s, pb.Verdict_VERDICT_NO_OSCILLATION)
	exactly(t, s, 0)
	near(t, "the growth rate", nearest(t, s, 0).GrowthRate, math.Log(0.95)/step, 0.35)
}

func TestTooLittleInput(t *testing.T) {
	file := table(t, step, 0, 30, func(t float64) float64 { return cos(3, t) })
	s := analyze(t, file, "--delays", "50")
	verdict(t, s, pb.Verdict_VERDICT_WARMING_UP)
	enough := analyze(t, table(t, step, 0, 30+int(s.SamplesNeeded), func(t float64) float64 { return cos(3, t) }), "--delays", "50")
	near(t, "the frequency with the samples asked for", exactly(t, enough, 1)[0].Frequency, 3, 1e-9)
}

func TestRunsAreNotGlued(t *testing.T) {
	args := []string{"--delays", "20"}
	for run := range 20 {
		args = append(args, table(t, step, 0, 100, func(t float64) float64 { return math.Exp(-0.5*t) * math.Cos(2*math.Pi*5*t+float64(run)) }))
	}
	m := exactly(t, analyze(t, args...), 1)[0]
	near(t, "the frequency", m.Frequency, 5, 1e-10)
	near(t, "the growth rate", m.GrowthRate, -0.5, 1e-10)
}

func TestBadSamplesAreCounted(t *testing.T) {
	bad, k := map[int]float64{700: math.NaN(), 2100: math.Inf(1), 3900: 1e300}, -1
	s := analyze(t, table(t, step, 0, 5000, func(t float64) float64 {
		k++
		if value, ok := bad[k]; ok {
			return value
		}
		return cos(3, t)
	}))
	near(t, "the frequency", exactly(t, s, 1)[0].Frequency, 3, 1e-7)
	near(t, "the count of missing samples", float64(s.Input.Missing), 3, 0)
}

func TestCloseTones(t *testing.T) {
	s := analyze(t, table(t, step, 0, 500, func(t float64) float64 { return cos(8, t) + cos(8.1, t) }))
	exactly(t, s, 2)
	for _, f := range []float64{8, 8.1} {
		near(t, "a frequency", nearest(t, s, f).Frequency, f, 1e-8)
	}
}

func TestHeavyDamping(t *testing.T) {
	m := exactly(t, analyze(t, table(t, step, 0, 200, func(t float64) float64 { return math.Exp(-3*t) * cos(2, t) })), 1)[0]
	near(t, "the frequency", m.Frequency, 2, 1e-9)
	near(t, "the growth rate", m.GrowthRate, -3, 1e-9)
}

func TestForecastsGrowOnlyWhenTheSignalDoes(t *testing.T) {
	e := noise()
	_, values := forecast(t, table(t, step, 0, 300, func(t float64) float64 { return cos(3, t) + 0.1*e() }), "--steps", "10000")
	near(t, "the largest of the last values", slices.Max(values[9900:]), 1, 0.05)

	growing := func(t float64) float64 { return math.Exp(0.05*t) * cos(3, t) }
	times, values := forecast(t, table(t, step, 0, 300, growing), "--steps", "10000")
	near(t, "the first time", times[0], 3, 1e-9)
	near(t, "the last value", values[9999], growing(102.99), 1e-4)
}

func TestTooHighARank(t *testing.T) {
	e := noise()
	file := table(t, step, 0, 5000, func(t float64) float64 { return cos(3, t) + 0.5*cos(7.3, t) + 0.01*e() })
	for _, method := range []string{"auto", "exact"} {
		text := succeed(t, "analyze", "--json", file, "--method", method, "--delays", "100", "--rank", "90")
		if strings.Contains(text, "NaN") || strings.Contains(text, "Infinity") {
			t.Errorf("%s: a number is not finite", method)
		}
		s := parse(t, text)
		near(t, method+": the first frequency", s.Modes[0].Frequency, 3, 1e-3)
		near(t, method+": the second frequency", s.Modes[1].Frequency, 7.3, 1e-3)
	}
}

func TestARestartIsNotCountedTwice(t *testing.T) {
	signal := func(t float64) float64 { return cos(3, t) + 0.3*math.Exp(-0.1*t)*cos(7, t) }
	whole := analyze(t, table(t, step, 0, 2000, signal))
	joined := analyze(t, "--join", table(t, step, 0, 1001, signal), table(t, step, 900, 2000, signal))
	near(t, "the count of samples", float64(joined.Samples), 2000, 0)
	for i, m := range exactly(t, joined, 2) {
		near(t, "a frequency", m.Frequency, exactly(t, whole, 2)[i].Frequency, 1e-12)
		near(t, "a frequency", m.Frequency, []float64{3, 7}[i], 1e-9)
	}
}

func TestAForcedToneDoesNotHideDamping(t *testing.T) {
	e := noise()
	const dt, zeta = 0.1, 0.05
	angle := 2 * math.Pi * 0.3 * dt
	radius := math.Exp(-zeta / math.Sqrt(1-zeta*zeta) * angle)
	z := complex(e(), e())
	s := analyze(t, table(t, dt, 0, 120_000, func(t float64) float64 {
		z = z*complex(radius*math.Cos(angle), radius*math.Sin(angle)) + complex(e(), e())*complex(math.Sqrt(1-radius*radius), 0)
		return real(z) + cos(0.32, t)
	}))
	exactly(t, s, 2)
	near(t, "the resonance's damping", nearest(t, s, 0.3).DampingRatio, zeta, 0.005)
	near(t, "the tone's damping", nearest(t, s, 0.32).DampingRatio, 0, 1e-4)
}

func TestTooWideIsRefused(t *testing.T) {
	var text []byte
	for k := range 40 {
		for c := range 2000 {
			text = fmt.Appendf(text, "%.4f,", math.Sin(float64(k*(c+1))+0.5))
		}
		text[len(text)-1] = '\n'
	}
	_, stderr, status := run(t, "analyze", write(t, text), "--dt", "1", "--delays", "100")
	if status == 0 || !strings.Contains(stderr, "iB") || !strings.Contains(stderr, "delays") {
		t.Errorf("exit status %d, and %q", status, stderr)
	}
}

func TestAStartUpIsLeftOut(t *testing.T) {
	e := noise()
	s := analyze(t, table(t, step, 0, 20_000, func(t float64) float64 { return cos(3, t)/math.Sqrt(1+math.Exp((100-t)/2)) + 0.01*e() }))
	near(t, "the amplitude", exactly(t, s, 1)[0].Amplitudes[0], 1, 0.01)
	near(t, "the start of the span", s.StartTime, 115, 15)
}

func TestARingDownIsNotAStartUp(t *testing.T) {
	e := noise()
	s := analyze(t, table(t, step, 0, 5000, func(t float64) float64 { return math.Exp(-0.3*t)*cos(2, t) + 0.02*cos(17, t) + 0.01*e() }))
	near(t, "the growth rate", exactly(t, s, 2)[0].GrowthRate, -0.3, 0.005)
	near(t, "the start of the span", s.StartTime, 0, 1e-9)
}

func TestBlowsAreNotNoise(t *testing.T) {
	e := noise()
	s := analyze(t, table(t, step, 0, 3000, func(t float64) float64 {
		sum := 0.002 * e()
		for _, blow := range []float64{0.7, 10.23, 19.9} {
			if t > blow {
				sum += math.Exp(-0.2*(t-blow)) * math.Sin(2*math.Pi*9*(t-blow))
			}
		}
		return sum
	}))
	near(t, "the growth rate", exactly(t, s, 1)[0].GrowthRate, -0.2, 0.002)
}

func TestForgetting(t *testing.T) {
	e := noise()
	file := table(t, step, 0, 60_000, func(t float64) float64 {
		switch {
		case t < 200:
			return 1e8 * cos(3, t)
		case t < 300:
			return 0
		}
		return cos(5, t) + 0.01*e()
	})
	for _, flags := range [][]string{{"--window", "20"}, {"--window", "250"}, {"--half-life", "5"}} {
		m := exactly(t, analyze(t, append(flags, file)...), 1)[0]
		near(t, fmt.Sprint("the frequency with ", flags), m.Frequency, 5, 1e-4)
		near(t, fmt.Sprint("the amplitude with ", flags), m.Amplitudes[0], 1, 0.01)
	}
}

func TestUntilConverged(t *testing.T) {
	e := noise()
	s := analyze(t, table(t, step, 0, 50_000, func(t float64) float64 { return cos(3, t) + e() }), "--until-converged")
	verdict(t, s, pb.Verdict_VERDICT_CONVERGED)
	near(t, "the frequency", exactly(t, s, 1)[0].Frequency, 3, 3e-3)
	if s.Samples > 10_000 {
		t.Errorf("it read %d samples, and the bound on the error asks for about 2,000", s.Samples)
	}
	if _, _, status := run(t, "analyze", table(t, step, 0, 3000, func(float64) float64 { return e() }), "--until-converged"); status != 3 {
		t.Errorf("exit status %d on noise, want 3", status)
	}
}
