package source

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/feed"
)

// table reads samples from rows, once their layout is known.
type table struct {
	plan
	src      rowSource
	body     *body
	dialect  dialect
	mark     byte
	names    []string
	preamble map[string]bool // how the rows above the data begin

	ahead  replay // the rows read while deciding the layout, and then src
	sieves []sieve
	in     rowReader // ahead, through the sieves
	row    row
	err    error

	sample []float64 // read, and not yet delivered if ready
	time   float64
	ready  bool
	breaks bool // it begins a new run
	goesOn bool // on the same clock
	holes  int  // missing samples that come before it

	irregular
}

func (t *table) read(limit int) (Batch, error) {
	var b Batch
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
			if b.Values, patience = make([]float64, 0, room*len(t.sample)), 0; t.clock != nil {
				b.Times = make([]float64, 0, room)
			}
			b.NewRun, b.goesOn, t.breaks, t.goesOn = t.breaks, t.goesOn, false, false
		}
		if n++; t.holes > 0 {
			t.holes--
			for range t.sample {
				b.Values = append(b.Values, math.NaN())
			}
			continue
		}
		if b.Values, t.ready = append(b.Values, t.sample...), false; t.clock != nil {
			b.Times = append(b.Times, t.time)
		}
	}
	if n == 0 {
		return b, t.err
	}
	return b, nil
}

// advance reads one row, which may or may not make a sample ready.
func (t *table) advance(patience time.Duration) error {
	r := &t.row
	if err := t.in.next(r, patience); err != nil {
		return err
	}
	if r.comment || r.unended || r.fault != nil || len(r.cells) != t.body.usual || !t.beginsAsData(r) || !t.parseQuickly(r) {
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
	t.markRuns(r)
	return nil
}

// markRuns decides whether the sample just read begins a new run.
func (t *table) markRuns(r *row) {
	if t.run != nil {
		if label, _ := t.run.number(r.cell(t.run.Number-1), t.req); isFinite(label) {
			t.breaks, t.runLabel = t.breaks || t.count > 0 && label != t.runLabel, label
		}
	}
	if t.clock != nil && t.clock.counts && t.count > 0 && t.time <= t.firstTime && t.time < t.lastTime {
		t.breaks = true
	}
	if t.count == 0 || t.breaks {
		t.firstTime = t.time
	} else if t.clock != nil && t.clock.local && t.clock.isPutOnOrBack(t.lastTime, t.time) {
		t.breaks, t.goesOn = true, true
		t.note("at line %d the clock seems to change to or from summer time, so a new run begins there; "+
			"times with a zone, or in UTC, would keep the record whole", r.line)
	}
	t.count, t.lastTime = t.count+1, t.time
}

// beginsAsData is a quick test that a row is no header, setting or total.
func (t *table) beginsAsData(r *row) bool {
	first := r.cells[0]
	return len(first) == 0 || first[0] <= '9' || len(t.preamble) == 0 && t.body.looks[0].kind == isText
}

// parseQuickly reads a row whose fields in use are all plain.
func (t *table) parseQuickly(r *row) bool {
	if len(r.cells) > len(t.columns) && len(r.cells[len(t.columns)]) > 0 {
		return false
	}
	for c, col := range t.channels {
		value, ok := cell.Plain(r.cell(col.Number-1), col.mark)
		if !ok || col.wary {
			return false
		}
		t.sample[c] = value
	}
	if t.clock != nil {
		var err *Error
		if t.time, err = t.clock.read(r, t.req); err != nil || !isFinite(t.time) {
			return false
		}
	}
	t.filter()
	return true
}

func (t *table) filter() {
	for c, col := range t.channels {
		t.sample[c] = col.markers.filter(t.sample[c])
		col.hasValues = col.hasValues || !math.IsNaN(t.sample[c])
	}
}

// finish turns the end of the rows into the end of the samples.
func (t *table) finish(err error) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	if t.held != nil {
		t.note("not read: %s after the data, from line %d, where %s", plural(int64(t.heldRows), "line"), t.held.Line, t.held.Cause)
	}
	if at := slices.IndexFunc(t.channels, func(col *column) bool { return !col.hasValues }); at >= 0 && t.count > 0 {
		return refuse("%s has no values", t.channels[at].title()).
			fix("choose others with --columns, or give --missing none if its numbers only look like markers")
	}
	return err
}

func (t *table) notes() []string {
	notes := t.plan.notes()
	if src, ok := t.src.(interface{ notes() []string }); ok {
		notes = append(notes, src.notes()...)
	}
	for _, tally := range t.tallies {
		notes = append(notes, fmt.Sprintf("%s %s, first at line %d", plural(tally.count, "line"), tally.what, tally.line))
	}
	return notes
}
