package lattice

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/estimator"
)

const testSteps = 10_000

// estimateOf returns steady lines at the angles, each a fifth smaller than the
// last, and moved by their errors.
func estimateOf(random *rand.Rand, sigma float64, angles ...float64) *estimator.Estimate {
	e := &estimator.Estimate{Last: testSteps - 1}
	for i, angle := range angles {
		e.Lines = append(e.Lines, estimator.Line{
			Exponent: complex(sigma*random.NormFloat64(), angle+sigma*random.NormFloat64()),
			Size:     math.Pow(0.8, float64(i)), AngleError: sigma, GrowthError: sigma,
		})
	}
	return e
}

func repeats() int {
	if testing.Short() {
		return 2
	}
	return 10
}

func combine(basis []float64, labels [][]int32) (angles []float64) {
	for _, k := range labels {
		var angle float64
		for j, n := range k {
			angle += float64(n) * basis[j]
		}
		angles = append(angles, angle)
	}
	return angles
}

func sameLabels(a, b [][]int32) bool { return slices.EqualFunc(a, b, slices.Equal) }

func TestLatticesAreFound(t *testing.T) {
	const a, b, c = 0.1, 0.1 / math.Phi, 0.1 / math.E
	for name, want := range map[string]Lattice{
		"one tone":            {Basis: []float64{a}, Labels: [][]int32{{1}}},
		"odd harmonics":       {Basis: []float64{a}, Labels: [][]int32{{1}, {3}, {5}, {7}}},
		"a weak fundamental":  {Basis: []float64{a}, Labels: [][]int32{{2}, {4}, {3}, {1}}},
		"no fundamental":      {Basis: []float64{a}, Labels: [][]int32{{3}, {5}}},
		"two tones":           {Basis: []float64{a, b}, Labels: [][]int32{{0, 1}, {1, 0}}},
		"a cycle and a tone":  {Basis: []float64{a, b}, Labels: [][]int32{{1, 0}, {2, 0}, {0, 1}, {3, 0}}},
		"a harmonic in front": {Basis: []float64{a, b}, Labels: [][]int32{{2, 0}, {0, 1}, {1, 0}, {-1, 2}, {1, 1}, {2, -3}}},
		"a 3-torus":           {Basis: []float64{a, b, c}, Labels: [][]int32{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}, {1, -1, 1}, {0, 1, 1}, {2, 0, -1}}},
	} {
		t.Run(name, func(t *testing.T) {
			got := Find(estimateOf(rand.New(rand.NewPCG(1, 1)), 1e-7, combine(want.Basis, want.Labels)...))
			if !sameLabels(got.Labels, want.Labels) {
				t.Fatalf("the labels are %v on %v, want %v", got.Labels, got.Basis, want.Labels)
			}
			for j, angle := range got.Basis {
				if math.Abs(angle-want.Basis[j]) > 5e-7 {
					t.Errorf("the basis is %v, want %v", got.Basis, want.Basis)
				}
				// Each coordinate turns at its own basic frequency.
				sum := make([]int32, len(got.Basis))
				for _, term := range got.Coordinates[j] {
					for i, n := range want.Labels[term.Line] {
						sum[i] += int32(term.Times) * n
					}
				}
				if sum[j]--; slices.Max(sum) != 0 || slices.Min(sum) != 0 {
					t.Errorf("coordinate %d has the terms %v", j, got.Coordinates[j])
				}
			}
		})
	}
}

func TestRandomToriAreFound(t *testing.T) {
	random, found := rand.New(rand.NewPCG(2, 1)), 0
	trials := 10 * repeats()
	for range trials {
		basis := []float64{0.2 + 0.1*random.Float64(), 0.11 + 0.08*random.Float64()}
		labels := [][]int32{{1, 0}, {0, 1}, {1, 1}, {1, -1}, {2, 0}, {2, -1}, {1, 2}}
		got := Find(estimateOf(random, 3e-6, combine(basis, labels)...))
		for i, k := range got.Labels {
			if len(got.Basis) == 2 && k != nil && !slices.Equal(k, labels[i]) {
				t.Errorf("on %v, %v is labelled %v", basis, labels[i], k)
			}
		}
		if len(got.Basis) == 2 {
			found++
		}
	}
	t.Logf("%d of %d found", found, trials)
	if found < trials*95/100 {
		t.Errorf("only %d of %d tori were found", found, trials)
	}
}

func TestUnrelatedLinesGetNoLabels(t *testing.T) {
	random, fits, trials := rand.New(rand.NewPCG(3, 1)), 0, 0
	for _, count := range []int{4, 5, 6, 10, 24} {
		for _, sigma := range []float64{1e-9, 1e-5, 8e-5} {
			for _, band := range [][2]float64{{0.01, 0.3}, {0.5, 0.55}, {0.1, 3}} {
				for range repeats() {
					angles := make([]float64, count)
					for i := range angles {
						angles[i] = band[0] + (band[1]-band[0])*random.Float64()
					}
					if trials++; Find(estimateOf(random, sigma, angles...)).Basis != nil {
						fits++
					}
				}
			}
		}
	}
	t.Logf("%d of %d sets have a lattice", fits, trials)
	if fits > trials/200 {
		t.Errorf("%d of %d sets of unrelated lines have a lattice", fits, trials)
	}
}

func TestOnlySteadyLinesMakeALattice(t *testing.T) {
	for name, spoil := range map[string]func(*estimator.Line){
		"damped":   func(l *estimator.Line) { l.Exponent -= 1e-3 },
		"growing":  func(l *estimator.Line) { l.Exponent += 1e-4 },
		"drifting": func(l *estimator.Line) { l.Drifting = true },
		"noise":    func(l *estimator.Line) { l.Noise = true },
		"vague":    func(l *estimator.Line) { l.AngleError = 1e-3 },
		"no error": func(l *estimator.Line) { l.AngleError = 0 },
	} {
		e := estimateOf(rand.New(rand.NewPCG(4, 1)), 1e-7, 0.1, 0.2, 0.3)
		for i := range e.Lines {
			spoil(&e.Lines[i])
		}
		if got := Find(e); got.Basis != nil {
			t.Errorf("%s lines have the basis %v", name, got.Basis)
		}
	}
}

func TestLinesOffTheLatticeHaveNoLabel(t *testing.T) {
	const f = 0.9137
	// The mean, three harmonics, an alias of the fifth, a transient and a faint stray.
	e := estimateOf(rand.New(rand.NewPCG(5, 1)), 1e-7, 0, f, 2*f, 3*f, 2*math.Pi-5*f, f, 0.4321)
	e.Lines[0].Exponent = 0
	e.Lines[5].Exponent -= 0.01
	e.Lines[6].Size = 1e-3
	if got, want := Find(e).Labels, [][]int32{{0}, {1}, {2}, {3}, nil, nil, nil}; !sameLabels(got, want) {
		t.Errorf("the labels are %v, want %v", got, want)
	}
}

// Tones typed with one decimal have a common period, so their basis is no torus.
func TestDependentFrequenciesAreNoTorus(t *testing.T) {
	got := Find(estimateOf(rand.New(rand.NewPCG(6, 1)), 1e-9, 0.13, 0.29, 0.47, 0.71, 0.97))
	if len(got.Basis) > 1 {
		t.Errorf("the basis is %v, with the labels %v", got.Basis, got.Labels)
	}
}

func BenchmarkFind(b *testing.B) {
	random := rand.New(rand.NewPCG(7, 1))
	angles := make([]float64, 24)
	for i := range angles {
		angles[i] = 3 * random.Float64()
	}
	e := estimateOf(random, 1e-6, angles...)
	for b.Loop() {
		Find(e)
	}
}

func TestTheAliasesOfASquareWaveAreNoTorus(t *testing.T) {
	for _, f := range []float64{0.14738, 0.29733, 0.34018} {
		var angles []float64
		for k := 1.0; k < 60; k += 2 {
			angles = append(angles, math.Abs(math.Remainder(k*f, 2*math.Pi)))
		}
		e := estimateOf(rand.New(rand.NewPCG(8, 1)), 1e-6, angles...)
		for i := range e.Lines {
			e.Lines[i].Size = 1 / float64(2*i+1)
		}
		if got := Find(e); len(got.Basis) != 1 || math.Abs(got.Basis[0]-f) > 1e-5 {
			t.Errorf("a square wave at %g has the basis %v", f, got.Basis)
		}
	}
}
