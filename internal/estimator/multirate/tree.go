package multirate

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/estimator/whittle"
)

// The sizes of a node, in its own samples.
const (
	// A leaf opens when it has this many, and each of its children starts with a half or a
	// quarter of them. The filters cost a band 72 of them.
	stageCapacity, bandCapacity = 8192, 2048
	// The lengths of the periodograms that are averaged.
	topSegment, stageSegment, bandSegment = 4096, 1024, 512
	// hop is how many a node passes on at a time.
	hop = 128
	// minDepth is the fewest bands from a stage to one that is kept. Wider ones would hold the
	// stage's trend.
	minDepth = 3
	// maxDepth bounds a path. It is reached after some 1e13 samples.
	maxDepth = 32
)

// A node is the stream in one band, at one rate. It starts as a leaf, which keeps all its
// samples. When they are too many it opens: it passes them on to children, and keeps of them
// only what those will not hold.
type node struct {
	path    path
	samples retained.Samples
	// taken counts the samples. passed is the index up to which an open node has passed them on.
	taken, passed int64
	open          bool
	children      [zones]*node
	// head has the first samples, where a decay may live.
	head *retained.Samples
	// averages has the periodograms, and scanAt is the count at which to look for new peaks.
	averages *averages
	scanAt   int64
}

// A tree is the nodes of one stream.
type tree struct {
	root       *node
	components int
	horizon    float64 // in steps
	scratch    []float64
}

func newTree(components int, horizon float64) *tree {
	t := &tree{components: components, horizon: horizon}
	t.root = t.newNode(nil)
	return t
}

func (t *tree) newNode(p path) *node {
	return &node{path: p, samples: retained.New(t.components, p.capacity())}
}

func (p path) capacity() int {
	if p.bands() > 0 {
		return bandCapacity
	}
	return stageCapacity
}

func (p path) segment() int {
	switch {
	case len(p) == 0:
		return topSegment
	case p.bands() == 0:
		return stageSegment
	}
	return bandSegment
}

// treeBytes returns the most that a tree takes: its stages, and the budget of its bands, which
// those that exist may pass a little as they go on narrowing.
func treeBytes(components int) int64 {
	const stages = 10
	perStage := averagesBytes(components, stageSegment) + 12*int64(components)*(stageCapacity/4+stageSegment+hop)
	top := averagesBytes(components, topSegment) + 12*int64(components)*int64(capacity(components)/4+topSegment+hop+stageCapacity)
	return top + stages*perStage + 9*bandBudget(components)/8
}

// bandBudget is the bytes within which bands may be added: some 70 in one channel.
func bandBudget(components int) int64 { return 7 << 19 * int64(min(components, 4+components/4)) }

// bytes returns about what a node's bands take, and its own samples if it is one. A leaf counts
// for what it may take when it opens.
func (t *tree) bytes(n *node) (size int64) {
	if n.path.bands() > 0 {
		size = 8 * int64(t.components*n.samples.Limit())
		if n.head != nil {
			size += 8 * int64(t.components*bandCapacity)
		}
		if n.averages != nil || !n.open {
			size += averagesBytes(t.components, bandSegment)
		}
	}
	for _, child := range n.children {
		if child != nil {
			size += t.bytes(child)
		}
	}
	return size
}

// each calls visit on every node, parents first.
func (n *node) each(visit func(*node)) {
	visit(n)
	for _, child := range n.children {
		if child != nil {
			child.each(visit)
		}
	}
}

// add gives a node samples.
func (t *tree) add(n *node, r retained.Run) {
	for from := r.First; from < r.End(); {
		if !n.open {
			// A leaf that spans the horizon need only forget.
			room := int64(n.samples.Limit()) - n.taken
			if float64(n.samples.Limit())*n.path.factor() >= t.horizon || len(n.path) == maxDepth {
				room = r.End() - from
			}
			if room <= 0 {
				t.open(n, n.samples.Since(0))
				continue
			}
			end := min(r.End(), from+room)
			n.samples.Add(r.Between(from, end))
			n.taken, from = n.taken+end-from, end
			continue
		}
		if n.taken > 0 {
			if last := n.samples.Newest(); last.End() < from || last.Trajectory != r.Trajectory {
				t.bridge(n, last, r.Between(from, from))
			}
		}
		size := max(hop, int64(n.path.segment()/overlap)*min(int64(n.samples.Limit()/n.path.segment()), 1))
		end := min(r.End(), (from/size+1)*size)
		n.samples.Add(r.Between(from, end))
		if n.taken, from = n.taken+end-from, end; end%size == 0 {
			t.passOn(n)
		}
	}
}

// bridge ends a node's run, before the empty run next. It predicts across a short gap, which
// would otherwise cost each descendant the length of its filter. A long one is short in some
// descendant.
func (t *tree) bridge(n *node, last, next retained.Run) {
	t.passOn(n)
	gap := next.First - last.End()
	if last = n.samples.Newest(); last.Trajectory != next.Trajectory || gap > hop || int64(last.Len()) < max(gap, whittle.MinSamples) {
		return
	}
	filled := retained.Run{First: last.End(), Trajectory: last.Trajectory}
	for _, x := range last.Values {
		filled.Values = append(filled.Values, predicted(x[max(len(x)-4*hop, 0):], int(gap)))
	}
	t.add(n, filled)
}

// passOn gives an open node's fresh samples to its children and to its averages.
func (t *tree) passOn(n *node) {
	if n.taken == 0 {
		return
	}
	r := n.samples.Newest()
	fresh := max(n.passed, r.First)
	if n.passed = r.End(); fresh == r.End() {
		return
	}
	for zone, child := range n.children {
		if child == nil {
			continue
		}
		// The outputs whose last input is fresh, and whose first is in this run.
		f := &filters[zone]
		factor := int64(f.factor)
		first, end := (max(fresh-f.taps()+1, r.First)+factor-1)/factor, (r.End()-f.taps()+factor)/factor
		if first >= end {
			continue
		}
		count := int(end - first)
		out := retained.Run{First: first, Trajectory: r.Trajectory, Values: slices.Collect(slices.Chunk(make([]float64, count*t.components), count))}
		t.scratch = slices.Grow(t.scratch[:0], count)
		for c, x := range r.Values {
			f.apply(out.Values[c], x[factor*first-r.First:], t.scratch, first)
		}
		t.add(child, out)
	}
	if n.averages == nil {
		return
	}
	if length := int64(n.path.segment()); r.End()%(length/overlap) == 0 && int64(r.Len()) >= length {
		n.averages.add(r.Between(r.End()-length, r.End()), t.horizon/n.path.factor())
	}
	if n.taken >= n.scanAt && len(n.averages.parts) > 0 {
		n.scanAt = n.taken + min(n.taken/8, int64(min(t.horizon/n.path.factor(), 1<<62)/8))
		for _, angle := range n.averages.peaks() {
			t.follow(n, angle)
		}
	}
}

// open makes children for the sharp peaks in a leaf's samples, and passes those on.
func (t *tree) open(n *node, runs []retained.Run) {
	found, stage := scan(runs, n.path), n.path.bands() == 0
	n.open, n.taken, n.passed, n.scanAt = true, 0, 0, 2*int64(retained.Count(runs))
	n.samples = retained.New(t.components, hop+bandTaps)
	if stage {
		n.children[0] = t.newNode(append(slices.Clone(n.path), 0))
		n.scanAt /= 2
	}
	for _, angle := range found.peaks {
		t.follow(n, angle)
	}
	last, room := n.children == [zones]*node{}, t.bytes(t.root) < bandBudget(t.components)
	if stage || last || found.early && room {
		length := n.path.capacity()
		if stage {
			length = retained.Count(runs) / 4
		}
		head := retained.New(t.components, length)
		for _, r := range runs {
			head.Add(r.Between(r.First, r.First+int64(min(r.Len(), length-head.Len()))))
		}
		n.head = &head
	}
	if stage || last || found.broad && room {
		n.averages = &averages{length: n.path.segment()}
		n.samples = retained.New(t.components, n.path.segment()+stageTaps)
	}
	for _, r := range runs {
		t.add(n, r)
	}
}

// follow sees to it that a band below an open node holds one of its angles, if the node
// answers for that and the budget allows.
func (t *tree) follow(n *node, angle float64) {
	low, high := n.path.owned()
	zone := min(int(angle/zoneWidth), zones-1)
	if zone < max(low, 1) || zone >= high {
		return
	}
	child := n.children[zone]
	if child == nil {
		// An open band may always go on in one child, which takes the place of its samples.
		if (n.path.bands() == 0 || n.children != [zones]*node{}) && !t.makeRoom() {
			return
		}
		child = t.newNode(append(slices.Clone(n.path), zone))
		if child.path.bands() < minDepth {
			child.open, child.samples = true, retained.New(t.components, hop+bandTaps)
		}
		n.children[zone] = child
	}
	if child.open {
		t.follow(child, 2*(angle-filters[zone].centre)+math.Pi/2)
	}
}

// makeRoom reports whether the budget allows another band. If it does not, and the stream
// forgets, the leaves whose peaks have gone are dropped first.
func (t *tree) makeRoom() bool {
	fits := func() bool { return t.bytes(t.root) < bandBudget(t.components) }
	if fits() || math.IsInf(t.horizon, 1) {
		return fits()
	}
	var prune func(n *node) bool
	prune = func(n *node) (gone bool) {
		had := n.children != [zones]*node{}
		for zone, child := range n.children {
			if child != nil && prune(child) {
				n.children[zone] = nil
			}
		}
		if n.path.bands() == 0 {
			return false
		}
		if n.open {
			return had && n.averages == nil && n.children == [zones]*node{}
		}
		return n.taken > int64(n.samples.Limit()) && len(scan(n.samples.Since(0), n.path).peaks) == 0
	}
	prune(t.root)
	return fits()
}

// flush passes on all that the nodes hold back.
func (t *tree) flush() {
	t.root.each(func(n *node) {
		if n.open {
			n.scanAt = math.MaxInt64
			t.passOn(n)
		}
	})
}

func (t *tree) clone() *tree {
	return &tree{root: t.root.clone(), components: t.components, horizon: t.horizon}
}

func (n *node) clone() *node {
	if n == nil {
		return nil
	}
	c := *n
	c.samples, c.averages = n.samples.Clone(), n.averages.clone()
	for zone, child := range n.children {
		c.children[zone] = child.clone()
	}
	return &c
}
