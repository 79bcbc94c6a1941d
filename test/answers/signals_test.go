package answers

import (
	"encoding/binary"
	"flag"
	"fmt"
	"hash/fnv"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

var (
	seed    = flag.Uint64("seed", 1, "the seed of the hard signals")
	repeats = flag.Int("repeats", 1, "how many times more draws the hard signals' counts take")
)

// draws are the random numbers of one test.
type draws struct{ *rand.Rand }

func newDraws(t *testing.T) draws {
	if testing.Short() {
		t.Skip("a hard signal")
	}
	name := fnv.New64a()
	name.Write([]byte(t.Name()))
	return draws{rand.New(rand.NewPCG(name.Sum64(), *seed))}
}

// series samples a function of time, and adds white noise.
func (d draws) series(n int, dt, noise float64, f func(t float64) float64) []float64 {
	x := make([]float64, n)
	for k := range x {
		x[k] = f(float64(k)*dt) + noise*d.NormFloat64()
	}
	return x
}

// exponent returns that of a mode with a damped frequency and a damping ratio.
func exponent(frequency, damping float64) complex128 {
	return complex(-damping/math.Sqrt(1-damping*damping), 1) * complex(2*math.Pi*frequency, 0)
}

// struck is a mode's response to a unit impact at time 0.
func struck(frequency, damping, t float64) float64 {
	return imag(cmplx.Exp(exponent(frequency, damping) * complex(max(t, 0), 0)))
}

// oscillator returns what takes a force, step after step, to the response of a mode whose
// frequency is in cycles a step.
func oscillator(frequency, damping float64) func(force float64) float64 {
	lambda, z := cmplx.Exp(exponent(frequency, damping)), 0i
	return func(force float64) float64 {
		z = lambda*z + complex(force, 0)
		return imag(z)
	}
}

// driven returns a mode's response to white noise, which has deviation 1 at a level of 1.
func (d draws) driven(frequency, damping float64) func(level float64) float64 {
	respond, decay := oscillator(frequency, damping), -real(exponent(frequency, damping))
	next := func(level float64) float64 { return respond(2 * math.Sqrt(decay) * level * d.NormFloat64()) }
	for range int(10 / decay) {
		next(1)
	}
	return next
}

// red returns noise of deviation 1 that forgets by 1/e in some steps.
func (d draws) red(steps float64) func() float64 {
	x, kept := d.NormFloat64(), math.Exp(-1/steps)
	return func() float64 {
		x = kept*x + math.Sqrt(1-kept*kept)*d.NormFloat64()
		return x
	}
}

// array writes channels as .npy, and returns the arguments that read it at a step.
func array(t *testing.T, dt float64, channels ...[]float64) []string {
	t.Helper()
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': True, 'shape': (%d, %d)}", len(channels[0]), len(channels))
	data, err := binary.Append(fmt.Appendf([]byte("\x93NUMPY\x01\x00\x76\x00"), "%-117s\n", header), binary.LittleEndian, slices.Concat(channels...))
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "input.npy")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return []string{"--layout", "columns", "--dt", fmt.Sprint(dt), path}
}

func spectrumOf(t *testing.T, dt float64, channels ...[]float64) *pb.Spectrum {
	t.Helper()
	return analyze(t, array(t, dt, channels...)...)
}

// stopOf returns the spectrum at which --until-converged stops, or nil if the samples end first.
func stopOf(t *testing.T, dt float64, x []float64, flags ...string) *pb.Spectrum {
	t.Helper()
	stdout, stderr, status := run(t, slices.Concat([]string{"analyze", "--json", "--until-converged"}, flags, array(t, dt, x))...)
	if status == 3 {
		return nil
	}
	if status != 0 {
		t.Fatalf("exit status %d: %s", status, stderr)
	}
	return parse(t, stdout)
}

func height(m *pb.Mode) float64 { return floats.Norm(m.Amplitudes, 2) }

// notable returns the oscillations above a twentieth of the largest.
func notable(s *pb.Spectrum) []*pb.Mode {
	modes := slices.DeleteFunc(oscillations(s), func(m *pb.Mode) bool { return m.Verdict == pb.Verdict_VERDICT_NO_OSCILLATION })
	var largest float64
	for _, m := range modes {
		largest = max(largest, height(m))
	}
	return slices.DeleteFunc(modes, func(m *pb.Mode) bool { return height(m) <= largest/20 })
}

func notableCount(t *testing.T, s *pb.Spectrum, want int) {
	t.Helper()
	if modes := notable(s); len(modes) != want {
		t.Errorf("%d notable oscillations, want %d: %.2000s", len(modes), want, fmt.Sprint(modes))
	}
}

func leading(t *testing.T, s *pb.Spectrum) *pb.Mode {
	t.Helper()
	modes := notable(s)
	if len(modes) == 0 {
		t.Fatalf("no oscillation: %s", s.Summary)
	}
	return modes[0]
}

// modeAt returns the largest mode within a share of a frequency.
func modeAt(t *testing.T, s *pb.Spectrum, frequency, share float64) (found *pb.Mode) {
	t.Helper()
	for _, m := range s.Modes {
		if math.Abs(m.Frequency/frequency-1) <= share && (found == nil || height(m) > height(found)) {
			found = m
		}
	}
	if found == nil {
		t.Fatalf("no mode within %g of %g, and the nearest is at %g: %s", share, frequency, nearest(t, s, frequency).Frequency, s.Summary)
	}
	return found
}

// dampedAt holds that there is such a mode, with a damping ratio to within a share of it.
func dampedAt(t *testing.T, s *pb.Spectrum, frequency, share, damping, slack float64) {
	t.Helper()
	near(t, fmt.Sprint("the damping at ", frequency), modeAt(t, s, frequency, share).DampingRatio, damping, slack*math.Abs(damping))
}
