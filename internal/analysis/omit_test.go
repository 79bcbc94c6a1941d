package analysis

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
)

func TestOmittingTheDensityLeavesTheSpectrum(t *testing.T) {
	r, values := rand.New(rand.NewPCG(1, 1)), make([]float64, 3000)
	for k := range values {
		values[k] = 2 + math.Cos(0.3*float64(k)) + 0.1*r.NormFloat64()
	}
	spectrum := func(omit bool) Spectrum {
		s, err := New(Settings{Channels: []string{"x"}, Step: new(0.1), Method: Exact, Delays: []int{8}})
		if err != nil {
			t.Fatal(err)
		}
		if omit {
			s.OmitDensity()
		}
		s.Append(Batch{Values: values[:2000]})
		s.Append(Batch{Values: values[2000:], NewRun: true})
		result, err := s.Clone().Solve()
		if err != nil {
			t.Fatal(err)
		}
		return result.Spectrum
	}
	if got, want := spectrum(true), spectrum(false); len(want.Statistics) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("the spectrum is %+v, want %+v", got, want)
	}
}
