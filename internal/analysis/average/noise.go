package average

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

// bands are the counts of cosine coefficients on which the noise is fitted.
var bands = [...]int{8, 12, 18, 27, 40, 60, 90, 135}

const (
	// A band is too wide once its density lies more than so many standard
	// deviations below, or above, that of a narrower one. Too low is the worse fault.
	tooLow, tooHigh = 1.3, 1.8
	// Beyond safeBand, a band may reach only this share of its corner: further out the
	// shape is that of the system, and says little of zero.
	flatShare, safeBand = 0.6, 18
	// The corner of the spectrum is sought at so many points, a constant factor apart.
	corners      = 24
	cornerFactor = 1.3
	// At so many more the density rises from zero, as it does below a chaotic oscillation.
	// That is the rarer case, and starts so many e-folds less likely.
	rising, risingPrice = 8, 1
)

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

// newNoise fits the density s / (1 + (k/corner)²) to coefficients 1 to K of the
// cosine transform, by Whittle's likelihood. K is the widest band that agrees with
// all narrower ones (Lepski's method), so the shape need hold only near zero.
func newNoise(y []float64) noise {
	n := noise{power: cosinePower(y)}
	var fits []bandFit
	for _, f := range fitBands(n.power) {
		if len(fits) > 0 && float64(bands[len(fits)]) > max(f.corner*flatShare, safeBand) {
			break
		}
		for _, narrow := range fits {
			if z := (f.logLevel - narrow.logLevel) / math.Sqrt(narrow.variance); z < -tooLow || z > tooHigh {
				return n.from(fits[len(fits)-1])
			}
		}
		fits = append(fits, f)
	}
	if len(fits) == 0 {
		n.corner = math.Inf(1)
		return n
	}
	return n.from(fits[len(fits)-1])
}

func (n noise) from(f bandFit) noise {
	// The quantile of Student's t that matches 2, by the Cornish-Fisher series.
	freedom := 2 / f.variance
	widening := 1 + 1.25/freedom + 1.53/(freedom*freedom)
	n.level, n.corner = math.Exp(f.logLevel)*widening*widening, f.corner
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
// and the corner, each averaged over the corners in proportion to their likelihood.
type bandFit struct{ logLevel, variance, corner float64 }

// fitBands returns a fit for each band that the series is long enough for, and none
// for a constant series.
func fitBands(power []float64) []bandFit {
	var fits []bandFit
	// For each shape of the density, these are Σ power/shape and −Σ ln shape.
	var whitened, logShape [corners + rising]float64
	k, n := 1, float64(len(power))
	for _, band := range bands {
		if band > len(power)*3/4 {
			break
		}
		var squares []float64
		powers := power[k : band+1]
		for ; k <= band; k++ {
			// This form of k makes the shape that of an autoregression up to the Nyquist frequency.
			warped := 2 * n / math.Pi * math.Sin(math.Pi*float64(k)/(2*n))
			squares = append(squares, warped*warped)
		}
		var logLevel, likelihood [corners + rising]float64
		best, corner := math.Inf(-1), 1.0
		for j := range likelihood {
			product := 1.0
			for i, square := range squares {
				inverse := 1 + square/(corner*corner)
				if j >= corners {
					inverse = 1 / inverse
				}
				product *= inverse
				whitened[j] += powers[i] * inverse
			}
			if whitened[j] < 1e-290 {
				return nil
			}
			logShape[j] += math.Log(product)
			logLevel[j] = math.Log(whitened[j] / float64(band))
			likelihood[j] = (logShape[j] - float64(band)*logLevel[j]) / 2
			if j >= corners {
				likelihood[j] -= risingPrice
			}
			best = max(best, likelihood[j])
			if j < corners-1 {
				corner *= cornerFactor
			} else {
				corner /= cornerFactor * cornerFactor
			}
		}
		var total, first, second, place float64
		for j := range likelihood {
			weight, shift := math.Exp(likelihood[j]-best), logLevel[j]-logLevel[corners-1]
			total += weight
			first += weight * shift
			second += weight * shift * shift
			place += weight * float64(min(j, corners))
		}
		first /= total
		fits = append(fits, bandFit{
			logLevel: logLevel[corners-1] + first,
			variance: 2/float64(band) + max(second/total-first*first, 0),
			corner:   math.Pow(cornerFactor, place/total),
		})
	}
	return fits
}
