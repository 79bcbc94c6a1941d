package whittle

import (
	"cmp"
	"math"
	"slices"
)

// This file chooses the form of a variance: its knots and its peaks.

const (
	// knotSpacing is the least distance between knots in ln ω. It lets the background follow
	// a filter's edge, and not a resonance of under some 10% damping.
	knotSpacing = 0.16
	// knotCount is the fewest bins between knots, which keeps the background from following
	// the chance ups and downs of the lowest bins.
	knotCount = 5.0
	// maxPeaks bounds the work of a solve.
	maxPeaks = 40
)

// flatten makes every background a straight line through the logarithms of the cells.
func (v *variance) flatten(p *cells) {
	first, last := p.octave[0], max(p.octave[len(p.octave)-1], p.octave[0]+1)
	v.backgrounds = make([]background, len(p.sum))
	for c, sum := range p.sum {
		d := newRows(3, len(sum))
		for i, s := range sum {
			share, root := (p.octave[i]-first)/(last-first), math.Sqrt(min(p.count[i], 8))
			d.row(0)[i], d.row(1)[i], d.row(2)[i] = root*(1-share), root*share, root*math.Log(s/p.count[i]+v.rounding[c])
		}
		g := d.gram()
		v.backgrounds[c] = background{[]float64{first, last}, newNormal(g, 2, 1e-9).solve(g.row(2))}
	}
}

// knotsPrice is the price of all bends in the backgrounds.
func (v *variance) knotsPrice() (price float64) {
	for _, b := range v.backgrounds {
		price += float64(len(b.knots)-2) * knotPrice(v.samples)
	}
	return price
}

// chooseKnots adds the knots that pay their price, and removes those that do not.
func (v *variance) chooseKnots(p *cells) { v.spaceKnots(p, knotSpacing) }

// spaceKnots does so with new knots at least so far from others.
func (v *variance) spaceKnots(p *cells, spacing float64) {
	shapes, price := v.shapes(&p.axis), v.dispersion*knotPrice(v.samples)
	below := make([]float64, len(p.count)+1)
	for i, n := range p.count {
		below[i+1] = below[i] + n
	}
	for c := range v.backgrounds {
		cost := v.fitChannel(c, p, shapes)
		try := func(b background, price float64) bool {
			w := v.clone()
			w.backgrounds[c] = b
			next := w.fitChannel(c, p, shapes)
			if next+price >= cost {
				return false
			}
			cost = next
			v.assign(&w)
			return true
		}
		for {
			u, gain := v.bestKnot(c, p, shapes, below, spacing)
			b := v.backgrounds[c].clone()
			i, _ := b.locate(u)
			b.levels, b.knots = slices.Insert(b.levels, i+1, b.level(u)), slices.Insert(b.knots, i+1, u)
			if gain < price/2 || !try(b, price) {
				break
			}
		}
		for i := len(v.backgrounds[c].knots) - 2; i > 0; i-- {
			if v.bend(c, i, p, shapes) < 4*price {
				b := v.backgrounds[c].clone()
				try(background{slices.Delete(b.knots, i, i+1), slices.Delete(b.levels, i, i+1)}, -price)
			}
		}
	}
}

// bend returns Wald's estimate of what the loss of knot i would cost.
func (v *variance) bend(c, i int, p *cells, shapes rows) float64 {
	b := v.backgrounds[c]
	d, _ := v.design(c, p, shapes, rows{})
	contrast := make([]float64, d.count-1)
	share := (b.knots[i] - b.knots[i-1]) / (b.knots[i+1] - b.knots[i-1])
	contrast[i-1], contrast[i], contrast[i+1] = share-1, 1, -share
	size := dot(b.levels, contrast)
	newNormal(information(d, len(contrast)), len(contrast), 0).forward(contrast)
	return size * size / (2 * dot(contrast, contrast))
}

// bestKnot returns the place for a new knot with the highest score test, and its gain.
// below has the count before each cell.
func (v *variance) bestKnot(c int, p *cells, shapes rows, below []float64, spacing float64) (at, gain float64) {
	b := v.backgrounds[c]
	d, smooth := v.design(c, p, shapes, rows{})
	own := d.count - 1
	f, hat := newNormal(information(d, own), own, 0), make([]float64, d.length)
	cell := func(u float64) int { i, _ := slices.BinarySearch(p.octave, u); return i }
	for k := range b.knots[1:] {
		left, right := b.knots[k], b.knots[k+1]
		from, to := cell(left), cell(right)
		for u := left + spacing; u <= right-spacing; u += max(knotSpacing/2, (right-left)/16) {
			if middle := below[cell(u)]; min(middle-below[from], below[to]-middle) < knotCount {
				continue
			}
			for i := from; i < to; i++ {
				hat[i] = smooth[i] * min((p.octave[i]-left)/(u-left), (right-p.octave[i])/(right-u))
			}
			products := d.times(hat)
			taken := f.forward(products[:own])
			if g := products[own] * products[own] / (2 * (dot(hat, hat) - dot(taken, taken) + restraint)); g > gain {
				at, gain = u, g
			}
		}
		clear(hat)
	}
	return at, gain
}

// An excess is a band of entries in which a periodogram stands above its variance.
type excess struct {
	from, to int
	gain     float64
	// channel is the one that gains most, and share its part of the gain.
	channel int
	share   float64
	// ratios has each channel's mean power over its variance.
	ratios []float64
}

// excesses returns the bands that would gain over least by a variance of their own,
// best first and apart from each other. precision is the count over the variance.
func excesses(p *Periodogram, precision [][]float64, least float64) []excess {
	n := len(p.Angle)
	count, sums := slices.Clone(p.Count), make([][]float64, len(p.Power))
	for c, x := range p.Power {
		sums[c] = make([]float64, n)
		for k, w := range precision[c] {
			sums[c][k] = w * x[k]
		}
	}
	var found []excess
	const blocks = 3 // a band is this many blocks, whose size doubles from pass to pass
	for size := 1; len(count) >= 2*blocks; size *= 2 {
		for i := range count[blocks-1:] {
			m := count[i] + count[i+1] + count[i+2]
			var bound, gain float64
			for _, s := range sums {
				if x := s[i] + s[i+1] + s[i+2] - m; x > 0 {
					bound += min(x, x*x/(2*m))
				}
			}
			if bound <= least {
				continue
			}
			ratios := make([]float64, len(sums))
			for c, s := range sums {
				ratios[c] = max((s[i]+s[i+1]+s[i+2])/m, 1)
				gain += m * (ratios[c] - 1 - math.Log(ratios[c]))
			}
			if most := slices.Max(ratios); gain > least {
				found = append(found, excess{i * size, min((i+blocks)*size, n), gain, slices.Index(ratios, most), m * (most - 1 - math.Log(most)) / gain, ratios})
			}
		}
		count = halved(count)
		for c := range sums {
			sums[c] = halved(sums[c])
		}
	}
	slices.SortStableFunc(found, func(a, b excess) int { return cmp.Compare(b.gain*b.share, a.gain*a.share) })
	var apart []excess
	for _, e := range found {
		// Peaks of different channels may lie close.
		hides := func(f excess) bool {
			shared := f.channel == e.channel || f.ratios[e.channel] > f.ratios[f.channel]/2
			return 2*e.from < 3*f.to-f.from && 3*f.from-f.to < 2*e.to && (shared || e.share < 0.5)
		}
		if len(apart) < maxPeaks && !slices.ContainsFunc(apart, hides) {
			apart = append(apart, e)
		}
	}
	return apart
}

// halved overwrites the start of x with the sums of its pairs, and returns them.
func halved(x []float64) []float64 {
	for i := 0; i < len(x); i += 2 {
		x[i/2] = x[i]
		if i+1 < len(x) {
			x[i/2] += x[i+1]
		}
	}
	return x[:(len(x)+1)/2]
}

// peakAt returns a first guess at the peak that would explain an excess.
func (v *variance) peakAt(p *Periodogram, e excess) *peak {
	low, high := p.Angle[e.from], p.Angle[e.to-1]
	q := &peak{angle: (low + high) / 2, width: clamp((high-low)/3, v.narrowest, maxWidth), tilt: usualTilt, order: 1}
	for c, s := range v.at(q.angle) {
		q.logHeights = append(q.logHeights, math.Log(s[0]*max(1.5*(e.ratios[c]-1), 0.02)))
	}
	return q
}

// broad reports whether a peak is wide enough to pass for a bend in the background.
func (p *peak) broad() bool { return p.angle < 3*p.width }

// reddened returns the variance with a peak at zero, which is noise that forgets at one rate,
// in place of the background's fall and of broad peaks. It is false if there is no such fall.
func (v *variance) reddened(p *cells) (variance, bool) {
	w, s, steepest := v.clone(), v.at(p.angle...), 0
	q := &peak{tilt: usualTilt, order: 1}
	for c, b := range w.backgrounds {
		if s[c][0]/slices.Min(s[c]) > s[steepest][0]/slices.Min(s[steepest]) {
			steepest = c
		}
		level := math.Log(slices.Min(s[c]) / 2)
		w.backgrounds[c] = background{[]float64{b.knots[0], b.knots[len(b.knots)-1]}, []float64{level, level}}
		q.logHeights = append(q.logHeights, math.Log(s[c][0]))
	}
	corner := slices.IndexFunc(s[steepest], func(x float64) bool { return x < s[steepest][0]/4 })
	if corner < 0 || p.angle[corner] < 4*v.bin || slices.ContainsFunc(v.peaks, func(r *peak) bool { return r.angle == 0 }) {
		return w, false
	}
	q.width = min(p.angle[corner]/math.Sqrt(3), maxWidth)
	w.peaks = append(slices.DeleteFunc(w.peaks, (*peak).broad), q)
	return w, true
}

// wanderingQ is the least angle, over the half-width of its peak, of a line that wanders.
const wanderingQ = 5

// chooseOrder frees or fixes the order of peak j, if that pays, and reports whether it did.
func (v *variance) chooseOrder(j int, p *cells) bool {
	q := v.peaks[j]
	if q.wanders && q.steep() || !q.wanders && (q.width > q.angle/wanderingQ || !v.steeper(j, p)) {
		return false
	}
	w, price := v.clone(), wanderPrice
	if w.peaks[j].wanders, w.peaks[j].order = !q.wanders, 1; q.wanders {
		price = -price
	}
	if w.fit(p, 20)+price >= v.cost(p) {
		return false
	}
	v.assign(&w)
	return true
}

// steeper reports whether a score test finds that peak j's skirts fall faster than a
// resonance's, by a fair share of the price of saying so.
func (v *variance) steeper(j int, p *cells) bool {
	w := v.clone()
	q := w.peaks[j]
	q.wanders = true
	shapes, slopes := w.shapes(&p.axis), newRows(shapeParameters, len(p.count))
	w.peaks[0], w.peaks[j] = q, w.peaks[0]
	copy(shapes.row(j), shapes.row(0))
	q.shape(&p.axis, shapes.row(0), slopes)
	grams := make([]rows, len(w.backgrounds))
	for c := range grams {
		d, _ := w.design(c, p, shapes, slopes)
		grams[c] = information(d, d.count-1-shapeParameters)
	}
	w.peaks = w.peaks[:1]
	common, _ := w.eliminate(grams, 0)
	f := newNormal(common, shapeParameters, 0)
	step := f.solve(common.row(shapeParameters))[byOrder]
	return step > 0 && step*step/(2*f.variance(byOrder)) > wanderPrice/3
}

// A shaping is what a variance's form is chosen from.
type shaping struct {
	periodogram *Periodogram
	// precision has the counts over the variance, and apply sets it from the last cells that
	// pool gave.
	precision [][]float64
	pool      func() *cells
	apply     func(*cells)
	price     func(*peak) float64
	tired     func() bool
}

// reshape adds the knots and the peaks that pay their price, and drops those that do not.
func (v *variance) reshape(s shaping) {
	const maxFresh = 16 // peaks at a time
	p, price := s.pool(), s.price(&peak{angle: 1})
	// Knots an octave apart cannot hide a peak.
	v.spaceKnots(p, math.Ln2)
	s.apply(p)
	for range 8 {
		had := len(v.peaks)
		// One peak may be lying over two, and hide much of the second.
		found := excesses(s.periodogram, s.precision, price*nearly/float64(1+min(had, 1)))
		found = slices.DeleteFunc(found, func(e excess) bool { return e.gain < min(nearly*price, found[0].gain) })
		var fresh []*peak
		for _, e := range found[:min(len(found), maxPeaks-had, maxFresh)] {
			fresh = append(fresh, v.peakAt(s.periodogram, e))
		}
		if v.peaks = append(v.peaks, fresh...); len(fresh) > 0 {
			v.fit(s.pool(), 8)
			p = s.pool()
		}
		if had > 0 || len(fresh) == 0 {
			v.chooseKnots(p)
		}
		cost := v.fit(p, 12)
		for _, q := range slices.Backward(slices.Clone(v.peaks)) {
			if price := s.price(q); v.worth(q, p, cost, price) < price {
				*v = *v.without(q)
				cost = v.fit(p, 6)
			}
		}
		for j := range v.peaks {
			if !s.tired() {
				v.chooseOrder(j, p)
			}
		}
		if len(v.peaks) <= had {
			v.chooseKnots(p)
			if v.raiseBumps(s) {
				p = s.pool()
			}
		}
		if s.apply(p); len(v.peaks) <= had || s.tired() {
			return
		}
	}
}

// raiseBumps tries a peak in place of each bump in a background, since knots can follow a broad
// resonance well enough to hide it. It reports whether it pooled other cells.
func (v *variance) raiseBumps(s shaping) (tried bool) {
	var angles []float64
	for c := range v.backgrounds {
		for i := 1; i+1 < len(v.backgrounds[c].knots) && len(v.peaks) < maxPeaks && !s.tired(); i++ {
			b := v.backgrounds[c]
			left, right := i, i
			for left > 0 && b.levels[left-1] < b.levels[left] {
				left--
			}
			for right+1 < len(b.knots) && b.levels[right+1] < b.levels[right] {
				right++
			}
			angle := (math.Exp(b.knots[i]) - 2) * v.bin
			if b.levels[i]-max(b.levels[left], b.levels[right]) < math.Ln2 || slices.ContainsFunc(angles, func(a float64) bool { return math.Abs(a/angle-1) < knotSpacing }) {
				continue
			}
			angles, tried = append(angles, angle), true
			q := &peak{angle: angle, width: clamp(knotSpacing*angle, v.narrowest, maxWidth), tilt: usualTilt, order: 1}
			for _, other := range v.backgrounds {
				q.logHeights = append(q.logHeights, other.level(b.knots[i])-3)
			}
			q.logHeights[c] = b.levels[i]
			w := v.clone()
			w.peaks = append(w.peaks, q)
			w.backgrounds[c] = background{slices.Delete(slices.Clone(b.knots), left+1, right), slices.Delete(slices.Clone(b.levels), left+1, right)}
			p := s.pool()
			w.fit(p, 12)
			w.chooseOrder(len(v.peaks), p)
			w.chooseKnots(p)
			if w.fit(p, 12)+s.price(w.peaks[len(v.peaks)]) < v.cost(p)+v.dispersion*(v.knotsPrice()-w.knotsPrice()+bumpFavour) {
				v.peaks = append(v.peaks, q)
				v.assign(&w)
			}
		}
	}
	return tried
}

// bumpFavour is the price of a background that rises and falls, which few do.
const bumpFavour = 4.0

// worth returns what the cells' cost would rise by without a peak, or some number above
// enough. It leaves v as it is.
func (v *variance) worth(q *peak, p *cells, cost, enough float64) float64 {
	w := v.without(q).clone()
	c := slices.Index(q.logHeights, slices.Max(q.logHeights))
	overlaps := slices.ContainsFunc(w.peaks, func(r *peak) bool {
		return math.Abs(r.angle-q.angle) < 2*(r.width+q.width) && r.logHeights[c] > q.logHeights[c]-math.Log(20)
	})
	// Only a neighbour can take the place of a sharp peak that stands far out.
	if rise := w.cost(p) - cost; rise < enough || rise > 10*enough && !overlaps && q.width < knotSpacing*q.angle/2 {
		return rise
	}
	shapes, rise := w.shapes(&p.axis), -cost
	for c := range w.backgrounds {
		rise += w.fitChannel(c, p, shapes)
	}
	if rise >= enough && overlaps {
		rise = w.fit(p, 6) - cost
	}
	if rise >= enough && rise < 3*enough { // a knot may serve as well
		w.chooseKnots(p)
		rise = min(rise, w.cost(p)-cost+v.dispersion*(w.knotsPrice()-v.knotsPrice()+bumpFavour))
	}
	return rise
}
