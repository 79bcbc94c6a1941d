package modal

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
)

func sampled(channels int, first int64, n int, f func(c int, t float64) float64) retained.Run {
	r := retained.Run{First: first, Values: make([][]float64, channels)}
	for c := range r.Values {
		for k := range n {
			r.Values[c] = append(r.Values[c], f(c, float64(first)+float64(k)))
		}
	}
	return r
}

func noise(channels int, lengths ...int) (runs []retained.Run) {
	random := rand.New(rand.NewPCG(1, 2))
	for i, n := range lengths {
		runs = append(runs, sampled(channels, int64(100_000*i), n, func(c int, t float64) float64 {
			return float64(1+c) * (2 + math.Cos(0.3*t+float64(c)) + 0.3*random.NormFloat64())
		}))
	}
	return runs
}

// naiveValues returns the singular values of X/√m, from X itself.
func naiveValues(runs []retained.Run, delays, spare int, factors []float64) []float64 {
	var data []float64
	for _, r := range runs {
		for t := 0; t+delays+spare <= r.Len(); t++ {
			for c, x := range r.Values {
				for _, v := range x[t : t+delays] {
					data = append(data, factors[c]*v)
				}
			}
		}
	}
	columns := delays * len(factors)
	x := mat.NewDense(len(data)/columns, columns, data)
	x.Scale(math.Sqrt(float64(columns)/float64(len(data))), x)
	var svd mat.SVD
	svd.Factorize(x, mat.SVDNone)
	return svd.Values(nil)
}

func sameValues(t *testing.T, got, want []float64) {
	t.Helper()
	want = slices.DeleteFunc(slices.Clone(want), func(v float64) bool { return v < 1e-7*want[0] })
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9*want[0] }) {
		t.Errorf("the singular values are %v, want %v", got, want)
	}
}

func TestDetrendAcrossAGap(t *testing.T) {
	f := func(c int, t float64) float64 { return []float64{1e6 + 0.25*t, 1e-200 * math.Cos(math.Pi*t)}[c] }
	_, trends := Detrend([]retained.Run{sampled(2, 0, 1000, f), sampled(2, 5000, 1000, f)})
	if line := trends[0]; math.Abs(line.At(0)-1e6) > 1e-8 || math.Abs(line.Slope-0.25) > 1e-12 || line.Deviation != 0 {
		t.Errorf("a straight line has the trend %+v", line)
	}
	if math.Abs(trends[1].Deviation/1e-200-1) > 1e-6 {
		t.Errorf("a tiny channel has the trend %+v", trends[1])
	}
	if w := FlatChannels([]string{"a", "b"}, Deviations(trends)); len(w) != 1 || !strings.HasPrefix(w[0], `Channel "a" is`) {
		t.Errorf("the warnings are %q", w)
	}
}

func TestSingularValuesAreThoseOfTheHankelMatrix(t *testing.T) {
	for _, c := range []struct{ channels, delays, length int }{{1, 128, 900}, {3, 42, 300}, {100, 1, 90}, {300, 1, 20}} {
		runs := noise(c.channels, c.length, c.length/2)
		flat, trends := Detrend(runs)
		var factors []float64
		for _, trend := range trends {
			factors = append(factors, trends[0].Deviation/trend.Deviation)
		}
		sameValues(t, SingularValues(runs), naiveValues(flat, c.delays, 0, factors))
	}
}

func TestPODIsThatOfTheHankelMatrix(t *testing.T) {
	runs := noise(2, 400, 5, 300)
	p, err := POD(estimator.Config{Channels: 2, Delays: []int{10, 10}}, runs, 3)
	if err != nil || p.Rows != 680 || len(p.Coordinates) != 3 || math.Abs(p.Scales[1]-0.5) > 0.01 {
		t.Fatalf("%+v, %v", p, err)
	}
	sameValues(t, p.SingularValues, naiveValues(runs, 10, 1, p.Scales))
}

func TestAnEigenfunctionPassesItsModeAlone(t *testing.T) {
	lines := []estimator.Line{
		{Exponent: 0.5i, Amplitudes: []complex128{3, 40i}, Size: 5},
		{Exponent: -0.001 + 0.53i, Amplitudes: []complex128{0.1i, 0}, Size: 0.1},
		{Exponent: 0.01i, Amplitudes: []complex128{1, -5}, Size: 1.1},
	}
	scales, levels := []float64{1, 10}, []float64{7, -2}
	r := sampled(2, 0, 6000, func(c int, t float64) float64 {
		sum := levels[c] + 1e-3*t
		for _, l := range lines {
			sum += real(l.Amplitudes[c] * cmplx.Exp(l.Exponent*complex(t, 0)))
		}
		return sum
	})
	for i, l := range lines {
		filter, err := Eigenfunction(lines, i, scales, levels, 6000)
		if err != nil {
			t.Fatal(err)
		}
		got := filter.Constant
		for c, taps := range filter.Taps {
			for j, tap := range taps {
				got += tap * complex(r.Values[c][100+j], 0)
			}
		}
		if want := []complex128{1i, 1i, 1}[i] * cmplx.Exp(100*l.Exponent); cmplx.Abs(got-want) > 1e-8 {
			t.Errorf("eigenfunction %d is %v, want %v", i, got, want)
		}
		if residual := Residual(lines, i, scales, []retained.Run{r}); !(residual > 0 && residual < 1e-8) {
			t.Errorf("line %d has the residual %g", i, residual)
		}
	}
	lines[0].Exponent += 1e-4i
	if residual := Residual(lines, 0, scales, []retained.Run{r}); math.Abs(residual/1e-4-1) > 0.05 {
		t.Errorf("an angle that is off by 1e-4 has the residual %g", residual)
	}
	if _, err := Eigenfunction(lines, 2, scales, levels, 100); err == nil {
		t.Error("a sixth of a period gave an eigenfunction")
	}
}

func BenchmarkSingularValues(b *testing.B) {
	for _, channels := range []int{1, 2, 8, 12, 64, 128, 1000} {
		runs := noise(channels, 16384/(1+channels/33))
		b.Run(fmt.Sprint(channels), func(b *testing.B) {
			for b.Loop() {
				SingularValues(runs)
			}
		})
	}
}
