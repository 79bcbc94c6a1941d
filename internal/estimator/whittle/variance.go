package whittle

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A variance is the continuous spectrum of each channel: its rounding, its background
// and its share of the peaks.
type variance struct {
	rounding    []float64
	backgrounds []background
	peaks       []*peak
	// samples is the length of the record, which sets the prices.
	samples float64
	// bin is the finest resolution in angle, and narrowest the least half-width of a peak.
	bin, narrowest float64
	// dispersion is how much more the periodogram's bands scatter than steady noise's do. The
	// choice of knots and peaks allows for it.
	dispersion float64
	effort     *effort
}

// A background is piecewise linear in log spectrum against log frequency.
type background struct{ knots, levels []float64 }

// A peak is the spectrum of a second-order system driven by noise:
//
//	height · (sin(ω/2) / sin(θ/2))^tilt / (|1 − λ·z|^2ν · |1 − λ̄·z|²),  z = exp(−iω)
//
// scaled to its height at θ, with λ = exp(−width + iθ). The tilt tells displacement from
// acceleration. The order ν is 1 for a resonance. A line that wanders has a larger one,
// which makes it an oscillatory Matérn process. A peak at θ = 0 has one factor.
type peak struct {
	angle, width, tilt, order float64
	wanders                   bool
	logHeights                []float64
	// angleError and widthError are standard errors.
	angleError, widthError float64
}

const (
	// usualTilt lies between that of a displacement, 0, and of a velocity, 2. A narrow peak
	// says nothing of its tilt, and tiltSpread is the prior deviation that then holds it.
	usualTilt, tiltSpread = 1.0, 1.5
	// maxOrder is as steep as skirts can be after the leakage of a finite record.
	maxOrder = 4.0
	// maxWidth is the decay a sample at which a pole is gone before it can be told from a
	// bad reading or from the background.
	maxWidth = 1.0
)

func (p *peak) clone() *peak {
	q := *p
	q.logHeights = slices.Clone(p.logHeights)
	return &q
}

func (v *variance) clone() variance {
	w := *v
	w.backgrounds, w.peaks = slices.Clone(v.backgrounds), slices.Clone(v.peaks)
	for c, b := range w.backgrounds {
		w.backgrounds[c] = b.clone()
	}
	for j, p := range w.peaks {
		w.peaks[j] = p.clone()
	}
	return w
}

func (b background) clone() background {
	return background{slices.Clone(b.knots), slices.Clone(b.levels)}
}

// locate returns the knot before u, and how far u is toward the next.
func (b background) locate(u float64) (int, float64) {
	i := 0
	for i < len(b.knots)-2 && u > b.knots[i+1] {
		i++
	}
	return i, clamp((u-b.knots[i])/(b.knots[i+1]-b.knots[i]), 0, 1)
}

func (b background) level(u float64) float64 {
	i, share := b.locate(u)
	return b.levels[i] + share*(b.levels[i+1]-b.levels[i])
}

// fill sets dst to the level at each u. It is quickest where they ascend.
func (b background) fill(dst, us []float64) {
	for i := 0; i < len(us); {
		k, share := b.locate(us[i])
		low, high, level, rise := b.knots[k], b.knots[k+1], b.levels[k], b.levels[k+1]-b.levels[k]
		dst[i] = level + share*rise
		for i++; i < len(us) && low < us[i] && us[i] <= high; i++ {
			dst[i] = level + (us[i]-low)/(high-low)*rise
		}
	}
}

// An axis is angles, with what the variance needs of each.
type axis struct {
	angle []float64
	// sin and cos are of half the angle.
	sin, cos, logSin []float64
	// octave is the background's coordinate.
	octave []float64
	// smear is the variance in angle of the window through which each is seen.
	smear []float64
}

func (v *variance) newAxis(angles []float64) axis {
	n := len(angles)
	a := axis{angle: angles, sin: make([]float64, n), cos: make([]float64, n), logSin: make([]float64, n), octave: make([]float64, n)}
	for i, angle := range angles {
		a.sin[i], a.cos[i] = math.Sincos(angle / 2)
		a.logSin[i] = max(a.sin[i], v.bin/4)
		a.octave[i] = angle/v.bin + 2
	}
	kernel.Log(a.logSin, a.logSin)
	kernel.Log(a.octave, a.octave)
	return a
}

// The parameters of a peak's shape.
const (
	byAngle = iota
	byLogWidth
	byTilt
	byOrder
	shapeParameters
)

// shape sets dst to the peak at unit height, and slopes, unless it is empty, to the
// derivatives of its logarithm.
func (p *peak) shape(a *axis, dst []float64, slopes rows) {
	n := len(dst)
	sin, cos := math.Sincos(p.angle / 2)
	k := 2 * math.Sinh(p.width/2)
	k2, image := k*k, k*k+16*sin*sin*cos*cos
	stretch := p.width * math.Cosh(p.width/2) / k // of ln k by ln width
	logs := make([]float64, 2*n)
	near, far := logs[:n], logs[n:]
	clear(slopes.data)
	for i := range dst {
		below, above := a.sin[i]*cos-a.cos[i]*sin, a.sin[i]*cos+a.cos[i]*sin
		d, e := k2+4*below*below, k2+4*above*above
		near[i], far[i] = d/k2, e/image
		if p.angle == 0 {
			far[i] = 1
		}
		if a.smear != nil { // to first order, a window adds half its variance times the curvature
			far[i] /= max(1+a.smear[i]*p.order*((2*p.order+1)*(d-k2)-k2)/(d*d), 0.5)
		}
		if slopes.count == 0 {
			continue
		}
		slopes.data[byLogWidth*n+i] = 2 * stretch * p.order * (1 - k2/d)
		if p.angle > 0 {
			slopes.data[byLogWidth*n+i] += 2 * stretch * (k2/image - k2/e)
			slopes.data[byAngle*n+i] = 4*p.order*below*(a.cos[i]*cos+a.sin[i]*sin)/d - 4*above*(a.cos[i]*cos-a.sin[i]*sin)/e +
				16*sin*cos*(cos*cos-sin*sin)/image - p.tilt*cos/(2*sin)
		}
	}
	kernel.Log(logs, logs)
	logSin := math.Log(sin)
	for i := range dst {
		dst[i] = -p.order*near[i] - far[i]
		if p.angle > 0 {
			dst[i] += p.tilt * (a.logSin[i] - logSin)
		}
		if slopes.count > 0 && p.angle > 0 {
			slopes.data[byTilt*n+i] = a.logSin[i] - logSin
		}
		if slopes.count > 0 && p.wanders {
			slopes.data[byOrder*n+i] = -near[i]
		}
	}
	kernel.Exp(dst, dst)
}

// shapes returns a row for each peak.
func (v *variance) shapes(a *axis) rows {
	out := newRows(len(v.peaks), len(a.angle))
	v.effort.spend(0, 10*len(out.data))
	for j, p := range v.peaks {
		p.shape(a, out.row(j), rows{})
	}
	return out
}

// spectrum returns a channel's background, and all of its variance.
func (v *variance) spectrum(c int, a *axis, shapes rows) (smooth, all []float64) {
	smooth, all = make([]float64, len(a.angle)), make([]float64, len(a.angle))
	v.backgrounds[c].fill(smooth, a.octave)
	kernel.Exp(smooth, smooth)
	for i, b := range smooth {
		all[i] = b + v.rounding[c]
	}
	for j, p := range v.peaks {
		kernel.Axpy(all, math.Exp(p.logHeights[c]), shapes.row(j))
	}
	return smooth, all
}

// at returns each channel's variance at some angles.
func (v *variance) at(angles ...float64) [][]float64 {
	a := v.newAxis(angles)
	shapes := v.shapes(&a)
	out := make([][]float64, len(v.backgrounds))
	for c := range out {
		_, out[c] = v.spectrum(c, &a, shapes)
	}
	return out
}

// without returns the variance less some peaks. It shares the rest with v.
func (v *variance) without(peaks ...*peak) *variance {
	w := *v
	w.peaks = slices.DeleteFunc(slices.Clone(v.peaks), func(p *peak) bool { return slices.Contains(peaks, p) })
	return &w
}
