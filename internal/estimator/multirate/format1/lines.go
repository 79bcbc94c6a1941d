package format1

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

// estimate sets the lines from all stages. Of a mode that two of them have, the more
// precise reading counts.
func (p *Past) estimate(stages []stage) {
	var estimates []*estimator.Estimate
	for i, s := range stages {
		e, err := s.Solve()
		// Short runs leave a stage little after its filter. It then says less than the one above.
		if err != nil || e.Needed > 0 || i > 0 && (e.Last-e.First+1 < minSamples || 2*factor*e.Rows < estimates[i-1].Rows) {
			break
		}
		estimates = append(estimates, e)
	}
	if len(estimates) == 0 {
		return
	}
	p.First = estimates[0].First
	_, trends := modal.Detrend(p.Runs)
	scales, bin := modal.Deviations(trends), 2*math.Pi/float64(p.Last-p.First+1)
	for i, e := range estimates {
		above := len(p.Lines)
		for _, l := range stages[i].lines(e, scales) {
			if !stages[i].answersFor(l, i == len(estimates)-1) || !p.convert(&l, stages[i], e, scales) {
				continue
			}
			twin := slices.IndexFunc(p.Lines[:above], func(m estimator.Line) bool {
				errors := math.Hypot(max(l.AngleError, l.GrowthError), max(m.AngleError, m.GrowthError))
				return cmplx.Abs(l.Exponent-m.Exponent) < max(4*errors, bin, -0.6*l.Growth(), -0.6*m.Growth())
			})
			if twin < 0 {
				p.Lines = append(p.Lines, l)
			} else if l.GrowthError < p.Lines[twin].GrowthError {
				p.Lines[twin] = l
			}
		}
	}
	slices.SortStableFunc(p.Lines, func(a, b estimator.Line) int { return cmp.Compare(b.Size, a.Size) })
	// Rounding and the filters leave lines of their own under this share of the largest.
	const dynamicRange = 1e-5
	if len(p.Lines) > 0 {
		least := dynamicRange * max(p.Lines[0].Size, 0.1)
		p.Lines = slices.DeleteFunc(p.Lines, func(l estimator.Line) bool { return l.Size < least })
	}
}

// convert turns a line of a stage's estimate into one of p, and reports whether it is finite.
func (p *Past) convert(l *estimator.Line, s stage, e *estimator.Estimate, scales []float64) bool {
	d, late := s.decimation(), s.step(e.First)-float64(p.First)
	l.Exponent, l.AngleError, l.GrowthError = complex(l.Growth()/d, l.Angle()/d), l.AngleError/d, l.GrowthError/d
	l.Half, l.Residual = estimator.Reading{Angle: l.Half.Angle / d, Error: l.Half.Error / d}, 0
	change := cmplx.Rect(1, -l.Angle()*late) / s.gain(l.Exponent)
	if l.Kind == estimator.Transient && l.Growth()*late > -3 { // the filters cost it its start
		change *= complex(math.Exp(-l.Growth()*late), 0)
	}
	sum := cmplx.Abs(l.Exponent) + l.AngleError + l.GrowthError + l.Half.Angle + l.Half.Error
	for c := range l.Amplitudes {
		l.Amplitudes[c] *= change
		l.Initial[c] *= cmplx.Abs(change)
		l.AmplitudeErrors[c] *= cmplx.Abs(change)
		sum += cmplx.Abs(l.Amplitudes[c]) + l.Initial[c] + l.AmplitudeErrors[c]
	}
	l.Size = size(*l, scales)
	return math.Abs(sum+l.Size) <= math.MaxFloat64
}

func size(l estimator.Line, scales []float64) (norm float64) {
	for c, scale := range scales {
		if scale > 0 {
			norm = math.Hypot(norm, cmplx.Abs(l.Amplitudes[c])/scale)
		}
	}
	return norm
}

// lines returns a stage's modes in its own steps: the tones that their phases show, and
// those poles of its subspace estimate that the tones do not account for.
func (s stage) lines(e *estimator.Estimate, scales []float64) (lines []estimator.Line) {
	const maxPhaseError = 0.1 // in radians, over the span
	spectrum := newPeriodogram(s.Runs())
	span := float64(e.Last - e.First + 1)
	tones := s.tones(e, spectrum)
	members := make([][]estimator.Line, len(e.Lines))
	for _, l := range tones {
		pole, least := -1, math.Inf(1)
		for j, m := range e.Lines {
			distance := cmplx.Abs(l.Exponent - m.Exponent)
			if distance < least && math.Abs(l.Angle()-m.Angle()) < 3*math.Abs(m.Growth())+3*m.AngleError+max(2*spectrum.bin, m.AngleError) {
				pole, least = j, distance
			}
		}
		if pole < 0 {
			lines = append(lines, l)
		} else {
			members[pole] = append(members[pole], l)
		}
	}
	for j, pole := range e.Lines {
		var share float64
		for _, l := range members[j] {
			share += math.Pow(size(l, scales)/size(pole, scales), 2)
		}
		// Tones that the delays do not resolve give a damped pole. The chance peaks of a
		// resonance can have as much of its power, but do not keep their phases as well.
		chance := func(l estimator.Line) bool {
			return pole.Kind != estimator.Sustained && l.AngleError*span > maxPhaseError
		}
		if share > 0.8 || share > 0.5 && !slices.ContainsFunc(members[j], chance) {
			if l := &members[j][0]; len(members[j]) == 1 && l.Steady && pole.AngleError < l.AngleError {
				l.Exponent, l.AngleError, l.GrowthError = pole.Exponent, pole.AngleError, pole.GrowthError
			}
			lines = append(lines, members[j]...)
			continue
		}
		// A tone that starts late or wanders also leaves smaller poles within their errors of it.
		spurious := pole.Kind != estimator.Resonance && slices.ContainsFunc(tones, func(l estimator.Line) bool {
			return size(l, scales) > size(pole, scales) && cmplx.Abs(l.Exponent-pole.Exponent) < 3*pole.GrowthError+10*l.AngleError
		})
		if !spurious && (pole.Kind != estimator.Resonance || spectrum.hasPeak(pole, scales)) {
			lines = append(lines, pole)
		}
		for _, l := range members[j] {
			// A chance peak has about 2/(distance·span) of the pole's power.
			if !chance(l) || math.Pow(size(l, scales)/size(pole, scales), 2)*cmplx.Abs(l.Exponent-pole.Exponent)*span > 2*minEnergy {
				lines = append(lines, l)
			}
		}
	}
	return lines
}

// tones returns the lines of the envelopes, and those of the retained samples that had no
// demodulator.
func (s stage) tones(e *estimator.Estimate, spectrum periodogram) []estimator.Line {
	peaks := spectrum.peaks()
	recent := s.Tones(peaks)
	if s.Whole() { // least squares does not take a tone that starts late or wanders, but an envelope does
		for _, angle := range peaks {
			if slices.ContainsFunc(recent, func(l estimator.Line) bool { return math.Abs(l.Angle()-angle) < 4*spectrum.bin }) {
				continue
			}
			segments := envelope(spectrum.run, angle)
			if r := settled(segments, angle); r.coherent() && (r.from > 0 || r.modulation > 0) {
				recent = append(recent, line(r, segments[r.from:], e.First, e.Last, slices.Clone))
			}
		}
		return recent
	}
	tones := s.demodulated(e.First, e.Last)
	for _, r := range recent {
		if !slices.ContainsFunc(s.demodulators, func(d demodulator) bool { return math.Abs(d.angle-r.Angle()) < 2*spectrum.bin }) {
			tones = append(tones, r)
			continue
		}
		// Only the retained samples show what a shape has outside the components.
		i := slices.IndexFunc(tones, func(l estimator.Line) bool { return math.Abs(l.Angle()-r.Angle()) < spectrum.bin })
		if outside := 1 - float64(s.Components)/float64(len(r.Amplitudes)); i >= 0 && outside > 0 {
			l := &tones[i]
			l.Amplitudes = s.Complete(l.Amplitudes, r.Amplitudes)
			for c, err := range r.AmplitudeErrors {
				l.Initial[c], l.AmplitudeErrors[c] = cmplx.Abs(l.Amplitudes[c]), math.Hypot(l.AmplitudeErrors[c], err*math.Sqrt(outside))
			}
		}
	}
	return tones
}

// A periodogram has each channel's powers in the longest run, under a Hann window.
type periodogram struct {
	run    retained.Run // less its trends
	bin    float64
	powers [][]float64
}

func newPeriodogram(runs []retained.Run) periodogram {
	flat, trends := modal.Detrend([]retained.Run{slices.MaxFunc(runs, func(a, b retained.Run) int { return a.Len() - b.Len() })})
	n := flat[0].Len()
	p, spectrum := periodogram{run: flat[0], bin: 2 * math.Pi / float64(n)}, make([]complex128, n/2+1)
	tapered := make([]float64, n)
	for c, x := range p.run.Values {
		for t, v := range x {
			tapered[t] = v * (1 - math.Cos(p.bin*float64(t))) / cmp.Or(trends[c].Deviation, 1)
		}
		dsp.RealFFT(spectrum, tapered)
		powers := make([]float64, len(spectrum))
		for k, z := range spectrum {
			powers[k] = power(z)
		}
		p.powers = append(p.powers, powers)
	}
	return p
}

// peaks returns the angles of the highest peaks that stand far above the median around them.
func (p periodogram) peaks() (angles []float64) {
	const reach, standsOut, maxPeaks = 32, 25, 40
	n := len(p.powers[0])
	total := make([]float64, n)
	stands := make([]bool, n)
	for _, x := range p.powers {
		for from := 0; from < n; from += reach {
			around := slices.Sorted(slices.Values(x[max(from-reach/2, 0):min(from+3*reach/2, n)]))
			for k := from; k < min(from+reach, n); k++ {
				total[k] += x[k]
				stands[k] = stands[k] || x[k] > standsOut*around[len(around)/2]+1e-12*float64(n*n)
			}
		}
	}
	var bins []int
	for k := 2; k < n-1; k++ {
		if stands[k] && total[k] > total[k-1] && total[k] >= total[k+1] {
			bins = append(bins, k)
		}
	}
	slices.SortStableFunc(bins, func(a, b int) int { return cmp.Compare(total[b], total[a]) })
	for _, k := range bins[:min(len(bins), maxPeaks)] {
		below, at, above := math.Sqrt(total[k-1]), math.Sqrt(total[k]), math.Sqrt(total[k+1])
		angles = append(angles, p.bin*(float64(k)+2*(above-below)/(below+2*at+above)))
	}
	return angles
}

// hasPeak reports whether a resonance is narrow, or higher than the spectrum below it. A
// broad pole that is not describes the edge of filtered noise.
func (p periodogram) hasPeak(l estimator.Line, scales []float64) bool {
	decay := -l.Growth()
	mean := func(angle, reach float64) (sum float64) {
		for c, x := range p.powers {
			to := min(int((angle+reach)/p.bin)+2, len(x))
			if scales[c] > 0 {
				sum += power(l.Amplitudes[c]/complex(scales[c], 0)) * stat.Mean(x[min(max(int((angle-reach)/p.bin), 0), to-1):to], nil)
			}
		}
		return sum
	}
	return l.Angle() == 0 || decay < 0.08*l.Angle() || mean(l.Angle(), decay/2) > 1.25*mean(l.Angle()-min(3*decay, 0.6*l.Angle()), decay)
}
