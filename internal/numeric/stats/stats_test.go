package stats

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestMedianAgainstSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := 1; n < 200; n++ {
		x := make([]float64, n)
		for i := range x {
			x[i] = float64(random.IntN(n))
		}
		if want, got := slices.Sorted(slices.Values(x))[n/2], Median(x); got != want {
			t.Errorf("the median of %d is %g, want %g", n, got, want)
		}
	}
}

// With one degree of freedom Student's law is Cauchy's, and with very many the normal one.
func TestStudent(t *testing.T) {
	if got, want := StudentQuantile(1, 0.1), math.Tan(0.45*math.Pi); math.Abs(got-want) > 1e-9 {
		t.Errorf("the quantile is %g, want %g", got, want)
	}
	if got := TwoErrors(1e6); math.Abs(got-1) > 1e-4 {
		t.Errorf("the widening is %g, want 1", got)
	}
}
