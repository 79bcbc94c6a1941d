package field

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A mask makes finite rows of snapshots that have holes. A point that has never had a
// value reads as 0. One that lacks a value for a while holds its last. One that gets its
// first value late is taken to have held that value from the start.
type mask struct {
	// unseen marks the values that have never been usable, and known counts the others.
	// It is nil before the first usable snapshot.
	unseen []bool
	known  int
	// last is the last row of the block before this one, or nil.
	last []float64
	// late has the first values of the points that came late, or is nil. Rows are stored
	// less this, which is added back to all their coefficients in the end.
	late []float64
	// held counts the values that were stood in for.
	held int64
}

func usable(v float64) bool { return math.Abs(v) <= resample.MaxValue }

// admit adds a snapshot's row to the block, and reports whether the snapshot is usable.
// It is not if it lacks most of the known values, and then its row repeats the last.
func (m *mask) admit(snapshot []float64, block *panel) bool {
	if m.known == len(snapshot) && m.late == nil && usable(kernel.MaxAbs(snapshot)) {
		block.push(snapshot)
		return true
	}
	if m.unseen == nil {
		m.unseen = slices.Repeat([]bool{true}, len(snapshot))
	}
	holes, arrivals := m.survey(snapshot)
	good := 2*holes <= m.known && m.known+arrivals > 0
	if good {
		m.held += int64(holes)
	}
	if good && arrivals > 0 {
		m.unmask(snapshot)
	}
	for t := range block.tiles {
		row, first := block.part(block.rows, t)
		switch {
		case block.rows > 0:
			previous, _ := block.part(block.rows-1, t)
			copy(row, previous)
		case m.last != nil:
			copy(row, m.last[first:])
		default:
			clear(row)
		}
		if good {
			m.overlay(row, snapshot, first)
		}
	}
	block.rows++
	return good
}

// survey counts the known values that a snapshot lacks, and the unseen ones that it has.
func (m *mask) survey(snapshot []float64) (holes, arrivals int) {
	for i, v := range snapshot {
		switch {
		case usable(v) != m.unseen[i]:
		case m.unseen[i]:
			arrivals++
		default:
			holes++
		}
	}
	return holes, arrivals
}

// unmask notes the values that a snapshot is the first to have.
func (m *mask) unmask(snapshot []float64) {
	if m.known > 0 && m.late == nil {
		m.late = make([]float64, len(snapshot))
	}
	for i, v := range snapshot {
		if m.unseen[i] && usable(v) {
			m.unseen[i] = false
			m.known++
			if m.late != nil {
				m.late[i] = v
			}
		}
	}
}

// overlay writes the usable values of a snapshot, from the first on, over row.
func (m *mask) overlay(row, snapshot []float64, first int) {
	for i, v := range snapshot[first:][:len(row)] {
		if !usable(v) {
			continue
		}
		if m.late != nil {
			v -= m.late[first+i]
		}
		row[i] = v
	}
}

// remember keeps the last row of a block that is about to be emptied.
func (m *mask) remember(block *panel) {
	if m.last == nil {
		m.last = make([]float64, block.width)
	}
	block.read(m.last, block.rows-1)
}

func (m *mask) clone() mask {
	c := *m
	c.unseen, c.last, c.late = slices.Clone(m.unseen), slices.Clone(m.last), slices.Clone(m.late)
	return c
}
