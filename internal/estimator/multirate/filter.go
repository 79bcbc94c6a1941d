package multirate

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A node's frequencies are cut into zones, each of which may have a child.
//
// The child of zone 0 is a stage: the node low-pass filtered, at a quarter of its rate. It
// answers for its own zones 0 to 3. The child of any other zone is a band: the zone and its
// surroundings, moved to the middle of the spectrum, at half the rate. It answers for its zones
// 3 and 4.
const (
	zones     = 8
	zoneWidth = math.Pi / zones
	// The filters pass what a child answers for, and stop all that would fold onto it by 155 dB.
	stageTaps, bandTaps = 128, 72
	kaiserBeta, cutOff  = 20.0, 2 * math.Pi * 0.131
	// leaked is more than that, as a share of the amplitude.
	leaked = 2e-8
)

// A filter leads from a node to the child of one zone.
type filter struct {
	factor int
	// centre is the zone's angle, which becomes moved.
	centre, moved float64
	// lowPass is the prototype. For a band, re and im are its taps times 2·exp(−i·centre·j).
	lowPass, re, im []float64
}

// period is the outputs after which a band's carriers repeat.
const period = 2 * zones

var filters = func() (all [zones]filter) {
	// The stage passes half the power at its Nyquist frequency: what folds down then fills in
	// what was taken out, and white noise stays nearly white. The band does likewise.
	all[0] = filter{factor: 4, lowPass: dsp.KaiserLowPass(stageTaps, cutOff, kaiserBeta)}
	prototype := dsp.KaiserLowPass(bandTaps, cutOff, kaiserBeta)
	for zone := 1; zone < zones; zone++ {
		f := filter{factor: 2, centre: (float64(zone) + 0.5) * zoneWidth, moved: math.Pi / 2, lowPass: prototype}
		for j, h := range prototype {
			sin, cos := math.Sincos(f.centre * float64(j))
			f.re, f.im = append(f.re, 2*h*cos), append(f.im, -2*h*sin)
		}
		all[zone] = f
	}
	return all
}()

func (f *filter) taps() int64 { return int64(len(f.lowPass)) }

// apply sets y, the outputs from the first-th on, from the inputs x from the factor·first-th on.
func (f *filter) apply(y, x, scratch []float64, first int64) {
	if f.re == nil {
		kernel.Decimate(y, x, f.lowPass, f.factor)
		return
	}
	im := scratch[:len(y)]
	kernel.Decimate(y, x, f.re, f.factor)
	kernel.Decimate(im, x, f.im, f.factor)
	for i := range min(period, len(y)) {
		sin, cos := math.Sincos((f.moved - 2*f.centre) * float64((first+int64(i))%period))
		for j := i; j < len(y); j += period {
			y[j] = float64(cos*y[j]) - float64(sin*im[j])
		}
	}
}

// time returns the parent's time at the child's.
func (f *filter) time(t float64) float64 { return float64(f.factor)*t + float64(f.taps()-1)/2 }

// pole returns the parent's pole for the child's.
func (f *filter) pole(s complex128) complex128 {
	return scaled(s-complex(0, f.moved), 1/float64(f.factor)) + complex(0, f.centre)
}

// lift returns the factor from the child's complex amplitude at its sample t to the parent's
// at that time, for the parent's pole s.
func (f *filter) lift(s complex128, t float64) complex128 {
	var gain complex128
	z, turn := cmplx.Exp(scaled(s-complex(0, f.centre), -f.time(0))), cmplx.Exp(s-complex(0, f.centre))
	for _, h := range f.lowPass {
		gain, z = gain+scaled(z, h), z*turn
	}
	t = math.Mod(t, period)
	return cmplx.Rect(1, f.centre*f.time(t)-f.moved*t) / gain
}

// A path is the zones that lead from the root to a node.
type path []int

// factor returns the input steps in one of the node's samples.
func (p path) factor() float64 {
	factor := 1.0
	for _, zone := range p {
		factor *= float64(filters[zone].factor)
	}
	return factor
}

// step returns the input's step at the node's time.
func (p path) step(t float64) float64 {
	for i := len(p) - 1; i >= 0; i-- {
		t = filters[p[i]].time(t)
	}
	return t
}

// pole returns the input's pole for the node's.
func (p path) pole(s complex128) complex128 {
	for i := len(p) - 1; i >= 0; i-- {
		s = filters[p[i]].pole(s)
	}
	return s
}

// angle returns the node's angle for the input's.
func (p path) angle(input float64) float64 { return (input - imag(p.pole(0))) * p.factor() }

// lift returns the factor from the node's complex amplitude of a pole, at a time, to the input's.
func (p path) lift(s complex128, t float64) complex128 {
	factor := complex(1, 0)
	for i := len(p) - 1; i >= 0; i-- {
		f := &filters[p[i]]
		s = f.pole(s)
		factor, t = factor*f.lift(s, t), f.time(t)
	}
	return factor
}

// bands returns how many of the path's last steps lead to bands. It is 0 for a stage.
func (p path) bands() (n int) {
	for n < len(p) && p[len(p)-1-n] > 0 {
		n++
	}
	return n
}

// owned returns the zones that the node answers for, from low up to high.
func (p path) owned() (low, high int) {
	switch {
	case len(p) == 0:
		return 0, zones
	case p.bands() == 0:
		return 0, zones / 2
	}
	return zones/2 - 1, zones/2 + 1
}
