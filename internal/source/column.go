package source

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// column is a Column with what its first values showed, and the means to read the rest.
type column struct {
	Column
	look
	meaning
	written string    // the name as written: perhaps empty, or repeated
	values  []float64 // of the first rows; NaN where there is none
	whole   bool      // they are all integers
	bare    bool      // and written without a decimal mark
	markers markers

	mark      byte   // the decimal mark
	certain   bool   // and it is known, not assumed
	mixed     bool   // both marks occur, and neither groups thousands
	unsure    bool   // every number with a mark reads both ways
	suffix    string // the unit written with each number
	prefixed  bool   // numbers may end in an SI prefix
	wary      bool   // not even a plain number can be taken at its word
	grouped   []byte // a number that was read with a decimal point, and may have thousands
	hasValues bool
}

// newColumns names n columns, from a header that may be short or absent.
func newColumns(n int, names, units []string) []*column {
	columns, taken := make([]*column, n), map[string]int{}
	for c := range columns {
		col := &column{Column: Column{Number: c + 1, Role: RoleSignal}, look: look{kind: isNumber}, mark: '.'}
		if c < len(names) {
			col.written = names[c]
		}
		if _, col.Unit = cutUnit(col.written); col.Unit == "" && c < len(units) {
			col.Unit, _ = unbracket(strings.TrimPrefix(units[c], "in "))
		}
		if col.Name = col.written; col.Name == "" {
			col.Name = fmt.Sprintf("column %d", c+1)
		} else {
			col.meaning = meaningOf(col.written, col.Unit)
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

// number reads a field of the column. A missing value is NaN.
func (col *column) number(field []byte, req *request) (float64, *Error) {
	if value, ok := cell.Plain(field, col.mark); ok && !col.wary {
		return value, nil
	}
	text := toString(field)
	if req.isMissing(text) {
		return math.NaN(), nil
	}
	number, ok := cell.ParseNumber(text)
	if col.prefixed && number.Prefix.Over > 0 {
		number.Point, number.Comma, number.Unit = number.Prefix.Of(number.Point), number.Prefix.Of(number.Comma), ""
	} else if number.Prefix.Over > 0 && number.Unit != col.suffix {
		ok = false
	}
	own, fits := number.Under(col.mark)
	other, _ := number.Under('.' + ',' - col.mark)
	switch {
	case !ok:
		return 0, refuse("%s in %s is not a number", quote(field), col.title()).
			fix("if it means no value give --missing %s, or else --skip-bad-lines", quote(field))
	case number.Label != col.label:
		return 0, refuse("%s stands in %s, among values labelled %q", quote(field), col.title(), col.label).fix(skipAdvice)
	case number.Unit != col.suffix && col.suffix != "" && (number.Unit != "" || col.suffix == "m" && own != 0):
		return 0, refuse("%s in %s is not in %s, as the numbers above it are", quote(field), col.title(), col.suffix).
			fix("write the column in one unit")
	case number.Ambiguous() && col.mixed:
		return math.Copysign(min(math.Abs(own), math.Abs(other)), own), nil
	case number.Ambiguous() && !col.certain && (col.unsure || strings.Contains(text, ",")):
		return 0, refuse("%s in %s may be %v or %v", quote(field), col.title(), number.Point, number.Comma).
			fix("give --decimal point or --decimal comma")
	case fits:
		return own, nil
	case col.certain:
		return 0, refuse("%s in %s does not have the decimal mark %q", quote(field), col.title(), col.mark).
			fix("write the column with one mark, and give --decimal if it is the other")
	}
	return other, nil
}

const skipAdvice = "mend the line, or give --skip-bad-lines"

// title names the column in a message.
func (col *column) title() string {
	if col.written == "" {
		return col.Name
	}
	return fmt.Sprintf("column %d (%s)", col.Number, col.Name)
}

// sample fills values from the first rows. A field that cannot be read counts
// as missing here; it is reported when its row is read, if the column is used.
func (col *column) sample(rows []*row, req *request) {
	col.values, col.whole, col.bare = make([]float64, len(rows)), true, true
	for r := range rows {
		field := rows[r].cell(col.Number - 1)
		value, err := col.number(field, req)
		if err != nil {
			value = math.NaN()
			if number, ok := cell.ParseNumber(toString(field)); ok && number.Ambiguous() {
				value = min(number.Point, number.Comma) // near enough to tell the column's role
			}
		}
		col.values[r] = value
		col.whole = col.whole && (math.IsNaN(value) || value == math.Trunc(value))
		col.bare = col.bare && col.whole && bytes.IndexByte(field, col.mark) < 0
	}
}
