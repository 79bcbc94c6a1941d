// Package column describes a file's columns by their names and their first rows, and reads
// their numbers.
package column

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// Column is a Column with what its first values showed, and the means to read the rest.
type Column struct {
	decode.Column
	Look
	Meaning
	Written string    // the name as written: perhaps empty, or repeated
	Values  []float64 // of the first rows; NaN where there is none
	Whole   bool      // they are all integers
	Bare    bool      // and written without a decimal mark
	Markers Markers
	Complex bool // its numbers have imaginary parts
	Imag    bool // it stands for those, and not for the real ones

	Mark      byte   // the decimal mark
	certain   bool   // and it is known, not assumed
	mixed     bool   // both marks occur, and neither groups thousands
	unsure    bool   // every number with a mark reads both ways
	Suffix    string // the unit written with each number
	Prefixed  bool   // numbers may end in an SI prefix
	Wary      bool   // not even a plain number can be taken at its word
	Grouped   []byte // a number that was read with a decimal point, and may have thousands
	HasValues bool
}

// New names n columns, from a header that may be short or absent.
func New(n int, names, units []string) []*Column {
	columns, taken := make([]*Column, n), map[string]int{}
	for c := range columns {
		col := &Column{Column: decode.Column{Number: c + 1, Role: decode.RoleSignal}, Look: Look{Kind: Number}, Mark: '.'}
		if c < len(names) {
			col.Written = names[c]
		}
		if _, col.Unit = CutUnit(col.Written); col.Unit == "" && c < len(units) {
			col.Unit, _ = Unbracket(strings.TrimPrefix(units[c], "in "))
		}
		if col.Name = col.Written; col.Name == "" {
			col.Name = fmt.Sprintf("column %d", c+1)
		} else {
			col.Meaning = MeaningOf(col.Written, col.Unit)
		}
		for name := col.Name; taken[col.Name] > 0; {
			taken[name]++
			col.Name = fmt.Sprintf("%s_%d", name, taken[name])
		}
		taken[col.Name]++
		columns[c] = col
	}
	return columns
}

// Parse reads a field of the column. A missing value is NaN.
func (col *Column) Parse(field []byte, req *decode.Request) (float64, *decode.Error) {
	if value, ok := cell.Plain(field, col.Mark); ok && !col.Wary {
		return value, nil
	}
	if re, im, ok := cell.Complex(field); ok {
		return col.part(field, re, im)
	}
	text := decode.String(field)
	if req.IsMissing(text) || col.Complex && strings.Contains(strings.ToLower(text), "nan") {
		return math.NaN(), nil
	}
	if col.Imag { // the real part's channel reports what is no number
		return 0, nil
	}
	number, ok := cell.ParseNumber(text)
	if col.Prefixed && number.Prefix.Over > 0 {
		number.Point, number.Comma, number.Unit = number.Prefix.Of(number.Point), number.Prefix.Of(number.Comma), ""
	} else if number.Prefix.Over > 0 && number.Unit != col.Suffix {
		ok = false
	}
	own, fits := number.Under(col.Mark)
	other, _ := number.Under('.' + ',' - col.Mark)
	switch {
	case !ok:
		return 0, decode.Refuse("%s in %s is not a number", decode.Quote(field), col.Title()).
			Advise("if it means no value give --missing %s, or else --skip-bad-lines", decode.Quote(field))
	case number.Label != col.Label:
		return 0, decode.Refuse("%s stands in %s, among values labelled %q", decode.Quote(field), col.Title(), col.Label).Advise(SkipAdvice)
	case number.Unit != col.Suffix && col.Suffix != "" && (number.Unit != "" || col.Suffix == "m" && own != 0):
		return 0, decode.Refuse("%s in %s is not in %s, as the numbers above it are", decode.Quote(field), col.Title(), col.Suffix).
			Advise("write the column in one unit")
	case number.Ambiguous() && col.mixed:
		return math.Copysign(min(math.Abs(own), math.Abs(other)), own), nil
	case number.Ambiguous() && !col.certain && (col.unsure || strings.Contains(text, ",")):
		return 0, decode.Refuse("%s in %s may be %v or %v", decode.Quote(field), col.Title(), number.Point, number.Comma).
			Advise("give --decimal point or --decimal comma")
	case fits:
		return own, nil
	case col.certain:
		return 0, decode.Refuse("%s in %s does not have the decimal mark %q", decode.Quote(field), col.Title(), col.Mark).
			Advise("write the column with one mark, and give --decimal if it is the other")
	}
	return other, nil
}

// part returns the column's share of a complex number.
func (col *Column) part(field []byte, re, im float64) (float64, *decode.Error) {
	switch {
	case col.Imag:
		return im, nil
	case col.Complex || im == 0:
		return re, nil
	}
	return 0, decode.Refuse("%s in %s is complex, and the numbers above it are real", decode.Quote(field), col.Title()).
		Advise("write the first of them as a+bi too")
}

// SkipAdvice is the fix for a broken line.
const SkipAdvice = "mend the line, or give --skip-bad-lines"

// Title names the column in a message.
func (col *Column) Title() string {
	if col.Written == "" {
		return col.Name
	}
	return fmt.Sprintf("column %d (%s)", col.Number, col.Name)
}

// Sample fills values from the first rows. A field that cannot be read counts
// as missing here; it is reported when its row is read, if the column is used.
func (col *Column) Sample(rows []*Row, req *decode.Request) {
	col.Values, col.Whole, col.Bare = make([]float64, len(rows)), true, true
	col.Complex = col.Kind == Number && slices.ContainsFunc(rows, func(r *Row) bool {
		_, _, ok := cell.Complex(r.Cell(col.Number - 1))
		return ok
	})
	for r := range rows {
		field := rows[r].Cell(col.Number - 1)
		value, err := col.Parse(field, req)
		if err != nil {
			value = math.NaN()
			if number, ok := cell.ParseNumber(decode.String(field)); ok && number.Ambiguous() {
				value = min(number.Point, number.Comma) // near enough to tell the column's role
			}
		}
		col.Values[r] = value
		col.Whole = col.Whole && (math.IsNaN(value) || value == math.Trunc(value))
		col.Bare = col.Bare && col.Whole && bytes.IndexByte(field, col.Mark) < 0
	}
}

// Within reports whether the column has numbers, and all lie in [low, high].
func (col *Column) Within(low, high float64) bool {
	return col.Kind == Number && slices.ContainsFunc(col.Values, decode.IsFinite) &&
		!slices.ContainsFunc(col.Values, func(value float64) bool { return value < low || value > high })
}

// IsFull reports whether most of the column's first values are there.
func (col *Column) IsFull() bool {
	present := 0
	for _, value := range col.Values {
		if decode.IsFinite(value) {
			present++
		}
	}
	return 2*present >= len(col.Values)
}

// MayFill reports whether an empty column is named as a signal would be, and
// not as a clock, a remark or a setting that stands in the header.
func (col *Column) MayFill() bool {
	return col.Written != "" && col.Time == NotTime && !strings.Contains(col.Written, "=") &&
		!Among(strings.ToLower(col.Written), "comment comments note notes start increment")
}

// Largest returns the size of the largest finite value.
func Largest(values []float64) float64 {
	var size float64
	for _, value := range values {
		if decode.IsFinite(value) {
			size = max(size, math.Abs(value))
		}
	}
	return size
}
