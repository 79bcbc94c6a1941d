package hankel

import (
	"math"
	"math/cmplx"
)

// phases holds every mode's value at both ends of some spans of the record.
type phases []ends

type ends struct {
	first, last []complex128
	steps       float64
}

// phases cuts the record into spans of whole chunks, each on one trajectory and so
// long that its first and last rows have no sample in common.
func (f *fit) phases() phases {
	var p phases
	chunks, n := f.record.Chunks[f.firstChunk():], int64(f.config.longest())
	for from, to := 0, 0; to < len(chunks); to++ {
		first, last := &chunks[from], &chunks[to]
		steps := last.Last - first.First + 1 - n
		switch {
		case first.FirstTrajectory != last.LastTrajectory:
			from = to + 1
		case to == len(chunks)-1 && len(p) > 0 && float64(steps) < p[len(p)-1].steps/2:
			// The last chunk has only just begun.
		case steps >= n:
			p = append(p, ends{f.evaluate(first.Head), f.evaluate(last.Tail), float64(steps)})
			from = to + 1
		}
	}
	return p
}

// coherence returns how alike the line's changes over the spans are, from 0 to 1,
// or −1 if there are too few. slip is the angle a step by which it outruns λ.
func (p phases) coherence(l *line) (coherence, slip float64) {
	if len(p) < minChunks-1 {
		return -1, 0
	}
	var sum complex128
	var power, steps float64
	for _, c := range p {
		a, b := c.first[l.place], c.last[l.place]
		sum += b * cmplx.Conj(a) * cmplx.Rect(1, -l.Angle()*c.steps)
		power += (square(a) + square(b)) / 2
		steps += c.steps
	}
	if !(power > 0 && power <= math.MaxFloat64) {
		return 0, 0
	}
	return cmplx.Abs(sum) / power, cmplx.Phase(sum) * float64(len(p)) / steps
}

func square(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
