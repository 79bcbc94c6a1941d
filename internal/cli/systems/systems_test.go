package systems

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func record(t *testing.T, s System, o Options, count int) []float64 {
	t.Helper()
	g, err := s.New(o)
	if err != nil {
		t.Fatal(err)
	}
	return g.Next(count)
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.10g, want %.10g ± %g", what, got, want, within)
	}
}

// amplitude returns that of the tone at so many cycles a step, under a Hann window.
func amplitude(x []float64, cycles float64) float64 {
	var sum complex128
	for k, v := range x {
		sum += cmplx.Rect(v*(1-math.Cos(2*math.Pi*float64(k)/float64(len(x)))), -2*math.Pi*cycles*float64(k))
	}
	return 2 * cmplx.Abs(sum) / float64(len(x))
}

func TestVanDerPolAgreesWithRungeKutta(t *testing.T) {
	// The state is z1 + i·z2.
	field := func(z complex128) complex128 { return complex(imag(z), 0.3*(1-real(z)*real(z))*imag(z)-real(z)) }
	for _, z := range []complex128{4 + 4i, 3 - 2i} {
		for k, got := range record(t, VanDerPol(), Options{Start: []float64{real(z), imag(z)}}, 350) {
			if math.Abs(got-real(z)-imag(z)) > 1e-9 {
				t.Fatalf("sample %d is %.12g, want %.12g", k, got, real(z)+imag(z))
			}
			const h = 0.1 / 200
			for range 200 {
				a := field(z)
				b := field(z + h/2*a)
				c := field(z + h/2*b)
				z += h / 6 * (a + 2*b + 2*c + field(z+h*c))
			}
		}
	}
}

// The equations give z2 and z3 from z1 and its derivatives, and z3 must then obey the third.
func TestLorenzObeysItsEquations(t *testing.T) {
	s := Lorenz()
	slope := func(x []float64) []float64 {
		d := make([]float64, len(x))
		for k := 4; k < len(x)-4; k++ {
			for j, w := range []float64{4.0 / 5, -1.0 / 5, 4.0 / 105, -1.0 / 280} {
				d[k] += w * (x[k+j+1] - x[k-j-1]) / s.Step
			}
		}
		return d
	}
	x := record(t, s, Options{}, 3000)
	y := floats.AddScaledTo(make([]float64, len(x)), x, 0.1, slope(x))
	// w = z1·z3 spares a division by z1.
	w := slope(y)
	for k := range w {
		w[k] = 28*x[k] - y[k] - w[k]
	}
	dx, dw := slope(x), slope(w)
	for k := 12; k < len(x)-12; k++ {
		if left, right := dw[k]*x[k]-w[k]*dx[k], x[k]*x[k]*x[k]*y[k]-8.0/3*w[k]*x[k]; math.Abs(left-right) > 1e-4*(1e4+math.Abs(right)) {
			t.Fatalf("at sample %d, z1²·z3′ is %g, want %g", k, left, right)
		}
	}
	near(t, "the deviation", stat.StdDev(record(t, s, Options{}, 100_000), nil), 7.92, 0.1)
}

func TestTorusHoldsItsModesAndNothingElse(t *testing.T) {
	s := Torus()
	x := record(t, s, Options{Seed: 3}, s.Samples)
	var power float64
	for _, m := range s.Modes {
		near(t, "an amplitude", amplitude(x, m.Frequency*s.Step), m.Amplitude, 1e-5)
		power += m.Amplitude * m.Amplitude / 2
	}
	near(t, "the power", floats.Dot(x, x)/float64(len(x)), power, 2e-3)
}

func TestAmbientHasTheCovarianceOfItsResonances(t *testing.T) {
	s := Ambient()
	x := record(t, s, Options{}, 1_000_000)
	for _, lag := range []int{0, 1, 10, 50, 125, 250} {
		want, tau := 0.0, float64(lag)*0.02
		for _, m := range [][3]float64{{2, 0.02, 1}, {5.3, 0.01, 0.7}} {
			omega := 2 * math.Pi * m[0]
			want += m[2] * m[2] * math.Exp(-m[1]*omega*tau) * math.Cos(omega*tau)
		}
		if lag == 0 {
			want += 0.3 * 0.3
		}
		near(t, "a covariance", floats.Dot(x[lag:], x[:len(x)-lag])/float64(len(x)), want, 0.04)
	}
}

func TestARecordDependsOnItsOptionsAlone(t *testing.T) {
	for _, s := range All() {
		if s.Dimensions != nil {
			continue // a masked point equals nothing
		}
		o := Options{Seed: 7, Noise: 0.1}
		whole := record(t, s, o, 3000)
		g, _ := s.New(o)
		if !slices.Equal(whole, slices.Concat(g.Next(1), g.Next(0), g.Next(2999))) {
			t.Errorf("%s depends on how it is read", s.Name)
		}
		clean := record(t, s, Options{Seed: 7}, 3000)
		near(t, s.Name+"'s added noise", floats.Distance(whole, clean, 2)/math.Sqrt(3000), 0.1, 0.005)
		if s.Name != "vanderpol" && slices.Equal(clean, record(t, s, Options{Seed: 8}, 3000)) {
			t.Errorf("%s ignores its seed", s.Name)
		}
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for _, c := range []struct {
		system, words string
		options       Options
	}{
		{"duffing", "use one of vanderpol", Options{}},
		{"Torus", "takes no start", Options{Start: []float64{1}}},
		{"lorenz", "3 numbers", Options{Start: []float64{1, 2}}},
		{"vanderpol", "holds NaN", Options{Start: []float64{1, math.NaN()}}},
		{"ambient", "the noise is -1", Options{Noise: -1}},
	} {
		s, err := Lookup(c.system)
		if err == nil {
			_, err = s.New(c.options)
		}
		if err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s gave the error %v, want one that says %q", c.system, err, c.words)
		}
	}
}

func TestTheFarthestStartsStayFinite(t *testing.T) {
	for _, s := range []System{VanDerPol(), Lorenz()} {
		x := record(t, s, Options{Start: slices.Repeat([]float64{maxStart}, len(s.Start))}, 100)
		if !(floats.Norm(x, 2) < 1e4) {
			t.Errorf("%s gives %v", s.Name, x)
		}
	}
}
