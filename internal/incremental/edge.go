package incremental

// An edge is the start or the end of a run. Moving every column on by one
// stride takes a start's term out of G and brings an end's term in.
type edge struct {
	step    int64 // sets the term's weight and time
	start   bool
	samples []float64 // the head or tail of some block sums
}

func (l *layout) headOf(s *blockSums) edge { return edge{s.first.step - int64(l.Stride), true, s.head} }
func (l *layout) tailOf(s *blockSums) edge { return edge{s.last.step, false, s.tail} }

// A term is an edge in the scale of its block sums. It adds factor·values·valuesᵀ to
// the recurrence of G, and plain·values and timed·values to that of the moments.
type term struct {
	values               vector
	factor, plain, timed dd
}

// termAt returns the term of e, for sums that count from the step origin.
func (l *layout) termAt(s *blockSums, e edge, origin int64) term {
	age := origin - e.step
	w, skip := l.weightAt(age), l.Stride-1
	t := term{values: newVector(l.Channels * l.edge), factor: w.mantissa}
	if e.start {
		t.factor, skip = t.factor.Neg(), 0
	}
	t.plain = shifted(t.factor, w.quarters)
	t.timed = t.plain.Mul(exactly(-age))
	for c, level := range s.levels {
		if level > silent && l.edge > 0 {
			shiftAll(t.values.hi[c*l.edge:], e.samples[c*l.Delays+skip:][:l.edge], w.quarters-exponentOf(level))
		}
	}
	return t
}

// addRow adds row i of the term's products to dst, from the diagonal on.
func (t *term) addRow(dst vector, i int) {
	dst.add(t.factor.MulFloat(t.values.hi[i]), t.values.part(i, dst.len()))
}

func (t *term) addMoments(dst moments) {
	dst.plain.add(t.plain, t.values)
	dst.timed.add(t.timed, t.values)
}

// folded is the sum of many edges' terms.
type folded struct {
	products vector // a packed upper triangle
	moments  moments
}

func (l *layout) newFolded() *folded {
	n := l.Channels * l.edge
	return &folded{newVector(l.triangleAt(n)), newMoments(n)}
}

// row returns row i of the triangle, from the diagonal on.
func (l *layout) row(f *folded, i int) vector {
	return f.products.part(l.triangleAt(i), l.Channels*l.edge-i)
}

// maxEdges is how many listed edges weigh as much as a triangle. Each is n
// samples a channel and a header of five words.
func (l *layout) maxEdges() int {
	n := l.Channels * l.edge
	return n * (n + 5) / (l.Channels*l.Delays + 10)
}

// foldEdges adds other, which may be nil, to the folded edges of s, and folds
// the listed ones if that saves memory.
func (l *layout) foldEdges(s *blockSums, other *folded) {
	if s.folded == nil {
		if other == nil && len(s.edges) <= l.maxEdges() {
			return
		}
		s.folded = l.newFolded()
	}
	if other != nil {
		s.folded.products.add(one, other.products)
		s.folded.moments.add(other.moments)
	}
	for _, e := range s.edges {
		t := l.termAt(s, e, s.last.step)
		t.addMoments(s.folded.moments)
		for i := range t.values.len() {
			t.addRow(l.row(s.folded, i), i)
		}
	}
	s.edges = nil
}

func (l *layout) rebaseFolded(f *folded, r *rebasing) {
	r.moveMoments(f.moments)
	if r.same {
		f.products.scale(r.weight.times(0))
		return
	}
	for i := range l.Channels * l.edge {
		row, a := l.row(f, i), i/l.edge
		for b := a; b < l.Channels; b++ {
			from := max(b*l.edge, i)
			row.part(from-i, (b+1)*l.edge-from).scale(r.product(a, b))
		}
	}
}
