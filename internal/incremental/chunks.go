package incremental

import "slices"

// expire drops the chunks that are forgotten once the sample at step now is in.
func (a *Accumulator) expire(now int64) {
	l := a.layout
	a.chunks = slices.DeleteFunc(a.chunks, func(s *blockSums) bool {
		return l.Window > 0 && float64(now-s.first.step) >= l.Window ||
			l.HalfLife > 0 && float64(now-int64(l.Delays)-s.last.step) > keptHalfLives*l.HalfLife
	})
}

// makeRoom merges chunks, if it must, so that there is room for one more.
func (a *Accumulator) makeRoom() {
	l := a.layout
	if len(a.chunks) < l.Chunks {
		return
	}
	span := func(i int) int64 { return a.chunks[i+1].last.step - a.chunks[i].first.step }
	if a.length <= (l.span-1)/int64(l.Stride) {
		a.length *= 2
		for i := 0; i+1 < len(a.chunks); i++ {
			if a.chunks[i].rows+a.chunks[i+1].rows <= a.length && span(i) < l.span {
				a.merge(i)
			}
		}
		if len(a.chunks) < l.Chunks {
			return
		}
	}
	// Chunks are as long as forgetting allows. The far past joins the first chunk;
	// if there is none yet, the closest pair merges.
	best := 0
	if l.Window > 0 || float64(a.next.step-a.chunks[1].first.step) < (resolvedHalfLives-1)*l.HalfLife {
		for i := range len(a.chunks) - 1 {
			if span(i) < span(best) {
				best = i
			}
		}
	}
	a.merge(best)
}

// merge joins chunk i and the next.
func (a *Accumulator) merge(i int) {
	s := a.chunks[i].clone()
	a.layout.absorb(s, a.chunks[i+1])
	a.chunks = slices.Replace(a.chunks, i, i+2, s)
}
