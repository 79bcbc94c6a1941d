package table

import (
	"bytes"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// A stampRule says how to take off the time that a host puts before each line of a
// device, which has its own delimiter. The zero rule takes nothing off.
type stampRule struct {
	mark  string // follows the stamp; or else
	words int    // the stamp has so many, parted by blanks
}

// stampRules are tried in this order.
var stampRules = []stampRule{
	{mark: " -> "}, {mark: " > "}, {mark: "]"}, {mark: ": "}, {words: 4}, {words: 3}, {words: 2}, {words: 1},
}

// longestStamp bounds the search for a stamp's end.
const longestStamp = 48

// cut parts a line into what may be its stamp, and the rest.
func (s stampRule) cut(line []byte) (stamp, rest []byte, ok bool) {
	line = bytes.TrimLeft(line, " \x00")
	if s.mark != "" && len(line) > 0 && line[0] == '"' { // saved again by a spreadsheet
		line = bytes.ReplaceAll(line, []byte(`"`), nil)
	}
	head := line[:min(len(line), longestStamp)]
	if s.mark != "" {
		at := bytes.Index(head, []byte(s.mark))
		if at < 0 || s.mark == "]" && line[0] != '[' {
			return nil, line, false
		}
		return bytes.Trim(line[:at], "[] "), bytes.TrimLeft(line[at+len(s.mark):], " \t"), true
	}
	rest = line
	for range s.words {
		at := bytes.IndexAny(rest, " \t")
		if at < 0 {
			return nil, line, false
		}
		stamp, rest = line[:len(line)-len(rest)+at], bytes.TrimLeft(rest[at:], " \t")
	}
	return stamp, rest, len(stamp) <= longestStamp
}

func isStamp(text []byte) bool {
	_, number := cell.Plain(text, '.')
	if number {
		return true
	}
	_, stamp := cell.ParseStamp(text)
	return stamp
}

// findStampRule returns the rule that takes a stamp off most of the lines, and their
// rests. It returns the zero rule if none does.
func findStampRule(lines []column.Row) (stampRule, []column.Row) {
	for _, rule := range stampRules {
		fits := func(r column.Row) bool {
			stamp, rest, ok := rule.cut(r.Text)
			return ok && len(rest) > 0 && isStamp(stamp)
		}
		tried, fitted := 0, 0
		for r := 0; r < len(lines); r += 1 + len(lines)/24 {
			if tried++; fits(lines[r]) {
				fitted++
			}
		}
		if 4*fitted <= 3*tried {
			continue
		}
		var rests []column.Row
		for _, r := range lines {
			if fits(r) {
				_, r.Text, _ = rule.cut(r.Text)
				rests = append(rests, r)
			}
		}
		return rule, rests
	}
	return stampRule{}, nil
}

// stampedDialect returns the dialect of lines that have a stamp and then values with a
// delimiter of their own. plain is the best one that knows of no stamp.
func stampedDialect(window, later []column.Row, plain fitness, req *decode.Request) (Dialect, bool) {
	rule, rests := findStampRule(later)
	if rests == nil {
		return Dialect{}, false
	}
	inner := bestFit(rests, rests, req)
	d := Dialect{delimiter: inner.delimiter, stamp: rule}
	stamp, _, _ := rule.cut(later[len(later)-1].Text)
	paired := inner.delimiter == ',' && inner.fused
	switch {
	case inner.good == 0:
		return d, false
	case rule.mark != "":
		if paired && req.Decimal != "point" && (req.Decimal == "comma" || pairEvidence(rests, ',') == oneNumber) {
			d.delimiter = ' '
		}
		return d, true
	case inner.delimiter == ' ' && plain.delimiter == '\t' && plain.widest == 2 && inner.narrowest > 1: // or groups of thousands
		return d, inner.junk == 0 && pairEvidence(rests, ' ') == twoNumbers
	case inner.delimiter != ',' && inner.delimiter != ';' || inner.junk > 0 || plain.delimiter == inner.delimiter && plain.junk == 0:
		return d, false
	case plain.junk > 0 || req.DelimiterByte != 0:
		return d, true
	case req.Decimal != "" || hasHeaderFor(window, plain):
		return d, false
	}
	evidence := pairEvidence(rests, ',')
	decimalPoint := bytes.Count(stamp[bytes.LastIndexAny(stamp, ": ")+1:], []byte(".")) == 1
	return d, evidence == twoNumbers || evidence == noEvidence && decimalPoint
}

// hasHeaderFor reports whether a row of names has as many as a dialect gives the data fields.
func hasHeaderFor(window []column.Row, f fitness) bool {
	return slices.ContainsFunc(window[:min(len(window), 100)], func(r column.Row) bool {
		text := uncomment(r.Text)
		cells := f.split(text, nil)
		return len(cells) == f.widest && !bytes.ContainsAny(text, ",;") && column.MeaningOf(decode.String(cells[0]), "").Time != column.NotTime
	})
}

// What the numbers on both sides of a separator show.
const (
	noEvidence = iota
	oneNumber
	twoNumbers
)

// pairEvidence says whether lines such as 512,87 are one number or two. A fraction or
// a group of thousands may begin with a zero, and does so a tenth of the time when the
// whole part moves fast. A second number has a sign or a point, or ends in zeros that a
// fraction of varying length would not print.
func pairEvidence(lines []column.Row, separator byte) int {
	const enoughMoves = 60
	var pairs, signed, padded, moves, rounds int
	lengths := map[int]bool{}
	previous := math.NaN()
	for _, r := range lines {
		left, right, _ := bytes.Cut(TrimSpace(r.Text), []byte{separator})
		right, _, _ = bytes.Cut(right, []byte{separator})
		whole, okLeft := cell.Plain(left, '.')
		if _, okRight := cell.Plain(right, '.'); !okLeft || !okRight {
			continue
		}
		pairs++
		lengths[len(right)] = true
		switch {
		case string(left) == "-0" || len(right) > 1 && right[0] == '0' && right[1] != '.':
			padded++
		case right[0] == '-' || bytes.IndexByte(left, '.') >= 0:
			signed++
		case len(right) > 1:
			if math.Abs(whole-previous) >= 2 {
				moves++
			}
			if right[len(right)-1] == '0' {
				rounds++
			}
		}
		previous = whole
	}
	switch {
	case signed > padded:
		return twoNumbers
	case 100*padded > pairs:
		return oneNumber
	case moves >= enoughMoves || len(lengths) > 1 && 30*rounds > pairs && pairs >= enoughMoves:
		return twoNumbers
	}
	return noEvidence
}

// nameStamps rewrites the first lines that have a host's stamp and only words after it, such
// as a device's header, in a table whose dialect takes the stamp for columns like any other.
func nameStamps(window []column.Row, d Dialect, req *decode.Request) {
	if d.stamp != (stampRule{}) || d.delimiter != ' ' && d.delimiter != '\t' {
		return
	}
	isHosts := func(field []byte) bool {
		seconds, number := cell.Plain(field, '.')
		return number && seconds > 6e8 || !number && isStamp(field)
	}
	isValue := func(field []byte) bool { return column.Classify(field, req).Kind != column.Text }
	for r := range window[:min(len(window), 100)] {
		cells, n := window[r].Cells, 0
		for n < min(2, len(cells)) && isHosts(cells[n]) {
			n++
		}
		switch {
		case n == 0 || n == len(cells) || window[r].Comment:
		case !slices.ContainsFunc(cells[n:], isValue):
			copy(cells, [][]byte{[]byte("date"), stampName}[2-n:])
			window[r].Text = bytes.Join(cells, []byte{d.delimiter})
		case len(cells) == len(window[len(window)-1].Cells) && isValue(cells[n]):
			return
		}
	}
}

var stampName = []byte("time")

// splitStamped splits a line into its stamp and the device's fields. In a line with no
// value, such as the device's header, the stamp gives way to a name for it.
func (d Dialect) splitStamped(line []byte, cells [][]byte) [][]byte {
	stamp, rest, stamped := d.stamp.cut(line)
	d.stamp = stampRule{}
	if stamped && len(stamp) > 0 && stamp[0] <= '9' && len(rest) > 0 && (rest[0]-'0' <= 9 || rest[0] == '-') {
		return d.split(rest, append(cells, stamp))
	}
	isTime := func(name []byte) bool { return column.MeaningOf(decode.String(name), "").Time != column.NotTime }
	switch first, after, _ := bytes.Cut(bytes.ReplaceAll(line, []byte("\t"), []byte(" ")), []byte(" ")); {
	case stamped && isStamp(stamp):
	case isTime(first) && bytes.IndexByte(first, d.delimiter) < 0 && len(after) > 0 && after[0] != '(':
		return d.split(after, append(cells, first))
	default:
		stamp, rest = nil, line
	}
	at := len(cells)
	cells = d.split(rest, append(cells, stamp))
	fields := cells[at+1:]
	switch {
	case len(TrimSpace(rest)) == 0:
		return cells[:at]
	case slices.ContainsFunc(fields, func(field []byte) bool { return column.Classify(field, new(decode.Request)).Kind != column.Text }):
		if stamp == nil && column.Classify(fields[0], new(decode.Request)).Kind == column.Text { // such as a total
			return slices.Delete(cells, at, at+1)
		}
	case stamp == nil && len(fields) > 0 && isTime(fields[0]):
		return slices.Delete(cells, at, at+1)
	default:
		cells[at] = stampName
	}
	return cells
}
