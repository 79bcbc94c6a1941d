package subspace

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"
)

const half, count = 12, 1e6

// expected returns the problem of a process with the given autocovariance.
func expected(covariance func(lag float64) float64) Problem {
	gram := mat.NewDense(2*half+1, 2*half+1, nil)
	gram.Apply(func(i, j int, _ float64) float64 { return count * covariance(math.Abs(float64(i-j))) }, gram)
	return Problem{Gram: gram, Rows: count, Channels: 1, MostOrder: 10}
}

func white(lag float64) float64 { return max(1-lag, 0) }

func TestSensorNoiseDoesNotBiasDamping(t *testing.T) {
	amplitudes := map[complex128]float64{-0.02 + 0.7i: 3, -0.001 + 2i: 0.5, -0.1: 2}
	for _, noise := range []float64{0, 4} {
		s, err := Solve(expected(func(lag float64) float64 {
			sum := noise * white(lag)
			for s, a := range amplitudes {
				power := a * a
				if imag(s) > 0 {
					power /= 2
				}
				sum += power * real(cmplx.Exp(s*complex(lag, 0)))
			}
			return sum
		}))
		if err != nil || s.Order != 5 || len(s.Poles) != 3 {
			t.Fatalf("noise %g: %+v, %v", noise, s, err)
		}
		for want, amplitude := range amplitudes {
			found := false
			for _, p := range s.Poles {
				found = found || cmplx.Abs(p.Exponent-want) < 1e-9 && math.Abs(cmplx.Abs(p.Shape[0])-amplitude) < 1e-7
			}
			if !found {
				t.Errorf("noise %g: no pole at %v with amplitude %g among %+v", noise, want, amplitude, s.Poles)
			}
		}
	}
}

func TestNothingPredictableHasOrderZero(t *testing.T) {
	for name, covariance := range map[string]func(float64) float64{"white noise": white, "silence": func(float64) float64 { return 0 }} {
		if s, err := Solve(expected(covariance)); err != nil || s.Order != 0 {
			t.Errorf("%s: %+v, %v", name, s, err)
		}
	}
}

func TestScatterIsTheStandardErrorOfTheParts(t *testing.T) {
	const parts, spread = 16, 1e-4
	scatter := func(angle func(part int) float64) Scatter {
		var shares []Share
		for i := range parts {
			shares = append(shares, Share{rows: 100, product: 1, shifted: cmplx.Rect(1, 1+angle(i))})
		}
		return new(Pole).Scatter(shares)
	}
	sign := func(part int) float64 { return float64(1 - 2*(part%2)) }
	s := scatter(func(part int) float64 { return spread * sign(part) })
	if want := spread / math.Sqrt(parts-1); s.AngleError < want || s.AngleError > 1.1*want || s.Wander != 0 || math.Abs(s.Presence-1) > 1e-6 {
		t.Errorf("parts that alternate: %+v, want an error a little above %g", s, want)
	}
	s = scatter(func(part int) float64 { return spread * (sign(part) + 10*float64(part/4)) })
	if math.Abs(s.Wander/(30*spread)-1) > 1e-3 || math.Abs(s.HalfShift/(-10*spread)-1) > 1e-3 {
		t.Errorf("quarters that climb: %+v", s)
	}
}
