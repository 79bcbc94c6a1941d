package average

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

const (
	maxTones = 8
	// minCycles is the fewest cycles in which a tone is told from a slow wander.
	minCycles = 2.5
	// toneBins is how many bins on each side give the noise around a tone, and
	// toneRatio how far it must stand above them. Noise does so at one frequency
	// in 100,000.
	toneBins  = 8
	toneRatio = 17
)

// A tone is a·cos(ωt) + b·sin(ωt), with t counted from the middle of a series.
// The means of blocks alias a fast tone and shrink it, but it remains a tone.
type tone struct{ omega, a, b float64 }

// addTo adds the tone, times a factor, to y.
func (t tone) addTo(y []float64, factor float64) {
	z, turn := cmplx.Rect(factor, -t.omega*float64(len(y)-1)/2), cmplx.Rect(1, t.omega)
	for i := range y {
		y[i] += t.a*real(z) + t.b*imag(z)
		z *= turn
	}
}

// toneAt fits a tone of one frequency and a constant to y by least squares, and
// returns the fall in the sum of squares that is due to the tone.
func toneAt(y []float64, omega float64) (t tone, gain float64) {
	n := float64(len(y))
	var sum, cosines, cc, yc, ys float64
	z, turn := cmplx.Rect(1, -omega*(n-1)/2), cmplx.Rect(1, omega)
	for _, v := range y {
		sum += v
		cosines += real(z)
		cc += real(z) * real(z)
		yc += v * real(z)
		ys += v * imag(z)
		z *= turn
	}
	ss := n - cc
	cc -= cosines * cosines / n
	yc -= sum * cosines / n
	t.omega = omega
	// At the Nyquist frequency one of the two vanishes.
	if cc > 1e-6*n {
		t.a = yc / cc
	}
	if ss > 1e-6*n {
		t.b = ys / ss
	}
	return t, t.a*yc + t.b*ys
}

// toneNear returns the best tone within half a bin of omega.
func toneNear(y []float64, omega float64) (tone, float64) {
	half := math.Pi / float64(len(y))
	return toneAt(y, maximise(max(omega-half, (2*minCycles-1)*half), min(omega+half, math.Pi), func(omega float64) float64 {
		_, gain := toneAt(y, omega)
		return gain
	}))
}

// maximise returns where f, which has one peak, is greatest between lo and hi: by
// golden section, and then by a parabola.
func maximise(lo, hi float64, f func(float64) float64) float64 {
	const shrink = 1 / math.Phi
	a, b := hi-shrink*(hi-lo), lo+shrink*(hi-lo)
	fa, fb := f(a), f(b)
	for range 8 {
		if fa > fb {
			hi, b, fb = b, a, fa
			a = hi - shrink*(hi-lo)
			fa = f(a)
		} else {
			lo, a, fa = a, b, fb
			b = lo + shrink*(hi-lo)
			fb = f(b)
		}
	}
	middle, h := (lo+hi)/2, (hi-lo)/2
	left, centre, right := f(lo), f(middle), f(hi)
	if bend := 2*centre - left - right; bend > 0 {
		return middle + h*max(-1, min((right-left)/(2*bend), 1))
	}
	return middle
}

// A periodogram is |DFT|²/n of a series about its mean, at two points a bin or more.
type periodogram struct {
	power []float64
	// perBin is the points to a bin, and spacing the radians between two.
	perBin, spacing float64
}

func newPeriodogram(y []float64) periodogram {
	length := 64
	for length < 2*len(y) {
		length *= 2
	}
	padded, mean := make([]float64, length), meanOf(y)
	for i, v := range y {
		padded[i] = v - mean
	}
	bins := make([]complex128, length/2+1)
	dsp.RealFFT(bins, padded)
	p := periodogram{make([]float64, len(bins)), float64(length) / float64(len(y)), 2 * math.Pi / float64(length)}
	for k, z := range bins {
		p.power[k] = (real(z)*real(z) + imag(z)*imag(z)) / float64(len(y))
	}
	return p
}

// around returns the mean power in the bins on either side of point k, or in those below it
// if that is more: the shoulder of a spectrum that falls steeply is no tone.
func (p periodogram) around(k int) float64 {
	var below, belowCount, above, aboveCount float64
	for j := 1.5; j < toneBins+1; j++ {
		reach := int(j * p.perBin)
		if float64(k-reach) >= p.perBin/2 {
			below += p.power[k-reach]
			belowCount++
		}
		if k+reach < len(p.power) {
			above += p.power[k+reach]
			aboveCount++
		}
	}
	return max((below+above)/(belowCount+aboveCount), below/max(belowCount, 1))
}

// sharpest returns the peak that stands highest above its surroundings, or 0 if
// none could be a tone.
func (p periodogram) sharpest() (peak int) {
	highest := toneRatio / 2.0
	for k := int(minCycles * p.perBin); k < len(p.power); k++ {
		if p.power[k] < p.power[k-1] || p.power[k] < p.power[min(k+1, len(p.power)-1)] {
			continue
		}
		if ratio := p.power[k] / p.around(k); ratio > highest {
			peak, highest = k, ratio
		}
	}
	return peak
}

// takeTones subtracts from y the tones that stand out of it, and returns them.
func takeTones(y []float64) []tone {
	var tones []tone
	for p := newPeriodogram(y); len(tones) < maxTones; {
		k := p.sharpest()
		if k == 0 {
			break
		}
		t, gain := toneNear(y, float64(k)*p.spacing)
		t.addTo(y, -1)
		p = newPeriodogram(y)
		if gain/2 <= toneRatio*p.around(k) {
			t.addTo(y, 1)
			break
		}
		tones = append(tones, t)
	}
	return tones
}

// refitTones fits each tone again to the residual y that all of them have left.
func refitTones(y []float64, tones []tone) {
	for i, t := range tones {
		t.addTo(y, 1)
		tones[i], _ = toneNear(y, t.omega)
		tones[i].addTo(y, -1)
	}
}

func meanOf(y []float64) float64 {
	var sum float64
	for _, v := range y {
		sum += v
	}
	return sum / float64(len(y))
}
