package density

import (
	"math"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A taper is the Vorbis window, sin(π/2 · sin²(πu)). Its sidelobes fall as fast as
// Hann's, and its squares add up to 1 at half overlap, so every sample counts alike.
type taper struct {
	values       []float64
	sum, squares float64
}

var whole = newTaper(segment)

func newTaper(n int) *taper {
	t := &taper{values: make([]float64, n), squares: float64(n) / 2}
	for i := range (n + 1) / 2 {
		s := math.Sin(math.Pi * (float64(i) + 0.5) / float64(n))
		t.values[i] = math.Sin(math.Pi / 2 * s * s)
		t.values[n-1-i] = t.values[i]
	}
	for _, v := range t.values {
		t.sum += v
	}
	return t
}

func taperOf(n int) *taper {
	if n == segment {
		return whole
	}
	return newTaper(n)
}

// overlap returns the taper's autocorrelation at a lag.
func (t *taper) overlap(lag int) float64 {
	return kernel.Dot(t.values[lag:], t.values) / t.squares
}

// binCorrelation returns the correlation of a periodogram of noise at two frequencies
// so many bins apart. It is close to a Gaussian whose width is that of the taper's square.
func binCorrelation(bins float64) float64 { return math.Exp(-bins * bins) }
