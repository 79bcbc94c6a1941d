package table

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
)

// A rowFilter stands between a table and rows that are not one sample each.
type rowFilter func(rowReader) rowReader

// addFilters puts in the filters that the table needs, and measures what they let through.
func (t *Table) addFilters(above []column.Row, h *header) error {
	t.Columns, t.Understood.Named = column.New(max(t.body.usual, h.width()), h.names, h.units), h.names != nil
	series, err := t.isSeries(above, h)
	if err != nil {
		return err
	}
	if series {
		*h = header{}
		t.insert(above, func(src rowReader) rowReader { return &unrolled{src: src} })
		return nil
	}
	if name, value, ok := strings.Cut(t.Req.Where, "="); ok {
		found, err := t.Find("--where", name)
		if err != nil {
			return err
		}
		t.Picker = found[0].Number
		t.insert(above, func(src rowReader) rowReader {
			return &picked{src: src, column: t.Picker - 1, value: strings.TrimSpace(value)}
		})
	}
	if key := t.stepOfIterations(); key != nil {
		t.Note("of the iterations that share a value of %s, only the last is used", key.Title())
		t.insert(above, func(src rowReader) rowReader { return &lastOfEach{src: src, column: key.Number - 1} })
		return nil
	}
	key, probes, err := t.probesInTurn()
	switch {
	case probes > 0 && probes*t.body.usual > decode.MaxColumns:
		return tooWide()
	case probes > 0:
		t.Note("the %d rows that share each time were taken for as many probes; --layout columns overrides that", probes)
		width, clock := t.body.usual, []int{key}
		if key > 0 && t.body.looks[key-1].Kind == column.Stamp {
			clock = []int{key - 1, key}
		}
		*h = headerInTurn(t.Columns[:width], clock, probes)
		t.insert(above, func(src rowReader) rowReader { return &byTime{src: src, clock: clock, width: width, probes: probes} })
	case err == nil && t.Req.Layout == "turns":
		fault := decode.Refuse("--layout turns needs as many rows at each time, and more than one")
		fault.Err = decode.ErrFewRows
		return fault
	}
	return err
}

// insert adds a filter. If it lets none of the first rows through, the layout
// is still judged by them.
func (t *Table) insert(above []column.Row, s rowFilter) {
	t.filters, t.in = append(t.filters, s), s(t.in)
	var trial rowReader = &replay{queue: t.ahead.queue, ending: io.EOF}
	for _, s := range t.filters {
		trial = s(trial)
	}
	window := slices.Clone(above)
	for r := new(column.Row); len(window) < len(above)+decode.WindowRows && trial.Next(r, 0) == nil; {
		window = append(window, r.Clone())
	}
	if b, err := findBody(window, t.dialect, t.Req); err == nil && b.start >= len(above) {
		t.body, t.Rows = b, b.rows
	}
}

// picked lets through the rows with one value in a column.
type picked struct {
	src    rowReader
	column int
	value  string
	found  bool
}

func (p *picked) Next(r *column.Row, patience time.Duration) error {
	for {
		err := p.src.Next(r, patience)
		switch {
		case errors.Is(err, io.EOF) && !p.found:
			fault := decode.Refuse("no row has %q in column %d", p.value, p.column+1).Advise("check --where")
			fault.Err = decode.ErrNonePicked
			return fault
		case err != nil || r.Comment || r.Fault != nil:
			return err
		case strings.EqualFold(decode.String(r.Cell(p.column)), p.value):
			p.found = true
			return nil
		}
	}
}

// stepOfIterations returns the column that tells the time steps apart, in the
// history of a solver that writes a row for each iteration within a step.
func (t *Table) stepOfIterations() *column.Column {
	inner := slices.IndexFunc(t.Columns, func(col *column.Column) bool { return col.Iterates && col.Says("inner outer sub subiter") })
	key := slices.IndexFunc(t.Columns, func(col *column.Column) bool {
		return col.Time >= column.LikelyTime || col.Counter && col.Says("time timestep") && col.Says("iter")
	})
	if inner < 0 || key < 0 {
		return nil
	}
	repeats := 0
	for r := 1; r < len(t.Rows); r++ {
		if bytes.Equal(t.Rows[r].Cell(key), t.Rows[r-1].Cell(key)) {
			repeats++
		}
	}
	begins := len(t.Rows) == 1 && string(t.Rows[0].Cell(inner)) == "0"
	steady := repeats == len(t.Rows)-1 && repeats >= decode.EnoughRows // its iterations are all that there is
	if repeats == 0 && !begins || steady {
		return nil
	}
	return t.Columns[key]
}

// lastOfEach lets through the last of each stretch of rows that agree in a column.
type lastOfEach struct {
	src    rowReader
	column int
	ahead  column.Row
	held   *column.Row
	err    error
}

func (l *lastOfEach) Next(r *column.Row, patience time.Duration) error {
	for l.err == nil {
		if err := l.src.Next(&l.ahead, patience); errors.Is(err, feed.ErrIdle) {
			return err
		} else if l.err = err; err != nil {
			break
		}
		before, key := l.held, l.ahead.Cell(l.column)
		if l.held = new(l.ahead.Clone()); before != nil && (len(key) == 0 || !bytes.Equal(before.Cell(l.column), key)) {
			*r = *before
			return nil
		}
	}
	if l.held == nil {
		return l.err
	}
	*r, l.held = *l.held, nil
	return nil
}
