package table

import (
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// rowReader yields rows.
type rowReader interface {
	// Next fills r, which stays valid until the next call.
	Next(r *column.Row, patience time.Duration) error
}

// RowSource yields the rows of text, JSON or a sheet.
type RowSource interface {
	rowReader
	// Prepare learns from the first rows how to divide a row into fields, and
	// returns them divided. It may be called again with more.
	Prepare(window []column.Row) ([]column.Row, Dialect, error)
}

// replay gives the rows that were read ahead, and then those of their source.
type replay struct {
	queue  []column.Row
	ending error // what follows the queue, if that is known
	src    rowReader
}

func (p *replay) Next(r *column.Row, patience time.Duration) error {
	switch {
	case len(p.queue) > 0:
		cells := append(r.Cells[:0], p.queue[0].Cells...)
		*r, p.queue = p.queue[0], p.queue[1:]
		r.Cells = cells
		return nil
	case p.ending != nil:
		return p.ending
	}
	return p.src.Next(r, patience)
}

func texts(cells [][]byte) []string {
	names := make([]string, len(cells))
	for c, field := range cells {
		name := strings.ReplaceAll(decode.Printable(decode.String(field)), `""`, `"`)
		names[c] = strings.Join(strings.Fields(strings.Trim(name, `"' `)), " ")
	}
	return names
}
