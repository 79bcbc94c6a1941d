package multirate

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/estimator/whittle"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
	"github.com/koopstream/koopstream/internal/numeric/stats"
)

// This file reads a tree. Every record is fitted alike, and a mode that several of them hold
// is taken from the one that knows it best.

// minBand is the fewest samples of a band that are fitted. Its own zones then have 16 bins.
const minBand = 128

// A solution is the modes of a span, in components.
type solution struct {
	modes, rejected []reading
	// first is the first step of the span.
	first float64
	// slowest is the record that has the trend, and eventful the one whose events are named.
	slowest, eventful *record
	// skipped says that a start-up is left out.
	skipped bool
	// continuum returns each component's variance at an angle.
	continuum func(angle float64) []float64
}

// read returns the solution from a step on. It is nil if the runs are too short for the tree.
func (t *tree) read(f fitter, first, last float64) *solution {
	s := t.readFrom(f, first, last)
	if s == nil {
		return nil
	}
	// The largest oscillation that is still going says when the present regime began.
	lasts := func(r reading) bool { return r.Oscillates(int64(last-first)) && (!r.Drifting || !r.ended()) }
	i := slices.IndexFunc(s.modes, lasts)
	if i < 0 || s.modes[i].record == nil || s.modes[i].record.Changed {
		return s
	}
	r := s.modes[i]
	// A band may also have begun late because its line was too weak to be seen at once.
	obvious := r.Size*r.Size*float64(capacity(t.components)) > 400*dot(r.AmplitudeErrors, r.AmplitudeErrors)*(r.to-r.from)
	begun := r.record.Skipped > 0 || obvious && r.from-r.record.path.step(0) > first+(last-first)/16
	steadyBefore := slices.ContainsFunc(s.modes, func(o reading) bool {
		return o.Oscillates(int64(last-first)) && o.from < r.from-(last-r.from)/2 && o.Size > r.Size/3 && o.record != r.record && (o.Steady || !o.Wanders && o.ended())
	})
	if !begun || steadyBefore {
		return s
	}
	later := t.readFrom(f, r.from-r.record.path.step(0), last)
	if later == nil {
		return s
	}
	later.skipped = true
	return later
}

// ended reports whether a mode has next to nothing left at the end of its record.
func (r reading) ended() bool {
	var left float64
	for _, z := range r.Last {
		left += power(z)
	}
	return r.record != nil && left < r.Size*r.Size/16
}

func dot(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func (t *tree) readFrom(f fitter, first, last float64) *solution {
	type job struct {
		node   *node
		runs   []retained.Run
		record *record
	}
	var jobs []job
	t.root.each(func(n *node) {
		from := int64(math.Ceil(first / n.path.factor()))
		if !n.open {
			if runs := n.samples.Since(from); n.path.bands() == 0 || retained.Count(runs) >= minBand {
				jobs = append(jobs, job{node: n, runs: runs})
			}
		} else if n.head != nil && from == 0 {
			jobs = append(jobs, job{node: n, runs: n.head.Since(0)})
		}
	})
	// Alternate jobs are about equally hard.
	const flopsPerJob = 1e8
	linalg.Share(2, 2, flopsPerJob*float64(len(jobs)), func(from, to int) {
		for i := range jobs {
			if i%2 >= from && i%2 < to {
				jobs[i].record = f.fit(jobs[i].runs, jobs[i].node.path, jobs[i].node.open)
			}
		}
	})

	s := &solution{first: first}
	var found, early []reading
	for _, j := range jobs {
		if j.record == nil {
			continue
		}
		if j.node.path.bands() == 0 && !j.node.open {
			s.slowest = j.record
		}
		for _, r := range j.record.readings() {
			switch decays := -r.Growth()*(r.to-r.from) > 1 && r.Kind == estimator.Transient && !r.Wanders; {
			case r.Reason != "":
				s.rejected = append(s.rejected, r)
			case !r.Steady && 2*(r.to-r.from) < last-first && !j.node.open && j.record.Skipped == 0 && len(j.record.starts) == 1 && (random(r) || j.record.count < bandCapacity/4):
				// A band that has only just begun knows less of such a mode than the averages do.
			case !j.node.open || decays:
				found = append(found, r)
			case r.Steady && j.node.goesOn(r):
				early = append(early, r)
			}
		}
	}
	if s.slowest == nil {
		return nil
	}
	for i := range found {
		found[i].spread(first, last)
	}
	// A line for which there was no band is known from the first samples alone.
	for _, r := range early {
		if !t.follows(r.Angle()) {
			found = append(found, r)
		}
	}
	var averaged []reading
	t.root.each(func(n *node) {
		if n.averages != nil && (n.path.bands() > 0 || n == t.root) {
			readings, continuum := t.readAverages(f, n, first, found, s.slowest)
			if averaged = append(averaged, readings...); n == t.root {
				s.continuum = continuum
			}
		}
	})
	if s.continuum == nil {
		return nil
	}
	for _, r := range averaged {
		if r.from, r.to = first, last; r.Reason == "" {
			found = append(found, r)
		} else {
			s.rejected = append(s.rejected, r)
		}
	}
	s.modes, s.eventful = distinct(found), s.slowest
	if i := slices.IndexFunc(s.modes, func(r reading) bool { return r.record != nil && r.Angle() > 0 }); i >= 0 {
		s.eventful = s.modes[i].record
	}
	return s
}

// spread turns a transient's amplitude over its record into that over the span. The filters
// have cost the record the start of the span, where a decay is largest.
func (r *reading) spread(first, last float64) {
	if r.Kind != estimator.Transient || r.record.Skipped > 0 && r.Growth() > 0 {
		return
	}
	energy := func(from, to float64) float64 { // where the amplitude is 1 at the record's larger end
		origin := r.from
		if r.Growth() > 0 {
			origin = r.to
		}
		g := 2 * r.Growth()
		return (math.Exp(min(g*(to-origin), 20)) - math.Exp(min(g*(from-origin), 20))) / g
	}
	from := first
	if r.record.Skipped > 0 || r.from-r.record.path.step(0) > first+r.record.path.factor() {
		from = r.from
	}
	factor := math.Sqrt(energy(from, last) / (last - first) * (r.to - r.from) / energy(r.from, r.to))
	if !(factor > 0) {
		return
	}
	for c := range r.Amplitudes {
		r.Amplitudes[c], r.AmplitudeErrors[c] = scaled(r.Amplitudes[c], factor), r.AmplitudeErrors[c]*factor
	}
	r.measure()
}

// follows reports whether a leaf answers for one of the input's angles.
func (t *tree) follows(angle float64) (followed bool) {
	t.root.each(func(n *node) {
		low, high := n.path.owned()
		own := n.path.angle(angle) / zoneWidth
		followed = followed || !n.open && n.samples.Len() >= minBand && own >= float64(low) && own <= float64(high)
	})
	return followed
}

// goesOn reports whether a steady line of a node's head shows in its newest averages too.
func (n *node) goesOn(r reading) bool {
	angle := n.path.angle(r.Angle())
	if n.averages == nil || len(n.averages.parts) == 0 || n.path.bands() == 0 && angle < zoneWidth || n.children[min(int(angle/zoneWidth), zones-1)] != nil && n.path.bands() > 0 {
		return false
	}
	powers, _ := mean(n.averages.parts[len(n.averages.parts)-1:])
	entry, sum := max(min(int(angle*float64(n.averages.length)/(2*math.Pi)-0.5), n.averages.length/2-1), 0), 0.0
	for _, x := range powers {
		sum += x[entry]
	}
	return sum > r.Size*r.Size*lineHeight(n.averages.length)/4
}

// lineHeight returns that of a unit line in averages of segments of a length.
func lineHeight(length int) float64 { return float64(length) / 4 * 18 / 35 }

// distinct returns one reading of each mode, largest first. Of two readings the more precise
// counts, but a record that has seen a mode wander knows more than one that holds part of it.
func distinct(all []reading) (kept []reading) {
	doubt := func(r reading) float64 {
		// A band cuts off the skirts of a resonance that is wide enough for averages.
		if r.record == nil && r.Width >= whittle.Resolved*r.resolution {
			return max(r.AngleError, r.GrowthError) / 4
		}
		return max(r.AngleError, r.GrowthError)
	}
	slices.SortStableFunc(all, func(a, b reading) int { return cmp.Compare(doubt(a), doubt(b)) })
	for _, r := range all {
		whole := r.Wanders && r.record == nil
		same := func(o reading) bool {
			apart, widths := math.Abs(r.Angle()-o.Angle()), r.Width+o.Width
			if r.fit == o.fit || (r.Angle() == 0) != (o.Angle() == 0) || !sameShape(r, o) {
				return false
			}
			if r.Angle() == 0 {
				return math.Abs(r.Growth()-o.Growth()) < widths/3
			}
			alike := max(r.Width, o.Width) < 4*min(r.Width, o.Width)+r.resolution+o.resolution
			if r.Wanders && o.Wanders {
				widths *= 2
			}
			return apart < widths+3*(r.AngleError+o.AngleError)+min(r.resolution, o.resolution)/2 && (alike || r.Width > o.Width && r.Size < o.Size/2 || random(r) && random(o))
		}
		if whole {
			piece := func(o reading) bool {
				return !o.Steady && o.Kind != estimator.Resonance && o.Size < 0.9*r.Size && math.Abs(r.Angle()-o.Angle()) < 2*r.Width
			}
			kept = slices.DeleteFunc(kept, piece)
		}
		// A piece of a wandering line has small errors, and little of its power.
		if i := slices.IndexFunc(kept, same); i < 0 {
			kept = append(kept, r)
		} else if random(kept[i]) && kept[i].Size < 0.85*r.Size && (kept[i].record != nil || kept[i].Wanders) {
			kept[i] = r
		}
	}
	sortBySize(kept)
	return kept
}

// sameShape reports whether two modes lie in much the same components.
func sameShape(a, b reading) bool {
	var product complex128
	for c, z := range a.Amplitudes {
		product += z * cmplx.Conj(b.Amplitudes[c])
	}
	return 2*cmplx.Abs(product) >= a.Size*b.Size
}

// random reports whether a mode loses its phase.
func random(r reading) bool { return r.Kind == estimator.Resonance || r.Wanders }

func sortBySize(all []reading) {
	slices.SortStableFunc(all, func(a, b reading) int { return cmp.Compare(b.Size, a.Size) })
}

// An entry is one angle of some node's averages.
type entry struct {
	node  *node
	index int
}

// readAverages fits a band's averages, or those of the root and the stages below it as one
// spectrum, in which a resonance may straddle two. It leaves out what known modes fill.
func (t *tree) readAverages(f fitter, top *node, first float64, known []reading, slowest *record) ([]reading, func(float64) []float64) {
	a := &whittle.Averages{Whole: &whittle.Periodogram{Power: make([][]float64, t.components)}, Bin: math.Inf(1)}
	var nodes []*node
	for n := top; n != nil && n.averages != nil && len(n.partsFrom(first)) > 0; n = n.children[0] {
		nodes = append(nodes, n)
	}
	if len(nodes) == 0 {
		return nil, nil
	}
	var entries []entry
	pieces := len(top.partsFrom(first))
	for range pieces {
		a.Parts = append(a.Parts, &whittle.Periodogram{Power: make([][]float64, t.components)})
	}
	for depth, n := range slices.Backward(nodes) {
		length, factor, parts := n.averages.length, n.path.factor()/top.path.factor(), n.partsFrom(first)
		low, high := n.path.owned()
		if n.path.bands() > 0 {
			low, high = low-1, high+1
		} else if depth+1 < len(nodes) {
			low = 1
		}
		// The window spreads the trend over the first entries.
		from, to, bin := max(low*length/(2*zones), 3), high*length/(2*zones), 2*math.Pi/float64(length)/factor
		add := func(p *whittle.Periodogram, parts []part) [][]float64 {
			powers, count := mean(parts)
			for k := from; k < to; k++ {
				p.Angle, p.Count, p.Smear = append(p.Angle, bin*float64(k+1)), append(p.Count, count), append(p.Smear, windowVariance*bin*bin)
				for c, x := range powers {
					p.Power[c] = append(p.Power[c], x[k]*factor)
				}
			}
			return powers
		}
		powers := add(a.Whole, parts)
		for i, p := range a.Parts {
			add(p, parts[i*len(parts)/pieces:max((i+1)*len(parts)/pieces, i*len(parts)/pieces+1)])
			if share := float64(len(parts)) / float64(pieces); share < 1 {
				for k := len(p.Count) - to + from; k < len(p.Count); k++ {
					p.Count[k] *= share
				}
			}
		}
		n.exclude(a.Whole.Count[len(entries):], from, powers, known)
		for k := from; k < to; k++ {
			entries = append(entries, entry{n, k})
		}
		a.Bin = min(a.Bin, bin)
	}
	parts := top.partsFrom(first)
	for _, p := range parts {
		a.Samples += float64(p.segments) * float64(top.averages.length) / overlap
	}
	if top == t.root && 4*a.Samples < float64(slowest.count)*slowest.path.factor() {
		return nil, nil
	}
	a.Cross = func(c, d, i int) complex128 {
		if c == d {
			return complex(a.Whole.Power[c][i], 0)
		}
		n := entries[i].node
		return scaled(n.averages.product(c, d, entries[i].index), n.path.factor()/top.path.factor())
	}
	for c, x := range a.Whole.Power {
		// The window's far side lobes are at about this share of the highest peak.
		a.Rounding = append(a.Rounding, f.rounding[c]/top.path.factor()+1e-20*slices.Max(x)+1e-300)
	}
	r := &record{path: top.path, scales: slices.Repeat([]float64{1}, t.components), starts: []int64{0}, offsets: []int{0}, count: top.averages.length}
	r.Fit = whittle.FitAverages(a, f.tolerance*imag(top.path.pole(complex(0, math.Pi/2)))*top.path.factor()/(math.Pi/2))
	var readings []reading
	for _, m := range r.readings() {
		i, _ := slices.BinarySearch(a.Whole.Angle, top.path.angle(m.Angle()))
		bin := 2 * math.Pi / float64(entries[min(i, len(entries)-1)].node.averages.length) / entries[min(i, len(entries)-1)].node.path.factor()
		m.record, m.resolution = nil, bin
		if m.Width < whittle.Resolved*bin { // it is only known to be somewhere in the entry, and no wider
			m.AngleError, m.GrowthError, m.Half = max(m.AngleError, bin/4), max(m.GrowthError, m.Width/2), estimator.Reading{}
		}
		readings = append(readings, m)
	}
	if r.Continuum == nil {
		return readings, func(float64) []float64 { return a.Rounding }
	}
	return readings, r.Continuum
}

// partsFrom returns the parts of a node's averages whose middle is after a step.
func (n *node) partsFrom(step float64) []part {
	parts := slices.Clone(n.averages.parts)
	for len(parts) > 0 && step > 0 && n.path.step(float64(parts[0].first)+float64(parts[0].end-parts[0].first)/8) < step {
		parts = parts[1:]
	}
	// A last part that is still short counts with the one before it.
	if k := len(parts) - 1; k > 0 && 2*parts[k].segments < parts[k-1].segments {
		powers, count := mean(parts[k-1:])
		for _, x := range powers {
			for i := range x {
				x[i] *= count * overlap
			}
		}
		parts = append(parts[:k-1], part{parts[k-1].first, parts[k].end, int64(count * overlap), powers})
	}
	return parts
}

// exclude sets to zero the counts, of a node's entries from the first-th on, in which a known
// mode that noise does not drive stands out.
func (n *node) exclude(counts []float64, first int, powers [][]float64, known []reading) {
	// The window's main lobe has this half-width, and its side lobes are under sideLobe/entries¹⁰.
	const mainLobe, sideLobe, tolerated = 3.5, 3.6, 0.03
	length := n.averages.length
	bin := 2 * math.Pi / float64(length)
	for _, r := range known {
		centre, width := n.path.angle(r.Angle())/bin-1, r.Width*n.path.factor()/bin
		if random(r) && width > whittle.Resolved/2 || centre < -block || centre > float64(length/2+block) {
			continue
		}
		reach := 0.0
		for c, x := range powers {
			from := max(min(int(centre)-2*block, len(x)-4*block), 0)
			level := stats.Median(slices.Clone(x[from:from+4*block])) + 1e-300
			height := power(r.Amplitudes[c]) * lineHeight(length) / (1 + width) / (tolerated * level)
			if r.Kind == estimator.Transient && r.Growth() < 0 { // the averages begin after it has faded
				height = min(height, x[max(min(int(centre), len(x)-1), 0)]/(tolerated*level))
			}
			if height > 1 {
				reach = max(reach, max(mainLobe, math.Pow(sideLobe*height, 0.1))*(1+width/2))
			}
		}
		for k := max(int(math.Ceil(centre-reach)), first); float64(k) < centre+reach && k < first+len(counts); k++ {
			counts[k-first] = 0
		}
	}
}
