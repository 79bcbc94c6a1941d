package whittle

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// Averages are windowed periodograms, averaged over consecutive parts of a record that is too
// long to keep (Welch's method). They have no phase, and so no mean: the variance alone is
// fitted to them.
type Averages struct {
	// Whole is the mean of the Parts, which share its angles. Its counts are 0 where a line
	// would be taken for noise.
	Whole *Periodogram
	Parts []*Periodogram
	// Cross returns the mean product of one channel and the conjugate of another, in an entry.
	Cross    func(a, b, entry int) complex128
	Rounding []float64
	// Samples is the length of the record, and Bin the least spacing of the angles.
	Samples, Bin float64
}

// Resolved is the least half-width of a peak, in entries, that averages measure rightly.
const Resolved = 1.5

// FitAverages returns the resonances and the continuous spectrum of some averages.
func FitAverages(a *Averages, tolerance float64) *Fit {
	var entries []int
	for k, count := range a.Whole.Count {
		if count > 0 {
			entries = append(entries, k)
		}
	}
	if len(entries) < localBins {
		return &Fit{}
	}
	channels := choose(a.Whole.subset(entries), func(int) bool { return false })
	narrowed := func(p *Periodogram) *Periodogram {
		return &Periodogram{p.Angle, p.Count, subset(p.Power, channels.searched), p.Smear}
	}
	b := *a
	b.Whole, b.Parts, b.Rounding = narrowed(a.Whole), nil, subset(a.Rounding, channels.searched)
	b.Cross = func(c, d, entry int) complex128 { return a.Cross(channels.searched[c], channels.searched[d], entry) }
	for _, p := range a.Parts {
		b.Parts = append(b.Parts, narrowed(p))
	}
	f := b.fit(entries, len(a.Whole.Power)-len(channels.searched), tolerance)
	channels.widen(f, a.Samples)
	return f
}

func (a *Averages) fit(entries []int, passedOver int, tolerance float64) *Fit {
	whole := a.counted(entries)
	work := &effort{}
	v := &variance{dispersion: 1, effort: work, rounding: a.Rounding, samples: a.Samples, bin: a.Bin, narrowest: a.Bin}
	precision := cloneAll(whole.Power)
	apply := func(p *cells) {
		shapes := v.shapes(&p.axis)
		for c := range precision {
			_, s := v.spectrum(c, &p.axis, shapes)
			p.spread(precision[c], whole.Angle, s)
			for k, count := range whole.Count {
				precision[c][k] = count / precision[c][k]
			}
		}
	}
	pool := func() *cells { return v.pool(whole) }
	price := func(p *peak) float64 {
		return termPrice(a.Samples, 1, 1, p.angle == 0) + peakPrice(float64(len(precision)), p) + mixedPrice*float64(passedOver)
	}
	p := pool()
	v.flatten(p)
	v.fit(p, 12)
	apply(p)
	v.reshape(shaping{periodogram: whole, precision: precision, pool: pool, apply: apply, price: price, tired: func() bool { return work.spent > totalEffort*math.Sqrt(float64(len(precision))) }})
	score := func(v *variance) float64 {
		cost := v.fit(v.pool(whole), 12) + v.knotsPrice()
		for _, q := range v.peaks {
			cost += price(q)
		}
		return cost
	}
	if red, ok := v.reddened(pool()); ok {
		red.fit(red.pool(whole), 12)
		if red.chooseKnots(red.pool(whole)); score(&red) < score(v) {
			*v = red
		}
	}
	apply(pool())

	f := &Fit{Continuum: v.continuum}
	for _, q := range v.peaks {
		mode := a.mode(v, q, whole, entries, precision, tolerance)
		if !v.prominent(q) || q.angle > 0 && q.angle < q.width || q.width > maxWidth/1.5 {
			mode.Reason = ofBackground
		}
		f.Modes = append(f.Modes, mode)
	}
	var centres []float64
	for _, part := range a.Parts {
		p, weights := part.subset(entries), cloneAll(precision)
		for _, w := range weights {
			for k := range w {
				w[k] *= p.Count[k] / whole.Count[k]
			}
		}
		centres = append(centres, standsOutAt(p, weights, a.Samples)...)
	}
	if sweep, ok := sweepThrough(centres, max(len(a.Parts), parts/2), whole, 1/a.Samples); ok {
		f.Modes = withSweep(f.Modes, sweep)
	}
	return f
}

func (p *Periodogram) subset(entries []int) *Periodogram {
	out := &Periodogram{Angle: subset(p.Angle, entries), Count: subset(p.Count, entries), Smear: subset(p.Smear, entries)}
	for _, x := range p.Power {
		out.Power = append(out.Power, subset(x, entries))
	}
	return out
}

// counted returns some entries of the whole. Their counts are lowered where channels share
// their noise, and where alternate parts differ by more than noise of one level would, as they
// do around a burst.
func (a *Averages) counted(entries []int) *Periodogram {
	whole, channels := a.Whole.subset(entries), len(a.Whole.Power)
	const block = 8
	var ratios []float64
	for from := 0; from+block <= len(entries) && len(a.Parts) > 1; from += block {
		for c := range channels {
			var sums, counts [2]float64
			for i, part := range a.Parts {
				for _, k := range entries[from : from+block] {
					sums[i%2], counts[i%2] = sums[i%2]+part.Count[k]*part.Power[c][k], counts[i%2]+part.Count[k]
				}
			}
			difference := (sums[0]/counts[0] - sums[1]/counts[1]) / ((sums[0]+sums[1])/(counts[0]+counts[1]) + a.Rounding[c])
			ratios = append(ratios, difference*difference/(1/counts[0]+1/counts[1]))
		}
	}
	if len(ratios) > 0 {
		kernel.Scale(whole.Count, 1/max(stat.Mean(ratios, nil), 1))
	}
	for i, k := range entries {
		var sum float64
		for c, x := range a.Whole.Power {
			for d, y := range a.Whole.Power[:c] {
				// Overlapping windows make one entry worth more than its count.
				sum += 2 * (power(a.Cross(c, d, k))/(x[k]*y[k]+1e-300) - 1/(2*a.Whole.Count[k]+1))
			}
		}
		whole.Count[i] /= 1 + clamp(sum/float64(channels), 0, float64(channels-1))
	}
	return whole
}

// shape returns a peak's in each channel, over that in a reference. The cross-spectrum of each
// with the reference is regressed on all that the reference holds, so that a neighbour in it
// lends nothing of its own shape.
func (a *Averages) shape(v *variance, q *peak, reference int, whole *Periodogram, entries []int, precision [][]float64) []complex128 {
	axis := v.newAxis(whole.Angle)
	parts := &variance{peaks: []*peak{q}}
	for _, p := range v.peaks {
		if p != q && p.logHeights[reference] > q.logHeights[reference]-math.Log(1000) {
			parts.peaks = append(parts.peaks, p)
		}
	}
	shapes, count := parts.shapes(&axis), len(parts.peaks)+1
	smooth, _ := v.spectrum(reference, &axis, v.shapes(&axis))
	out := make([]complex128, len(precision))
	for c := range out {
		if out[c] = 1; c == reference {
			continue
		}
		d := newRows(count+2, len(entries))
		for i, k := range entries {
			root, product := math.Sqrt(precision[c][i]*precision[reference][i]/whole.Count[i]), a.Cross(c, reference, k)
			for j, p := range parts.peaks {
				d.row(j)[i] = root * math.Exp(p.logHeights[reference]) * shapes.row(j)[i]
			}
			d.row(count - 1)[i], d.row(count)[i], d.row(count + 1)[i] = root*smooth[i], root*real(product), root*imag(product)
		}
		g := d.gram()
		f := newNormal(g, count, 1e-6)
		out[c] = complex(f.solve(g.row(count))[0], f.solve(g.row(count + 1))[0])
	}
	return out
}

// mode reads a peak, with its course through the parts.
func (a *Averages) mode(v *variance, q *peak, whole *Periodogram, entries []int, precision [][]float64, tolerance float64) Mode {
	out := Mode{Width: q.width, Wanders: q.steep()}
	out.Exponent, out.Kind, out.GrowthError = complex(-q.width, q.angle), estimator.Resonance, q.widthError
	others, reference := v.without(q).at(q.angle), 0
	for c, h := range q.logHeights {
		if h-math.Log(others[c][0]) > q.logHeights[reference]-math.Log(others[reference][0]) {
			reference = c
		}
	}
	axis := v.newAxis(whole.Angle)
	own, slopes := make([]float64, len(entries)), newRows(shapeParameters, len(entries))
	q.shape(&axis, own, slopes)
	kernel.Scale(own, math.Exp(q.logHeights[reference]))
	var size float64
	shares := make([]float64, len(own))
	for i := range own {
		shares[i] = min(own[i]*precision[reference][i]/whole.Count[i], 1)
		if i > 0 && math.Abs(whole.Angle[i]-q.angle) < max(q.angle, 64*q.width) {
			size += (own[i] + own[i-1]) * (whole.Angle[i] - whole.Angle[i-1]) / math.Pi
		}
	}
	if q.angle == 0 {
		size /= 2
	} else if q.steep() { // its shape is only roughly the peak's, so its power is measured
		size = 0
		for k, angle := range a.Whole.Angle[1:] {
			if step := angle - a.Whole.Angle[k]; math.Abs(angle-q.angle) < 2*q.width+3*step {
				size += 2 * max(a.Whole.Power[reference][k+1]-others[reference][0], 0) * step / math.Pi
			}
		}
	}
	relative := 1 / (2 * math.Sqrt(1+q.width*a.Samples))
	shape := a.shape(v, q, reference, whole, entries, precision)
	for c := range shape {
		amplitude := scaled(shape[c], math.Sqrt(size))
		out.Amplitudes, out.AmplitudeErrors = append(out.Amplitudes, amplitude), append(out.AmplitudeErrors, relative*math.Sqrt(power(amplitude)+2*others[c][0]*q.width))
		out.Size = math.Hypot(out.Size, cmplx.Abs(amplitude))
	}
	out.First, out.Last = out.Amplitudes, make([]complex128, len(shape))
	if q.angle == 0 {
		return out
	}

	// Each part's angle is the middle of its power under the peak.
	var angles, powers []float64
	for _, part := range a.Parts {
		var sum, moment float64
		for i, k := range entries {
			if apart := whole.Angle[i] - q.angle; math.Abs(apart) < 3*q.width {
				w := shares[i] * part.Power[reference][k]
				sum, moment = sum+w, moment+w*apart
			}
		}
		angles, powers = append(angles, q.angle+moment/(sum+1e-300)), append(powers, sum)
	}
	middle, spread := scatter(angles)
	out.AngleError = q.angleError
	if len(angles) >= parts/2 {
		// Where the power comes in bursts, fewer parts count.
		uneven := math.Sqrt(dot(powers, powers)/float64(len(powers))) / (stat.Mean(powers, nil) + 1e-300)
		uneven = max(uneven, 1)
		out.AngleError, out.GrowthError = max(uneven*q.angleError, spread/2), uneven*out.GrowthError
		if q.steep() {
			out.AngleError = max(out.AngleError, spread)
		}
		out.Half = estimator.Reading{Angle: q.angle + stat.Mean(angles[:len(angles)/2], nil) - middle, Error: math.Sqrt2 * out.AngleError}
		out.Drifting = drifts(angles, max(tolerance*q.angle, 2*significant*q.angleError))
	}
	if q.steep() { // averages cannot tell such a line from a resonance under a steep forcing
		out.Exponent, out.Kind, out.GrowthError = complex(0, middle), estimator.Sustained, q.width/2
		out.Drifting = out.Drifting || min(powers[0], powers[len(powers)-1]) < faded*slices.Max(powers)
	}
	return out
}
