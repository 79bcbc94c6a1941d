package table

import (
	"bytes"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// isSpace also takes the NULs and Ctrl-Z with which loggers pad a file.
func isSpace(c byte) bool { return c <= ' ' }

// TrimSpace removes blanks and padding from both ends.
func TrimSpace(text []byte) []byte {
	for len(text) > 0 && isSpace(text[0]) {
		text = text[1:]
	}
	for len(text) > 0 && isSpace(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

// closingQuote returns the index of the quote that closes the one at open, or -1.
func closingQuote(text []byte, open int) int {
	for at := open + 1; at < len(text); at++ {
		if text[at] == '"' {
			if at++; at == len(text) || text[at] != '"' {
				return at - 1
			}
		}
	}
	return -1
}

// split appends the line's fields, trimmed and unquoted, to cells. It stops one
// past MaxColumns.
func (d Dialect) split(line []byte, cells [][]byte) [][]byte {
	if d.wrapped {
		line = bytes.Trim(line, `" `)
	}
	if d.stamp.words > 0 || d.stamp.mark != "" {
		return d.splitStamped(line, cells)
	}
	if d.delimiter == ' ' {
		return splitPadded(line, cells)
	}
	return splitAt(d.delimiter, line, cells)
}

// splitAt splits at a delimiter outside quotes.
func splitAt(delimiter byte, line []byte, cells [][]byte) [][]byte {
	for len(cells) <= decode.MaxColumns {
		for len(line) > 0 && line[0] == ' ' {
			line = line[1:]
		}
		closed := 0
		if len(line) > 0 && line[0] == '"' {
			closed = max(0, closingQuote(line, 0))
		}
		end := bytes.IndexByte(line[closed:], delimiter)
		field := line
		if end >= 0 {
			field, line = line[:closed+end], line[closed+end+1:]
		}
		if field = TrimSpace(field); closed > 0 && closed == len(field)-1 {
			field = TrimSpace(field[1:closed])
		}
		if cells = append(cells, field); end < 0 {
			break
		}
	}
	return cells
}

// splitPadded splits at blanks and at the parentheses around vectors.
func splitPadded(line []byte, cells [][]byte) [][]byte {
	for at := 0; at < len(line) && len(cells) <= decode.MaxColumns; {
		if c := line[at]; isSpace(c) || c == '(' && !isBracketedWord(line[at:]) || c == ')' || c == ',' && at > 0 && line[at-1] == ')' {
			at++
			continue
		} else if c == '"' {
			if end := closingQuote(line, at); end > 0 {
				cells, at = append(cells, TrimSpace(line[at+1:end])), end+1
				continue
			}
		}
		start, depth := at, 0
	field:
		for ; at < len(line); at++ {
			switch c := line[at]; {
			case c > '-':
			case isSpace(c), c == ')' && depth == 0, c == '-' && runsOn(line[start:at], line[at+1:]):
				break field
			case c == '(':
				depth++
			case c == ')':
				depth--
			}
		}
		at += imaginaryPart(line[at:])
		if field := bytes.TrimSuffix(line[start:at], []byte(",")); len(field) > 0 {
			cells = append(cells, field)
		}
	}
	return cells
}

// isBracketedWord tells a unit, or an accountant's (1.5), from the start of a vector.
func isBracketedWord(text []byte) bool {
	end := 1 + bytes.IndexAny(text[1:], "() \t\"")
	return end > 1 && text[end] == ')'
}

// runsOn reports whether a minus between before and after begins a new number,
// as when Fortran's fixed widths leave no blank: 1.25E+00-2.50E+00.
func runsOn(before, after []byte) bool {
	if len(before) == 0 || len(before) > 40 || before[len(before)-1]-'0' > 9 || bytes.IndexByte(before, '.') < 0 {
		return false
	}
	digits := 0
	for digits < len(after) && after[digits]-'0' <= 9 {
		digits++
	}
	_, number := cell.Plain(before, '.')
	return number && digits < len(after) && after[digits] == '.' && !isImaginary(after)
}

// isImaginary reports whether text begins with a number that ends in i or j.
func isImaginary(text []byte) bool {
	rest := bytes.TrimLeft(text, "0123456789.eE+-")
	return len(rest) > 0 && len(rest) < len(text) && (rest[0]|0x20 == 'i' || rest[0]|0x20 == 'j')
}

// imaginaryPart returns the length of the " + 2i" with which text begins, or 0.
func imaginaryPart(text []byte) int {
	if len(text) < 5 || text[0] != ' ' || text[1] != '+' && text[1] != '-' || text[2] != ' ' || !isImaginary(text[3:]) {
		return 0
	}
	return bytes.IndexAny(text, "ijIJ") + 1
}
