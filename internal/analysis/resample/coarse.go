package resample

import (
	"math"
	"slices"
)

// This file recognises times that are coarser than their samples' spacing needs.

// tracking is the share of a rounded time's disagreement with the step that is believed.
const tracking = 1.0 / 8

// inTicks returns the regular line of rows that share their times a few at once, as
// when a host stamps them on arrival, and how it fares. advances are sorted.
func (l line) inTicks(pieces []rows, advances []float64, widest float64) (line, rehearsal, bool) {
	var span, ties, steps float64
	tick := advances[len(advances)*49/50]
	for _, p := range pieces {
		for i := 1; i < p.len(); i++ {
			if advance := p.times[i] - p.times[i-1]; advance <= 2*tick {
				span, steps = span+advance, steps+1
			}
			if p.times[i] == p.times[i-1] {
				ties++
			}
		}
	}
	if ties < minRegular || 20*ties < steps || span < steps*MinStep || duplicated(pieces) {
		return l, rehearsal{}, false
	}
	// The narrowest doubt that explains the times leaves the most holes in sight.
	var best line
	var fared rehearsal
	for _, width := range [...]float64{1.05, 1.5, 2.5} {
		ticked := l
		ticked.digits.tick = width * tick
		if ticked.estimate(pieces, span/steps, true); ticked.weight == 0 {
			continue
		}
		if r := rehearse(ticked, pieces, widest); r.regular >= 1.5*r.uneven && (best.weight == 0 || 2*r.faults < fared.faults) {
			best, fared = ticked, r
		}
	}
	return best, fared, best.weight > 0
}

// roundedStep returns the step of a clock that advances by some whole number of its last
// digit or by one more, and how many of the advances are neither. all are sorted.
func (l *line) roundedStep(pieces []rows, all []float64) (step float64, others int) {
	median := all[len(all)/2]
	q := math.Pow10(-l.digits.decimals)
	within := func(low float64) []float64 {
		from, _ := slices.BinarySearch(all, low-q/4)
		to, _ := slices.BinarySearch(all, low+q+q/4)
		return all[from:to]
	}
	pair := within(median)
	if below := within(median - q); len(below) > len(pair) {
		pair = below
	}
	if len(pair) < minRegular || 10*len(pair) < 9*len(all) || pair[len(pair)-1]-pair[0] < q/2 || q < median/100 {
		return 0, 0
	}
	step, _ = moments(pair)
	rarer := pair[0]
	if step < pair[0]+q/2 {
		rarer = pair[len(pair)-1]
	}
	// Rounding spreads the rarer advance out, where a change of step has it in one place.
	// If the longer could be a lost row, it must also come evenly, and the values not leap.
	spacings := spacingsOf(pieces, rarer, q/4)
	if len(spacings) < 2 || slices.Sorted(slices.Values(spacings))[len(spacings)/2] < 2 {
		return 0, 0
	}
	if mean, deviation := moments(spacings); pair[0] < 1.5*q && (deviation > mean/3 || leaps(pieces, q)) {
		return 0, 0
	}
	return step, len(all) - len(pair)
}

// spacingsOf returns how many rows lie from each advance of some length to the next.
func spacingsOf(pieces []rows, advance, within float64) []float64 {
	var spacings []float64
	for _, p := range pieces {
		last := 0
		for i := 1; i < p.len(); i++ {
			if math.Abs(p.times[i]-p.times[i-1]-advance) > within {
				continue
			}
			if last > 0 {
				spacings = append(spacings, float64(i-last))
			}
			last = i
		}
	}
	return spacings
}

// smooth returns the position of a row whose rounded time gives it p. Of the positions
// that round so, it leans to the one that is a step from the last.
func (l *line) smooth(p float64) float64 {
	reach, expected := math.Pow10(-l.digits.decimals)/l.step/2, l.last+1
	if math.Abs(p-expected) > 2*reach {
		return p
	}
	return max(p-1.25*reach, min(expected+float64(tracking*(p-expected)), p+1.25*reach))
}
