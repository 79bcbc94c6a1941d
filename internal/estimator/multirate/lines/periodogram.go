package lines

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// A Periodogram is the power spectrum of each channel, scaled so that white
// noise has the height of its variance. It has about two points to a bin.
type Periodogram struct {
	power   [][]float64
	logSums [][]float64 // running sums of ln(power), made on demand
	spacing float64     // radians between points
	bin     float64     // radians between independent frequencies
	gain    float64     // the height of a tone of amplitude 1
}

// NewPeriodogram returns the periodogram of r. With taper it uses a Hann window,
// which keeps strong lines from leaking but is blind to the record's ends.
func NewPeriodogram(r Record, taper bool) *Periodogram {
	order := bits.Len(uint(2*r.Span() - 1))
	size := 1 << order
	plan, giveBack := borrow(order)
	defer giveBack()

	p := &Periodogram{spacing: 2 * math.Pi / float64(size), bin: r.Bin()}
	for range r.Channels() {
		p.power = append(p.power, make([]float64, size/2+1))
	}
	in, out := plan.in, plan.out
	var energy float64
	for _, t := range r {
		n := len(t.Mask)
		window := append(plan.window[:0], t.Mask...)
		if taper {
			exponential(in[:n], window, complex(0, math.Pi/float64(n)), 0)
			for i, sine := range window {
				window[i] = sine * sine * t.Mask[i]
			}
		}
		var sum float64
		for _, w := range window {
			sum += w
			energy += w * w
		}
		p.gain += sum * sum / 4
		clear(in[n:])
		for c, x := range t.Values {
			for i, w := range window {
				in[i] = w * x[i]
			}
			for k, z := range plan.Coefficients(out, in) {
				p.power[c][k] += Power(z)
			}
		}
	}
	p.gain /= energy
	for _, power := range p.power {
		for k := range power {
			power[k] /= energy
		}
	}
	return p
}

// Height returns how high a steady tone of the given amplitude stands.
func (p *Periodogram) Height(amplitude float64) float64 { return p.gain * amplitude * amplitude }

// points returns the range of points from one angle to another; it is not empty.
func (p *Periodogram) points(from, to float64) (lo, hi int) {
	last := float64(len(p.power[0]) - 1)
	lo = int(min(max(math.Ceil(from/p.spacing), 0), last))
	return lo, max(int(min(to/p.spacing, last)), lo) + 1
}

// Mean returns the mean height of a channel within reach of an angle.
func (p *Periodogram) Mean(channel int, angle, reach float64) float64 {
	lo, hi := p.points(angle-reach, angle+reach)
	var sum float64
	for _, v := range p.power[channel][lo:hi] {
		sum += v
	}
	return sum / float64(hi-lo)
}

// Ratio returns the typical ratio of a channel's height to a model of it, within
// reach of an angle. It is 1 for noise that follows the model, and a few lines
// or notches do not move it.
func (p *Periodogram) Ratio(channel int, angle, reach float64, model func(angle float64) float64) float64 {
	lo, hi := p.points(angle-reach, angle+reach)
	var ratios []float64
	for k := lo; k < hi; k += 1 + (hi-lo)/512 {
		ratios = append(ratios, p.power[channel][k]/model(float64(k)*p.spacing))
	}
	slices.Sort(ratios)
	return ratios[len(ratios)/2] / math.Ln2
}

// Floor returns the noise level of a channel between two angles. It comes from
// the mean logarithm, which other lines hardly raise.
func (p *Periodogram) Floor(channel int, from, to float64) float64 {
	if p.logSums == nil {
		for _, power := range p.power {
			sums := make([]float64, len(power)+1)
			for k, v := range power {
				sums[k+1] = sums[k] + math.Log(v+1e-200)
			}
			p.logSums = append(p.logSums, sums)
		}
	}
	const eulerGamma = 0.5772156649 // −E[ln X] for X exponential of mean 1
	lo, hi := p.points(from, to)
	sums := p.logSums[channel]
	return math.Exp((sums[hi]-sums[lo])/float64(hi-lo) + eulerGamma)
}

// The test that a line must pass. Distances are in bins.
const (
	falseAlarms = 0.001 // the chance that noise alone passes anywhere in a periodogram
	mainLobe    = 2.5   // the line's own width, which is left out of its floor
	nearReach   = 10
	farReach    = 48
	fewestTurns = 3.2 // below this there is no floor on the slow side
)

// Stands reports whether a height at an angle is a line of the tapered
// periodogram p: too high for the noise around it, and not just the top of a
// hump or a ripple on the skirt of something stronger.
func (p *Periodogram) Stands(channel int, angle, height float64) bool {
	k, top := angle/p.bin, math.Pi/p.bin
	if k < fewestTurns {
		return false
	}
	sides := func(reach float64) (below, above, bins float64) {
		reach = max(min(reach, 0.75*k), mainLobe+0.5)
		below = p.Floor(channel, angle-reach*p.bin, angle-mainLobe*p.bin)
		if top-k < mainLobe+1 {
			return below, below, reach - mainLobe
		}
		above = p.Floor(channel, angle+mainLobe*p.bin, angle+reach*p.bin)
		return below, above, reach + min(reach, top-k) - 2*mainLobe
	}
	below, above, _ := sides(nearReach)
	if height < 10*math.Sqrt(below)*math.Sqrt(above) || height < 4*max(below, above) {
		return false
	}
	// The floor is itself an estimate, worth about n independent heights, so the
	// ratio to it has the tail (1 + x/n)^−n. Each octave gets an equal share of
	// the false alarms.
	below, above, bins := sides(farReach)
	n := 2 + 0.33*bins
	surprise := math.Log(k * math.Log(top) * float64(len(p.power)) / falseAlarms)
	return height > n*math.Expm1(surprise/n)*math.Sqrt(below)*math.Sqrt(above)
}

// Hump reports whether the heights within reach of an angle are far above those on
// both sides, however blunt their top.
func (p *Periodogram) Hump(channel int, angle, reach float64) bool {
	if angle < 3*reach {
		return false
	}
	below := p.Floor(channel, max(angle-8*reach, angle/4), angle-2*reach)
	return p.Mean(channel, angle, reach) > 12*max(below, p.Floor(channel, angle+2*reach, angle+8*reach))
}

// A Peak is a line as a periodogram shows it.
type Peak struct {
	Angle, Amplitude float64
	Channel          int
}

// Peaks returns the lines of a tapered periodogram that are above the given
// amplitude, largest first.
func (p *Periodogram) Peaks(least float64) []Peak { return p.peaks(least, p.Stands) }

// Prospects is Peaks with a laxer test, which also passes a line on the flank of a
// stronger one, provided that it is higher than the taper's leakage.
func (p *Periodogram) Prospects(least float64) []Peak {
	all := p.peaks(least, func(channel int, angle, height float64) bool {
		return height > 25*p.Floor(channel, angle-farReach*p.bin, angle+farReach*p.bin)
	})
	var kept []Peak
	for _, peak := range all {
		if !slices.ContainsFunc(kept, func(q Peak) bool {
			d := math.Abs(q.Angle-peak.Angle) / p.bin
			return peak.Amplitude < 2*q.Amplitude/(math.Pi*d*(d*d-1))
		}) {
			kept = append(kept, peak)
		}
	}
	return kept
}

func (p *Periodogram) peaks(least float64, stands func(channel int, angle, height float64) bool) []Peak {
	var peaks []Peak
	for c, power := range p.power {
		for k := 1; k < len(power); k++ {
			before, v, after := power[k-1], power[k], power[k-1] // mirrored at π
			if k+1 < len(power) {
				after = power[k+1]
			}
			angle := float64(k) * p.spacing
			if v <= before || v < after || v <= p.Height(least) || !stands(c, angle, v) {
				continue
			}
			angle += p.spacing * Vertex(before, v, after)
			peaks = append(peaks, Peak{angle, math.Sqrt(v / p.gain), c})
		}
	}
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Compare(b.Amplitude, a.Amplitude) })
	var distinct []Peak
	for _, peak := range peaks {
		if !slices.ContainsFunc(distinct, func(q Peak) bool { return math.Abs(q.Angle-peak.Angle) < Resolution*p.bin }) {
			distinct = append(distinct, peak)
		}
	}
	return distinct
}

// Vertex returns where, from −½ to ½, the top of a peak lies about the middle of
// three evenly spaced heights.
func Vertex(before, at, after float64) float64 {
	a, b, c := math.Log(before), math.Log(at), math.Log(after)
	if shift := (a - c) / (2 * (a - 2*b + c)); math.Abs(shift) <= 0.5 {
		return shift
	}
	return 0
}
