package resample

import (
	"math"
	"sort"
	"sync"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

const (
	// lowPassReach is half the length of the filter, in steps.
	lowPassReach = 16
	// fine is the most points a step at which the filter reads its input.
	fine = 16
	// dense is the count of nodes a step from which the filter applies.
	dense = 1.5
)

// lowPassTaps is half of a sinc under a Kaiser window, at fine points a step. It
// is flat to 1e-5 up to 0.4 cycles a step, and as far down from 0.6 on.
var lowPassTaps = sync.OnceValue(func() []float64 {
	const beta = 10
	taps := make([]float64, lowPassReach*fine)
	taps[0] = 1
	for j := 1; j < len(taps); j++ {
		x, edge := math.Pi*float64(j)/fine, float64(j)/float64(len(taps))
		taps[j] = math.Sin(x) / x * dsp.BesselI0(beta*math.Sqrt(1-float64(edge*edge))) / dsp.BesselI0(beta)
	}
	return taps
})

// A lowPass filters the polynomial through dense nodes, so that what is too fast
// for the grid does not come out as an alias. It serves one call of emit.
type lowPass struct {
	// stride is the distance between the points that it reads, in fine points.
	stride int
	// points caches the polynomial at the fine points from position origin on.
	origin float64
	points [][]float64
	store  []float64
}

// applies reports whether the nodes are dense and unbroken all around the next
// step, which lies just before node i.
func (f *lowPass) applies(r *resampler, i int) bool {
	at := r.nodes.times
	if half := int(dense * lowPassReach); i < half || i+half >= len(at) || at[i+half]-at[i-half] > 2*lowPassReach {
		return false
	}
	from, to := sort.SearchFloat64s(at, r.next-lowPassReach), sort.SearchFloat64s(at, r.next+lowPassReach)
	if from == 0 || to == len(at) {
		return false
	}
	for j := from; j <= to; j++ {
		if at[j]-at[j-1] > 1.5 && r.gapBefore(j) {
			return false
		}
	}
	// The points must be dense enough that nothing the nodes hold aliases among them.
	for f.stride = fine / 2; f.stride > 1 && float64(fine/f.stride) < float64(to-from)/(4*lowPassReach)+1; {
		f.stride /= 2
	}
	return true
}

// apply appends the filtered row at the next step.
func (f *lowPass) apply(out []float64, r *resampler) []float64 {
	taps := lowPassTaps()
	if f.points == nil || (r.next-f.origin)*fine > float64(len(f.points)) {
		f.origin, f.points = r.next-lowPassReach, nil
	}
	middle := int(r.next-f.origin) * fine
	for len(f.points) < middle+len(taps) {
		f.points = append(f.points, nil)
	}
	point := func(j int) []float64 {
		if f.points[j] == nil {
			x := f.origin + float64(j)/fine
			f.store = r.interpolate(f.store, x, sort.SearchFloat64s(r.nodes.times, x))
			f.points[j] = f.store[len(f.store)-r.nodes.width:]
		}
		return f.points[j]
	}
	base := point(middle)
	out = append(out, make([]float64, len(base))...)
	sums := out[len(out)-len(base):]
	for j := f.stride; j < len(taps); j += f.stride {
		before, after := point(middle-j), point(middle+j)
		for c, b := range base {
			sums[c] += float64(taps[j] * ((before[c] - b) + (after[c] - b)))
		}
	}
	for c, b := range base {
		sums[c] = max(-MaxValue, min(b+sums[c]/float64(fine/f.stride), MaxValue))
	}
	return out
}
