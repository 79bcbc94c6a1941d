package source

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// header holds the names and units of a table's columns, where it gives them.
type header struct {
	names, units []string
	row          int // index of the row of names
	short        int // the length of a row that looks like names, but does not fit
	notes        []string
}

// headerReach is how many rows above the data are searched for the names.
const headerReach = 12

// findHeader picks the names from the rows above the data, comments included.
func findHeader(window []row, b *body, d dialect, req *request) header {
	if d.keyed {
		return header{names: texts(window[0].cells)}
	}
	if h, ok := labelledHeader(window[:b.start], b); ok {
		return h
	}
	var h header
	best, tried := -1<<30, 0
	for r := b.start - 1; r >= 0 && tried < headerReach; r-- {
		if window[r].filled() == 0 {
			continue
		}
		tried++
		names := b.align(&window[r], d, req)
		if names == nil {
			if h.names != nil && !window[r].comment {
				break // the rows of a header stand together
			}
			continue
		}
		units, values, distinct := 0, 0, map[string]bool{}
		for _, c := range b.dense {
			if _, bracketed := unbracket(names[c]); bracketed || cell.IsUnit(names[c]) || names[c] == "-" {
				units++
			} else if classify([]byte(names[c]), req).kind >= isNumber {
				values++
			}
			distinct[names[c]] = true
		}
		if values > 0 && (tried > 2 || len(readSettings(window[r:r+1], '.')) > 0) {
			continue
		}
		score := -tried
		for _, credit := range []struct {
			earned bool
			worth  int
		}{
			{len(distinct) > 1 && slices.ContainsFunc(b.dense, func(c int) bool { return meaningOf(names[c], "").time == surelyTime }), 30},
			{!window[r].comment, 20}, {len(distinct) == len(b.dense), 5}, {values == 0, 15}, {2*units <= len(b.dense), 40},
		} {
			if credit.earned {
				score += credit.worth
			}
		}
		if score > best {
			best, h.names, h.row = score, names, r
		}
	}
	if h.names == nil {
		return b.unmatched(window, d)
	}
	for r := h.row + 1; r < b.start; r++ {
		below := b.align(&window[r], d, req)
		if h.units == nil && slices.ContainsFunc(below, func(unit string) bool {
			_, bracketed := unbracket(unit)
			return bracketed || cell.IsUnit(unit)
		}) {
			h.units = below
		} else if !window[r].comment && b.count(&window[r], req).values > 0 && h.notes == nil {
			h.notes = []string{fmt.Sprintf("line %d, between the names and the data, was not read as data", window[r].line)}
		}
	}
	for r := max(0, h.row-headerReach); r < h.row && h.units == nil; r++ {
		if key := window[r].key(); key == "y_unit_label" || key == "vertical units" {
			h.units = append([]string{""}, texts(window[r].cells[1:])...)
		}
	}
	if !utf8.Valid(window[h.row].text) {
		h.notes = append(h.notes, "the names are not UTF-8 and were read as Windows-1252; if they look wrong, give --encoding")
	}
	return h
}

func texts(cells [][]byte) []string {
	names := make([]string, len(cells))
	for c, field := range cells {
		name := strings.ReplaceAll(printable(toString(field)), `""`, `"`)
		names[c] = strings.Join(strings.Fields(strings.Trim(name, `"' `)), " ")
	}
	return names
}

// align returns a row's fields as one name a column, or nil if they cannot be.
func (b *body) align(r *row, d dialect, req *request) []string {
	line := r.text
	if r.comment {
		line = uncomment(line)
	}
	line, prefixed := cutListPrefix(line)
	if d.delimiter != ' ' {
		own := *r
		if prefixed {
			own.cells = d.split(line, nil)
		}
		if names := b.alignFields(texts(own.cells), req); names != nil || d.delimiter == 0 || !r.comment && d.delimiter != '\t' && len(r.cells) > 1 {
			return names
		}
	}
	if b.usual == 1 && (!r.comment || !bytes.ContainsAny(line, ":=")) && len(line) > 0 {
		return texts([][]byte{line})
	}
	var used []int
	for c, seen := range b.looks {
		if seen.kind != isMissing || d.delimiter == ' ' {
			used = append(used, c)
		}
	}
	wide := bytes.ReplaceAll(line, []byte("  "), []byte("\t"))
	tabs := dialect{delimiter: '\t'}
	var splits [][]string
	for _, fields := range [][][]byte{
		tabs.split(line, nil), splitNames(line), tabs.split(wide, nil), splitPadded(line, nil),
		dialect{delimiter: ','}.split(line, nil), dialect{delimiter: ';'}.split(line, nil),
	} {
		splits = append(splits, slices.DeleteFunc(texts(fields), func(name string) bool { return name == "" }))
	}
	if d.delimiter == ' ' {
		splits = append(splits, b.spread(splits[1]))
		if len(splits[0]) > 1 {
			splits = append(splits, b.spread(splits[0]))
		}
	}
	at := slices.IndexFunc(splits, func(names []string) bool { return len(names) == len(used) })
	if at < 0 {
		return nil
	}
	all := make([]string, b.usual)
	for n, c := range used {
		all[c] = splits[at][n]
	}
	return all
}

// alignFields accepts names that were split as the data were, if they cover it.
func (b *body) alignFields(names []string, req *request) []string {
	if last := b.dense[len(b.dense)-1]; len(names) == last && last == b.usual-1 && last > 0 && !meaningOf(names[0], "").counter &&
		meaningOf(names[0], "").time == notTime && b.hasRowNames(req) {
		return append([]string{""}, names...) // R names no column of row names
	}
	named := 0
	for _, c := range b.dense {
		if c < len(names) && names[c] != "" {
			named++
		}
	}
	reaches := len(names) > b.dense[len(b.dense)-1]
	if !reaches || named == 0 || named < len(b.dense) && (2*named < len(b.dense) || named == 1 && names[b.dense[0]] != "" && meaningOf(names[b.dense[0]], "").time < surelyTime) {
		return nil
	}
	return append(names, make([]string, max(0, b.usual-len(names)))...)
}

func (b *body) hasRowNames(req *request) bool {
	for r, data := range b.rows[:min(len(b.rows), 5)] {
		if classify(data.cell(0), req).kind == isNumber && string(data.cell(0)) != strconv.Itoa(r+1) {
			return false
		}
	}
	return true
}

// cutListPrefix removes the words with which programs announce a list of names.
func cutListPrefix(line []byte) ([]byte, bool) {
	for _, prefix := range []string{"variables", "columns", "fields"} {
		if len(line) > len(prefix) && bytes.EqualFold(line[:len(prefix)], []byte(prefix)) {
			rest := trimSpace(line[len(prefix):])
			if len(rest) > 0 && (rest[0] == '=' || rest[0] == ':') {
				return trimSpace(rest[1:]), true
			} else if bytes.HasPrefix(line, []byte("FIELDS ")) {
				return rest, true
			}
		}
	}
	return line, false
}

// splitNames splits at blanks outside brackets, and keeps a unit with its name.
func splitNames(line []byte) [][]byte {
	var names [][]byte
	start, previous, depth := -1, -1, 0
	for at := 0; at <= len(line); at++ {
		switch {
		case at == len(line) || depth == 0 && isSpace(line[at]):
			if start < 0 {
				continue
			}
			if inner, unit := unbracket(string(line[start:at])); unit && previous >= 0 && !strings.Contains(inner, " ") &&
				line[previous] != '(' && line[previous] != '[' {
				start, names = previous, names[:len(names)-1]
			}
			names, previous, start = append(names, line[start:at]), start, -1
			continue
		case line[at] == '"' && start < 0 && closingQuote(line, at) > 0:
			start, at = at, closingQuote(line, at)
		case line[at] == '(' || line[at] == '[':
			depth++
		case depth > 0 && (line[at] == ')' || line[at] == ']'):
			depth--
		}
		if start < 0 {
			start = at
		}
	}
	return names
}

var components = map[int][]string{
	2: {"x", "y"}, 3: {"x", "y", "z"}, 6: {"xx", "xy", "xz", "yy", "yz", "zz"},
	9: {"xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"},
}

// spread gives each component of a vector a name, and the time of day that
// follows a date: forces(pressure viscous) becomes forces.pressure.x and so on.
func (b *body) spread(names []string) []string {
	var items []string
	for _, name := range names {
		base, inner, _ := strings.Cut(name, "(")
		parts := strings.FieldsFunc(inner, func(r rune) bool { return strings.ContainsRune(" ,()", r) })
		if len(parts) < 2 {
			items = append(items, name)
			continue
		}
		for _, part := range parts {
			items = append(items, strings.TrimLeft(strings.TrimSpace(base)+"."+part, "."))
		}
	}
	sizes := b.groups()
	if len(items) != len(sizes) {
		return nil
	}
	var all []string
	for i, size := range sizes {
		for k := range size {
			switch {
			case size == 1 || b.looks[len(all)].kind == isStamp && k == 0:
				all = append(all, items[i])
			case b.looks[len(all)].kind == isStamp:
				all = append(all, items[i]+".clock")
			case components[size] != nil:
				all = append(all, items[i]+"."+components[size][k])
			default:
				all = append(all, fmt.Sprintf("%s.%d", items[i], k+1))
			}
		}
	}
	return all
}

// groups returns how many fields each scalar, vector or date of a row takes.
func (b *body) groups() []int {
	at := slices.IndexFunc(b.rows, func(r *row) bool { return len(r.cells) == b.usual })
	if at < 0 {
		return nil
	}
	var sizes []int
	total := 0
	for piece := range bytes.SplitAfterSeq(b.rows[at].text, []byte(")")) {
		open := bytes.LastIndexByte(piece, '(')
		if open < 0 {
			open = len(piece)
		}
		for range splitPadded(piece[:open], nil) {
			if total > 0 && total < b.usual && b.looks[total].kind == isStamp && b.looks[total-1].kind == isStamp {
				sizes[len(sizes)-1]++
			} else {
				sizes = append(sizes, 1)
			}
			total++
		}
		if n := len(splitPadded(piece[open:], nil)); n > 0 {
			sizes, total = append(sizes, n), total+n
		}
	}
	if total != b.usual {
		return nil
	}
	return sizes
}

// labelledHeader reads names that are declared one by one: Grace's legends, as
// GROMACS writes them; OpenFOAM's probes; Tecplot's variables; an axis's values.
func labelledHeader(above []row, b *body) (header, bool) {
	var names, probes, variables []string
	var axis, yLabel string
	for _, r := range above {
		words := texts(splitPadded(uncomment(r.text), nil))
		rest, listed := cutListPrefix(r.text)
		switch n := len(words); {
		case listed && !r.comment, variables != nil && n == 1 && r.text[0] == '"':
			variables = append(variables, texts(splitPadded(rest, nil))...)
		case !r.comment || n < 3:
		case words[0] == "xaxis" && words[1] == "label":
			axis = words[2]
		case words[0] == "yaxis" && words[1] == "label":
			yLabel = words[2]
		case words[1] == "legend" && words[0] == "s"+strconv.Itoa(len(names)):
			names = append(names, words[2])
		case words[0] == "Probe" && n >= 5 && bytes.ContainsRune(r.text, '('):
			probes = append(probes, "probe"+words[1])
		}
	}
	h := header{row: len(above) - 1}
	switch {
	case axis != "":
		if names == nil && b.usual == 2 {
			names = []string{yLabel}
		} else if unit, ok := unbracket(yLabel); ok && !strings.Contains(unit, ",") {
			h.units = append([]string{""}, slices.Repeat([]string{unit}, b.usual-1)...)
		}
		h.names = append(append([]string{axis}, names...), make([]string, b.usual)...)[:b.usual]
	case probes != nil:
		h.names = b.spread(append([]string{"Time"}, probes...))
	case len(variables) == b.usual:
		h.names = variables
	}
	return h, h.names != nil
}

// unmatched deals with a table in which no row names all the columns.
func (b *body) unmatched(window []row, d dialect) header {
	if first := b.rows[0]; first == &window[b.start] && b.countsColumns(first) {
		b.start, b.rows = b.start+1, b.rows[1:]
		return header{row: b.start - 1, notes: []string{fmt.Sprintf(
			"line %d was taken to number the columns, as pandas does, and not as data", first.line)}}
	}
	for r := b.start - 1; r >= 0; r-- {
		n := window[r].filled()
		if n == 0 {
			continue
		}
		if n < 2 || window[r].comment || len(readSettings(window[r:r+1], '.')) > 0 || d.delimiter == ' ' && b.usual > 2*n {
			break
		}
		return header{row: r, short: n, notes: []string{fmt.Sprintf(
			"line %d has %d fields and the data have %d, so it was not used for names", window[r].line, n, b.usual)}}
	}
	return header{}
}

// countsColumns reports whether the first row is 0,1,2 over data that does not
// go on from it.
func (b *body) countsColumns(first *row) bool {
	fields := first.cells
	if len(b.rows) < 3 || len(fields) < 2 {
		return false
	}
	indexed := len(fields[0]) == 0
	if indexed {
		fields = fields[1:]
	}
	for c, field := range fields {
		if string(field) != strconv.Itoa(c) {
			return false
		}
	}
	second, _ := cell.Plain(b.rows[1].cell(0), '.')
	third, _ := cell.Plain(b.rows[2].cell(0), '.')
	return indexed || !(0 < second && second < third) && bytes.Contains(b.rows[2].text, []byte("."))
}
