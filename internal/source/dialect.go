package source

import (
	"bytes"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// dialect says how a line divides into fields.
type dialect struct {
	delimiter byte // ' ' stands for any padding; 0 for input that is not text
	wrapped   bool // each line is one quoted field, as a spreadsheet saves a CSV that it did not split
	charset   string
	detail    string // for input that is not text
	keyed     bool   // the first row holds the names, whatever they look like
}

var delimiterNames = map[byte]string{',': "comma", ';': "semicolon", '\t': "tab", ' ': "space", '|': "bar"}

// isSpace also takes the NULs and Ctrl-Z with which loggers pad a file.
func isSpace(c byte) bool { return c <= ' ' }

func trimSpace(text []byte) []byte {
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
func (d dialect) split(line []byte, cells [][]byte) [][]byte {
	if d.wrapped {
		line = bytes.Trim(line, `" `)
	}
	if d.delimiter == ' ' {
		return splitPadded(line, cells)
	}
	for len(cells) <= MaxColumns {
		for len(line) > 0 && line[0] == ' ' {
			line = line[1:]
		}
		closed := 0
		if len(line) > 0 && line[0] == '"' {
			closed = max(0, closingQuote(line, 0))
		}
		end := bytes.IndexByte(line[closed:], d.delimiter)
		field := line
		if end >= 0 {
			field, line = line[:closed+end], line[closed+end+1:]
		}
		if field = trimSpace(field); closed > 0 && closed == len(field)-1 {
			field = trimSpace(field[1:closed])
		}
		if cells = append(cells, field); end < 0 {
			break
		}
	}
	return cells
}

// splitPadded splits at blanks and at the parentheses around vectors.
func splitPadded(line []byte, cells [][]byte) [][]byte {
	for at := 0; at < len(line) && len(cells) <= MaxColumns; {
		if c := line[at]; isSpace(c) || c == '(' && !isBracketedWord(line[at:]) || c == ')' {
			at++
			continue
		} else if c == '"' {
			if end := closingQuote(line, at); end > 0 {
				cells, at = append(cells, trimSpace(line[at+1:end])), end+1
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
	return number && digits < len(after) && after[digits] == '.'
}

// fitness is how well a dialect explains some lines.
type fitness struct {
	dialect
	good, junk     int // bytes in values, and in other fields that hold digits
	fewest, widest int // fields in a line with values
}

func (f *fitness) add(line []byte, req *request) {
	cells, good := f.split(line, nil), 0
	for _, field := range cells {
		size := len(field) - bytes.Count(field, []byte(" "))
		switch kind := classify(field, req).kind; {
		case kind == isNumber || kind == isStamp:
			good += size
		case kind == isText && bytes.ContainsAny(field, "0123456789"):
			f.junk += size
		}
	}
	if good > 0 && (len(cells) > 1 || f.delimiter == ' ') {
		if f.good == 0 || len(cells) < f.fewest {
			f.fewest = len(cells)
		}
		f.good, f.widest = f.good+good, max(f.widest, len(cells))
	}
}

// findDialect picks the delimiter that turns most of the text into values.
// Between those that do about as well, the one that cannot be part of a value wins.
func findDialect(window []row, req *request) (dialect, error) {
	if req.delimiter != 0 {
		return dialect{delimiter: req.delimiter}, nil
	}
	var candidates []row
	for _, r := range window {
		if !r.comment && bytes.ContainsAny(r.text, "0123456789") {
			candidates = append(candidates, r)
		}
	}
	later := candidates[len(candidates)/2:] // clear of a preamble, in all but the shortest files
	fits := []fitness{
		{dialect: dialect{delimiter: '\t'}}, {dialect: dialect{delimiter: ';'}}, {dialect: dialect{delimiter: '|'}},
		{dialect: dialect{delimiter: ','}}, {dialect: dialect{delimiter: ' '}},
		{dialect: dialect{delimiter: ';', wrapped: true}}, {dialect: dialect{delimiter: ',', wrapped: true}},
	}
	best, vectors := 0, false
	for f := range fits {
		if fits[f].wrapped && best > 0 {
			break
		}
		for r := 0; r < len(later); r += 1 + len(later)/24 {
			fits[f].add(later[r].text, req)
			vectors = vectors || f == 0 && hasVector(later[r].text)
		}
		best = max(best, fits[f].good)
	}
	padded := fits[4]
	if tab := &fits[0]; vectors || tab.fewest < tab.widest && padded.fewest == padded.widest && padded.good >= tab.good &&
		!slices.ContainsFunc(candidates, func(r row) bool { return len(splitPadded(r.text, nil)) < padded.widest }) {
		tab.good = 0 // the tabs are padding
	}
	eligible := func(f fitness) bool { return f.good > 0 && 4*f.good >= 3*best }
	at := slices.IndexFunc(fits, func(f fitness) bool { return f.junk == 0 && 2*f.good > best })
	if at < 0 {
		at = slices.IndexFunc(fits, eligible)
	}
	switch {
	case at < 0:
		return padded.dialect, nil
	case fits[at].delimiter == ',' && padded.junk == 0 && padded.widest == 1 && padded.good >= best:
		return loneComma(window, req)
	}
	return fits[at].dialect, nil
}

// hasVector reports whether the line holds something like (1 2 3).
func hasVector(line []byte) bool {
	inner, _, closed := bytes.Cut(line[bytes.LastIndexByte(line, '(')+1:], []byte(")"))
	parts := bytes.Fields(inner)
	return closed && len(parts) > 1 && !slices.ContainsFunc(parts, func(part []byte) bool {
		_, number := cell.Plain(part, '.')
		return !number
	})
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

// parseDelimiter reads the value of --delimiter.
func parseDelimiter(text string) (byte, error) {
	for delimiter, name := range delimiterNames {
		if strings.EqualFold(text, name) {
			return delimiter, nil
		}
	}
	switch {
	case text == "":
		return 0, nil
	case text == `\t`:
		return '\t', nil
	case len(text) == 1 && !strings.ContainsAny(text, "0123456789.+-\"\r\n"):
		return text[0], nil
	}
	return 0, refuse("--delimiter is %q, but must be comma, tab, semicolon, space or one character that is no part of a number", text)
}
