package source

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// row is a line of text, a JSON record or a row of a sheet.
type row struct {
	text    []byte // as written, where the input is text
	cells   [][]byte
	line    int
	comment bool
	unended bool   // the input ended before the line did
	fault   *Error // why it could not be divided into fields
}

func (r *row) cell(c int) []byte {
	if c < len(r.cells) {
		return r.cells[c]
	}
	return nil
}

// filled returns the number of fields up to the last that is not empty.
func (r *row) filled() int {
	n := len(r.cells)
	for n > 0 && len(r.cells[n-1]) == 0 {
		n--
	}
	return n
}

// isRule reports whether the row is only dashes: a line under a header, or a row of units that are none.
func (r *row) isRule() bool {
	return !slices.ContainsFunc(r.cells, func(field []byte) bool { return len(bytes.Trim(field, "-+ ")) > 0 })
}

// key is the first field that is not empty: a setting's name, if the row is one.
func (r *row) key() string {
	for _, field := range r.cells {
		if len(field) > 0 {
			return strings.ToLower(toString(field))
		}
	}
	return ""
}

type kind uint8

const (
	isMissing kind = iota
	isText
	isNumber
	isStamp
)

// look is what a field appears to be, with a number's label if it has one.
type look struct {
	kind  kind
	label string
}

func classify(field []byte, req *request) look {
	if _, ok := cell.Plain(field, '.'); ok {
		return look{kind: isNumber}
	}
	text := toString(field)
	if req.isMissing(text) {
		return look{}
	}
	// 14n is more often a column's format, as the USGS writes it, than 14e-9.
	if number, ok := cell.ParseNumber(text); ok && (number.Unit != "n" || strings.ContainsAny(text, ".,")) {
		return look{isNumber, number.Label}
	}
	if _, ok := cell.ParseStamp(field); ok {
		return look{kind: isStamp}
	}
	return look{kind: isText}
}

// rowReader yields rows.
type rowReader interface {
	// next fills r, which stays valid until the next call.
	next(r *row, patience time.Duration) error
}

// rowSource yields the rows of text, JSON or a sheet.
type rowSource interface {
	rowReader
	// prepare learns from the first rows how to divide a row into fields, and
	// returns them divided. It may be called again with more.
	prepare(window []row) ([]row, dialect, error)
}

func texts(cells [][]byte) []string {
	names := make([]string, len(cells))
	for c, field := range cells {
		name := strings.ReplaceAll(printable(toString(field)), `""`, `"`)
		names[c] = strings.Join(strings.Fields(strings.Trim(name, `"' `)), " ")
	}
	return names
}

// clone returns a copy that outlives the next row.
func (r *row) clone() row {
	kept := *r
	kept.text, kept.cells = bytes.Clone(r.text), nil
	for _, field := range r.cells {
		kept.cells = append(kept.cells, bytes.Clone(field))
	}
	return kept
}

// replay gives the rows that were read ahead, and then those of their source.
type replay struct {
	queue  []row
	ending error // what follows the queue, if that is known
	src    rowReader
}

func (p *replay) next(r *row, patience time.Duration) error {
	switch {
	case len(p.queue) > 0:
		cells := append(r.cells[:0], p.queue[0].cells...)
		*r, p.queue = p.queue[0], p.queue[1:]
		r.cells = cells
		return nil
	case p.ending != nil:
		return p.ending
	}
	return p.src.next(r, patience)
}

// hasDecimals reports whether a field is a number such as 1.25, as no name is.
func (r *row) hasDecimals() bool {
	return slices.ContainsFunc(r.cells, func(field []byte) bool {
		_, number := cell.Plain(field, '.')
		return number && bytes.IndexByte(field, '.') >= 0
	})
}
