package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// Dialect says how a line divides into fields.
type Dialect struct {
	delimiter byte // ' ' stands for any padding; 0 for input that is not text
	wrapped   bool // each line is one quoted field, as a spreadsheet saves a CSV that it did not split
	stamp     stampRule
	charset   string
	program   string // whose output was translated
	Detail    string // for input that is not text
	keyed     bool   // the first row holds the names, whatever they look like
}

// fitness is how well a dialect explains some lines.
type fitness struct {
	Dialect
	good, junk        int  // bytes in values, and in other fields that hold digits
	narrowest, widest int  // fields in a line with values
	fused             bool // its commas could as well be inside numbers
}

func (f *fitness) add(line []byte, req *decode.Request) {
	cells, good := f.split(line, nil), 0
	for _, field := range cells {
		size := len(field) - bytes.Count(field, []byte(" "))
		switch kind := column.Classify(field, req).Kind; {
		case kind == column.Number || kind == column.Stamp:
			good += size
		case kind == column.Text && bytes.ContainsAny(field, "0123456789"):
			f.junk += size
		}
	}
	if good > 0 && (len(cells) > 1 || f.delimiter == ' ') {
		if f.good == 0 || len(cells) < f.narrowest {
			f.narrowest = len(cells)
		}
		f.good, f.widest = f.good+good, max(f.widest, len(cells))
	}
}

// findDialect decides how the lines divide.
func findDialect(window []column.Row, req *decode.Request) (Dialect, error) {
	var candidates []column.Row
	for _, r := range window {
		if !r.Comment && bytes.ContainsAny(r.Text, "0123456789") {
			candidates = append(candidates, r)
		}
	}
	later := candidates[len(candidates)/2:] // clear of a preamble, in all but the shortest files
	plain := bestFit(candidates, later, req)
	if d, ok := stampedDialect(window, later, plain, req); ok {
		return d, nil
	}
	if plain.fused {
		return loneComma(window, req)
	}
	return plain.Dialect, nil
}

// bestFit picks the delimiter that turns most of the later lines into values. Between
// those that do about as well, the one that cannot be part of a value wins.
func bestFit(candidates, later []column.Row, req *decode.Request) fitness {
	fits := []fitness{
		{Dialect: Dialect{delimiter: '\t'}}, {Dialect: Dialect{delimiter: ';'}}, {Dialect: Dialect{delimiter: '|'}},
		{Dialect: Dialect{delimiter: ','}}, {Dialect: Dialect{delimiter: ' '}},
		{Dialect: Dialect{delimiter: ';', wrapped: true}}, {Dialect: Dialect{delimiter: ',', wrapped: true}},
	}
	if req.DelimiterByte != 0 {
		fits = []fitness{{Dialect: Dialect{delimiter: req.DelimiterByte}}}
	}
	best, vectors := 0, false
	for f := range fits {
		if fits[f].wrapped && best > 0 {
			break
		}
		for r := 0; r < len(later); r += 1 + len(later)/24 {
			fits[f].add(later[r].Text, req)
			vectors = vectors || f == 0 && hasVector(later[r].Text)
		}
		best = max(best, fits[f].good)
	}
	if len(fits) == 1 {
		return fits[0]
	}
	padded := fits[4]
	if tab := &fits[0]; vectors || tab.narrowest < tab.widest && padded.narrowest == padded.widest && padded.good >= tab.good &&
		!slices.ContainsFunc(candidates, func(r column.Row) bool { return len(splitPadded(r.Text, nil)) < padded.widest }) {
		tab.good = 0 // the tabs are padding
	}
	eligible := func(f fitness) bool { return f.good > 0 && 4*f.good >= 3*best }
	at := slices.IndexFunc(fits, func(f fitness) bool { return f.junk == 0 && 2*f.good > best })
	if at < 0 {
		at = slices.IndexFunc(fits, eligible)
	}
	if at < 0 {
		return padded
	}
	fits[at].fused = fits[at].delimiter == ',' && padded.junk == 0 && padded.widest == 1 && padded.good >= best
	return fits[at]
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

func (d Dialect) describe(mark byte, line int) string {
	if d.keyed {
		return d.Detail
	}
	var parts []string
	if d.program != "" {
		return d.program
	}
	if d.delimiter == 0 {
		return fmt.Sprintf("%s, data from row %d", d.Detail, line)
	}
	if name, ok := decode.DelimiterNames[d.delimiter]; ok {
		parts = append(parts, name+"s")
	} else {
		parts = append(parts, fmt.Sprintf("parted by %q", d.delimiter))
	}
	if d.stamp != (stampRule{}) {
		parts = append(parts, "after a stamp")
	}
	if mark == ',' {
		parts = append(parts, "decimal commas")
	}
	if d.charset != "" {
		parts = append(parts, d.charset)
	}
	return strings.Join(append(parts, fmt.Sprintf("data from line %d", line)), ", ")
}
