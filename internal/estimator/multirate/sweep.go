package multirate

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A peak is the highest point of the coarse spectrum of one part of the rows.
type peak struct {
	angle float64
	// powers has each component's variance within the peak, above the median level.
	powers []float64
	clear  bool // it stands well above that level
}

// highestPeak takes the spectrum from the diagonals of a Gram matrix, under a Gaussian
// lag window. The transform's length is even, and at least the columns of a component.
func highestPeak(gram *mat.Dense, rows float64, components int, transform *fourier.FFT) peak {
	size, _ := gram.Dims()
	columns, n := size/components, transform.Len()/2
	points := n + 1
	total, spectra := make([]float64, points), make([][]float64, components)
	for c := range spectra {
		lags := make([]float64, 2*n)
		for i := c * columns; i < (c+1)*columns; i++ {
			diagonals := gram.RawRowView(i)[i : (c+1)*columns]
			kernel.Axpy(lags[:len(diagonals)], 1, diagonals)
		}
		lags[0] /= 2
		for lag := range columns {
			u := float64(lag) / float64(columns)
			lags[lag] *= 2 * math.Exp(-7*u*u) / (rows * float64(columns-lag))
		}
		for k, z := range transform.Coefficients(nil, lags) {
			spectra[c] = append(spectra[c], real(z))
			total[k] += real(z)
		}
	}

	median := func(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }
	top, level := slices.Index(total, slices.Max(total)), math.Abs(median(total))
	if top*columns < 4*n || top >= points-1 {
		return peak{}
	}
	p := peak{angle: math.Pi * (float64(top) + lines.Vertex(total[top-1], total[top], total[top+1])) / float64(n), clear: total[top] > 5*level}
	lo, hi := top, top
	for lo > 0 && total[lo-1]-level > total[top]/30 {
		lo--
	}
	for hi < points-1 && total[hi+1]-level > total[top]/30 {
		hi++
	}
	for _, heights := range spectra {
		var power float64
		level := median(heights)
		for _, h := range heights[lo : hi+1] {
			power += (h - level) / float64(n)
		}
		p.powers = append(p.powers, max(power, 0))
	}
	return p
}

// sweep returns the line that the parts' peaks trace, if they move smoothly and far.
// The peaks of a resonance or a steady line scatter independently instead, and
// those of two lines that trade places jump.
func (v *view) sweep(peaks []peak) *candidate {
	const fewestParts = 10
	all := len(peaks)
	if peaks = slices.DeleteFunc(peaks, func(p peak) bool { return !p.clear }); len(peaks) < max(fewestParts, 2*all/3) {
		return nil
	}
	var angles []float64
	var jumps, largest float64
	for i, p := range peaks {
		if angles = append(angles, p.angle); i > 0 {
			jump := math.Abs(p.angle - peaks[i-1].angle)
			jumps, largest = jumps+jump*jump, max(largest, jump)
		}
	}
	mean, deviation := stat.MeanStdDev(angles, nil)
	lowest, highest := slices.Min(angles), slices.Max(angles)
	reach := highest - lowest
	if jumps > 0.3*float64(len(angles)-1)*deviation*deviation || largest > 0.35*reach || reach < 4*2*math.Pi/v.samples {
		return nil
	}
	c := &candidate{kind: sweep, view: v, wander: reach, phaseTime: v.first, finalTime: v.last, final: make([]complex128, len(v.scales))}
	c.Line = estimator.Line{Exponent: complex(0, mean), AngleError: deviation, GrowthError: 1 / v.samples}
	c.reach = [2]float64{(lowest - 2*largest) / thinning(v.level), (highest + 2*largest) / thinning(v.level)}
	for k := range v.scales {
		var amplitudes []float64
		var power float64
		for _, p := range peaks {
			amplitudes, power = append(amplitudes, math.Sqrt(2*p.powers[k])), power+2*p.powers[k]/float64(len(peaks))
		}
		c.Amplitudes = append(c.Amplitudes, cmplx.Rect(math.Sqrt(power), 0))
		c.AmplitudeErrors = append(c.AmplitudeErrors, stat.StdErr(stat.StdDev(amplitudes, nil), float64(len(peaks))))
	}
	return c
}
