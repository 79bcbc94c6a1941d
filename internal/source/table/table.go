// Package table decodes rows of fields: text of any usual dialect, JSON Lines, and
// whatever else is a RowSource. The first rows show the dialect, the body of data and the
// header.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
)

// Table reads samples from rows, once their layout is known.
type Table struct {
	plan.Plan
	src      RowSource
	body     *body
	dialect  Dialect
	mark     byte
	names    []string
	preamble map[string]bool // how the rows above the data begin

	ahead   replay // the rows read while deciding the layout, and then src
	filters []rowFilter
	in      rowReader // ahead, through the filters
	row     column.Row
	err     error

	sample []float64 // read, and not yet delivered if ready
	time   float64
	ready  bool
	breaks bool // it begins a new run
	goesOn bool // on the same clock
	holes  int  // missing samples that come before it

	blocks      *blocks // nil unless each row holds several samples
	undecided   bool    // more rows might show that it does
	statedCount int64   // of samples, by the header
	stints      []stint

	irregular
}

// Read implements decode.Decoder.
func (t *Table) Read(limit int) (decode.Batch, error) {
	if t.blocks != nil {
		return t.readBlocks(limit)
	}
	var b decode.Batch
	n, patience := 0, feed.Forever
	for n < limit {
		if !t.ready {
			if t.err != nil {
				break
			}
			if err := t.advance(patience); err != nil {
				if !errors.Is(err, feed.ErrIdle) {
					t.err = t.finish(err)
				}
				break
			}
			continue
		}
		if t.breaks && n > 0 {
			break
		}
		if n == 0 {
			room := min(limit, 4096)
			if b.Values, patience = make([]float64, 0, room*len(t.sample)), 0; t.Clock != nil {
				b.Times = make([]float64, 0, room)
			}
			b.NewRun, b.SameClock, t.breaks, t.goesOn = t.breaks, t.goesOn, false, false
		}
		if n++; t.holes > 0 {
			t.holes--
			for range t.sample {
				b.Values = append(b.Values, math.NaN())
			}
			continue
		}
		if b.Values, t.ready = append(b.Values, t.sample...), false; t.Clock != nil {
			b.Times = append(b.Times, t.time)
		}
	}
	if n == 0 {
		return b, t.err
	}
	return b, nil
}

// advance reads one row, which may or may not make a sample ready.
func (t *Table) advance(patience time.Duration) error {
	r := &t.row
	if err := t.in.Next(r, patience); err != nil {
		return err
	}
	if r.Comment || r.Unended || r.Fault != nil || len(r.Cells) != t.body.usual || !t.beginsAsData(r) || !t.parseQuickly(r) {
		if err := t.examine(r); err != nil || !t.ready {
			return err
		}
	}
	t.ready = true
	if t.pending {
		if err := t.resume(); err != nil {
			t.ready = false
			return err
		}
	}
	if t.time < t.lastTime && t.count > 0 {
		if err := t.checkStints(r); err != nil {
			t.ready = false
			return err
		}
	}
	t.markRuns(r)
	return nil
}

// markRuns decides whether the sample just read begins a new run.
func (t *Table) markRuns(r *column.Row) {
	if t.Run != nil {
		if label, _ := t.Run.Parse(r.Cell(t.Run.Number-1), t.Req); decode.IsFinite(label) {
			t.breaks, t.runLabel = t.breaks || t.count > 0 && label != t.runLabel, label
		}
	}
	if t.Clock != nil && t.Clock.Counts && t.count > 0 && t.time <= t.firstTime && t.time < t.lastTime {
		t.breaks = true
	}
	if t.count == 0 || t.breaks {
		t.firstTime = t.time
	} else if t.Clock != nil && t.Clock.Local && t.Clock.IsPutOnOrBack(t.lastTime, t.time) {
		t.breaks, t.goesOn = true, true
		t.Note("at line %d the clock seems to change to or from summer time, so a new run begins there; "+
			"times with a zone, or in UTC, would keep the record whole", r.Line)
	}
	t.count, t.lastTime = t.count+1, t.time
}

// beginsAsData is a quick test that a row is no header, setting or total.
func (t *Table) beginsAsData(r *column.Row) bool {
	first := r.Cells[0]
	return len(first) == 0 || first[0] <= '9' || len(t.preamble) == 0 && t.body.looks[0].Kind == column.Text
}

// parseQuickly reads a row whose fields in use are all plain.
func (t *Table) parseQuickly(r *column.Row) bool {
	if len(r.Cells) > len(t.Columns) && len(r.Cells[len(t.Columns)]) > 0 {
		return false
	}
	for c, col := range t.Channels {
		value, ok := cell.Plain(r.Cell(col.Number-1), col.Mark)
		if !ok || col.Wary {
			return false
		}
		t.sample[c] = value
	}
	if t.Clock != nil {
		var err *decode.Error
		if t.time, err = t.Clock.Read(r, t.Req); err != nil || !decode.IsFinite(t.time) {
			return false
		}
	}
	t.filter()
	return true
}

func (t *Table) filter() {
	for c, col := range t.Channels {
		t.sample[c] = col.Markers.Filter(t.sample[c])
		col.HasValues = col.HasValues || !math.IsNaN(t.sample[c])
	}
}

// finish turns the end of the rows into the end of the samples.
func (t *Table) finish(err error) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	if t.held != nil {
		t.Note("not read: %s after the data, from line %d, where %s", decode.Plural(int64(t.heldRows), "line"), t.held.Line, t.held.Cause)
	}
	if at := slices.IndexFunc(t.Channels, func(col *column.Column) bool { return !col.HasValues }); at >= 0 && t.count > 0 && !t.Req.Message {
		return decode.Refuse("%s has no values", t.Channels[at].Title()).
			Advise("choose others with --columns, or give --missing none if its numbers only look like markers")
	}
	return cmp.Or(t.checkCount(), err)
}

// Notes implements decode.Decoder.
func (t *Table) Notes() []string {
	notes := t.Plan.Notes()
	if src, ok := t.src.(interface{ notes() []string }); ok {
		notes = append(notes, src.notes()...)
	}
	for _, tally := range t.tallies {
		notes = append(notes, fmt.Sprintf("%s %s, first at line %d", decode.Plural(tally.count, "line"), tally.what, tally.line))
	}
	return notes
}

// Buffered returns the bytes of the rows that were read ahead and are not yet used.
func (t *Table) Buffered() int64 {
	var size int64
	for r := range t.ahead.queue {
		size += int64(len(t.ahead.queue[r].Text)) + 1
	}
	return size
}
