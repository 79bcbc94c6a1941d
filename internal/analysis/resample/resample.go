package resample

import (
	"math"
	"slices"
	"sort"
)

const (
	// stencil is the most nodes under one interpolation.
	stencil = 16
	// maxGain bounds the sum of an interpolation's absolute weights, and so what
	// it can make of noise.
	maxGain = 4
	// closest is the least distance between nodes, and widestInterval the most
	// that is interpolated across, both in steps.
	closest        = 1.0 / 16
	widestInterval = 64
	// maxNodes bounds those that wait for later ones.
	maxNodes = (2*lowPassReach+2)/closest + 2*stencil + widestInterval
)

// A resampler gives the grid its samples from nodes at any positions. A node on
// a step is copied. Between nodes it uses the polynomial through the nearest,
// and where they are much denser than the steps it filters out what would alias.
type resampler struct {
	// nodes has positions for times.
	nodes rows
	// holes says of each node that rows are known to be missing before it, and
	// hole of the next.
	holes []bool
	hole  bool
	// next is the position of the next sample.
	next float64
	// used says that some sample was no copy, and decimated that one was filtered.
	used, decimated bool
}

// add takes nodes, with their positions for times. Regular ones are a step
// apart, and follow a hole unless they are one step from the last.
func (r *resampler) add(nodes rows, regular bool, g *grid) {
	at, n := r.nodes.times, nodes.len()
	first := nodes.times[0]
	if regular && len(at) > 0 && first-at[len(at)-1] > 1.5 {
		r.hole = true
	}
	if caughtUp := len(at) == 0 || r.next > at[len(at)-1]; regular && caughtUp && first == math.Floor(first) && first >= r.next {
		if first-r.next > MaxBridge || n >= stencil {
			r.nodes.drop(len(at))
			r.holes = r.holes[:0]
		}
		g.skip(int64(first - r.next))
		g.put(nodes.values)
		r.next = first + float64(n)
		nodes = nodes.slice(max(0, n-stencil), n)
	}
	for i, position := range nodes.times {
		at = r.nodes.times
		switch {
		case slices.ContainsFunc(nodes.row(i), math.IsNaN):
			r.hole = true
		case len(at) == 0 || position-at[len(at)-1] >= closest:
			r.nodes.add(nodes.slice(i, i+1))
			r.holes, r.hole = append(r.holes, r.hole), false
		}
	}
	r.emit(false, g)
}

// finish gives the grid all steps up to the last node, and ends the trajectory.
func (r *resampler) finish(g *grid) {
	r.emit(true, g)
	r.nodes.drop(r.nodes.len())
	r.holes, r.hole, r.next = r.holes[:0], false, 0
}

// gapBefore reports whether samples are missing between nodes i−1 and i.
func (r *resampler) gapBefore(i int) bool {
	at := r.nodes.times
	width := at[i] - at[i-1]
	return width > widestInterval || width > 1.5 && (r.holes[i] || isHole(at, i))
}

// emit gives the grid the steps whose nodes are all there, or will never be.
func (r *resampler) emit(final bool, g *grid) {
	at := r.nodes.times
	var out []float64
	skipTo := func(position float64) {
		g.put(out)
		g.skip(int64(position - r.next))
		out, r.next = out[:0], position
	}
	var filter lowPass
	i := 0 // the first node that is not before the step
	for len(at) > 0 && r.next <= at[len(at)-1] {
		for at[i] < r.next {
			i++
		}
		onNode := at[i] == r.next
		copied := onNode && (i == 0 || at[i]-at[i-1] >= 1)
		if !copied && !final && (len(at) < i+stencil || at[len(at)-stencil] < r.next+lowPassReach) {
			break
		}
		switch {
		case !onNode && (i == 0 || r.gapBefore(i)):
			skipTo(math.Ceil(at[i]))
			continue
		case !copied && filter.applies(r, i):
			out = filter.apply(out, r)
			r.used, r.decimated = true, true
		case onNode:
			out = append(out, r.nodes.row(i)...)
		default:
			out = r.interpolate(out, r.next, i)
			r.used = true
		}
		r.next++
	}
	g.put(out)
	old := sort.SearchFloat64s(at, r.next-lowPassReach) - stencil
	if old > 0 {
		r.nodes.drop(old)
		r.holes = slices.Delete(r.holes, 0, old)
	}
}

// interpolate appends the row at x, which lies after node i−1 and not after node
// i. It takes the polynomial of highest degree whose gain is moderate.
func (r *resampler) interpolate(out []float64, x float64, i int) []float64 {
	at := r.nodes.times
	if at[i] == x {
		return append(out, r.nodes.row(i)...)
	}
	// No polynomial reaches across a long hole.
	from, to := i-1, i+1
	for from > max(0, i-stencil+1) && (at[from]-at[from-1] <= MaxBridge || !r.gapBefore(from)) {
		from--
	}
	for to < min(len(at), i+stencil-1) && (at[to]-at[to-1] <= MaxBridge || !r.gapBefore(to)) {
		to++
	}
	var buffer [stencil]float64
	var weights []float64
	var first int
	for _, n := range [...]int{stencil, 12, 8, 6, 4, 2} {
		n = min(n, to-from)
		first, weights = min(max(i-n/2, from), to-n), buffer[:n]
		if lagrange(weights, at[first:first+n], x) <= maxGain {
			break
		}
	}
	// Differences from one node keep a constant channel constant to the bit.
	width := r.nodes.width
	for c, base := range r.nodes.row(i) {
		var sum float64
		for j, w := range weights {
			sum += float64(w * (r.nodes.values[(first+j)*width+c] - base))
		}
		out = append(out, max(-MaxValue, min(base+sum, MaxValue)))
	}
	return out
}

// lagrange fills in the weights of the nodes' values in their polynomial at x,
// which is no node, and returns the sum of the weights' sizes.
func lagrange(weights, nodes []float64, x float64) float64 {
	all := 1.0
	for j, u := range nodes {
		all *= x - u
		weights[j] = x - u
	}
	for k, v := range nodes {
		for j, u := range nodes[:k] {
			weights[j] *= u - v
		}
		for j := k + 1; j < len(nodes); j++ {
			weights[j] *= nodes[j] - v
		}
	}
	var gain float64
	for j, w := range weights {
		weights[j] = all / w
		gain += math.Abs(weights[j])
	}
	return gain
}
