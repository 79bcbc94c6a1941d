package table

import (
	"slices"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// blankBody returns the body of a message whose rows only say that their values
// are missing, or nil if it is not such a one.
func blankBody(window []column.Row, req *decode.Request) *body {
	b := &body{start: len(window)}
	for ; b.start > 0; b.start-- {
		r := &window[b.start-1]
		isPresent := func(field []byte) bool { return column.Classify(field, req).Kind != column.Missing }
		if r.Comment || r.Fault != nil || r.Filled() == 0 || slices.ContainsFunc(r.Cells, isPresent) {
			break
		}
		b.usual = len(r.Cells)
		b.rows = append(b.rows, r)
	}
	if b.rows == nil || b.start > 1 {
		return nil
	}
	slices.Reverse(b.rows)
	for c := range b.usual {
		b.looks = append(b.looks, column.Look{Kind: column.Number})
		b.dense = append(b.dense, c)
	}
	return b
}

// maxMessageCells bounds the fields of a message's first rows. Only rows that leave most
// of many columns out can pass it, and those take far more memory than they do bytes.
const maxMessageCells = 1 << 20

// checkCells refuses a message whose first rows are too many for their columns.
func checkCells(rows, columns int, req *decode.Request) error {
	if req.Message && rows*columns > maxMessageCells {
		return decode.Refuse("%d rows of %d columns pass the limit of %d fields, and have few of them", rows, columns, maxMessageCells).
			Advise("send only the columns that have values")
	}
	return nil
}
