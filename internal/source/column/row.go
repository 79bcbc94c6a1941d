package column

import (
	"bytes"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// Row is a line of text, a JSON record or a row of a sheet.
type Row struct {
	Text    []byte // as written, where the input is text
	Cells   [][]byte
	Line    int
	Comment bool
	Unended bool          // the input ended before the line did
	Fault   *decode.Error // why it could not be divided into fields
}

// Cell returns field c, or nil if the row is too short.
func (r *Row) Cell(c int) []byte {
	if c < len(r.Cells) {
		return r.Cells[c]
	}
	return nil
}

// Filled returns the number of fields up to the last that is not empty.
func (r *Row) Filled() int {
	n := len(r.Cells)
	for n > 0 && len(r.Cells[n-1]) == 0 {
		n--
	}
	return n
}

// IsRule reports whether the row is only dashes: a line under a header, or a row of units that are none.
func (r *Row) IsRule() bool {
	return !slices.ContainsFunc(r.Cells, func(field []byte) bool { return len(bytes.Trim(field, "-+ ")) > 0 })
}

// Key is the first field that is not empty: a setting's name, if the row is one.
func (r *Row) Key() string {
	for _, field := range r.Cells {
		if len(field) > 0 {
			return strings.ToLower(decode.String(field))
		}
	}
	return ""
}

// Kind is what sort of thing a field holds.
type Kind uint8

const (
	Missing Kind = iota
	Text
	Number
	Stamp
)

// Look is what a field appears to be, with a number's label if it has one.
type Look struct {
	Kind  Kind
	Label string
}

// Classify says what a field appears to be.
func Classify(field []byte, req *decode.Request) Look {
	if _, ok := cell.Plain(field, '.'); ok {
		return Look{Kind: Number}
	}
	if _, _, ok := cell.Complex(field); ok {
		return Look{Kind: Number}
	}
	text := decode.String(field)
	if req.IsMissing(text) {
		return Look{}
	}
	// 14n is more often a column's format, as the USGS writes it, than 14e-9.
	if number, ok := cell.ParseNumber(text); ok && (number.Unit != "n" || strings.ContainsAny(text, ".,")) {
		return Look{Number, number.Label}
	}
	if _, ok := cell.ParseStamp(field); ok {
		return Look{Kind: Stamp}
	}
	return Look{Kind: Text}
}

// Clone returns a copy that outlives the next row.
func (r *Row) Clone() Row {
	kept := *r
	kept.Text, kept.Cells = bytes.Clone(r.Text), nil
	for _, field := range r.Cells {
		kept.Cells = append(kept.Cells, bytes.Clone(field))
	}
	return kept
}

// HasDecimals reports whether a field is a number such as 1.25, as no name is.
func (r *Row) HasDecimals() bool {
	return slices.ContainsFunc(r.Cells, func(field []byte) bool {
		_, number := cell.Plain(field, '.')
		return number && bytes.IndexByte(field, '.') >= 0
	})
}
