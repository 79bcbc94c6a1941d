package source

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// A sieve stands between a table and rows that are not one sample each.
type sieve func(rowReader) rowReader

// sift puts in the sieves that the table needs, and measures what they let through.
func (t *table) sift(above []row, h *header) error {
	t.columns, t.understood.named = newColumns(max(t.body.usual, h.width()), h.names, h.units), h.names != nil
	series, err := t.isSeries(above, h)
	if err != nil {
		return err
	}
	if series {
		*h = header{}
		t.insert(above, func(src rowReader) rowReader { return &unrolled{src: src} })
		return nil
	}
	if name, value, ok := strings.Cut(t.req.Where, "="); ok {
		found, err := t.find("--where", name)
		if err != nil {
			return err
		}
		t.picker = found[0].Number
		t.insert(above, func(src rowReader) rowReader {
			return &picked{src: src, column: t.picker - 1, value: strings.TrimSpace(value)}
		})
	}
	if key := t.stepOfIterations(); key != nil {
		t.note("of the iterations that share a value of %s, only the last is used", key.title())
		t.insert(above, func(src rowReader) rowReader { return &lastOfEach{src: src, column: key.Number - 1} })
	}
	return nil
}

// insert adds a sieve. If it lets none of the first rows through, the layout
// is still judged by them.
func (t *table) insert(above []row, s sieve) {
	t.sieves, t.in = append(t.sieves, s), s(t.in)
	var trial rowReader = &replay{queue: t.ahead.queue, ending: io.EOF}
	for _, s := range t.sieves {
		trial = s(trial)
	}
	window := slices.Clone(above)
	for r := new(row); len(window) < len(above)+windowRows && trial.next(r, 0) == nil; {
		window = append(window, r.clone())
	}
	if b, err := findBody(window, t.dialect, t.req); err == nil && b.start >= len(above) {
		t.body, t.rows = b, b.rows
	}
}

// picked lets through the rows with one value in a column.
type picked struct {
	src    rowReader
	column int
	value  string
	found  bool
}

func (p *picked) next(r *row, patience time.Duration) error {
	for {
		err := p.src.next(r, patience)
		switch {
		case errors.Is(err, io.EOF) && !p.found:
			return refuse("no row has %q in column %d", p.value, p.column+1).fix("check --where")
		case err != nil || r.comment || r.fault != nil:
			return err
		case strings.EqualFold(toString(r.cell(p.column)), p.value):
			p.found = true
			return nil
		}
	}
}

// stepOfIterations returns the column that tells the time steps apart, in the
// history of a solver that writes a row for each iteration within a step.
func (t *table) stepOfIterations() *column {
	inner := slices.IndexFunc(t.columns, func(col *column) bool { return col.iterates && col.says("inner outer sub subiter") })
	key := slices.IndexFunc(t.columns, func(col *column) bool {
		return col.time >= likelyTime || col.counter && col.says("time timestep") && col.says("iter")
	})
	if inner < 0 || key < 0 {
		return nil
	}
	repeats := 0
	for r := 1; r < len(t.rows); r++ {
		if bytes.Equal(t.rows[r].cell(key), t.rows[r-1].cell(key)) {
			repeats++
		}
	}
	begins := len(t.rows) == 1 && string(t.rows[0].cell(inner)) == "0"
	steady := repeats == len(t.rows)-1 && repeats >= enoughRows // its iterations are all that there is
	if repeats == 0 && !begins || steady {
		return nil
	}
	return t.columns[key]
}

// lastOfEach lets through the last of each stretch of rows that agree in a column.
type lastOfEach struct {
	src    rowReader
	column int
	ahead  row
	held   *row
	err    error
}

func (l *lastOfEach) next(r *row, patience time.Duration) error {
	for l.err == nil {
		if err := l.src.next(&l.ahead, patience); errors.Is(err, feed.ErrIdle) {
			return err
		} else if l.err = err; err != nil {
			break
		}
		before, key := l.held, l.ahead.cell(l.column)
		if l.held = new(l.ahead.clone()); before != nil && (len(key) == 0 || !bytes.Equal(before.cell(l.column), key)) {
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
