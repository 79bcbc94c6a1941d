package table

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// Open reads the first rows and decides the layout. From a slow source it
// settles for as few as leave no doubt.
func Open(src RowSource, req *decode.Request, format string) (*Table, error) {
	var window []column.Row
	var r column.Row
	var deadline time.Time
	rows, size, patience := 0, 0, feed.Forever
	for {
		err := src.Next(&r, patience)
		if err == nil {
			for _, field := range r.Cells {
				size += len(field) + 1
			}
			if window, size = append(window, r.Clone()), size+len(r.Text); !r.Comment && (len(r.Text) > 0 || len(r.Cells) > 0) {
				rows++
			}
			if patience == feed.Forever {
				deadline = time.Now().Add(decode.WindowWait)
			}
			patience = max(0, time.Until(deadline))
			if rows < decode.WindowRows && len(window) < decode.WindowLines && size < decode.WindowLimit && (size < decode.WindowBytes || rows < 2*decode.EnoughRows) {
				continue
			}
		}
		idle := errors.Is(err, feed.ErrIdle)
		if err != nil && !idle && !errors.Is(err, io.EOF) && decode.Passes(err) {
			return nil, err
		}
		t := &Table{src: src, Plan: plan.New(req)}
		t.Understood.Format = format
		fault := t.understand(window)
		_, isJSON := errors.AsType[*foundJSON](fault)
		switch {
		case isJSON:
			return nil, fault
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
func (t *Table) isSettled(fault error) bool {
	if t.body != nil && t.body.cluttered && len(t.Rows) < decode.EnoughRows {
		return false
	}
	if errors.Is(fault, decode.ErrFewRows) || t.body != nil && t.mayBeBooting() || t.undecided && len(t.Rows) < decode.EnoughRows {
		return false
	}
	if fault != nil {
		e, ok := errors.AsType[*decode.Error](fault)
		return len(t.Rows) >= decode.EnoughRows || len(t.Rows) >= 3 && ok && e.Line == 0 && t.Understood.Named
	}
	if t.Clock != nil && t.Req.Step > 0 || !t.Understood.Named && len(t.Columns) > 1 {
		return len(t.Rows) >= 3
	}
	return t.Understood.HasTimes || t.Understood.Step > 0 || len(t.Rows) >= 3
}

// understand decides the layout from the first rows.
func (t *Table) understand(window []column.Row) error {
	window, d, err := t.src.Prepare(window)
	if err != nil {
		return err
	}
	b, err := findBody(window, d, t.Req)
	if err != nil {
		return err
	}
	h := findHeader(window, b, d, t.Req)
	t.body, t.dialect, t.Rows, t.Remarks = b, d, b.rows, h.notes
	t.ahead = replay{queue: window[b.start:], src: t.src}
	t.in = &t.ahead
	if b.booted {
		t.Note("the lines before line %d were taken for a device's messages, and not as data", window[b.start].Line)
	}
	if h.short > 0 && (bytes.ContainsAny(window[h.row].Text, ":=") || isNoise(window[h.row].Text)) { // a device's message
		h.short = 0
	}
	if d.delimiter == ',' && d.stamp == (stampRule{}) && t.Req.Decimal != "point" && t.Req.Layout != "series" {
		if err := b.checkCommas(max(h.width(), h.short)); err != nil {
			return err
		}
	}
	if h.width() > decode.MaxColumns {
		return tooWide()
	}
	above := window[:b.start]
	if len(above) > 1 && !d.keyed && b.looks[b.dense[len(b.dense)-1]].Label != "" { // labels are surer than a device's last message
		h.names = nil
	}
	if labels := labelsInTurn(window, b, t.Req); labels != nil {
		h, t.Remarks, t.ahead.queue, above = header{}, nil, window, nil
		t.insert(nil, func(src rowReader) rowReader {
			return &byLabel{src: src, req: t.Req, labels: labels, stamps: b.usual - 1}
		})
	} else if err := t.addFilters(above, &h); err != nil {
		return err
	}
	t.makeColumns(h)
	t.preamble = map[string]bool{}
	for r := range above {
		if key := above[r].Key(); column.Classify([]byte(key), t.Req).Kind == column.Text {
			t.preamble[key] = true
		}
	}
	if !d.keyed {
		t.segment = append(timestamp.ReadSettings(above, t.mark), timestamp.ReadSettings(t.body.margins(), t.mark)...)
	}
	t.Understood.Detail = d.describe(t.mark, window[b.start].Line)
	blocks, err := t.findBlocks()
	switch {
	case err != nil:
	case blocks != nil:
		err = t.decideBlocks(blocks)
	case d.keyed && len(t.Rows) == 1 && len(t.Columns) > 64:
		err = decode.Refuse("one record holds lists of all the samples").At(t.Rows[0].Line).
			Advise("write one record a sample, as JSON Lines, or give --layout series")
	default:
		err = t.Decide(t.segment)
	}
	if err == nil {
		t.sample, t.stints = make([]float64, len(t.Channels)), t.findStints()
	}
	return err
}

// makeColumns names the columns, and reads their first values.
func (t *Table) makeColumns(h header) {
	b, named := t.body, h.width()
	// Empty fields that only pad the rows are not columns.
	width := b.usual
	for width > named && b.looks[width-1].Kind == column.Missing && !slices.ContainsFunc(b.rows, func(r *column.Row) bool { return len(r.Cell(width-1)) > 0 }) {
		width--
	}
	width = max(width, named)
	if h.names == nil {
		for _, seen := range b.looks {
			h.names = append(h.names, decode.Printable(seen.Label))
		}
	}
	t.Columns = column.New(width, h.names, h.units)
	for c, col := range t.Columns {
		if col.Look = (column.Look{}); c < b.usual {
			col.Look = b.looks[c]
		}
	}
	t.names, t.mark = h.names, column.FindMarks(t.Columns, b.rows, t.dialect.delimiter, t.Req)
	for _, col := range t.Columns {
		if col.Prefixed {
			t.Note("the letters after the numbers in %s were read as SI prefixes, so that 5m is 0.005", col.Title())
		} else if col.Grouped != nil {
			t.Note("%s in %s was read with a decimal point; if the point groups thousands, give --decimal comma", decode.Quote(col.Grouped), col.Title())
		}
		if col.Kind != column.Stamp {
			col.Sample(b.rows, t.Req)
		}
		if col.Unit == "" {
			col.Unit = decode.Printable(col.Suffix)
		}
	}
}

// margins returns what is written beside the first rows of data.
func (b *body) margins() []column.Row {
	if len(b.dense) == b.usual {
		return nil
	}
	var rows []column.Row
	for _, r := range b.rows[:min(len(b.rows), 2*decode.EnoughRows)] {
		margin := column.Row{Line: r.Line}
		for c, field := range r.Cells {
			if _, dense := slices.BinarySearch(b.dense, c); !dense && len(field) > 0 {
				margin.Cells = append(margin.Cells, field)
			}
		}
		rows = append(rows, margin)
	}
	return rows
}
