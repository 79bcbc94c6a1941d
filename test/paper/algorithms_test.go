package paper

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

func twoTones(t float64) float64 { return 4*cos(5, t) + 3*cos(12.5, t+0.01) }

func TestEveryAlgorithmFindsTwoTones(t *testing.T) {
	u := newUser(t)
	input := u.table(ticks(1000, 0, 0.01), twoTones)
	for _, flags := range []string{"companion --delays 4", "svd", "exact", "exact --delays 20 --stride 7"} {
		s := u.spectrum("analyze", input, "--method", flags)
		for i, want := range [][2]float64{{5, 4}, {12.5, 3}} {
			u.near(flags+": a frequency", s.Modes[i].Frequency, want[0], 1e-9)
			u.near(flags+": an amplitude", s.Modes[i].Amplitudes[0], want[1], 1e-8)
		}
	}
	if stdout, stderr, status := u.try("analyze", input, "--method companion"); status == 0 || stdout != "" || !strings.Contains(stderr, "--delays 4") {
		t.Errorf("dependent columns give the status %d and %q", status, stderr)
	}
}

func TestSnapshotPairsAreRunsOfOneRow(t *testing.T) {
	u, lambda, random := newUser(t), cmplx.Rect(0.9, 0.7), rand.New(rand.NewPCG(1, 1))
	var pairs []file
	for range 10 {
		z := complex(random.NormFloat64(), random.NormFloat64())
		at := func(t float64) complex128 { return z * cmplx.Pow(lambda, complex(t, 0)) }
		pairs = append(pairs, u.table([]float64{0, 1}, func(t float64) float64 { return real(at(t)) }, func(t float64) float64 { return imag(at(t)) }))
	}
	s := u.spectrum("analyze", pairs, "--method exact --delays 1")
	u.near("the rows", float64(s.Rows), 10, 0)
	u.near("the error in λ", cmplx.Abs(complex(s.Modes[0].Eigenvalue.Re, s.Modes[0].Eigenvalue.Im)-lambda), 0, 1e-12)
}

// Over whole periods a tone of amplitude A in n delays has two singular values of
// α·A·√n/2, and α is 1/2, 2 and 1 for a channel twice the first.
func TestTheThreeScalings(t *testing.T) {
	u := newUser(t)
	input := u.table(ticks(1040, 0, 0.01), func(t float64) float64 { return cos(5, t) }, func(t float64) float64 { return 2 * cos(15, t) })
	for scale, alpha := range map[string]float64{"equal": 0.5, "paper": 2, "none": 1} {
		var pod struct {
			SingularValues  []float64   `json:"singular_values"`
			EnergyFractions []float64   `json:"energy_fractions"`
			Coordinates     [][]float64 `json:"coordinates"`
		}
		u.check(json.Unmarshal([]byte(u.run("pod --json", input, "--delays 20,40 --scale", scale)), &pod))
		large, small := alpha*math.Sqrt(40), math.Sqrt(20)/2
		if !floats.EqualApprox(pod.SingularValues[:4], []float64{large, large, small, small}, 1e-9) || len(pod.Coordinates[0]) != 60 {
			t.Errorf("scale %s gives %v, want %g and %g", scale, pod.SingularValues, large, small)
		}
		u.near("the first energy fraction", pod.EnergyFractions[0], large*large/(large*large+small*small)/2, 1e-9)
		s := u.spectrum("analyze", input, "--method exact --delays 20,40 --scale", scale)
		u.near("an amplitude in its own units", u.nearest(s, 2*math.Pi*15).Amplitudes[1], 2, 1e-9)
	}
}

func TestObservablesFromDifferentTrajectories(t *testing.T) {
	u := newUser(t)
	s := u.spectrum("analyze --beside --method exact --delays 100", u.vanDerPol("4,4", 350), u.vanDerPol("0,4", 350))
	m := u.nearest(s, 1)
	u.near("the frequency", m.AngularFrequency, omegaVanDerPol, 1e-5)
	u.near("the lead", math.Remainder(m.Phases[1]-m.Phases[0], 2*math.Pi), secondLead, 1e-3)
}

func TestDeadAndConstantChannelsAreNamed(t *testing.T) {
	withMethods(t, "--delays 20", func(u user, flags string) {
		input := u.table(ticks(1000, 0, 0.01), func(float64) float64 { return 0 }, twoTones, func(float64) float64 { return 7 })
		s := u.spectrum("analyze", input, "--columns x1,x2,x3", flags)
		u.near("the amplitude", u.nearest(s, 2*math.Pi*5).Amplitudes[1], 4, 1e-6)
		if all := strings.Join(s.Warnings, "\n"); !strings.Contains(all, `"x1"`) || !strings.Contains(all, `"x3"`) {
			u.Errorf("the warnings are %q", all)
		}
		got := u.columns("forecast", input, "--columns x1,x2,x3 --steps 5", flags)
		for name, want := range map[string]float64{"x1": 0, "x2": twoTones(10.04), "x3": 7} {
			u.near("the forecast of "+name, got[name][4], want, 1e-6)
		}
	})
}

func TestANoisyTorusIsLabelled(t *testing.T) {
	withMethods(t, "", func(u user, flags string) {
		s := u.spectrum("analyze", u.save(u.run("generate torus --noise 0.05")), flags)
		u.lattice(s, "2-torus", []float64{2 * math.Pi, 2 * math.Pi / math.Phi}, []int32{1, -1}, []int32{1, 1}, []int32{2, 0})
	})
}

func TestNothingIsLabelledWhereNoLatticeFits(t *testing.T) {
	if testing.Short() {
		t.Skip("ten whole records")
	}
	withMethods(t, "", func(u user, flags string) {
		noise, times := rand.New(rand.NewPCG(2, 1)).NormFloat64, ticks(5000, 0, 0.01)
		for name, input := range map[string]file{
			"chaos":      u.save(u.run("generate lorenz --samples 20000")),
			"resonances": u.save(u.run("generate ambient --samples 20000")),
			"noise":      u.table(times, func(float64) float64 { return noise() }),
			"a decay":    u.table(times, func(t float64) float64 { return math.Exp(-0.1*t) * (cos(3, t) + cos(6, t)) }),
			"five tones": u.table(times, func(t float64) (sum float64) {
				for _, prime := range []float64{2, 3, 5, 7, 11} {
					sum += cos(3*math.Sqrt(prime), t)
				}
				return sum
			}),
		} {
			s := u.spectrum("analyze", input, flags)
			if len(s.BasicFrequencies) > 0 || slices.ContainsFunc(s.Modes, func(m *pb.Mode) bool { return len(m.Lattice) > 0 }) {
				u.Errorf("%s: %s", name, s.Summary)
			}
		}
	})
}
