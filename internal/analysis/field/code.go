package field

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// mostStored bounds every stored number, so that no square or sum of them overflows.
const mostStored = 1e120

// Code writes the stream, or reads it into one that New has just made with the same
// Config.
func (s *Stream) Code(c *state.Codec) {
	c.Section("field", 1, func(int) {
		c.Reserve(s.storedBytes())
		c.Constant("tile width", tileWidth)
		c.Constant("block rows", float64(s.config.blockRows()))
		s.mask.code(c, s.config.Width)
		s.basis.code(c, s.config.Basis)
		s.block.code(c, s.config.blockRows()-1)
		s.record.code(c, s.basis.rows, s.block.rows)
		c.Check(s.record.rows <= s.config.History, "a field retains too many snapshots")
		weights := s.weights.RawMatrix().Data
		codeValues(c, &weights, s.basis.rows*s.basis.rows)
		c.Float(&s.rounding)
		if c.Check(s.rounding >= 0 && s.rounding <= mostStored, "a field's rounding is out of range") && c.Reading() && s.basis.rows > 0 {
			s.weights = mat.NewDense(s.basis.rows, s.basis.rows, weights)
		}
	})
}

// storedBytes returns a little more than Code writes.
func (s *Stream) storedBytes() int {
	values := s.basis.tileCount()*(2+(s.basis.rows+s.block.rows)*s.basis.stride) + len(s.mask.last) + len(s.mask.late) +
		4*len(s.record.stamps) + len(s.record.coefficients) + s.basis.rows*s.basis.rows
	return 8*values + len(s.mask.unseen)/8 + 4096
}

// codeValues codes a list that must hold n usable numbers.
func codeValues(c *state.Codec, values *[]float64, n int) {
	c.Floats(values)
	c.Check(!c.Reading() || len(*values) == n && kernel.MaxAbs(*values) <= mostStored, "a field's numbers are miscounted or out of range")
}

func (p *panel) code(c *state.Codec, mostRows int) {
	state.Int(c, &p.rows)
	if !c.Check(p.rows >= 0 && p.rows <= mostRows, "a field has too many rows") || p.rows == 0 {
		return
	}
	p.reserve(0)
	for t := 0; t < len(p.tiles) && c.Err() == nil; t++ {
		if c.Reading() {
			codeValues(c, &p.tiles[t], p.rows*p.stride)
		} else {
			c.Floats(new(p.tiles[t][:p.rows*p.stride]))
		}
	}
}

func (m *mask) code(c *state.Codec, width int) {
	var bits []byte
	if m.unseen != nil {
		bits = make([]byte, (width+7)/8)
	}
	for i, unseen := range m.unseen {
		if unseen {
			bits[i/8] |= 1 << (i % 8)
		}
	}
	packed := string(bits)
	c.String(&packed)
	if c.Reading() && packed != "" && c.Check(len(packed) == (width+7)/8, "a field's mask has the wrong size") {
		m.unseen = make([]bool, width)
		for i := range m.unseen {
			m.unseen[i] = packed[i/8]&(1<<(i%8)) != 0
			if !m.unseen[i] {
				m.known++
			}
		}
	}
	for _, row := range []*[]float64{&m.last, &m.late} {
		present := *row != nil
		c.Bool(&present)
		if present {
			codeValues(c, row, width)
		}
	}
	state.Int(c, &m.held)
}

func (r *record) code(c *state.Codec, rank, waiting int) {
	state.List(c, &r.stamps, func(s *Stamp) {
		c.Float(&s.Time)
		c.Bool(&s.NewRun)
		c.Bool(&s.Missing)
		c.Float(&s.lost)
		c.Check(math.Abs(s.Time) <= math.MaxFloat64 && s.lost >= 0 && s.lost <= mostStored, "a snapshot's stamp is out of range")
	})
	r.rows, r.rank = len(r.stamps)-waiting, rank
	c.Check(r.rows >= 0, "a field's snapshots are miscounted")
	codeValues(c, &r.coefficients, r.rows*rank)
	state.Int(c, &r.forgotten)
	state.Int(c, &r.forgottenMissing)
}
