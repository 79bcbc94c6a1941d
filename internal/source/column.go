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
			col.Unit, _ = unbracket(units[c])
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

// markEvidence is what a column's numbers say of their decimal mark.
type markEvidence struct {
	point, comma bool // some number can be read only that way
	grouping     bool // some number has both marks
	bare         bool // some number has neither
	doubt        *row // the first row with a number that reads both ways
}

func (col *column) weighMarks(rows []*row) markEvidence {
	var e markEvidence
	for _, r := range rows {
		field := r.cell(col.Number - 1)
		point, comma := bytes.IndexByte(field, '.'), bytes.IndexByte(field, ',')
		if _, plain := cell.Plain(field, '.'); plain && (point < 0 || len(field)-point != 4) {
			e.point, e.bare = e.point || point >= 0, e.bare || point < 0
			continue
		}
		number, ok := cell.ParseNumber(toString(field))
		if ok && col.suffix == "" {
			col.suffix = number.Unit
		}
		switch {
		case number.Ambiguous() && e.doubt == nil:
			e.doubt = r
		case number.IsPoint != number.IsComma:
			e.point, e.comma = e.point || number.IsPoint, e.comma || number.IsComma
			e.grouping = e.grouping || point >= 0 && comma >= 0
		}
	}
	return e
}

// findMarks settles each column's decimal mark: by its own numbers, or else by
// those of the whole table. It returns the table's.
func findMarks(columns []*column, rows []*row, d dialect, req *request) byte {
	evidence := make([]markEvidence, len(columns))
	var all markEvidence
	for c, col := range columns {
		if col.kind == isNumber {
			evidence[c] = col.weighMarks(rows)
			all.point, all.comma = all.point || evidence[c].point, all.comma || evidence[c].comma
		}
	}
	if req.Decimal != "" || d.delimiter == 0 {
		all = markEvidence{point: req.Decimal != "comma" || d.delimiter == 0}
		all.comma = !all.point
	}
	usual := byte('.')
	if all.comma && !all.point {
		usual = ','
	}
	for c, col := range columns {
		e := evidence[c]
		col.mark, col.certain = usual, all.point != all.comma
		switch {
		case req.Decimal != "" && d.delimiter != 0:
		case e.point && e.comma:
			col.mixed = !e.grouping
		case e.point:
			col.mark, col.certain = '.', true
		case e.comma:
			col.mark, col.certain = ',', true
		case e.doubt != nil:
			field := e.doubt.cell(c)
			written := field[bytes.IndexAny(field, ".,")]
			switch {
			case col.certain && (written == usual || e.bare || written == ','):
			case written == '.' && (d.delimiter != ';' || !e.bare && !all.comma):
				col.mark = '.'
			case written == ',' && d.delimiter == ';' && !all.point:
				col.mark, col.certain = ',', true
			default:
				col.certain, col.unsure = false, true
			}
		}
	}
	return usual
}

// number reads a field of the column. A missing value is NaN.
func (col *column) number(field []byte, req *request) (float64, *Error) {
	if value, ok := cell.Plain(field, col.mark); ok && !col.unsure {
		return value, nil
	}
	text := toString(field)
	if req.isMissing(text) {
		return math.NaN(), nil
	}
	number, ok := cell.ParseNumber(text)
	own, fits := number.Under(col.mark)
	other, _ := number.Under('.' + ',' - col.mark)
	switch {
	case !ok:
		return 0, refuse("%s in %s is not a number", quote(field), col.title()).
			fix("if it means no value give --missing %s, or else --skip-bad-lines", quote(field))
	case number.Label != col.label:
		return 0, refuse("%s stands in %s, among values labelled %q", quote(field), col.title(), col.label).fix(skipAdvice)
	case number.Unit != col.suffix && number.Unit != "" && col.suffix != "":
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
