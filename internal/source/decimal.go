package source

import (
	"bytes"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// markEvidence is what a column's numbers say of their decimal mark.
type markEvidence struct {
	point, comma bool // some number can be read only that way
	grouping     bool // some number has both marks
	bare         bool // some number has neither
	doubt        *row // the first row with a number that reads both ways
}

func (col *column) weighMarks(rows []*row) markEvidence {
	var e markEvidence
	var bare, milli, others int // numbers but zero with nothing after them, with m, and with other SI prefixes
	for _, r := range rows {
		field := r.cell(col.Number - 1)
		point, comma := bytes.IndexByte(field, '.'), bytes.IndexByte(field, ',')
		if value, plain := cell.Plain(field, '.'); plain && (point < 0 || len(field)-point != 4) {
			if value != 0 {
				bare++
			}
			e.point, e.bare = e.point || point >= 0, e.bare || point < 0
			continue
		}
		number, ok := cell.ParseNumber(toString(field))
		switch {
		case !ok:
		case number.Prefix.Over > 0 && number.Unit == "m":
			milli++
		case number.Prefix.Over > 0:
			others++
		case number.Unit == "" && number.Point+number.Comma != 0:
			bare++
		case col.suffix == "":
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
	// An m after every number means metres.
	if col.prefixed = 10*(milli+others) >= len(rows) && others+bare > 0 && milli+others > 0; !col.prefixed && milli > 0 && bare == 0 {
		col.suffix = "m"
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
				if col.mark = '.'; d.delimiter == ';' {
					col.grouped = field
				}
			case written == ',' && d.delimiter == ';' && !all.point:
				col.mark, col.certain = ',', true
			default:
				col.certain, col.unsure = false, true
			}
		}
		col.wary = col.unsure || col.suffix == "m" // a number without it shows that m was a prefix
	}
	return usual
}

// checkCommas refuses a table whose commas are both delimiters and decimal
// marks, which would otherwise pass for twice as many columns of integers.
func (b *body) checkCommas(names int) error {
	suspect := names > 0 && names < len(b.dense)
	for _, r := range b.rows {
		for c, field := range r.cells {
			if c >= b.usual || b.looks[c].kind != isNumber {
				continue
			}
			if bytes.ContainsAny(field, ".,") {
				return nil
			}
			suspect = suspect || string(field) == "-0" && c+1 < len(r.cells) && names != len(r.cells)
		}
	}
	if !suspect {
		return nil
	}
	return refuse("%s seems to use the comma both between fields and as a decimal mark", quote(b.rows[0].text)).at(b.rows[0].line).
		fix("save it with semicolons or decimal points, or give --decimal point if these are whole numbers")
}

// loneComma decides whether lines such as 12,5 are two numbers or one.
func loneComma(window []row, req *request) (dialect, error) {
	one, two := dialect{delimiter: ' '}, dialect{delimiter: ','}
	var header, example *row
	counts, fraction, pair, previous := true, false, false, -1.0
	for r := range window {
		text := trimSpace(window[r].text)
		left, right, cut := bytes.Cut(text, []byte(","))
		whole, ok := cell.Plain(left, '.')
		_, okRight := cell.Plain(right, '.')
		switch {
		case window[r].comment && !cut || len(text) == 0:
		case !ok && example == nil:
			header = &window[r]
		case ok && cut && okRight:
			if example == nil {
				example, previous = &window[r], whole-1
			}
			counts, previous = counts && whole > previous, whole
			pair = pair || right[0] == '-' || bytes.IndexByte(text, '.') >= 0
			fraction = fraction || string(left) == "-0" || len(right) > 1 && right[0] == '0' && right[1] != '.'
		}
	}
	switch {
	case req.Decimal == "comma":
		return one, nil
	case example == nil || header != nil && len(two.split(header.text, nil)) > 1 && !fraction:
		return two, nil
	case fraction && !pair, header != nil && !counts && len(one.split(header.text, nil)) == 1:
		return one, nil
	case counts || pair || req.Decimal == "point":
		return two, nil
	}
	return two, refuse("%s may be two numbers, or one with a decimal comma", quote(example.text)).at(example.line).
		fix("give --delimiter comma or --decimal comma")
}
