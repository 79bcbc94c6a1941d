package incremental

import (
	"slices"
	"sync"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// A summer is the working memory for the sums of one block. Summers and their
// scratch belong to whoever is summing, so an Accumulator at rest holds neither.
type summer struct {
	// phases are the polyphase components: for each channel and lead, every
	// stride-th sample from it on.
	phases [][]float64
	spare  [][]float64 // backs the phases that are not the samples themselves

	route       route
	correlation dsp.Correlation
	auto        dsp.Autocorrelation
	lagged      []dsp.Operand // of each phase
}

// scratch is the memory that one core needs to sum leading columns.
type scratch struct {
	weighted, strided vector
	leading           dsp.Operand
}

var (
	summers   = sync.Pool{New: func() any { return new(summer) }}
	scratches = sync.Pool{New: func() any { return new(scratch) }}
)

// A route is a way to the lag sums of a block.
type route int

const (
	direct route = iota
	byCorrelation
	byAutocorrelation
)

// choose sets the quickest route, and returns its cost in direct products. It depends on the
// block's shape alone.
func (u *summer) choose(l *layout, rows int) (cost float64) {
	u.route, cost = direct, float64(rows)*float64(len(u.phases))*float64(l.order)
	u.correlation = dsp.NewCorrelation(rows, l.Delays/l.Stride+1, len(u.phases))
	directCost := cost
	if l.HalfLife > 0 {
		directCost *= 2 // for the low parts of the weighted samples
	}
	if u.correlation.Cost() < directCost {
		u.route, cost = byCorrelation, u.correlation.Cost()
	}
	if l.Channels == 1 && l.Stride == 1 && l.HalfLife == 0 {
		u.auto = dsp.NewAutocorrelation(rows, l.width)
		if u.auto.Cost() < cost {
			u.route, cost = byAutocorrelation, u.auto.Cost()
		}
	}
	return cost
}

// resized returns s with a length of n, and the elements that it ever had.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// sum sets the sums of s to those of the first rows rows of samples.
func (l *layout) sum(s *blockSums, samples [][]float64, rows int) {
	u := summers.Get().(*summer)
	defer summers.Put(u)
	n, used := l.Channels*l.leads, (rows-1)*l.Stride+l.width
	u.phases, u.spare, u.lagged = resized(u.phases, n), resized(u.spare, n), resized(u.lagged, n)
	s.rows, s.totals = int64(rows), l.totals
	if rows < l.block {
		s.totals = l.totalsOf(rows)
	}
	for c, x := range samples {
		s.levels[c] = l.split(u, c, x[:used])
	}
	s.lags.clear()
	s.leading.plain.clear()
	s.leading.timed.clear()

	// A direct product takes eight operations. Only a wide session has enough to share.
	flops := 8 * u.choose(l, rows)
	if u.route == byCorrelation {
		for i, phase := range u.phases {
			u.correlation.SetLagged(&u.lagged[i], phase)
		}
	}
	linalg.Share(n, n, flops, func(from, to int) {
		own := scratches.Get().(*scratch)
		defer scratches.Put(own)
		for lead := from; lead < to; lead++ {
			l.sumLead(s, u, own, lead)
		}
	})
	s.leading.timed.scale(dd{Hi: float64(l.Stride)})
}

// split sets the phases of channel c and returns its level.
func (l *layout) split(u *summer, c int, x []float64) float64 {
	phases, spare := u.phases[c*l.leads:][:l.leads], u.spare[c*l.leads:]
	var largest float64
	for p := range phases {
		phases[p] = x
		if l.Stride > 1 {
			spare[p] = spare[p][:0]
			for i := p; i < len(x); i += l.Stride {
				spare[p] = append(spare[p], x[i])
			}
			phases[p] = spare[p]
		}
		largest = max(largest, kernel.MaxAbs(phases[p]))
	}
	level := levelOf(largest)
	if exp := exponentOf(level); exp != 0 {
		for p, phase := range phases {
			spare[p] = resized(spare[p], len(phase))
			shiftAll(spare[p], phase, -exp)
			phases[p] = spare[p]
		}
	}
	return level
}

// sumLead sets the sums of one leading column, which are zero.
func (l *layout) sumLead(s *blockSums, u *summer, own *scratch, lead int) {
	if s.levels[lead/l.leads] <= silent {
		return
	}
	rows := int(s.rows)
	x := vector{hi: u.phases[lead][:rows]}
	if l.HalfLife > 0 {
		samples, weights := x.hi, l.weights.part(l.block-rows, rows)
		own.weighted = own.weighted.resized(rows)
		x = own.weighted
		for r, v := range samples {
			x.set(r, weights.at(r).MulFloat(v))
		}
	}
	plain, timed := x.moments()
	s.leading.plain.set(lead, plain)
	s.leading.timed.set(lead, timed)
	if u.route == byCorrelation {
		u.correlation.SetLeading(&own.leading, x.hi, x.lo)
	}
	for b := range l.Channels {
		if s.levels[b] > silent {
			l.sumChannel(u, own, s.lags.part(lead*l.order+b*l.width, l.width), x, b)
		}
	}
}

// sumChannel sets dst to the products of x with each column of channel b.
func (l *layout) sumChannel(u *summer, own *scratch, dst, x vector, b int) {
	if l.Stride == 1 {
		u.sumLags(own, dst, x, b)
		return
	}
	for p := range l.leads {
		own.strided = own.strided.resized((l.Delays-p)/l.Stride + 1)
		u.sumLags(own, own.strided, x, b*l.leads+p)
		for q := range own.strided.len() {
			dst.set(q*l.Stride+p, own.strided.at(q))
		}
	}
}

// sumLags sets dst to the lag sums of x with a phase. What the FFT cannot vouch for is summed directly.
func (u *summer) sumLags(own *scratch, dst, x vector, phase int) {
	switch {
	case u.route == byCorrelation && u.correlation.Sums(dst.hi, dst.lo, &own.leading, &u.lagged[phase]):
	case u.route == byAutocorrelation && u.auto.Sums(dst.hi, dst.lo, u.phases[phase], &own.leading):
	default:
		dst.clear()
		dst.addLags(x, u.phases[phase])
	}
}
