// Package whittle fits one generative model to a record, by Whittle's likelihood.
//
// The record's DFT is taken for Gaussian, bin by bin. Its mean is a polynomial trend
// and a sum of exponentials, steady, decaying or growing, whose DFT is known exactly.
// Its variance is a smooth background and a peak for each resonance that noise drives.
// A matched filter, a scan of the periodogram and Hankel-DMD propose terms; a term, a
// change of its kind, an impact, a step, a bad reading or a later start is accepted if
// it gains more likelihood than its price. docs/auto.md explains the model.
//
// Time is counted in samples, and frequency in radians a sample.
package whittle

import (
	"math"
	"slices"
)

// A Series is a record on a regular clock, in channels of about unit deviation.
type Series struct {
	// Values has one slice a channel.
	Values [][]float64
	// Missing lists, in order, the samples whose values are not known.
	Missing []int
	// Runs lists the samples after the first at which another trajectory starts.
	Runs []int
	// Rounding is each channel's variance from rounding, below which nothing is signal.
	Rounding []float64
	// Faint is each channel's amplitude under which a line may be rounding too, unless noise
	// has dithered it.
	Faint []float64

	// Low and High bound the angles whose modes are wanted. What lies outside is modelled, but
	// not closely. A High of 0 wants all.
	Low, High float64

	// What the search for events has set apart.
	impacts, steps, bad []int
	// blows are the impacts that only start a blanked segment.
	blows []int
	// badPrice is that of each bad reading, and blowPrice that of all blows.
	badPrice, blowPrice float64
	// gain scales each sample's innovation; it is nil where the noise is steady.
	gain   []float64
	effort *effort
	// passedOver is the number of channels that were left out as white.
	passedOver float64
}

const (
	// MinSegment is the fewest samples in a run, or between impacts.
	MinSegment = 12
	// MaxSegments bounds the runs and impacts together, and with them the work of a solve.
	MaxSegments = 48
	// MinSamples is the fewest in a series.
	MinSamples = 32
)

// Len returns the number of samples, missing ones included.
func (s *Series) Len() int { return len(s.Values[0]) }

// wanted returns the band whose modes are.
func (s *Series) wanted() band {
	if s.High == 0 {
		return everywhere
	}
	return band{s.Low, s.High}
}

// runEdges returns the start of each run, and the end of the last.
func (s *Series) runEdges() []int { return slices.Concat([]int{0}, s.Runs, []int{s.Len()}) }

// shortestRun returns the length of the shortest run.
func (s *Series) shortestRun() int {
	edges, n := s.runEdges(), math.MaxInt
	for i := range edges[1:] {
		n = min(n, edges[i+1]-edges[i])
	}
	return n
}

// part returns the samples of each run from its from-th up to its to-th.
func (s *Series) part(from, to int) *Series {
	out := &Series{Values: make([][]float64, len(s.Values)), Rounding: s.Rounding, Faint: s.Faint, Low: s.Low, High: s.High, badPrice: s.badPrice, effort: s.effort, passedOver: s.passedOver}
	edges := s.runEdges()
	for i, start := range edges[:len(edges)-1] {
		a, b, at := start+from, start+min(to, edges[i+1]-start), out.Len()
		if at > 0 {
			out.Runs = append(out.Runs, at)
		}
		for c, x := range s.Values {
			out.Values[c] = append(out.Values[c], x[a:b]...)
		}
		if s.gain != nil {
			out.gain = append(out.gain, s.gain[a:b]...)
		}
		carry := func(dst *[]int, times []int, margin int) {
			for _, t := range times {
				if t >= a+margin && t < b-margin {
					*dst = append(*dst, t-a+at)
				}
			}
		}
		carry(&out.Missing, s.Missing, 0)
		carry(&out.bad, s.bad, 0)
		carry(&out.impacts, s.impacts, MinSegment)
		carry(&out.blows, s.blows, MinSegment)
		carry(&out.steps, s.steps, 1)
	}
	out.blowPrice = s.blowPrice * float64(len(out.blows)) / float64(max(len(s.blows), 1))
	return out
}

// union returns the sorted samples that are in any of the lists.
func union(lists ...[]int) []int {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.Compact(all)
}
