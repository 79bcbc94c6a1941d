// Package field reduces a stream of snapshots to a few series, by an incremental
// singular value decomposition.
//
// It keeps an orthonormal basis Q of the snapshots, and their coefficients C, so
// that X ≈ C·Q with a snapshot a row. Each block of snapshots is projected on Q. If
// anything is left, its directions join Q, which is then turned to the leading
// singular vectors of C and cut back to its cap. Blocks are fixed by the count of
// snapshots, so the state does not depend on how they were cut into calls.
package field

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// A Config describes a stream. The caller has validated it.
type Config struct {
	// Width is the number of values in a snapshot.
	Width int
	// Basis is the most directions that are kept.
	Basis int
	// History is the most snapshots whose coefficients are retained.
	History int
	// Horizon is the age beyond which a snapshot is forgotten, in the unit of the
	// times, or in steps if there are none; 0 forgets nothing.
	Horizon float64
}

// blockRows returns the snapshots in a block. A small field has long blocks, which
// spread the cost of turning the retained coefficients.
func (c Config) blockRows() int { return min(max(1<<21/c.Width, 16), 128) &^ (kernel.Lanes - 1) }

// Memory returns the most bytes that a Stream holds.
func (c Config) Memory() int64 {
	rows := int64(c.Basis + c.blockRows())
	stride := int64(newPanel(c.Width).stride)
	return 8*(rows+3)*(int64(c.Width)+stride) + 8*int64(c.History+c.blockRows())*int64(c.Basis+3)
}

// ReduceMemory returns the most bytes that a Clone and its Reduce add to that.
func (c Config) ReduceMemory() int64 {
	return c.Memory() + 4*8*int64(c.History)*int64(c.Basis+c.blockRows())
}

// A Stream takes snapshots. It is not safe for concurrent use.
type Stream struct {
	config Config
	mask   mask
	// basis is Q, and block has the snapshots that wait to be projected on it.
	basis, block panel
	record       record
	// weights is a square matrix W with WᵀW = CᵀC, less what was forgotten.
	weights *mat.Dense
	// rounding is the norm of the rounding in the newest block's snapshots, below which
	// nothing is a direction.
	rounding float64
}

// New returns a Stream that has no snapshots, and holds no memory for them yet.
func New(c Config) *Stream {
	return &Stream{config: c, basis: newPanel(c.Width), block: newPanel(c.Width), weights: new(mat.Dense)}
}

// Append takes whole snapshots, with a time for each or none. With newRun the first
// starts another trajectory. It neither keeps nor changes its arguments.
func (s *Stream) Append(values, times []float64, newRun bool) {
	for k := range len(values) / s.config.Width {
		stamp := s.record.next(newRun && k == 0)
		if len(times) > 0 {
			stamp.Time = times[k]
		}
		s.block.reserve(s.config.blockRows())
		stamp.Missing = !s.mask.admit(values[k*s.config.Width:][:s.config.Width], &s.block)
		s.record.stamps = append(s.record.stamps, stamp)
		if s.block.rows == s.config.blockRows() {
			s.mask.remember(&s.block)
			s.absorb()
		}
	}
}

// absorb empties the block into the basis and the record.
func (s *Stream) absorb() {
	rank := s.basis.rows
	fresh := s.project()
	stack := fresh
	if rank > 0 {
		stack = new(mat.Dense)
		stack.Stack(widen(s.weights, s.record.rank), fresh)
	}
	switch {
	case s.block.rows > 0:
		s.turn(stack)
	case rank > 0:
		_, triangle, err := linalg.QR(stack)
		must(err)
		s.weights = triangle
	}
	s.block.rows = 0
	if kept := s.record.forget(s.config); kept < 1 && !s.weights.IsEmpty() {
		s.weights.Scale(math.Sqrt(kept), s.weights)
	}
}

// project leaves in the block the directions that its snapshots add to the basis. It
// adds their coefficients on both to the record, and returns them.
func (s *Stream) project() *mat.Dense {
	split := orthogonalize(&s.block, &s.basis)
	s.rounding = split.rounding
	s.record.add(split.coefficients, split.lost)
	return split.coefficients
}

// turn makes the basis the leading right singular vectors of stack, whose columns
// belong to the rows of the basis and then to those of the block.
func (s *Stream) turn(stack *mat.Dense) {
	_, values, v, err := linalg.SVD(stack)
	must(err)
	rank := 1
	for rank < min(len(values), s.config.Basis) && values[rank] > s.rounding {
		rank++
	}
	s.basis.merge(&s.block, v, rank)
	s.record.turn(v, rank)
	s.weights = mat.DenseCopyOf(mat.NewDiagDense(rank, values[:rank]))
}

// Clone returns an independent copy. The two share the basis until one changes it.
func (s *Stream) Clone() *Stream {
	c := *s
	c.basis, c.block, c.mask = s.basis.share(), s.block.clone(), s.mask.clone()
	c.record.stamps, c.record.coefficients = slices.Clone(s.record.stamps), slices.Clone(s.record.coefficients)
	if !s.weights.IsEmpty() {
		c.weights = mat.DenseCopyOf(s.weights)
	} else {
		c.weights = new(mat.Dense)
	}
	return &c
}

// widen returns a copy of a with so many columns, the new ones zero.
func widen(a *mat.Dense, columns int) *mat.Dense {
	wide := mat.NewDense(a.RawMatrix().Rows, columns, nil)
	wide.Copy(a)
	return wide
}

// must stops at the failure of a factorisation, which takes a matrix that is not
// finite. No such value gets past the mask.
func must(err error) {
	if err != nil {
		panic("field: " + err.Error())
	}
}
