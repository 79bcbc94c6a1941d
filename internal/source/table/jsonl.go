package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/program"
)

// maxNesting bounds the depth of a JSON record.
const maxNesting = 32

// lenientJSON mends what Python and people write, and JSON does not allow.
var lenientJSON = strings.NewReplacer("-Infinity", "null", "Infinity", "null", "NaN", "null", ",}", "}", ", }", "}")

// looksLikeJSON tells a record or a list from a heading such as [Data].
func looksLikeJSON(b *feed.Buffer) bool {
	for {
		text := bytes.TrimLeft(b.Bytes(), " \t\r\n\x1e")
		for isAside(text) {
			_, text, _ = bytes.Cut(text, []byte("\n"))
			text = bytes.TrimLeft(text, " \t\r\n")
		}
		if len(text) > 0 && text[0] != '[' {
			return text[0] == '{'
		}
		if rest := bytes.TrimLeft(text, "[ \t\r\n"); len(rest) > 0 {
			value := bytes.IndexByte([]byte(`{"-0123456789`), rest[0]) >= 0
			line, _, whole := bytes.Cut(text, []byte("\n"))
			_, after, _ := bytes.Cut(line, []byte("]"))
			if after = TrimSpace(after); len(after) > 0 && rest[0] != '{' && rest[0] != '"' && bytes.IndexByte([]byte(`,]}["#/`), after[0]) < 0 { // a stamp in brackets
				return false
			}
			if whole || len(b.Bytes()) > 4096 || b.Fill(feed.Forever) != nil {
				return value
			}
			continue
		}
		if len(b.Bytes()) > 4096 || b.Fill(feed.Forever) != nil {
			return false
		}
	}
}

// foundJSON ends the reading of a text as a table, when its lines turn out to be JSON
// records after a device's messages, or each after a stamp or a topic.
type foundJSON struct{ lines []column.Row }

func (*foundJSON) Error() string { return "the lines are JSON" }

func isRecord(r column.Row) bool {
	before, _, opens := bytes.Cut(r.Text, []byte(`{"`))
	return opens && !r.Comment && bytes.HasSuffix(TrimSpace(r.Text), []byte("}")) && !bytes.ContainsAny(before, `,;"`)
}

// findRecords returns the lines from the first record on, if most of the later ones are records.
func findRecords(window []column.Row) *foundJSON {
	records, lines := 0, 0
	for _, r := range window[len(window)/2:] {
		if isRecord(r) {
			records++
		}
		if len(TrimSpace(r.Text)) > 0 {
			lines++
		}
	}
	if 2*records <= lines {
		return nil
	}
	return &foundJSON{window[slices.IndexFunc(window, isRecord):]}
}

// withPrefix makes a field of what stands before a record on its line.
func withPrefix(line []byte) []byte {
	line, _ = program.UnwrapBytes(line)
	before, record, opens := bytes.Cut(line, []byte(`{"`))
	prefix, name := bytes.Trim(before, " \t[]->:\x00"), "topic"
	if !opens || len(prefix) == 0 || bytes.ContainsAny(prefix, `"\`) || isNoise(prefix) {
		return line
	}
	if isStamp(prefix) {
		name = "host time"
	}
	return fmt.Appendf(nil, `{"%s":"%s","%s`, name, prefix, record)
}

// isAside reports whether text begins a comment or a Markdown fence.
func isAside(text []byte) bool {
	return len(text) > 0 && (text[0] == '#' || text[0] == '/' || text[0] == '`')
}

// jsonRows lays JSON records out as rows: one a line, or the elements of one
// list however it is printed. Nested names are joined with dots.
type jsonRows struct {
	*lines
	req      *decode.Request
	rest     []byte // of the current line
	unended  bool
	record   []byte
	depth    int
	began    int  // the line on which record began
	started  bool // the first record has been met
	prefixed bool // something may stand before each on its line
	listed   bool // the records are elements of one list

	places map[string]int // nil until the first rows have shown the names
	path   []byte
	values []byte
	// extraPath is the first name that came too late to be a column, at line extraAt.
	extraPath string
	extraAt   int
}

func (j *jsonRows) Next(r *column.Row, patience time.Duration) error {
	for {
		if len(j.rest) == 0 {
			err := j.next(r, patience)
			if errors.Is(err, io.EOF) && j.depth > 0 {
				j.unended = true
				break
			} else if err != nil {
				return err
			}
			if j.rest, j.unended = r.Text, r.Unended; j.prefixed && j.depth == 0 {
				j.rest = withPrefix(j.rest)
			}
		}
		if j.scan() {
			break
		}
		if len(j.record) > decode.MaxLine {
			return decode.Refuse("the record is longer than the limit of %d bytes", decode.MaxLine).At(j.began).Advise("write one sample a record")
		}
	}
	r.Text, r.Line, r.Unended, r.Comment, j.depth = j.record, j.began, j.unended, false, 0
	if j.places != nil {
		j.split(r, false)
	}
	return nil
}

// scan moves bytes from the line to the record, and reports whether that is over.
func (j *jsonRows) scan() bool {
	if j.depth == 0 {
		j.rest = bytes.TrimLeft(j.rest, " \t,]\x1e\x00\x1a")
		if !j.started && len(j.rest) > 0 {
			inner := TrimSpace(j.rest[1:])
			if j.started = true; j.rest[0] == '[' && (len(inner) == 0 || inner[0] == '{' || inner[0] == '[') {
				j.rest, j.listed = inner, true
			}
		}
		if len(j.rest) == 0 || isAside(j.rest) {
			j.rest = nil
			return false
		}
		j.record, j.began = j.record[:0], j.number
	}
	quoted := false
	for at := 0; at < len(j.rest); at++ {
		switch c := j.rest[at]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			at++
		case quoted:
		case c == '{' || c == '[':
			j.depth++
		case c == '}' || c == ']':
			if j.depth--; j.depth == 0 {
				j.record, j.rest = append(j.record, j.rest[:at+1]...), j.rest[at+1:]
				return true
			}
		}
	}
	// A record goes on over the line's end only if it was printed that way from its start.
	oneLine := j.began == j.number && len(TrimSpace(j.rest)) > 1 && !j.listed
	j.record, j.rest = append(j.record, j.rest...), nil
	return j.depth <= 0 || oneLine || quoted
}

// split lays out a record's values by their names, adding names if it may.
func (j *jsonRows) split(r *column.Row, learn bool) {
	text := string(r.Text)
	r.Cells, r.Fault = r.Cells[:0], nil
	if strings.Count(text, "[")+strings.Count(text, "{") > decode.MaxColumns {
		r.Fault = tooWide()
		return
	}
	if !gjson.Valid(text) {
		text = lenientJSON.Replace(text)
		if !gjson.Valid(text) {
			r.Fault = decode.Refuse("%s is not valid JSON", decode.Quote(r.Text))
			return
		}
	}
	r.Cells = append(r.Cells, make([][]byte, len(j.places))...)
	j.path, j.values = j.path[:0], j.values[:0]
	if learn {
		j.values = nil // the first rows are all kept
	}
	j.walk(gjson.Parse(text), r, 0, learn)
}

func (j *jsonRows) walk(value gjson.Result, r *column.Row, depth int, learn bool) {
	if value.Type == gjson.JSON {
		if depth == maxNesting {
			r.Fault = decode.Refuse("the record is nested deeper than the limit of %d", maxNesting)
			return
		}
		outer, index := len(j.path), int64(0)
		value.ForEach(func(key, inner gjson.Result) bool {
			if j.path = j.path[:outer]; outer > 0 {
				j.path = append(j.path, '.')
			}
			if index++; key.Type == gjson.String {
				j.path = append(j.path, key.Str...)
			} else {
				j.path = strconv.AppendInt(j.path, index, 10)
			}
			j.walk(inner, r, depth+1, learn)
			return r.Fault == nil
		})
		return
	}
	place, known := j.places[string(j.path)]
	switch {
	case !known && !learn:
		if j.extraPath == "" && value.Type == gjson.Number {
			j.extraPath, j.extraAt = string(j.path), r.Line
		}
		return
	case !known && (len(j.places) == decode.MaxColumns || len(j.path) > 1024):
		r.Fault = tooWide()
		return
	case !known:
		place, r.Cells = len(j.places), append(r.Cells, nil)
		j.places[string(j.path)] = place
	}
	text, start := value.Raw, len(j.values)
	if value.Type == gjson.String {
		text = value.Str
	}
	j.values = append(j.values, text...)
	r.Cells[place] = TrimSpace(j.values[start:])
}

func (j *jsonRows) Prepare(window []column.Row) ([]column.Row, Dialect, error) {
	j.places = map[string]int{}
	for r := range window {
		if j.split(&window[r], true); window[r].Fault != nil && len(j.places) == 0 && r == len(window)-1 || len(j.places) == decode.MaxColumns {
			return nil, Dialect{}, cmp.Or(window[r].Fault, tooWide()).At(window[r].Line)
		}
		if err := checkCells(len(window), len(j.places), j.req); err != nil {
			return nil, Dialect{}, err
		}
	}
	j.values = nil
	names := column.Row{Cells: make([][]byte, len(j.places))}
	for name, place := range j.places {
		if name != strconv.Itoa(place+1) { // the elements of a bare list have no names
			names.Cells[place] = []byte(name)
		}
	}
	for r := range window {
		if window[r].Fault == nil {
			window[r].Cells = append(window[r].Cells, make([][]byte, len(j.places)-len(window[r].Cells))...)
		}
	}
	return append([]column.Row{names}, window...), Dialect{keyed: true, Detail: "one record a sample"}, nil
}

func (j *jsonRows) notes() []string {
	if j.extraPath == "" {
		return nil
	}
	return []string{fmt.Sprintf("not read: %s, first met at line %d, because the first records do not have it", decode.Quote([]byte(j.extraPath)), j.extraAt)}
}
