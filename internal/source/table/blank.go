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
