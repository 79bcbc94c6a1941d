package density

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// A stage looks for peaks from the bin firstPeak, and a later stage below lastPeak,
	// where the one before takes over with its shorter segments.
	firstPeak, lastPeak = 12, 12 * factor
	// A tone is within lobe bins of its peak, and the floor is that of the bins up to
	// reach on either side.
	lobe, reach = 4, 28
	// faintest is the share of the largest power below which a peak may be leakage.
	faintest = 1e-6
	// narrowest is the half-width, in bins, that is told from a steady tone's.
	narrowest = 0.004
)

// A finder picks the peaks of one span.
type finder struct {
	*sum
	// joint is the power with the channels on an equal footing.
	joint []float64
	// stretch is the width of the segments' own bins in ours, and count their number.
	stretch, count float64
	// spacing is the radians a step between bins.
	spacing float64
}

func findPeaks(s *sum, level int) []Peak {
	f := finder{
		sum: s, joint: make([]float64, binsOf(level)), stretch: segment / s.length(), count: s.segments(),
		spacing: 2 * math.Pi / segment / float64(strideOf(level)),
	}
	for _, power := range s.power {
		if total := kernel.Dot(power, ones); total > 1e-290 {
			kernel.Axpy(f.joint, 1/total, power)
		}
	}
	to, least := lastPeak, faintest*slices.Max(f.joint)
	if level == 0 {
		to = binsOf(0) - 2
	}
	// Noise stands so far above its median in about one span of 10,000.
	ratio := max(2, 1+6/math.Sqrt(f.count)+24/f.count)
	var tops []int
	for k := max(firstPeak, int(lobe*f.stretch)); k < to; k++ {
		if f.joint[k] > least && f.joint[k] > f.joint[k-1] && f.joint[k] >= f.joint[k+1] && f.standsOut(k, ratio) {
			tops = append(tops, k)
		}
	}
	slices.SortFunc(tops, func(a, b int) int { return cmp.Or(cmp.Compare(f.joint[b], f.joint[a]), a-b) })
	var peaks []Peak
	var found []int
	taken := make([]bool, len(f.joint))
	for _, k := range tops {
		if taken[k] || len(peaks) == maxPeaks || f.onSkirt(k, ratio, found) {
			continue
		}
		found = append(found, k)
		from, to := f.extent(k, taken)
		if p, ok := f.measure(k, from, to); ok {
			peaks = append(peaks, p)
		}
		for j := from; j <= to; j++ {
			taken[j] = true
		}
	}
	return largest(peaks)
}

// sides returns the bins below and above the lobe of a peak at k. Neither reaches
// further than the other where that would take it into the lowest bins.
func (f *finder) sides(power []float64, k int) [2][]float64 {
	near, far := int(lobe*f.stretch), int(reach*f.stretch)
	return [2][]float64{power[max(k-far, k/4):max(k-near+1, k/4)], power[min(k+near, len(power)):min(k+far+1, len(power))]}
}

// standsOut reports whether the power at k is a ratio above the median of each side.
func (f *finder) standsOut(k int, ratio float64) bool {
	sides, limit := f.sides(f.joint, k), f.joint[k]/ratio
	return medianWithin(sides[0], limit) && medianWithin(sides[1], limit)
}

// onSkirt reports whether the power at k fails that test against the bins toward a larger peak.
func (f *finder) onSkirt(k int, ratio float64, larger []int) bool {
	return slices.ContainsFunc(larger, func(top int) bool {
		from, to := min(top, k)+2, max(top, k)-1
		return from >= to || to-from < 2*reach && !medianWithin(f.joint[from:to], f.joint[k]/ratio)
	})
}

// medianWithin reports whether at most half of the bins are above a limit. It counts sign
// bits, since no branch on noise is predicted.
func medianWithin(bins []float64, limit float64) bool {
	above := 0
	for _, p := range bins {
		above += int(math.Float64bits(limit-p) >> 63)
	}
	return 2*above <= len(bins)
}

// floor returns the mean power of the noise around a peak at k, by the median of its
// lower side.
func (f *finder) floor(power []float64, k int) float64 {
	floor := power[k]
	for _, side := range f.sides(power, k) {
		if len(side) >= lobe {
			side = slices.Clone(side)
			slices.Sort(side)
			floor = min(floor, side[len(side)/2])
		}
	}
	// The median of χ² over its mean, by the Wilson-Hilferty formula.
	root := 1 - 1/(9*f.count)
	return floor / (root * root * root)
}

// extent returns the bins of the peak at k: the lobe or four half-widths on each side,
// as far as a larger peak's.
func (f *finder) extent(k int, taken []bool) (from, to int) {
	strong := 0
	for _, p := range f.joint[max(k-reach, 0):min(k+reach, len(f.joint))] {
		if p > f.joint[k]/2 {
			strong++
		}
	}
	half := max(int(lobe*f.stretch), min(2*strong, k/2))
	for from = k; from > max(k-half, 1) && !taken[from-1]; from-- {
	}
	for to = k; to < min(k+half, len(f.joint)-1) && !taken[to+1]; to++ {
	}
	return from, to
}

// measure reads a peak by the pulse-pair method. Its power above the floor transforms to
// its autocovariance times the taper's, which at two lags gives frequency and decay.
func (f *finder) measure(k, from, to int) (Peak, bool) {
	// The peak is read in the channel where it stands highest above the floor.
	var amplitude, floor float64
	var own []float64
	for _, power := range f.power {
		under := f.floor(power, k)
		excess := kernel.Dot(power[from:to+1], ones) - float64(to-from+1)*under
		amplitude = max(amplitude, math.Sqrt(2*max(excess, 0)/f.weight*f.spacing/math.Pi))
		if power[k] > 1e-290 && (own == nil || under/power[k] < floor) {
			own, floor = power, under/power[k]
		}
	}
	if own == nil {
		return Peak{}, false
	}
	// at returns the autocovariance, about the frequency of bin k, at a lag of a whole segment.
	at := func(lag int) (r complex128) {
		for j := from; j <= to; j++ {
			r += cmplx.Rect(own[j]/own[k]-floor, 2*math.Pi*float64((j-k)*lag)/segment/f.stretch)
		}
		return r / complex(whole.overlap(lag), 0)
	}
	// A wide peak is forgotten sooner, and so is read at shorter lags.
	width := max(float64(to-from)/f.stretch/2, lobe)
	short, long := int(segment/4/width), int(segment*2/3/width)
	power, early, late := real(at(0)), at(short), at(long)
	if !(power > 0) || early == 0 || late == 0 {
		return Peak{}, false
	}
	perLag := f.stretch * segment / (2 * math.Pi)
	centre := float64(k) + cmplx.Phase(early)*perLag/float64(short)
	decay := math.Log(cmplx.Abs(early)/cmplx.Abs(late)) * perLag / float64(long-short)
	if decay < narrowest*f.stretch {
		decay = 0
	}
	// The noise under a tone moves its centroid, and a resonance has its own bound. What
	// noise does to a tone's phase in one segment it undoes in the next that overlaps it.
	cancelled := 1.0
	if f.stretch == 1 {
		cancelled = f.count
	}
	var scatter float64
	for j := from; j <= to; j++ {
		d := float64(j) - centre
		scatter += d * d * floor * (floor + 2*max(own[j]/own[k]-floor, 0)/cancelled)
	}
	variance := (f.stretch*scatter/(power*power) + f.stretch*decay/math.Pi) / f.count
	p := Peak{Angle: centre * f.spacing, AngleError: math.Sqrt(variance) * f.spacing, Decay: decay * f.spacing, Amplitude: amplitude}
	return p, amplitude > 0 && variance < segment && float64(from) <= centre && centre <= float64(to)
}
