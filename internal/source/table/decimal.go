package table

import (
	"bytes"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// checkCommas refuses a table whose commas are both delimiters and decimal
// marks, which would otherwise pass for twice as many columns of integers.
func (b *body) checkCommas(names int) error {
	suspect := names > 0 && names < len(b.dense) && b.looks[b.usual-1].Label == ""
	for _, r := range b.rows {
		for c, field := range r.Cells {
			if c >= b.usual || b.looks[c].Kind != column.Number || b.looks[c].Label != "" {
				continue
			}
			if bytes.ContainsAny(field, ".,") {
				return nil
			}
			suspect = suspect || string(field) == "-0" && c+1 < len(r.Cells) && names != len(r.Cells)
		}
	}
	if !suspect {
		return nil
	}
	return decode.Refuse("%s seems to use the comma both between fields and as a decimal mark", decode.Quote(b.rows[0].Text)).At(b.rows[0].Line).
		Advise("save it with semicolons or decimal points, or give --decimal point if these are whole numbers")
}

// loneComma decides whether lines such as 12,5 are two numbers or one.
func loneComma(window []column.Row, req *decode.Request) (Dialect, error) {
	one, two := Dialect{delimiter: ' '}, Dialect{delimiter: ','}
	var header, example *column.Row
	counts, fraction, pair, previous := true, false, false, -1.0
	for r := range window {
		text := TrimSpace(window[r].Text)
		left, right, cut := bytes.Cut(text, []byte(","))
		whole, ok := cell.Plain(left, '.')
		_, okRight := cell.Plain(right, '.')
		switch {
		case window[r].Comment && !cut || len(text) == 0:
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
	case example == nil || pairEvidence(window, ',') == twoNumbers || header != nil && len(two.split(header.Text, nil)) > 1 && !fraction:
		return two, nil
	case fraction && !pair, header != nil && !counts && len(one.split(header.Text, nil)) == 1:
		return one, nil
	case counts || pair || req.Decimal == "point":
		return two, nil
	}
	return two, decode.Refuse("%s may be two numbers, or one with a decimal comma", decode.Quote(example.Text)).At(example.Line).
		Advise("give --delimiter comma or --decimal comma")
}
