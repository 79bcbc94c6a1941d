package table

import (
	"bytes"
	"math"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// isSeries reports whether the table is one channel whose samples run on along
// the lines, as strong-motion records and Fortran programs print them.
func (t *Table) isSeries(above []column.Row, h *header) (bool, error) {
	b := t.body
	switch {
	case t.Req.Layout == "series":
		return true, nil
	case t.Req.Layout == "columns" || h.names != nil:
		return false, nil
	case len(b.rows) < 16 && b.usual > 64 && b.usual > 16*len(b.rows):
		return false, decode.Refuse("there are %s of %d fields, so the samples seem to run along the lines", decode.Plural(int64(len(b.rows)), "line"), b.usual).
			At(b.rows[0].Line).Advise("give --layout series if they are one channel, or --layout columns if each line is a sample; " +
			"otherwise transpose the table")
	}
	if len(b.rows) < decode.EnoughRows || b.usual < 3 || len(b.dense) < b.usual {
		return false, nil
	}
	// The sizes of the steps from each field to the next, and from line to line.
	along, down, rises := make([]float64, b.usual), 0.0, 0
	var values []float64
	for _, r := range b.rows[:len(b.rows)-1] {
		for c := range b.usual {
			value, ok := cell.Plain(r.Cell(c), '.')
			if !ok {
				return false, nil
			}
			if n := len(values); n >= b.usual {
				along[c] += math.Abs(value - values[n-1])
				if down += math.Abs(value-values[n-b.usual]) / float64(b.usual); c == 0 && value > values[n-b.usual] {
					rises++
				}
			}
			values = append(values, value)
		}
	}
	counted := slices.ContainsFunc(above, func(r column.Row) bool { return bytes.Contains(bytes.ToUpper(r.Text), []byte("NPTS")) })
	switch {
	case 10*rises > 9*(len(b.rows)-2): // a clock or a counter
	case counted && b.usual > 3:
		t.Note("the %d numbers of each line were read as consecutive samples of one channel; --layout columns overrides that", b.usual)
		return true, nil
	case slices.Max(along) < 1.3*slices.Min(along) && along[0] < 0.6*down:
		return false, decode.Refuse("each line goes on from the end of the line before, as if its %d numbers were consecutive samples", b.usual).
			At(b.rows[0].Line).Advise("give --layout series if they are one channel, or --layout columns if they are %d", b.usual)
	}
	return false, nil
}

// unrolled makes a row of each field, in the lines that begin with a number.
type unrolled struct {
	src  rowReader
	line column.Row
	rest [][]byte
}

func (u *unrolled) Next(r *column.Row, patience time.Duration) error {
	for len(u.rest) == 0 {
		if err := u.src.Next(&u.line, patience); err != nil {
			return err
		}
		u.rest = u.line.Cells[:u.line.Filled()]
		if u.line.Comment || u.line.Fault != nil || len(u.rest) > 0 && column.Classify(u.rest[0], new(decode.Request)).Kind == column.Text {
			*r, u.rest = u.line.Clone(), nil
			return nil
		}
	}
	*r = column.Row{Text: u.rest[0], Cells: append(r.Cells[:0], u.rest[0]), Line: u.line.Line, Unended: u.line.Unended && len(u.rest) == 1}
	u.rest = u.rest[1:]
	return nil
}
