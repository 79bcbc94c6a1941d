package column

import (
	"bytes"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// markEvidence is what a column's numbers say of their decimal mark.
type markEvidence struct {
	point, comma bool // some number can be read only that way
	grouping     bool // some number has both marks
	bare         bool // some number has neither
	doubt        *Row // the first row with a number that reads both ways
}

func (col *Column) examineMarks(rows []*Row) markEvidence {
	var e markEvidence
	var bare, milli, others int // numbers but zero with nothing after them, with m, and with other SI prefixes
	for _, r := range rows {
		field := r.Cell(col.Number - 1)
		point, comma := bytes.IndexByte(field, '.'), bytes.IndexByte(field, ',')
		if value, plain := cell.Plain(field, '.'); plain && (point < 0 || len(field)-point != 4) {
			if value != 0 {
				bare++
			}
			e.point, e.bare = e.point || point >= 0, e.bare || point < 0
			continue
		}
		number, ok := cell.ParseNumber(decode.String(field))
		switch {
		case !ok:
		case number.Prefix.Over > 0 && number.Unit == "m":
			milli++
		case number.Prefix.Over > 0:
			others++
		case number.Unit == "" && number.Point+number.Comma != 0:
			bare++
		case col.Suffix == "":
			col.Suffix = number.Unit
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
	if col.Prefixed = 10*(milli+others) >= len(rows) && others+bare > 0 && milli+others > 0; !col.Prefixed && milli > 0 && bare == 0 {
		col.Suffix = "m"
	}
	return e
}

// FindMarks settles each column's decimal mark: by its own numbers, or else by
// those of the whole table. It returns the table's.
func FindMarks(columns []*Column, rows []*Row, delimiter byte, req *decode.Request) byte {
	evidence := make([]markEvidence, len(columns))
	var all markEvidence
	for c, col := range columns {
		if col.Kind == Number {
			evidence[c] = col.examineMarks(rows)
			all.point, all.comma = all.point || evidence[c].point, all.comma || evidence[c].comma
		}
	}
	if req.Decimal != "" || delimiter == 0 {
		all = markEvidence{point: req.Decimal != "comma" || delimiter == 0}
		all.comma = !all.point
	}
	usual := byte('.')
	if all.comma && !all.point {
		usual = ','
	}
	for c, col := range columns {
		e := evidence[c]
		col.Mark, col.certain = usual, all.point != all.comma
		switch {
		case req.Decimal != "" && delimiter != 0:
		case e.point && e.comma:
			col.mixed = !e.grouping
		case e.point:
			col.Mark, col.certain = '.', true
		case e.comma:
			col.Mark, col.certain = ',', true
		case e.doubt != nil:
			field := e.doubt.Cell(c)
			written := field[bytes.IndexAny(field, ".,")]
			switch {
			case col.certain && (written == usual || e.bare || written == ','):
			case written == '.' && (delimiter != ';' || !e.bare && !all.comma):
				if col.Mark = '.'; delimiter == ';' {
					col.Grouped = field
				}
			case written == ',' && delimiter == ';' && !all.point:
				col.Mark, col.certain = ',', true
			default:
				col.certain, col.unsure = false, true
			}
		}
		col.Wary = col.unsure || col.Suffix == "m" // a number without it shows that m was a prefix
	}
	return usual
}
