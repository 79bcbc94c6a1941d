package average

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

// bands are the counts of cosine coefficients on which the noise is fitted.
var bands = [...]int{8, 12, 18, 27, 40, 60, 90, 135}

const (
	// A band is too wide once its density lies more than so many standard
	// deviations below, or above, that of a narrower one. Too low is the worse fault.
	tooLow, tooHigh = 1.4, 2.0
	// Beyond safeBand, a band may reach only this share of its corner: further out the
	// shape is that of the system, and says little of zero.
	flatShare, safeBand = 0.5, 18
	// The band and the start were chosen on the same values, which leaves this share of the
	// fit's degrees of freedom.
	chosenFreedom = 0.65
	// minFreedom bounds the widening. With less the noise is unresolved, and no mean settles on it.
	minFreedom = 6
)

// A shape of the density is (1 + (k/width)²)^−order at coefficient k.
type shape struct {
	width, order float64
	// price is the e-folds by which it starts less likely than others.
	price float64
}

// shapes are those of noise that forgets as an exponential (order 1), of the smooth
// output of a solver (2), and of the valley below a chaotic oscillation (−1).
var shapes = func() (all []shape) {
	for width := 1.5; width < 600; width *= 1.4 {
		all = append(all, shape{width, 1, 0})
		if width > 3 && width < 100 {
			all = append(all, shape{width, 2, 0.5})
		}
		if width > 5 && width < 100 {
			all = append(all, shape{width, -1, 1})
		}
	}
	return all
}()

// inverse returns 1 over the shape, given k².
func (s shape) inverse(square float64) float64 {
	base := 1 + square/(s.width*s.width)
	switch s.order {
	case 1:
		return base
	case 2:
		return base * base
	}
	return 1 / base
}

// logCorner returns the logarithm of where the shape has fallen to about a half.
func (s shape) logCorner() float64 {
	if s.order < 0 {
		return math.Log(MaxBlocks)
	}
	return math.Log(s.width / math.Sqrt(s.order))
}

// noise describes a stationary series by its lowest frequencies.
type noise struct {
	// level is the spectral density at zero frequency, so that the mean of n values
	// has variance level/n. It is widened by its own uncertainty, as Student's t
	// is, so that two errors cover as two of a known normal law do.
	level float64
	// corner is the coefficient at which the density has halved. A series holds
	// π/2 times as many independent values of its slowest noise.
	corner float64
	// power has the squares of the cosine transform, each an estimate of the density.
	power []float64
}

// newNoise fits the shapes to coefficients 1 to K of the cosine transform, by Whittle's
// likelihood. K is the widest band that agrees with all narrower ones (Lepski's method),
// so a shape need hold only near zero.
func newNoise(y []float64) noise {
	n := noise{corner: math.Inf(1), power: cosinePower(y)}
	if f, ok := fitBands(n.power); ok {
		// The quantile of Student's t that matches 2, by the Cornish-Fisher series.
		freedom := max(chosenFreedom*2/f.variance, minFreedom)
		widening := 1 + 1.25/freedom + 1.53/(freedom*freedom)
		n.level, n.corner = math.Exp(f.logLevel)*widening*widening, f.corner
	}
	return n
}

// within returns the density against which to judge a feature whose transform
// reaches coefficient k: the level, unless the density rises away from zero.
func (n noise) within(k float64) float64 {
	return max(n.level, meanOf(n.power[1:1+int(min(max(k, 1), float64(len(n.power)-1)))]))
}

// cosinePower returns the squares of the orthonormal cosine transform (DCT-II) of
// y about its mean.
func cosinePower(y []float64) []float64 {
	n, mean := len(y), meanOf(y)
	padded := make([]float64, 2*n)
	for i, v := range y {
		padded[i] = v - mean
	}
	bins := make([]complex128, n+1)
	dsp.RealFFT(bins, padded)
	power := padded[:n]
	z, turn := complex(1, 0), cmplx.Rect(1, -math.Pi/float64(2*n))
	for k := range power {
		c := real(bins[k] * z)
		power[k] = 2 * c * c / float64(n)
		z *= turn
	}
	return power
}

// A bandFit has the mean and the variance of the logarithm of the density at zero,
// and the corner, each averaged over the shapes in proportion to their likelihood.
type bandFit struct{ logLevel, variance, corner float64 }

// fitBands returns the fit of the widest band that will do. A constant series has none.
func fitBands(power []float64) (widest bandFit, ok bool) {
	var fits []bandFit
	// For each shape, these are Σ power/shape and −Σ ln shape.
	whitened, logShape := make([]float64, len(shapes)), make([]float64, len(shapes))
	logLevel, likelihood := make([]float64, len(shapes)), make([]float64, len(shapes))
	k, n := 1, float64(len(power))
	for _, band := range bands {
		if band > len(power)*3/4 {
			break
		}
		var squares []float64
		powers := power[k : band+1]
		for ; k <= band; k++ {
			// This form of k makes order 1 an autoregression's up to the Nyquist frequency.
			warped := 2 * n / math.Pi * math.Sin(math.Pi*float64(k)/(2*n))
			squares = append(squares, warped*warped)
		}
		for j, s := range shapes {
			product := 1.0
			for i, square := range squares {
				inverse := s.inverse(square)
				product *= inverse
				whitened[j] += powers[i] * inverse
			}
			if whitened[j] < 1e-290 {
				return widest, false
			}
			logShape[j] += math.Log(product)
			logLevel[j] = math.Log(whitened[j] / float64(band))
			likelihood[j] = (logShape[j]-float64(band)*logLevel[j])/2 - s.price
		}
		var total, first, second, logCorner float64
		best := slices.Max(likelihood)
		for j, s := range shapes {
			weight, shift := math.Exp(likelihood[j]-best), logLevel[j]-logLevel[0]
			total += weight
			first += weight * shift
			second += weight * shift * shift
			logCorner += weight * s.logCorner()
		}
		first /= total
		f := bandFit{logLevel[0] + first, 2/float64(band) + max(second/total-first*first, 0), math.Exp(logCorner / total)}
		if float64(band) <= max(f.corner*flatShare, safeBand) && !slices.ContainsFunc(fits, f.disagrees) {
			widest = f
		}
		fits = append(fits, f)
	}
	return widest, len(fits) > 0
}

// disagrees reports whether a fit lies too far from that of a narrower band.
func (f bandFit) disagrees(narrow bandFit) bool {
	z := (f.logLevel - narrow.logLevel) / math.Sqrt(narrow.variance)
	return z < -tooLow || z > tooHigh
}
