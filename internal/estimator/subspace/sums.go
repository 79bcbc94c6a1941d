package subspace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// sums are the Gram matrices of the components' Hankel matrix, in chunks.
type sums struct {
	projection *projection
	gram       *incremental.Accumulator
	origin     int64 // the step that is the accumulator's 0
	trajectory int64 // that of the newest sample
}

func newSums(gram *incremental.Accumulator, p *projection, runs []retained.Run) *sums {
	s := &sums{p, gram, runs[0].First, runs[0].Trajectory}
	for _, r := range runs {
		s.add(r)
	}
	return s
}

func (s *sums) add(r retained.Run) {
	if gap := r.First - s.origin - s.gram.Step(); gap > 0 {
		s.gram.Break(gap)
	} else if r.Trajectory != s.trajectory {
		s.gram.Break(estimator.NewTrajectory)
	}
	s.trajectory = r.Trajectory
	s.gram.Append(s.projection.apply(r)[0].Values)
}

func (s *sums) code(c *state.Codec, config config) {
	if config.Channels > config.components() {
		if c.Reading() {
			s.projection = &projection{}
		}
		s.projection.code(c, config.Channels)
	}
	s.gram.Code(c)
}

// rows are the sums as a solve sees them: in parts, less each column's trend over the
// whole record, and with the components at unit scale.
type rows struct {
	*incremental.Snapshot
	origin int64
	half   int
	// whole is the Gram matrix of all parts, and trends has each column's trend in the
	// accumulator's steps.
	whole  *mat.Dense
	trends []modal.Trend
	scales []float64
	// edges are the chunks at which the parts start, and then the number of chunks.
	edges []int
}

// rows returns nil if there are fewer chunks than least.
func (s *sums) rows(least int) *rows {
	r := &rows{Snapshot: s.gram.Snapshot(), origin: s.origin}
	n := len(r.Chunks)
	if n < least {
		return nil
	}
	for i := range n + 1 {
		// A last chunk that is still short counts with the one before it.
		if i != n-1 || n < 3 || 2*r.Chunks[i].Rows >= r.Chunks[i-1].Rows {
			r.edges = append(r.edges, i)
		}
	}
	g := r.Gram(0, n).Detrended()
	r.half = g.Widths[0] / 2
	for c, unit := range g.Units {
		var square, size float64
		for j := c * g.Widths[0]; j < (c+1)*g.Widths[0]; j++ {
			mean, slope := g.Line(j)
			r.trends = append(r.trends, modal.Trend{Middle: g.Middle(), Level: unit * mean, Slope: unit * slope})
			square += max(g.At(j, j).Float(), 0) / g.Weight / float64(g.Widths[0])
			size = max(size, math.Abs(mean), math.Abs(slope)*float64(g.Last-g.First))
		}
		scale := unit * math.Sqrt(square)
		if scale <= max(modal.Rounding*unit*size, 1e-300) {
			scale = 0
		}
		r.scales = append(r.scales, scale)
	}
	r.whole = r.scaled(g)
	return r
}

// factor returns what takes a column to unit scale.
func (r *rows) factor(column int) float64 {
	if scale := r.scales[column/(2*r.half+1)]; scale > 0 {
		return 1 / scale
	}
	return 0
}

// scaled returns the Gram matrix about the whole record's trends. g has lost its own, so
// their difference is put back: it holds the modes that are slower than a part.
func (r *rows) scaled(g *incremental.Gram) *mat.Dense {
	n := g.Order()
	factors, levels, slopes := make([]float64, n), make([]float64, n), make([]float64, n)
	for j, t := range r.trends {
		unit := g.Units[j/g.Widths[0]]
		mean, slope := g.Line(j)
		factors[j] = unit * r.factor(j)
		levels[j], slopes[j] = (unit*mean-t.At(g.Middle()))*r.factor(j), (unit*slope-t.Slope)*r.factor(j)
	}
	out := g.Float()
	for i, f := range factors {
		row := out.RawRowView(i)
		for j, h := range factors {
			row[j] *= f * h
		}
		kernel.Axpy(row, g.Weight*levels[i], levels)
		kernel.Axpy(row, g.Weight*(g.Weight*g.Weight-1)/12*slopes[i], slopes)
	}
	return out
}

// part returns the Gram matrix of a part, and its number of rows.
func (r *rows) part(i int) (*mat.Dense, float64) {
	g := r.Gram(r.edges[i], r.edges[i+1]).Detrended()
	return r.scaled(g), g.Weight
}

// first returns the step of the first row.
func (r *rows) first() int64 { return r.origin + r.Chunks[0].First }

// head returns the first half of the first row.
func (r *rows) head() [][]float64 {
	var head [][]float64
	for c, x := range r.Chunks[0].Head {
		x = slices.Clone(x[:r.half])
		for i := range x {
			j := c*(2*r.half+1) + i
			x[i] = (x[i] - r.trends[j].At(float64(r.Chunks[0].First))) * r.factor(j)
		}
		head = append(head, x)
	}
	return head
}
