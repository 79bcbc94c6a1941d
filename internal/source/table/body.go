package table

import (
	"bytes"
	"errors"
	"slices"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// body is the shape of a table's data, and where among the first rows it begins.
type body struct {
	usual int           // the commonest number of fields
	looks []column.Look // what each column mostly holds
	dense []int         // the columns that nearly always hold a value
	start int           // index of the first row of data
	rows  []*column.Row // the rows of data
	// cluttered says that other rows have values too, or stand among the data:
	// in a few rows, settings could then have been taken for data.
	cluttered bool
	ragged    bool // the first rows of data differ in their number of fields
	booted    bool // rows that might be data were passed over with a device's messages
}

// census counts a row's fields in the dense columns.
type census struct {
	values, texts int
	labelled      bool // the first is text, as in a header, a setting or a total
}

func (b *body) count(r *column.Row, req *decode.Request) census {
	var n census
	for d, c := range b.dense {
		switch seen := column.Classify(r.Cell(c), req); {
		case seen == b.looks[c]:
			n.values++
		case seen.Kind != column.Missing:
			n.texts++
			n.labelled = n.labelled || d == 0
		}
	}
	return n
}

func (n census) isData() bool { return n.values > 0 && !n.labelled && n.texts <= n.values }

// findBody tells the data from what stands above and beside it.
func findBody(window []column.Row, d Dialect, req *decode.Request) (*body, error) {
	b := measure(window, req)
	if len(b.dense) == 0 {
		if blank := blankBody(window, req); blank != nil && req.Message {
			return blank, nil
		}
		return nil, noData(window)
	}
	counts := make([]census, len(window))
	for r := range window {
		if !window[r].Comment && (r > 0 || !d.keyed) {
			counts[r] = b.count(&window[r], req)
		}
	}
	if b.start = b.findStart(window, counts); b.start < 0 {
		return nil, noData(window)
	}
	if d.keyed {
		b.start = 1
	} else if start := b.skipBootMessages(window, counts, b.start, req); start > b.start {
		b.start, b.booted = start, true
	}
	for r := b.start; r < len(window); r++ {
		if counts[r].isData() {
			b.rows = append(b.rows, &window[r])
			b.ragged = b.ragged || len(window[r].Cells) != b.usual && r < b.start+settledRun
		}
		b.cluttered = b.cluttered || counts[r].texts > 0
	}
	b.cluttered = b.cluttered || b.looks[0].Kind == column.Text && len(b.dense) == 1 && !d.keyed
	return b, nil
}

// ErrNoData is wrapped by the error for a table without numbers.
var ErrNoData = errors.New("no rows of numbers were found")

func noData(window []column.Row) error {
	fault := &decode.Error{Cause: ErrNoData.Error(), Err: ErrNoData}
	for _, r := range slices.Backward(window) {
		if len(TrimSpace(r.Text)) > 0 && !r.Comment {
			fault.Cause += ", up to " + decode.Quote(r.Text)
			return fault.At(r.Line).Advise("if there are some, give --delimiter, --decimal or --skip-lines")
		}
	}
	return fault
}

// measure finds the usual width and what each column holds. Later rows weigh
// more, since a preamble can be longer than the data of a short file.
func measure(window []column.Row, req *decode.Request) *body {
	b := &body{}
	looks, widths := make([][]column.Look, len(window)), map[int]int{}
	for r := range window {
		if window[r].Comment {
			continue
		}
		seen := make([]column.Look, len(window[r].Cells))
		for c, field := range window[r].Cells {
			if seen[c] = column.Classify(field, req); seen[c].Kind >= column.Number {
				looks[r] = seen
			}
		}
		if n := len(looks[r]); n > 0 {
			b.cluttered = b.cluttered || b.usual > 0 && n != b.usual
			if widths[n] += r + 1; widths[n] >= widths[b.usual] {
				b.usual = n
			}
		}
	}
	b.looks = make([]column.Look, b.usual)
	var sparse []int
	for c := range b.looks {
		var weights [column.Stamp + 1]int
		label := ""
		for r, seen := range looks {
			if len(seen) == b.usual {
				if weights[seen[c].Kind] += r + 1; seen[c].Kind == column.Number {
					label = seen[c].Label
				}
			}
		}
		most := column.Look{Kind: column.Number, Label: label}
		if weights[column.Stamp] > weights[column.Number] {
			most = column.Look{Kind: column.Stamp}
		}
		switch weight := weights[most.Kind]; {
		case weight < weights[column.Text]:
			b.looks[c].Kind = column.Text
		case 2*weight > widths[b.usual]:
			b.looks[c], b.dense = most, append(b.dense, c)
		case weight > 0:
			b.looks[c], sparse = most, append(sparse, c)
		}
	}
	if b.dense == nil {
		b.dense = sparse
	}
	return b
}

// settledRun is how many rows of data in a row prove that a preamble is over.
const settledRun = 8

// findStart returns the index of the first row of data, or -1. A few rows that
// look like data are settings if a header follows them.
func (b *body) findStart(window []column.Row, counts []census) int {
	start, run, headers := -1, 0, map[string]bool{}
	reach := b.dense[len(b.dense)-1]
	for r := 0; r < len(window) && run < settledRun; r++ {
		switch n := counts[r]; {
		case n.isData() && (start >= 0 || len(window[r].Cells) > reach):
			if run++; start < 0 {
				start = r
			}
		case n.texts == len(b.dense):
			key := window[r].Key()
			followed := slices.ContainsFunc(counts[r:], census.isData)
			if followed && !headers[key] && (len(headers) == 0 && len(b.dense) > 1 || hasSettings(window[:r], counts)) {
				start, run = -1, 0
			}
			headers[key] = true
		}
	}
	// A spoilt first row is data, to be reported, if a header stands above it.
	if start > 1 && counts[start-1].texts > 0 && counts[start-2].texts == len(b.dense) && b.hasFraction(&window[start-1]) {
		start--
	}
	// Rows with fields missing count too, if nothing but a header is above them.
	for r, earliest := start-1, start; r >= -1 && start >= 0; r-- {
		if r < 0 || counts[r].texts > 0 || window[r].Comment {
			if r >= 0 && len(window[r].Cells) > reach {
				start = earliest
			}
			break
		}
		if blank := window[r].Filled() == 0 || window[r].IsRule(); !blank && len(window[r].Cells) > reach && earliest == start {
			start, earliest = r, r
		} else if !blank {
			earliest = r
		}
	}
	return start
}

// hasFraction reports whether a row as wide as the data has, where a value
// belongs, a word such as 1.25, and is no setting.
func (b *body) hasFraction(r *column.Row) bool {
	return len(r.Cells) == b.usual && len(timestamp.ReadSettings([]column.Row{*r}, '.')) == 0 && column.MeaningOf(r.Key(), "").Time == column.NotTime &&
		slices.ContainsFunc(b.dense, func(c int) bool {
			word := r.Cells[c][bytes.LastIndexByte(r.Cells[c], ' ')+1:]
			_, number := cell.Plain(word, '.')
			return number && bytes.IndexByte(word, '.') >= 0
		})
}

// hasSettings reports whether rows hold more than a header and data: several
// lines of text, as an instrument writes.
func hasSettings(rows []column.Row, counts []census) bool {
	texts := 0
	for r := range rows {
		if !rows[r].Comment && rows[r].Filled() > 0 && !counts[r].isData() {
			texts++
		}
	}
	return texts > 3
}
