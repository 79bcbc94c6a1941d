package table

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/program"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// header holds the names and units of a table's columns, where it gives them.
type header struct {
	names, units []string
	row          int // index of the row of names
	short        int // the length of a row that looks like names, but does not fit
	notes        []string
}

// headerReach is how many rows above the data are searched for the names.
const headerReach = 12

// findHeader picks the names from the rows above the data, comments included.
func findHeader(window []column.Row, b *body, d Dialect, req *decode.Request) header {
	if d.keyed {
		return header{names: texts(window[0].Cells)}
	}
	if h, ok := labelledHeader(window[:b.start], b); ok {
		return h
	}
	var h header
	best, tried := -1<<30, 0
	for r := b.start - 1; r >= 0 && tried < headerReach; r-- {
		if window[r].Filled() == 0 || slices.ContainsFunc(TrimSpace(window[r].Text), isControl) {
			continue
		}
		tried++
		names := b.align(&window[r], d, req)
		if names == nil {
			partial := h.names != nil && h.names[b.dense[0]] == "" && len(window[r].Cells) == b.usual
			if h.names != nil && !window[r].Comment && !partial {
				break // the rows of a header stand together
			}
			continue
		}
		units, values, distinct := 0, 0, map[string]bool{}
		for _, c := range b.dense {
			if column.LooksLikeUnit(names[c]) || names[c] == "-" {
				units++
			} else if column.Classify([]byte(names[c]), req).Kind >= column.Number {
				values++
			}
			distinct[names[c]] = true
		}
		if values > 0 && (tried > 2 || len(timestamp.ReadSettings(window[r:r+1], '.')) > 0) {
			continue
		}
		score := -tried
		for _, credit := range []struct {
			earned bool
			worth  int
		}{
			{len(distinct) > 1 && slices.ContainsFunc(b.dense, func(c int) bool { return column.MeaningOf(names[c], "").Time == column.SurelyTime }), 30},
			{!window[r].Comment, 20}, {len(distinct) == len(b.dense), 5}, {values == 0, 15}, {2*units <= len(b.dense), 40},
			{!window[r].HasDecimals(), 3},
		} {
			if credit.earned {
				score += credit.worth
			}
		}
		if score > best {
			best, h.names, h.row = score, names, r
		}
	}
	if h.names == nil {
		return b.unmatched(window, d)
	}
	for r := h.row + 1; r < b.start; r++ {
		below := b.align(&window[r], d, req)
		if h.units == nil && slices.ContainsFunc(below, column.LooksLikeUnit) {
			h.units = below
		} else if !window[r].Comment && h.notes == nil && len(timestamp.ReadSettings(window[r:r+1], '.')) == 0 &&
			(b.count(&window[r], req).values > 0 || window[r].HasDecimals()) {
			h.notes = []string{fmt.Sprintf("line %d, between the names and the data, was not read as data", window[r].Line)}
		}
	}
	for r := max(0, h.row-headerReach); r < h.row && h.units == nil; r++ {
		if above := texts(window[r].Cells); r == h.row-1 && len(above) == len(h.names) && !slices.ContainsFunc(b.dense, func(c int) bool { return !column.LooksLikeUnit(above[c]) }) {
			h.units = above
		} else if key := window[r].Key(); key == "y_unit_label" || key == "vertical units" {
			h.units = append([]string{""}, texts(window[r].Cells[1:])...)
		}
	}
	if !utf8.Valid(window[h.row].Text) {
		h.notes = append(h.notes, "the names are not UTF-8 and were read as Windows-1252; if they look wrong, give --encoding")
	}
	return h
}

// labelledHeader reads names that a program declares one by one.
func labelledHeader(above []column.Row, b *body) (header, bool) {
	lines := make([]program.Line, len(above))
	for i, r := range above {
		lines[i] = program.Line{Text: r.Text, Words: texts(splitPadded(uncomment(r.Text), nil)), Comment: r.Comment}
		if rest, listed := cutListPrefix(r.Text); listed {
			lines[i].Listed = texts(splitPadded(rest, nil))
		}
	}
	declared := program.Names(lines, b.usual)
	if declared.OfVectors {
		declared.Names = b.spread(declared.Names)
	}
	return header{names: declared.Names, units: declared.Units, row: len(above) - 1}, declared.Names != nil
}

// unmatched deals with a table in which no row names all the columns.
func (b *body) unmatched(window []column.Row, d Dialect) header {
	if first := b.rows[0]; first == &window[b.start] && b.countsColumns(first) {
		b.start, b.rows = b.start+1, b.rows[1:]
		return header{row: b.start - 1, notes: []string{fmt.Sprintf(
			"line %d was taken to number the columns, as pandas does, and not as data", first.Line)}}
	}
	for r := b.start - 1; r >= 0; r-- {
		n := window[r].Filled()
		if n == 0 {
			continue
		}
		if window[r].Comment && window[r].Key() == "time" && b.usual > 1 && !bytes.ContainsAny(window[r].Text, "0123456789") {
			return header{names: append(texts(window[r].Cells[:1]), make([]string, b.usual-1)...), row: r}
		}
		if n < 2 || window[r].Comment || len(timestamp.ReadSettings(window[r:r+1], '.')) > 0 || d.delimiter == ' ' && b.usual > 2*n {
			break
		}
		if names := texts(window[r].Cells[:n]); d.delimiter != ' ' && n < b.usual && b.looks[0].Kind == column.Stamp && b.looks[1].Kind != column.Stamp &&
			column.MeaningOf(names[0], "").Time == column.SurelyTime { // the dates show that the names begin at the left
			return header{names: append(names, make([]string, b.usual-n)...), row: r, notes: []string{fmt.Sprintf(
				"line %d has %d names and the data have %d fields, so the names went to the first of them", window[r].Line, n, b.usual)}}
		}
		return header{row: r, short: n, notes: []string{fmt.Sprintf(
			"line %d has %d fields and the data have %d, so it was not used for names", window[r].Line, n, b.usual)}}
	}
	return header{}
}

// countsColumns reports whether the first row is 0,1,2 over data that does not
// go on from it.
func (b *body) countsColumns(first *column.Row) bool {
	fields := first.Cells
	if len(b.rows) < 3 || len(fields) < 2 {
		return false
	}
	indexed := len(fields[0]) == 0
	if indexed {
		fields = fields[1:]
	}
	for c, field := range fields {
		if string(field) != strconv.Itoa(c) {
			return false
		}
	}
	second, _ := cell.Plain(b.rows[1].Cell(0), '.')
	third, _ := cell.Plain(b.rows[2].Cell(0), '.')
	return indexed || !(0 < second && second < third) && bytes.Contains(b.rows[2].Text, []byte("."))
}

// width counts the columns up to the last that has a name.
func (h header) width() int {
	n := len(h.names)
	for n > 0 && h.names[n-1] == "" {
		n--
	}
	return n
}
