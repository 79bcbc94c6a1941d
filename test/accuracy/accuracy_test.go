package accuracy

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/cli/systems"
	"github.com/koopstream/koopstream/internal/estimator"
)

func covered(got, truth, standardError float64) bool { return math.Abs(got-truth) <= 2*standardError }

func TestResonances(t *testing.T) {
	ambient := systems.Ambient()
	results := repeat(t, 12, func(seed uint64, _ *rand.Rand) outcome {
		return single(t, ambient.Step, system(t, ambient, seed)).at(200_000)
	})
	holdShare(t, "two noise-driven resonances, 200,000 samples: exactly two modes", results, 100, 100, func(o outcome) bool { return len(o.modes) == 2 })
	type sighting struct {
		mode
		truth systems.Mode
	}
	var all []sighting
	for _, truth := range ambient.Modes {
		var mean float64
		for _, o := range results {
			m := o.near(truth.Frequency)
			mean += 100 * m.damping() / float64(len(results))
			all = append(all, sighting{m, truth})
		}
		want := 100 * truth.DampingRatio
		hold(t, fmt.Sprintf("mean damping at %.1f Hz", truth.Frequency), "%.3f%%", mean, 0.95*want, 1.05*want, 0, fmt.Sprintf("%g%% ± 5%% of it", want))
	}
	holdShare(t, "two standard errors cover the frequency", all, 90, 99, func(s sighting) bool {
		return covered(s.frequency, s.truth.Frequency, s.frequencyError)
	})
	holdShare(t, "two standard errors cover the growth rate", all, 90, 99, func(s sighting) bool {
		zeta := s.truth.DampingRatio
		return covered(s.growth, -2*math.Pi*s.truth.Frequency*zeta/math.Sqrt(1-zeta*zeta), s.growthError)
	})
	holdShare(t, "two standard errors cover the amplitude", all, 90, 99, func(s sighting) bool {
		return covered(s.amplitude, s.truth.Amplitude, s.amplitudeError)
	})
}

// randomTone returns a frequency, spread evenly over the octaves from 1/500 to 0.45
// of the rate, and a tone of it in noise of deviation 1.
func randomTone(random *rand.Rand) (float64, func(float64) float64) {
	frequency, phase := 0.002*math.Pow(225, random.Float64()), 2*math.Pi*random.Float64()
	return frequency, func(t float64) float64 { return tone(frequency, phase, t) + random.NormFloat64() }
}

func TestToneAtTheBound(t *testing.T) {
	lengths := []int{1e4, 1e5, 1e6}
	results := repeat(t, 10, func(_ uint64, random *rand.Rand) (modes []mode) {
		frequency, signal := randomTone(random)
		s := single(t, 1, signal)
		for _, n := range lengths {
			m := s.at(n).near(frequency)
			m.frequency -= frequency
			modes = append(modes, m)
		}
		return modes
	})
	for i, n := range lengths {
		var squares float64
		for _, modes := range results {
			miss := 2 * math.Pi * modes[i].frequency
			squares += miss * miss / float64(len(results))
		}
		ratio := math.Sqrt(squares / (24 / math.Pow(float64(n), 3)))
		hold(t, fmt.Sprintf("a tone at 0 dB, %.0e samples: rms frequency error over the Cramér–Rao bound", float64(n)), "%.2f",
			ratio, 0, 1.5, 1/math.Sqrt(2*float64(len(results))), "at most 1.5")
	}
	all := slices.Concat(results...)
	holdShare(t, "two standard errors cover the frequency", all, 90, 99, func(m mode) bool { return covered(m.frequency, 0, m.frequencyError) })
	holdShare(t, "two standard errors cover the growth rate", all, 90, 99, func(m mode) bool { return covered(m.growth, 0, m.growthError) })
	holdShare(t, "two standard errors cover the amplitude", all, 90, 99, func(m mode) bool { return covered(m.amplitude, 1, m.amplitudeError) })
}

func TestTonesFourDecadesApart(t *testing.T) {
	frequencies, amplitudes := []float64{0.05, 7, 310}, []float64{1, 0.5, 0.2}
	results := repeat(t, 2, func(_ uint64, random *rand.Rand) outcome {
		phases := []float64{6 * random.Float64(), 6 * random.Float64(), 6 * random.Float64()}
		return single(t, 1e-3, func(t float64) float64 {
			sum := random.NormFloat64()
			for i, f := range frequencies {
				sum += amplitudes[i] * tone(f, phases[i], t)
			}
			return sum
		}).at(2e6)
	})
	holdShare(t, "0.05, 7 and 310 Hz in unit noise, 2e6 samples: just those, amplitudes within 3%", results, 100, 100, func(o outcome) bool {
		for i, f := range frequencies {
			if m := o.near(f); math.Abs(m.frequency-f) > 1e-4 || math.Abs(m.amplitude/amplitudes[i]-1) > 0.03 {
				return false
			}
		}
		return len(o.modes) == 3
	})
}

func TestWideSession(t *testing.T) {
	frequencies := []float64{0.31, 4.7, 23}
	results := repeat(t, 1, func(_ uint64, random *rand.Rand) outcome {
		units, mix := make([]float64, 256), make([][6]float64, 256)
		for c := range mix {
			units[c] = math.Pow(10, 12*random.Float64()-6)
			for i := range mix[c] {
				mix[c][i] = 0.3 * random.NormFloat64()
			}
		}
		return start(t, 256, 0.01, 1e-3, func(t float64, sample []float64) {
			var waves [6]float64
			for i, f := range frequencies {
				waves[2*i], waves[2*i+1] = math.Sincos(2 * math.Pi * f * t)
			}
			for c, m := range mix {
				sample[c] = units[c] * (random.NormFloat64() + m[0]*waves[0] + m[1]*waves[1] + m[2]*waves[2] + m[3]*waves[3] + m[4]*waves[4] + m[5]*waves[5])
			}
		}).at(1e5)
	})
	holdShare(t, "three tones in 256 noisy channels of units 1e-6 to 1e6, 1e5 samples: all found", results, 100, 100, func(o outcome) bool {
		return !slices.ContainsFunc(frequencies, func(f float64) bool { return math.Abs(o.near(f).frequency-f) > 1e-4 })
	})
}

func TestToneSteppedAcrossTheBand(t *testing.T) {
	type step struct {
		frequency float64
		outcome
	}
	count := max(*seeds, 24)
	results := repeat(t, count, func(seed uint64, random *rand.Rand) []step {
		// Once by even steps, and once within 10% of a seam between stages.
		seam := 0.07 / math.Pow(4, float64(seed%3)) * (0.9 + 0.2*float64(seed)/float64(count))
		var steps []step
		for _, f := range []float64{0.001 * math.Pow(495, float64(seed)/float64(count)), seam} {
			noise := []float64{0, 0.3}[seed%2]
			steps = append(steps, step{f, single(t, 1, func(t float64) float64 { return tone(f, 1, t) + noise*random.NormFloat64() }).at(40_000)})
		}
		return steps
	})
	holdShare(t, "a tone stepped across the band and its seams, clean and noisy: one mode, no alias", slices.Concat(results...), 100, 100, func(s step) bool {
		return len(s.modes) == 1 && math.Abs(s.modes[0].frequency-s.frequency) < 1e-6
	})
}

func converged(o outcome) bool { return o.verdict == estimator.Converged }

func TestUntilConverged(t *testing.T) {
	within := func(ok bool) bool { return ok }
	holdShare(t, "a tone at 0 dB stops within the tolerance of 1e-3", repeat(t, 8, func(_ uint64, random *rand.Rand) bool {
		frequency, signal := randomTone(random)
		o := single(t, 1, signal).until(1e6, converged)
		return converged(o) && math.Abs(o.near(frequency).frequency/frequency-1) <= 1e-3
	}), 95, 100, within)

	ambient := systems.Ambient()
	holdShare(t, "the two resonances stop within a tolerance of 5e-3", repeat(t, 2, func(seed uint64, _ *rand.Rand) bool {
		s := single(t, ambient.Step, system(t, ambient, seed))
		s.tolerance = 5e-3
		o := s.until(1e6, converged)
		return converged(o) && !slices.ContainsFunc(ambient.Modes, func(m systems.Mode) bool {
			return math.Abs(o.near(m.Frequency).frequency/m.Frequency-1) > 5e-3
		})
	}), 95, 100, within)
}

func TestNoise(t *testing.T) {
	for _, noise := range []struct {
		name   string
		memory float64
	}{{"white noise", 0}, {"red noise, x ← 0.95x + e,", 0.95}, {"a random walk", 1}} {
		results := repeat(t, 6, func(_ uint64, random *rand.Rand) []outcome {
			var x float64
			s := single(t, 0.01, func(float64) float64 { x = noise.memory*x + random.NormFloat64(); return x })
			return []outcome{s.at(300), s.at(5000), s.at(100_000)}
		})
		holdShare(t, noise.name+" gives an oscillation, at 300, 5,000 or 1e5 samples", slices.Concat(results...), 0, 2, func(o outcome) bool {
			return o.verdict != estimator.NoOscillation
		})
	}
}

func TestChirp(t *testing.T) {
	results := repeat(t, 12, func(seed uint64, random *rand.Rand) outcome {
		samples := []int{5000, 50_000}[seed%2]
		from, rise := 1+9*random.Float64(), 0.01*math.Pow(200, random.Float64())
		return single(t, 0.01, func(t float64) float64 {
			return tone(from*(1+rise*t/(0.02*float64(samples))), 0, t) + 0.1*random.NormFloat64()
		}).at(samples)
	})
	holdShare(t, "a chirp that rises by 1 to 200% is drifting", results, 100, 100, func(o outcome) bool { return o.verdict == estimator.Drifting })
}

func TestLorenz(t *testing.T) {
	results := repeat(t, 1, func(seed uint64, _ *rand.Rand) []mode {
		var undamped []mode
		s := single(t, 0.01, system(t, systems.Lorenz(), seed))
		for _, n := range []int{128, 256, 512, 1000, 3000, 10_000, 200_000} {
			for _, m := range s.at(n).modes {
				if m.verdict == estimator.Converged && m.damping() < 0.01 {
					undamped = append(undamped, m)
				}
			}
		}
		return undamped
	})
	holdShare(t, "Lorenz, at seven lengths from 128 to 2e5: no converged mode with under 1% damping", results, 100, 100, func(modes []mode) bool { return len(modes) == 0 })
}
