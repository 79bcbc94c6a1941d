package source

import (
	"errors"
	"io"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// The first rows, from which a layout is decided, end at whichever limit comes
// first. A file always gives the same ones; only a source that makes its reader
// wait is judged on fewer.
const (
	windowRows  = 1024
	windowLines = 16 * windowRows // comments and empty lines included
	windowBytes = 1 << 20         // once there are enough rows to judge by
	windowLimit = 8 << 20
	windowWait  = 250 * time.Millisecond
)

// openTable reads the first rows and decides the layout. From a slow source it
// settles for as few as leave no doubt.
func openTable(src rowSource, req *request, format string) (*table, error) {
	var window []row
	var r row
	var deadline time.Time
	rows, size, patience := 0, 0, feed.Forever
	for {
		err := src.next(&r, patience)
		if err == nil {
			for _, field := range r.cells {
				size += len(field) + 1
			}
			if window, size = append(window, r.clone()), size+len(r.text); !r.comment && (len(r.text) > 0 || len(r.cells) > 0) {
				rows++
			}
			if patience == feed.Forever {
				deadline = time.Now().Add(windowWait)
			}
			patience = max(0, time.Until(deadline))
			if rows < windowRows && len(window) < windowLines && size < windowLimit && (size < windowBytes || rows < 2*enoughRows) {
				continue
			}
		}
		idle := errors.Is(err, feed.ErrIdle)
		if err != nil && !idle && !errors.Is(err, io.EOF) && passes(err) {
			return nil, err
		}
		t := &table{src: src, plan: plan{req: req}}
		t.understood.Format = format
		fault := t.understand(window)
		switch {
		case idle && !t.isSettled(fault):
			patience = feed.Forever
		case fault != nil && err != nil && !idle && !errors.Is(err, io.EOF):
			return nil, err
		case fault != nil:
			return nil, fault
		default:
			if !idle {
				t.ahead.ending = err
			}
			return t, nil
		}
	}
}

// isSettled reports whether more rows could not be expected to change the outcome.
func (t *table) isSettled(fault error) bool {
	if t.body != nil && t.body.cluttered && len(t.rows) < enoughRows {
		return false
	}
	if fault != nil {
		e, ok := errors.AsType[*Error](fault)
		return len(t.rows) >= enoughRows || len(t.rows) >= 3 && ok && e.Line == 0 && t.understood.named
	}
	if t.clock != nil && t.req.Step > 0 || !t.understood.named && len(t.columns) > 1 {
		return len(t.rows) >= 3
	}
	return t.understood.HasTimes || t.understood.Step > 0 || len(t.rows) >= 3
}

// understand decides the layout from the first rows.
func (t *table) understand(window []row) error {
	window, d, err := t.src.prepare(window)
	if err != nil {
		return err
	}
	b, err := findBody(window, d, t.req)
	if err != nil {
		return err
	}
	h := findHeader(window, b, d, t.req)
	t.body, t.dialect, t.rows, t.remarks = b, d, b.rows, h.notes
	t.ahead = replay{queue: window[b.start:], src: t.src}
	t.in = &t.ahead
	if d.delimiter == ',' && t.req.Decimal != "point" && t.req.Layout != "series" {
		if err := b.checkCommas(max(h.width(), h.short)); err != nil {
			return err
		}
	}
	if h.width() > MaxColumns {
		return tooWide()
	}
	above := window[:b.start]
	if err := t.sift(above, &h); err != nil {
		return err
	}
	t.makeColumns(h)
	t.preamble = map[string]bool{}
	for r := range above {
		if key := above[r].key(); classify([]byte(key), t.req).kind == isText {
			t.preamble[key] = true
		}
	}
	if !d.keyed {
		t.segment = append(readSettings(above, t.mark), readSettings(t.body.margins(), t.mark)...)
	}
	t.understood.Detail = d.describe(t.mark, window[b.start].line)
	if err := t.decide(t.segment); err != nil {
		return err
	}
	t.sample = make([]float64, len(t.channels))
	return nil
}

// makeColumns names the columns, and reads their first values.
func (t *table) makeColumns(h header) {
	b, named := t.body, h.width()
	// Empty fields that only pad the rows are not columns.
	width := b.usual
	for width > named && b.looks[width-1].kind == isMissing && !slices.ContainsFunc(b.rows, func(r *row) bool { return len(r.cell(width-1)) > 0 }) {
		width--
	}
	width = max(width, named)
	if h.names == nil {
		for _, seen := range b.looks {
			h.names = append(h.names, printable(seen.label))
		}
	}
	t.columns = newColumns(width, h.names, h.units)
	for c, col := range t.columns {
		if col.look = (look{}); c < b.usual {
			col.look = b.looks[c]
		}
	}
	t.names, t.mark = h.names, findMarks(t.columns, b.rows, t.dialect, t.req)
	for _, col := range t.columns {
		if col.prefixed {
			t.note("the letters after the numbers in %s were read as SI prefixes, so that 5m is 0.005", col.title())
		} else if col.grouped != nil {
			t.note("%s in %s was read with a decimal point; if the point groups thousands, give --decimal comma", quote(col.grouped), col.title())
		}
		if col.kind != isStamp {
			col.sample(b.rows, t.req)
		}
		if col.Unit == "" {
			col.Unit = printable(col.suffix)
		}
	}
}

// margins returns what is written beside the first rows of data.
func (b *body) margins() []row {
	if len(b.dense) == b.usual {
		return nil
	}
	var rows []row
	for _, r := range b.rows[:min(len(b.rows), 2*enoughRows)] {
		margin := row{line: r.line}
		for c, field := range r.cells {
			if _, dense := slices.BinarySearch(b.dense, c); !dense && len(field) > 0 {
				margin.cells = append(margin.cells, field)
			}
		}
		rows = append(rows, margin)
	}
	return rows
}
