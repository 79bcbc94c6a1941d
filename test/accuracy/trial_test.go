package accuracy

import (
	"flag"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"runtime"
	"sync"
	"testing"

	"github.com/koopstream/koopstream/internal/cli/systems"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate"
)

var (
	seeds = flag.Int("seeds", 0, "run every trial with this many seeds and print the table; 0 runs the quick part")
	table []string
)

func TestMain(m *testing.M) {
	code := m.Run()
	if *seeds > 0 {
		fmt.Printf("\n| trial, %d seeds each | measured | bound |\n|---|---|---|\n", *seeds)
		for _, row := range table {
			fmt.Println(row)
		}
	}
	os.Exit(code)
}

// repeat runs a trial for each seed, on every core.
func repeat[T any](t *testing.T, quick int, trial func(seed uint64, random *rand.Rand) T) []T {
	if testing.Short() {
		t.Skip("statistical trial")
	}
	if *seeds > 0 {
		quick = *seeds
	}
	results, next := make([]T, quick), make(chan uint64)
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for seed := range next {
				results[seed] = trial(seed+1, rand.New(rand.NewPCG(seed, uint64(len(t.Name())))))
			}
		})
	}
	for seed := range uint64(quick) {
		next <- seed
	}
	close(next)
	workers.Wait()
	return results
}

// hold records a figure, and fails unless it is within its bounds. In the quick
// part they are widened by three times the figure's own standard error.
func hold(t *testing.T, what, format string, got, low, high, standardError float64, bound string) {
	t.Helper()
	table = append(table, fmt.Sprintf("| %s | "+format+" | %s |", what, got, bound))
	if *seeds == 0 {
		low, high = low-3*standardError, high+3*standardError
	}
	if !(got >= low && got <= high) {
		t.Errorf("%s: "+format+", want %s", what, got, bound)
	}
}

// holdShare does so for the percentage of results of which something is true.
func holdShare[T any](t *testing.T, what string, results []T, low, high float64, is func(T) bool) {
	t.Helper()
	var count float64
	for i, r := range results {
		if is(r) {
			count++
		} else if low == 100 {
			t.Logf("seed %d: %+v", i+1, r)
		}
	}
	n := float64(len(results))
	bound, edge := fmt.Sprintf("%g to %g%%", low, high), low
	switch {
	case low == high:
		bound = fmt.Sprintf("%g%%", low)
	case low == 0:
		bound, edge = fmt.Sprintf("at most %g%%", high), high
	case high == 100:
		bound = fmt.Sprintf("at least %g%%", low)
	}
	hold(t, what, "%.1f%%", 100*count/n, low, high, math.Sqrt(edge*(100-edge)/n), bound)
}

// A mode is a line in the units of its trial.
type mode struct {
	frequency, frequencyError, growth, growthError, amplitude, amplitudeError float64
	verdict                                                                   estimator.Verdict
}

func (m mode) damping() float64 { return -m.growth / math.Hypot(m.growth, 2*math.Pi*m.frequency) }

// An outcome is the verdict and the modes that have a frequency.
type outcome struct {
	verdict estimator.Verdict
	modes   []mode
}

func (o outcome) near(frequency float64) (nearest mode) {
	for _, m := range o.modes {
		if math.Abs(m.frequency-frequency) < math.Abs(nearest.frequency-frequency) {
			nearest = m
		}
	}
	return nearest
}

// A session is an estimator and the signal that feeds it.
type session struct {
	t               *testing.T
	estimator       estimator.Estimator
	step, tolerance float64
	channels, taken int
	signal          func(t float64, sample []float64)
}

func start(t *testing.T, channels int, step, tolerance float64, signal func(t float64, sample []float64)) *session {
	return &session{t, multirate.New(estimator.Config{Channels: channels, Tolerance: tolerance}), step, tolerance, channels, 0, signal}
}

func single(t *testing.T, step float64, signal func(t float64) float64) *session {
	return start(t, 1, step, 1e-3, func(t float64, sample []float64) { sample[0] = signal(t) })
}

// at feeds the session up to a count of samples, and solves it.
func (s *session) at(samples int) outcome {
	sample, batch := make([]float64, s.channels), make([][]float64, s.channels)
	for s.taken < samples {
		for c := range batch {
			batch[c] = batch[c][:0]
		}
		for end := min(s.taken+4096, samples); s.taken < end; s.taken++ {
			s.signal(float64(s.taken)*s.step, sample)
			for c, value := range sample {
				batch[c] = append(batch[c], value)
			}
		}
		s.estimator.Append(batch)
	}
	estimate, err := s.estimator.Clone().Solve()
	if err != nil {
		s.t.Error(err)
		return outcome{}
	}
	judgement := estimator.Judge(estimate, s.tolerance)
	o, cycle := outcome{verdict: judgement.Verdict}, 2*math.Pi*s.step
	for i, l := range estimate.Lines {
		if l.Angle() > 0 {
			o.modes = append(o.modes, mode{
				l.Angle() / cycle, l.AngleError / cycle, l.Growth() / s.step, l.GrowthError / s.step,
				cmplx.Abs(l.Amplitudes[0]), l.AmplitudeErrors[0], judgement.Lines[i],
			})
		}
	}
	return o
}

// until solves four times a doubling, as --until-converged does, until stop says so.
func (s *session) until(most int, stop func(outcome) bool) (o outcome) {
	for n := 64; n <= most; n += 1 << (bits.Len(uint(n)) - 3) {
		if o = s.at(n); stop(o) {
			break
		}
	}
	return o
}

func tone(frequency, phase, t float64) float64 { return math.Cos(2*math.Pi*frequency*t + phase) }

func system(t *testing.T, s systems.System, seed uint64) func(float64) float64 {
	generator, err := s.New(systems.Options{Seed: seed})
	if err != nil {
		t.Error(err)
	}
	var ready []float64
	return func(float64) float64 {
		if len(ready) == 0 {
			ready = generator.Next(1024)
		}
		value := ready[0]
		ready = ready[1:]
		return value
	}
}
