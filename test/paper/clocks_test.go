package paper

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func threeHertz(t float64) float64 { return cos(3, t) }

// oneLine checks that 3 Hz is the only line that an input gives.
func (u user) oneLine(name string, parts ...any) {
	u.Helper()
	s := u.spectrum(append([]any{"analyze"}, parts...)...)
	line, other := u.nearest(s, 2*math.Pi*3), 0.0
	for _, m := range s.Modes {
		if m != line {
			other = max(other, m.Amplitudes[0])
		}
	}
	u.Logf("%s: the frequency is off by %.1e Hz, and the next line is %.1e", name, line.Frequency-3, other)
	u.near(name+": the frequency", line.Frequency, 3, 1e-5)
	u.near(name+": the amplitude", line.Amplitudes[0], 1, 1e-3)
	u.near(name+": the phase", math.Remainder(line.Phases[0]-2*math.Pi*3*s.PhaseTime, 2*math.Pi), 0, 1e-3)
	u.near(name+": the next line", other, 0, 1e-3)
}

func TestUnevenClocksInventNoLines(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	uniform, normal, steps := ticks(5000, 0, 0.01), ticks(5000, 0, 0.01), make([]float64, 5000)
	for k := 1; k < 5000; k++ {
		uniform[k] += 0.001 * (2*random.Float64() - 1)
		normal[k] += 0.001 * random.NormFloat64()
		steps[k] = steps[k-1] + 0.01*(1+0.1*random.NormFloat64())
	}
	clocks := map[string][]float64{
		"a third longer":  slices.Concat(ticks(2500, 0, 0.01), ticks(2500, 25, 0.04/3)),
		"a third shorter": slices.Concat(ticks(2500, 0, 0.01), ticks(2500, 25, 0.02/3)),
		"a late change":   slices.Concat(ticks(6000, 0, 0.01), ticks(6000, 60, 0.04/3)),
		"uniform jitter":  uniform, "normal jitter": normal, "jittered steps": steps,
	}
	withMethods(t, "", func(u user, flags string) {
		for _, name := range slices.Sorted(maps.Keys(clocks)) {
			u.oneLine(name, u.table(clocks[name], threeHertz), flags)
		}
	})
}

func TestHolesAndRestartsInventNoLines(t *testing.T) {
	withMethods(t, "", func(u user, flags string) {
		times := ticks(5000, 0, 0.01)
		u.oneLine("holes", u.table(slices.Concat(times[:1000], times[1007:3000], times[3333:]), threeHertz), flags)
		u.oneLine("a restart", u.table(times[:1001], threeHertz), u.table(times[900:], threeHertz), "--join", flags)
		bad := map[float64]float64{times[700]: math.NaN(), times[2100]: math.Inf(1), times[3900]: 1e300}
		u.oneLine("bad samples", u.table(times, func(t float64) float64 { return bad[t] + threeHertz(t) }), flags)
	})
}
