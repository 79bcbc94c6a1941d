package table

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// align returns a row's fields as one name a column, or nil if they cannot be.
func (b *body) align(r *column.Row, d Dialect, req *decode.Request) []string {
	line := r.Text
	if r.Comment {
		line = uncomment(line)
	}
	line, prefixed := cutListPrefix(line)
	if d.delimiter == ' ' {
		line = bytes.TrimSuffix(TrimSpace(line), []byte(" |")) // the edge of a box
	}
	if d.delimiter != ' ' {
		own := *r
		if prefixed {
			own.Cells = d.split(line, nil)
		}
		if names := b.alignFields(texts(own.Cells), req); names != nil || d.delimiter == 0 || !r.Comment && d.delimiter != '\t' && len(r.Cells) > 1 {
			return names
		}
	}
	if b.usual == 1 && (!r.Comment || !bytes.ContainsAny(line, ":=")) && len(line) > 0 {
		return texts([][]byte{line})
	}
	var used []int
	for c, seen := range b.looks {
		if seen.Kind != column.Missing || d.delimiter == ' ' {
			used = append(used, c)
		}
	}
	wide := bytes.ReplaceAll(line, []byte("  "), []byte("\t"))
	tabs := Dialect{delimiter: '\t'}
	var splits [][]string
	for _, fields := range [][][]byte{
		tabs.split(line, nil), splitNames(line), tabs.split(wide, nil), splitPadded(line, nil),
		Dialect{delimiter: ','}.split(line, nil), Dialect{delimiter: ';'}.split(line, nil),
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
func (b *body) alignFields(names []string, req *decode.Request) []string {
	if last := b.dense[len(b.dense)-1]; len(names) == last && last == b.usual-1 && last > 0 && !column.MeaningOf(names[0], "").Counter &&
		column.MeaningOf(names[0], "").Time == column.NotTime && b.hasRowNames(req) {
		return append([]string{""}, names...) // R names no column of row names
	}
	named := 0
	for _, c := range b.dense {
		if c < len(names) && names[c] != "" {
			named++
		}
	}
	reaches := len(names) > b.dense[len(b.dense)-1]
	if !reaches || named == 0 || named < len(b.dense) && (2*named < len(b.dense) || named == 1 && names[b.dense[0]] != "" && column.MeaningOf(names[b.dense[0]], "").Time < column.SurelyTime) {
		return nil
	}
	return append(names, make([]string, max(0, b.usual-len(names)))...)
}

func (b *body) hasRowNames(req *decode.Request) bool {
	for r, data := range b.rows[:min(len(b.rows), 5)] {
		if column.Classify(data.Cell(0), req).Kind == column.Number && string(data.Cell(0)) != strconv.Itoa(r+1) {
			return false
		}
	}
	return true
}

// cutListPrefix removes the words with which programs announce a list of names.
func cutListPrefix(line []byte) ([]byte, bool) {
	for _, prefix := range []string{"variables", "columns", "fields"} {
		if len(line) > len(prefix) && bytes.EqualFold(line[:len(prefix)], []byte(prefix)) {
			rest := TrimSpace(line[len(prefix):])
			if len(rest) > 0 && (rest[0] == '=' || rest[0] == ':') {
				return TrimSpace(rest[1:]), true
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
			if inner, unit := column.Unbracket(string(line[start:at])); unit && previous >= 0 && !strings.Contains(inner, " ") &&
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
			case size == 1 || b.looks[len(all)].Kind == column.Stamp && k == 0:
				all = append(all, items[i])
			case b.looks[len(all)].Kind == column.Stamp:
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
	at := slices.IndexFunc(b.rows, func(r *column.Row) bool { return len(r.Cells) == b.usual })
	if at < 0 {
		return nil
	}
	var sizes []int
	total := 0
	for piece := range bytes.SplitAfterSeq(b.rows[at].Text, []byte(")")) {
		open := bytes.LastIndexByte(piece, '(')
		if open < 0 {
			open = len(piece)
		}
		for range splitPadded(piece[:open], nil) {
			if total > 0 && total < b.usual && b.looks[total].Kind == column.Stamp && b.looks[total-1].Kind == column.Stamp {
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
