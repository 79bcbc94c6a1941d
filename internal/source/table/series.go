package table

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// statesCount matches a header that gives the number of samples.
var statesCount = regexp.MustCompile(`(?i)(\d+)\s*(?:samples|points|values|npts)\b|\b(?:samples|points|values|count|length|npts)\s*[:=]?\s*(\d+)`)

// isSeries reports whether the table is one channel whose samples run on along
// the lines, as strong-motion records and Fortran programs print them.
func (t *Table) isSeries(above []column.Row, h *header) (bool, error) {
	b := t.body
	width := b.dense[len(b.dense)-1] + 1
	if t.Req.Layout != "series" && (t.Req.Layout != "" || t.dialect.keyed || h.names != nil && len(above) == 1 && !statesCount.Match(above[0].Text)) {
		return false, nil
	}
	var values []float64
	rises := make([]int, width)
	for r := 0; r < len(b.rows)-1 && len(values) == r*width; r++ {
		for c := range width {
			if value, ok := cell.Plain(b.rows[r].Cell(c), '.'); ok {
				if n := len(values); n >= width && value > values[n-width] {
					rises[c]++
				}
				values = append(values, value)
			}
		}
	}
	rising := func(c int) bool { return 10*rises[c] > 9*(len(b.rows)-2) }
	timed := b.looks[0].Kind == column.Stamp || t.Columns[0].Time >= column.LikelyTime || len(b.rows) > 3 && rising(0) && !rising(width-1)
	for _, r := range above {
		if m := statesCount.FindSubmatch(r.Text); m != nil {
			t.statedCount, _ = strconv.ParseInt(string(m[1])+string(m[2]), 10, 64)
		}
	}
	counted := t.statedCount > 0 || slices.ContainsFunc(above, saysNPTS)
	switch {
	case t.Req.Layout == "series":
		listed := t.dialect.keyed && slices.ContainsFunc(h.names, func(name string) bool { return strings.Contains(name, ".") })
		return !timed && !listed, nil
	case h.names != nil && !counted:
		return false, nil
	case h.names == nil && len(b.rows) < 16 && width > 64 && width > 16*len(b.rows):
		return false, decode.Refuse("there are %s of %d fields, so the samples seem to run along the lines", decode.Plural(int64(len(b.rows)), "line"), width).
			At(b.rows[0].Line).Advise("give --layout series if they are one channel, or --layout columns if each line is a sample; " +
			"otherwise transpose the table")
	case len(b.rows) < decode.EnoughRows || len(values) != (len(b.rows)-1)*width || rising(0) || !counted:
		return false, nil
	}
	// Strong-motion records state their count as NPTS, and begin with too little signal to judge by.
	declared := h.names == nil && width > 3 && slices.ContainsFunc(above, saysNPTS)
	if !declared && likenessOf(values, width) != oneSeries {
		return false, nil
	}
	t.Note("the %d numbers of each line were read as consecutive samples of one channel; --layout columns overrides that", width)
	return true, nil
}

func saysNPTS(r column.Row) bool { return bytes.Contains(bytes.ToUpper(r.Text), []byte("NPTS")) }

// checkCount refuses, at its end, a table of unnamed channels whose header counts every number as a sample.
func (t *Table) checkCount() error {
	width := int64(len(t.Channels))
	if t.Req.Layout != "" || t.Clock != nil || t.Understood.Named || width < 2 || t.count < 2 || (t.statedCount+width-1)/width != t.count {
		return nil
	}
	return decode.Refuse("the header states %d samples, and there are %d lines of %d numbers", t.statedCount, t.count, width).
		Advise("give --layout series if they are one channel, or --layout columns if they are %d", width)
}

func runsOnAdvice(width int) *decode.Error {
	return decode.Refuse("each line goes on from the end of the line before, as if its %d numbers were consecutive samples", width).
		Advise("give --layout series if they are one channel, or --layout columns if they are %d", width)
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
