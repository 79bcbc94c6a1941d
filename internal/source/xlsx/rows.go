package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"
)

// maxColumns is the width of a sheet, and maxRow a bound on the bytes of one row.
const (
	maxColumns = 16384
	maxRow     = 16 << 20
)

// Rows streams one sheet.
type Rows struct {
	book    *Book
	budget  *io.LimitedReader
	decoder *xml.Decoder
	number  int
}

// Rows opens a sheet. It holds nothing that needs closing.
func (b *Book) Rows(sheet Sheet) (*Rows, error) {
	part, err := b.archive.Open(sheet.part)
	if err != nil {
		return nil, err
	}
	budget := &io.LimitedReader{R: part}
	return &Rows{book: b, budget: budget, decoder: xml.NewDecoder(budget)}, nil
}

// Next returns the next stored row as text, with its number from 1, or io.EOF.
// Dates and times are written as in ISO 8601; a formula gives its last value.
func (r *Rows) Next() (cells []string, number int, err error) {
	r.budget.N = maxRow
	var kind, style string
	var value []byte
	column, inRow, inValue, phonetic := -1, false, false, false
	for {
		token, err := r.decoder.RawToken()
		if errors.Is(err, io.EOF) && (inRow || r.budget.N == 0) {
			err = errors.New("a row is cut short or too long")
		}
		if err != nil {
			return nil, r.number, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			switch t.Name.Local {
			case "row":
				inRow, r.number = true, r.number+1
				if stated, err := strconv.Atoi(attribute(t, "r")); err == nil && stated > r.number && stated <= 1<<24 {
					r.number = stated
				}
			case "c":
				kind, style, value = attribute(t, "t"), attribute(t, "s"), value[:0]
				if column = columnOf(attribute(t, "r"), column+1); column >= maxColumns {
					return nil, r.number, fmt.Errorf("a cell lies past column %d", maxColumns)
				}
			case "v", "t":
				inValue = !phonetic
			case "rPh":
				phonetic = true
			}
		case xml.CharData:
			if inValue {
				value = append(value, t...)
			}
		case xml.EndElement:
			switch inValue = false; t.Name.Local {
			case "rPh":
				phonetic = false
			case "c":
				if len(value) > 0 && column >= 0 {
					cells = append(cells, make([]string, max(0, column+1-len(cells)))...)
					cells[column] = r.book.show(string(value), kind, style)
				}
			case "row":
				return cells, r.number, nil
			}
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// columnOf returns the column of a reference such as AB12, from 0.
func columnOf(reference string, otherwise int) int {
	column := 0
	for i := 0; i < len(reference) && i < 4 && reference[i]-'A' < 26; i++ {
		column = 26*column + int(reference[i]-'A') + 1
	}
	if column == 0 {
		return otherwise
	}
	return column - 1
}

func (b *Book) show(value, kind, style string) string {
	switch kind {
	case "s":
		if at, err := strconv.Atoi(value); err == nil && at >= 0 && at < len(b.shared) {
			return b.shared[at]
		}
		return "#REF!"
	case "b":
		return strconv.FormatBool(value == "1")
	case "", "n":
	default:
		return value
	}
	at, err := strconv.Atoi(style)
	if err != nil || at < 0 || at >= len(b.styles) || b.styles[at] == asNumber {
		return value
	}
	days, err := strconv.ParseFloat(value, 64)
	if err != nil || !(days >= 0 && days < 3e6) {
		return value
	}
	// Fifteen digits of a count of days resolve about ten microseconds.
	micros := int64(math.Round(days*86400e5)) * 10
	if off := micros % 1000; off <= 10 || off >= 990 {
		micros = (micros + 500) / 1000 * 1000
	}
	if b.styles[at] == asClock && days < 10000 || days < 1 {
		return fmt.Sprintf("%d:%02d:%02d.%06d", micros/3600e6, micros/60e6%60, micros/1e6%60, micros%1e6)
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if b.from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	return time.UnixMicro(epoch.UnixMicro() + micros).UTC().Format("2006-01-02T15:04:05.999999")
}
