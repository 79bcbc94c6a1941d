package whittle

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator"
)

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.12g, want %.12g ± %g", what, got, want, within)
	}
}

func series(n int, f func(t float64) float64) *Series {
	x := make([]float64, n)
	for t := range x {
		x[t] = f(float64(t))
	}
	return &Series{Values: [][]float64{x}, Rounding: []float64{1e-30}, Faint: []float64{0}}
}

func noise(seed uint64) func() float64 { return rand.New(rand.NewPCG(seed, 1)).NormFloat64 }

// listed returns the modes of a fit, of which there must be count.
func listed(t *testing.T, f *Fit, count int) []Mode {
	t.Helper()
	modes := slices.DeleteFunc(slices.Clone(f.Modes), func(m Mode) bool { return m.Reason != "" })
	if len(modes) != count {
		t.Fatalf("%d modes, want %d: %+v", len(modes), count, modes)
	}
	return modes
}

// The formulas give the DFT of an exponential and of its derivative, on a bin and off one.
func TestWavesAgainstTheDFT(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 60 {
		s := series(64+random.IntN(100), func(float64) float64 { return 0 })
		s.impacts = []int{20, 41}[:trial%3]
		r := newRecord(s)
		pole := []complex128{
			complex(0.05*random.NormFloat64(), math.Pi*random.Float64()), complex(0, r.angles[7]), complex(1e-7, r.angles[r.bins-1]-1e-6),
			complex(-0.03, 0), complex(0, math.Pi),
		}[trial%5]
		values, slopes := newRows(2*r.segments(), 2*r.bins), newRows(2*r.segments(), 2*r.bins)
		r.waves(pole, r.every, values, slopes)
		for row := range values.count {
			j, x, moved := row/2, make([]float64, r.n), make([]float64, r.n)
			for k := r.edges[j]; k < r.edges[j+1]; k++ {
				at := float64(k - r.origin(pole, j))
				x[k] = real([]complex128{1, 1i}[row%2] * cmplx.Exp(scaled(pole, at)))
				moved[k] = at * x[k]
			}
			near(t, "a wave's error", floats.Distance(values.row(row), r.transform(x), math.Inf(1)), 0, 1e-10)
			near(t, "a slope's error", floats.Distance(slopes.row(row), r.transform(moved), math.Inf(1)), 0, 1e-7)
		}
	}
}

func TestAPeaksSlopesAreItsDerivatives(t *testing.T) {
	a := (&variance{bin: 1e-3}).newAxis(floats.Span(make([]float64, 40), 0.05, 3.1))
	p := peak{angle: 0.9, width: 0.07, tilt: 0.6, order: 1.4, wanders: true}
	shape, slopes, moved := make([]float64, 40), newRows(shapeParameters, 40), make([]float64, 40)
	p.shape(&a, shape, slopes)
	const h = 1e-7
	for k, move := range []func(*peak){
		func(q *peak) { q.angle += h }, func(q *peak) { q.width *= math.Exp(h) }, func(q *peak) { q.tilt += h }, func(q *peak) { q.order += h },
	} {
		q := p
		move(&q)
		q.shape(&a, moved, rows{})
		for i, slope := range slopes.row(k) {
			near(t, "a slope", slope, math.Log(moved[i]/shape[i])/h, 1e-4)
		}
	}
}

// With no tilt, a peak is the spectrum of a second-order autoregression.
func TestAPeakIsAnOscillatorsSpectrum(t *testing.T) {
	p, angles := peak{angle: 0.9, width: 0.07, order: 1}, []float64{0.1, 0.85, 2.5}
	a, shape, lambda := (&variance{bin: 1e-3}).newAxis(angles), make([]float64, 3), cmplx.Exp(complex(-p.width, p.angle))
	response := func(angle float64) float64 {
		z := cmplx.Rect(1, -angle)
		return 1 / power((1-lambda*z)*(1-cmplx.Conj(lambda)*z))
	}
	p.shape(&a, shape, rows{})
	for i, angle := range angles {
		near(t, "the shape", shape[i], response(angle)/response(p.angle), 1e-12)
	}
}

func TestEachKindInOneRecord(t *testing.T) {
	e, z := noise(3), 0i
	driven := complex(-0.01, 1.7)
	f := New(series(8000, func(t float64) float64 {
		z = z*cmplx.Exp(driven) + scaled(complex(e(), e()), 0.05)
		return math.Cos(0.4*t) + 3*math.Exp(-t/500)*math.Cos(0.9*t) + real(z) + 0.1*e()
	}), 1e-3, false)
	for i, want := range []struct {
		pole complex128
		kind estimator.Kind
	}{{0.4i, estimator.Sustained}, {-0.002 + 0.9i, estimator.Transient}, {driven, estimator.Resonance}} {
		m := listed(t, f, 3)[i]
		near(t, "an angle", m.Angle(), imag(want.pole), 4*m.AngleError)
		near(t, "a growth rate", m.Growth(), real(want.pole), 4*m.GrowthError)
		if m.Kind != want.kind {
			t.Errorf("the mode at %g is of kind %d, want %d", m.Angle(), m.Kind, want.kind)
		}
	}
}

func TestEventsAreFoundWhereTheyAre(t *testing.T) {
	e := noise(4)
	tone := func(fault func(t float64) float64) *Fit {
		f := New(series(4000, func(t float64) float64 { return math.Cos(0.3*t) + 0.1*e() + fault(t) }), 1e-3, false)
		near(t, "the tone's amplitude", listed(t, f, 1)[0].Size, 1, 0.01)
		return f
	}
	is := func(holds bool, x float64) float64 {
		if holds {
			return x
		}
		return 0
	}
	if f := tone(func(t float64) float64 { return is(t >= 2500, 7) }); !slices.Equal(f.Steps, []int{2500}) {
		t.Errorf("the steps are %v", f.Steps)
	}
	if f := tone(func(t float64) float64 { return is(t == 700 || t == 3100, 40) }); !slices.Equal(f.Bad, []int{700, 3100}) {
		t.Errorf("the bad readings are %v", f.Bad)
	}
	if f := tone(func(t float64) float64 { return is(t >= 1500 && t < 1800, 2*e()) }); len(f.Bursts) != 1 || f.Bursts[0] < 1480 || f.Bursts[0] > 1520 {
		t.Errorf("the bursts are %v", f.Bursts)
	}
	ring := func(t float64) float64 { return is(t >= 0, math.Exp(-t/300)*math.Cos(0.8*t)) }
	f := New(series(4000, func(t float64) float64 { return ring(t) + ring(t-1700) + 0.01*e() }), 1e-3, false)
	if near(t, "the decay", listed(t, f, 1)[0].Growth(), -1.0/300, 3e-5); !slices.Equal(f.Impacts, []int{1700}) {
		t.Errorf("the impacts are %v", f.Impacts)
	}
}

func TestEachDoubtCanArise(t *testing.T) {
	e := noise(5)
	for name, c := range map[string]struct {
		signal func(t float64) float64
		doubt  estimator.Doubt
	}{
		"a plain tone":        {func(t float64) float64 { return math.Cos(0.3 * t) }, 0},
		"ten periods":         {func(t float64) float64 { return math.Cos(0.031 * t) }, estimator.FewPeriods},
		"a beat and a half":   {func(t float64) float64 { return math.Cos(0.3*t) + 0.5*math.Cos(0.3047*t) }, estimator.FewPeriods},
		"a growth by a tenth": {func(t float64) float64 { return math.Exp(t/20_000) * math.Cos(0.3*t) }, estimator.Growing},
	} {
		if got := New(series(2000, func(t float64) float64 { return c.signal(t) + 0.01*e() }), 1e-3, false).Modes[0].Doubt; got != c.doubt {
			t.Errorf("%s: the doubt is %d, want %d", name, got, c.doubt)
		}
	}
}

// The first half's reading is its own: a phase that bends moves it from the whole's.
func TestTheFirstHalfIsReadAlone(t *testing.T) {
	const n, bend = 4000, 4e-9
	e := noise(6)
	m := listed(t, New(series(n, func(t float64) float64 { return math.Cos(0.3*t+bend*t*t) + 0.06*e() }), 1e-3, false), 1)[0]
	near(t, "the whole's angle", m.Angle(), 0.3+bend*n, 4*m.AngleError)
	near(t, "the first half's", m.Half.Angle, 0.3+bend*n/2, 3*m.Half.Error)
	near(t, "the shift", m.Half.Angle-m.Angle(), -bend*n/2, 0.6*bend*n/2)
}

func TestASingularSystemHoldsTheDependentUnknownAtZero(t *testing.T) {
	a := rows{3, 3, []float64{1, 2, 0, 2, 4, 0, 0, 1, 1}}
	x := newNormal(a.gram(), 3, 0).solve(a.times([]float64{3, 5, -1}))
	near(t, "the solution's error", floats.Distance(x, []float64{3, 0, -1}, 2), 0, 1e-12)
}
