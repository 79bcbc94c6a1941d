package hankel

import (
	"math"
	"testing"

	"github.com/koopstream/koopstream/internal/estimator"
)

func TestAStrideThatBlendsTonesIsNotTrusted(t *testing.T) {
	// 3 + 7 Hz turn once in 10 steps, and 7 − 3 Hz once in 25.
	for stride, blends := range map[int]bool{3: false, 7: false, 10: true, 11: false, 25: true} {
		for _, noise := range []float64{0, 0.01} {
			c, e := ranked(4, 128), gaussian(stride)
			c.Stride = stride
			got := solve(t, c, sample(20_000, func(t float64) float64 { return tone(3, t) + 0.5*tone(7, t+0.02) + noise*e() }))
			if warns(got, "`stride`") != blends || (verdict(got) == estimator.Converged) == blends {
				t.Errorf("a stride of %d with noise %g has verdict %d and warnings %q", stride, noise, verdict(got), got.Warnings)
			}
			if l := got.Lines[0]; math.Abs(l.Angle()-angleOf(3)) > 5*l.AngleError+1e-12 {
				t.Errorf("a stride of %d with noise %g gives %g ± %g Hz for 3", stride, noise, hertz(l), l.AngleError/angleOf(1))
			}
		}
	}
}
