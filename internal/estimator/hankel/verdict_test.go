package hankel

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/koopstream/koopstream/internal/cli/systems"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/testutil/records"
)

// variants are settings that a user might bring to the same feed.
var variants = []config{settings(128), ranked(4, 128), settings(32), ranked(2, 6)}

// seeds returns how many records a statistical test draws.
func seeds(full int) int {
	if testing.Short() {
		return max(full/5, 1)
	}
	return full
}

// whileStreaming returns the verdicts, at a loose tolerance, as a record grows.
func whileStreaming(t *testing.T, c config, x []float64) []estimator.Verdict {
	t.Helper()
	c.Tolerance = 1e-2
	e := c.start()
	var verdicts []estimator.Verdict
	for from, to := 0, 300; from < len(x); from, to = to, min(3*to, len(x)) {
		e.Append([][]float64{x[from:to]})
		verdicts = append(verdicts, estimator.Judge(solved(t, e), c.Tolerance).Verdict)
	}
	return verdicts
}

func TestAResonanceOscillatesWithLessThanAPeriodOfDelays(t *testing.T) {
	pole := cmplx.Exp(complex(-0.02, 1) * complex(angleOf(2), 0))
	for seed := range seeds(5) {
		var state complex128
		e := gaussian(seed)
		x := sample(20_000, func(float64) float64 {
			state = pole*state + complex(e(), 0)
			return imag(state) + e()
		})
		if got := solve(t, settings(20), x); verdict(got) == estimator.NoOscillation || verdict(got) == estimator.Converged {
			t.Errorf("seed %d has verdict %d, with its largest mode at %g Hz", seed, verdict(got), hertz(got.Lines[0]))
		}
	}
}

func TestTheSidelobeOfARandomWalkIsNoOscillation(t *testing.T) {
	for seed := range seeds(5) {
		e, state := gaussian(seed), 0.0
		x := sample(5000, func(float64) float64 { state += e(); return state })
		for _, delays := range []int{8, 12, 20, 50} {
			if v := verdict(solve(t, settings(delays), x)); v != estimator.NoOscillation {
				t.Errorf("seed %d has verdict %d with %d delays", seed, v, delays)
			}
		}
	}
}

func TestNoiseAndChaosNeverConverge(t *testing.T) {
	for seed := range seeds(4) {
		e, state := gaussian(seed), 0.0
		feeds := map[string][]float64{
			"white noise": sample(100_000, func(float64) float64 { return 5 + e() }),
			"red noise":   sample(100_000, func(float64) float64 { state = 0.95*state + e(); return state }),
			"Lorenz":      generate(t, systems.Lorenz(), systems.Options{Seed: uint64(seed)}, 100_000),
		}
		for name, x := range feeds {
			for _, c := range variants {
				verdicts := whileStreaming(t, c, x)
				for _, v := range verdicts {
					if v == estimator.Converged {
						t.Errorf("%s, seed %d, converged with %+v", name, seed, c)
					}
				}
				if last := verdicts[len(verdicts)-1]; name != "Lorenz" && last != estimator.NoOscillation {
					t.Errorf("%s, seed %d, has verdict %d with %+v", name, seed, last, c)
				}
			}
		}
	}
}

// One delay cannot tell noise that drives a decay from noise in the sensor, which
// biases it. The error must hold for both.
func TestRedNoiseIsARealDecay(t *testing.T) {
	for _, sensor := range []float64{0, 1} {
		e, state := gaussian(1), 0.0
		got := solve(t, settings(1), sample(100_000, func(float64) float64 { state = 0.95*state + e(); return state + sensor*e() })).Lines[0]
		variance := 1 / (1 - 0.95*0.95)
		near(t, "the growth rate", got.Growth()/dt, math.Log(0.95*variance/(variance+sensor*sensor))/dt, 0.5)
		near(t, "the growth rate, within two errors,", got.Growth(), math.Log(0.95), 2*got.GrowthError)
		near(t, "the angle", got.Angle(), 0, 0)
	}
}

func TestAChirpIsDrifting(t *testing.T) {
	e := gaussian(1)
	for _, sweep := range []float64{0.02, 0.1, 0.5} {
		for _, noise := range []float64{0, 0.1} {
			x := sample(5000, func(t float64) float64 { return tone(3*(1+sweep*t/100), t) + noise*e() })
			for _, c := range variants[:3] {
				if got := verdict(solve(t, c, x)); got != estimator.Drifting {
					t.Errorf("a sweep of %g in noise of %g has verdict %d with %+v", sweep, noise, got, c)
				}
			}
		}
	}
}

// The quasi-periodic cavity has more lines than 500 delays resolve. They beat
// against one another, which is neither drift nor noise.
func TestUnresolvedNeighboursAreNotDrift(t *testing.T) {
	x := records.Columns(t, "cavity/re16000.csv", "KE")[0]
	for _, count := range []int{540, 6500, 8000} {
		e := solve(t, settings(500), x[:count])
		if verdict(e) != estimator.Converging || e.Warnings != nil {
			t.Errorf("%d samples have verdict %d and %q", count, verdict(e), e.Warnings)
		}
		if flank := e.Lines[nearest(e, 0.3673*paperStep)]; count > 540 && flank.Noise {
			t.Errorf("at %d samples, the line at 0.3673 rad/s is taken for noise", count)
		}
	}
}

func TestAWeakToneIsTheOnlyOscillation(t *testing.T) {
	for seed := range seeds(10) {
		e := gaussian(seed)
		got := solve(t, settings(128), sample(5000, func(t float64) float64 { return e() + 0.5*tone(3, t) }))
		for i, v := range estimator.Judge(got, tolerance).Lines {
			if (v != estimator.NoOscillation) != (i == 0) {
				t.Errorf("seed %d: mode %d, at %.3f Hz, has verdict %d", seed, i, hertz(got.Lines[i]), v)
			}
		}
		near(t, "the frequency", hertz(got.Lines[0]), 3, 0.03)
		near(t, "the amplitude", cmplx.Abs(got.Lines[0].Amplitudes[0]), 0.5, 0.08)
	}
}

// Two standard errors cover the truth, without being so wide that they say nothing.
func TestErrorsCoverTheTruth(t *testing.T) {
	noisy := func(noise, growth float64, count int) func(int) []float64 {
		return func(seed int) []float64 {
			e := gaussian(seed)
			return sample(count, func(t float64) float64 { return math.Exp(growth*t)*math.Cos(2*math.Pi*3*t+float64(seed)) + noise*e() })
		}
	}
	ambient := func(seed int) []float64 {
		return generate(t, systems.Ambient(), systems.Options{Seed: uint64(seed)}, 50_000)
	}
	forgetful := ranked(2, 64)
	forgetful.HalfLife = 2000
	for _, c := range []struct {
		name     string
		config   config
		record   func(seed int) []float64
		exponent complex128
	}{
		{"a tone at 0 dB", settings(64), noisy(1, 0, 20_000), complex(0, angleOf(3))},
		{"the same at rank 2", ranked(2, 64), noisy(1, 0, 20_000), complex(0, angleOf(3))},
		{"the same with a half-life", forgetful, noisy(1, 0, 20_000), complex(0, angleOf(3))},
		{"a ring-down", settings(64), noisy(0.01, -0.5, 1000), complex(-0.5*dt, angleOf(3))},
		{"a resonance", settings(64), ambient, complex(-0.02, math.Sqrt(1-0.02*0.02)) * complex(angleOf(4), 0)},
	} {
		var angles, growths, misses, errors float64
		runs := float64(seeds(50))
		for seed := range int(runs) {
			e := solve(t, c.config, c.record(seed))
			l := e.Lines[nearest(e, imag(c.exponent))]
			miss := l.Exponent - c.exponent
			if math.Abs(imag(miss)) <= 2*l.AngleError {
				angles++
			}
			if math.Abs(real(miss)) <= 2*l.GrowthError {
				growths++
			}
			misses, errors = math.Hypot(misses, imag(miss)), math.Hypot(errors, l.AngleError)
			if verdict(e) == estimator.Converged && math.Abs(imag(miss)) > tolerance*imag(c.exponent) {
				t.Errorf("%s, seed %d, converged outside the tolerance", c.name, seed)
			}
		}
		t.Logf("%s: frequency covered in %.0f%%, growth in %.0f%%; errors are %.2f times the misses", c.name, 100*angles/runs, 100*growths/runs, errors/misses)
		if !testing.Short() && (angles < 0.9*runs || growths < 0.9*runs || errors > 4*misses) {
			t.Errorf("%s: the errors are not honest", c.name)
		}
	}
}

func TestAToneInNoiseConverges(t *testing.T) {
	e := gaussian(1)
	x := sample(20_000, func(t float64) float64 { return tone(3, t) + 0.5*tone(7.7, t) + 0.2*e() })
	for _, c := range variants[:2] {
		if got := verdict(solve(t, c, x)); got != estimator.Converged {
			t.Errorf("the verdict is %d with %+v", got, c)
		}
	}
}

func TestTruncatedDampingHasAWarning(t *testing.T) {
	e := solve(t, ranked(4, 128), generate(t, systems.Ambient(), systems.Options{}, 50_000))
	if damping := -e.Lines[0].Growth() / e.Lines[0].Angle(); damping > 0.01 || !warns(e, "likely to be biased") {
		t.Errorf("a true damping of 0.02 reads %g, with the warnings %q", damping, e.Warnings)
	}
}
