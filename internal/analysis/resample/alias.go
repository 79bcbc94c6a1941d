package resample

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

const (
	// aliasRows is how many uneven rows are searched for a line that is too fast for them.
	aliasRows = 1024
	// aliasReach is how far they are searched, in cycles a step, and aliasBins how finely
	// their times are kept meanwhile, in bins a step.
	aliasReach, aliasBins = 4, 16
	// aliasEvidence is the log-likelihood ratio by which the fast line must fit better.
	aliasEvidence = 25
)

// fastLine returns the frequency of a sinusoid above half a cycle a step that explains
// much of some uneven rows, and far more than any below, or else 0. Interpolation would
// show its alias. Uneven times tell the two apart, as in Lomb's periodogram.
func fastLine(pieces []rows, step float64) float64 {
	r := slices.MaxFunc(pieces, func(a, b rows) int { return a.len() - b.len() })
	var at, y, advances []float64
	for i := 0; i < r.len() && len(y) < aliasRows; i++ {
		position, v := (r.times[i]-r.times[0])/step, projection(r.row(i))
		if position < 2*aliasRows && !math.IsNaN(v) {
			at, y = append(at, position), append(y, v)
			advances = append(advances, position-at[max(0, len(at)-2)])
		}
	}
	if slices.Sort(advances); len(y) < minRegular || advances[len(y)/2] < 0.5 { // denser rows are filtered
		return 0
	}
	mean, deviation := moments(y)
	if !(deviation > 0x1p-400) {
		return 0
	}
	bins := make([]complex128, dsp.FastLength(2*aliasBins*int(at[len(at)-1]+2)))
	for i := range y {
		y[i] = (y[i] - mean) / deviation
		bins[int(math.Round(at[i]*aliasBins))] += complex(y[i], 0)
	}
	dsp.FFT(bins)
	spacing := aliasBins / float64(len(bins))
	peak := func(low, high float64) (frequency, share float64) {
		top := int(low / spacing)
		for k := top; k < int(high/spacing); k++ {
			if real(bins[k]*cmplx.Conj(bins[k])) > real(bins[top]*cmplx.Conj(bins[top])) {
				top = k
			}
		}
		return refine(at, y, float64(top)*spacing, spacing)
	}
	fast, fastShare := peak(0.5, aliasReach)
	if fastShare < 0.25 || fast <= 0.5 {
		return 0
	}
	_, slowShare := peak(0, 0.5)
	if float64(len(y))/2*math.Log((1.01-slowShare)/(1.01-fastShare)) < aliasEvidence {
		return 0
	}
	return fast / step
}

// refine returns the frequency within a spacing of f whose sinusoid explains most of y,
// and that share.
func refine(at, y []float64, f, spacing float64) (frequency, share float64) {
	frequency, share = f, explained(at, y, f)
	for range 4 {
		spacing /= 2
		for _, other := range [2]float64{frequency - spacing, frequency + spacing} {
			if s := explained(at, y, other); s > share {
				frequency, share = other, s
			}
		}
	}
	return frequency, share
}

// explained returns the share of y, of mean 0 and variance 1, that a sinusoid fits.
func explained(at, y []float64, f float64) float64 {
	var cc, cs, ss, cy, sy float64
	for i, v := range y {
		s, c := math.Sincos(2 * math.Pi * f * at[i])
		cc, cs, ss = cc+float64(c*c), cs+float64(c*s), ss+float64(s*s)
		cy, sy = cy+float64(c*v), sy+float64(s*v)
	}
	n := float64(len(y))
	cc, ss = cc+1e-9*n, ss+1e-9*n
	return min(1, (ss*cy*cy-2*cs*cy*sy+cc*sy*sy)/(cc*ss-cs*cs)/n)
}
