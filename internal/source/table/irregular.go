package table

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// irregular is a table's memory of the rows that were not plain data.
type irregular struct {
	pending     bool          // some have come since the last sample
	blanks      int           // empty rows, which are missing samples if data follow
	blankBreaks int           // runs ended by such rows
	blankAt     int           // the line of the first
	held        *decode.Error // a fault that is only a footer if no data follow
	heldRows    int
	lost        int                 // broken rows, which are missing samples if data follow
	repeated    bool                // a header has come again
	restated    []timestamp.Setting // with these settings
	tallies     []tally

	broken, messages int // lines since the last sample that were passed over, and those of them with words
	firstBroken      *decode.Error
	told             bool

	segment   []timestamp.Setting // the settings of the data being read,
	segmentAt int64               // and the count at which they began
	count     int64
	firstTime float64 // of this run
	lastTime  float64
	runLabel  float64
}

// tally counts the lines that were dealt with in one way.
type tally struct {
	what  string
	count int64
	line  int
}

// maxFooter is the most lines after the data that can pass for a footer.
const maxFooter = 50

// maxBlankBreaks is how many stretches of empty rows end a run, before the rest
// count as missing samples.
const maxBlankBreaks = 3

func (t *Table) tally(what string, line int, count int) {
	at := slices.IndexFunc(t.tallies, func(other tally) bool { return other.what == what })
	if at < 0 {
		at, t.tallies = len(t.tallies), append(t.tallies, tally{what: what, line: line})
	}
	t.tallies[at].count += int64(count)
}

// examine deals with any row that is not plain data. It sets ready if the row
// gives a sample after all.
func (t *Table) examine(r *column.Row) error {
	if r.Fault != nil {
		return t.reject(r, r.Fault, r.Unended)
	}
	if r.Filled() == 0 || r.IsRule() && bytes.Contains(r.Text, []byte("---")) {
		// Without times, an empty row holds a sample's place if it has the table's delimiters.
		if t.Clock == nil && !r.Comment && !t.Req.Snapshot && (len(r.Cells) >= t.body.usual || t.body.usual == 1 && !t.isDoubleSpaced()) {
			if t.blanks++; t.blanks == 1 {
				t.pending, t.blankAt = true, r.Line
			}
		}
		return nil
	}
	if t.forgives() && (r.Comment || t.body.count(r, t.Req).values == 0) && t.isGarbled(r) && column.Classify(r.Cell(0), t.Req).Kind != column.Missing {
		return t.reject(r, decode.Refuse("%s is garbled", decode.Quote(r.Text)), true)
	}
	if t.isHeaderAgain(r) {
		return nil
	}
	if t.isReordered(r) {
		return decode.Refuse("the header comes again with its columns in another order").At(r.Line).
			Advise("cut the file here, and give the pieces with --join")
	}
	if r.Comment {
		return nil
	}
	dense := len(t.body.dense)
	switch n := t.body.count(r, t.Req); {
	case n.values == 0 && n.texts == dense && dense > 1 && len(r.Cells) == t.body.usual:
		return t.reject(r, decode.Refuse("%s is text, or the header of another table", decode.Quote(r.Cell(t.body.dense[0]))), true)
	case n.labelled && dense > 1 && (n.values == 0 || t.Clock != nil) && !strings.ContainsAny(r.Key(), "0123456789"),
		n.values == 0 && n.texts == 0 && len(r.Cells) < t.body.usual && column.Classify([]byte(r.Key()), t.Req).Kind == column.Text:
		if t.Clock != nil { // it may head another recording, as Grace's & does
			t.pending, t.repeated = true, true
		}
		if len(r.Key()) > 1 {
			t.pending, t.messages = true, t.messages+1
			t.tally("of text skipped among the data", r.Line, 1)
		}
		return nil
	case n.labelled && (n.values == 0 || !strings.ContainsAny(r.Key(), "0123456789")):
		_, fault := t.Columns[t.body.dense[0]].Parse(r.Cell(t.body.dense[0]), t.Req)
		if fault == nil || dense > 1 {
			fault = decode.Refuse("%s is not a value", decode.Quote(r.Cell(t.body.dense[0])))
		}
		return t.reject(r, fault, true)
	}
	if fault := t.parse(r); fault != nil {
		return t.reject(r, fault, r.Unended)
	}
	return nil
}

// isDoubleSpaced reports whether empty lines part all the first rows, as they
// do when line ends have been converted twice.
func (t *Table) isDoubleSpaced() bool {
	return len(t.Rows) > 2 && t.Rows[1].Line-t.Rows[0].Line > 1 && t.Rows[2].Line-t.Rows[1].Line > 1
}

func (t *Table) isHeaderAgain(r *column.Row) bool {
	if !t.preamble[r.Key()] || t.isReordered(r) || t.body.looks[0].Kind == column.Text && t.body.count(r, t.Req).isData() && len(r.Cells) == t.body.usual {
		return false
	}
	if len(t.restated) < 64 {
		t.restated = append(t.restated, timestamp.ReadSettings([]column.Row{*r}, t.mark)...)
	}
	t.pending, t.repeated, t.blanks = true, true, 0
	if !r.Comment {
		t.messages++
		t.tally("of a repeated header skipped", r.Line, 1)
	}
	return true
}

// isReordered reports whether a row has the table's names in other places.
func (t *Table) isReordered(r *column.Row) bool {
	if r.Filled() < 2 || !t.Understood.Named || column.Classify(r.Cell(t.body.dense[0]), t.Req).Kind != column.Text {
		return false
	}
	places := map[string]int{}
	for c, name := range t.names {
		places[strings.ToLower(name)] = c
	}
	moved, known := false, 0
	for c, name := range texts(r.Cells) {
		if _, ok := places[strings.ToLower(name)]; ok && name != "" {
			known++
			moved = moved || c >= len(t.names) || !strings.EqualFold(t.names[c], name)
		}
	}
	return moved && known >= len(t.body.dense) && len(r.Cells) <= len(t.names)+1
}

// parse reads a row of data in any spelling.
func (t *Table) parse(r *column.Row) *decode.Error {
	width, reach := len(t.Columns), t.body.dense[len(t.body.dense)-1]+1
	short := len(r.Cells) < reach
	switch {
	case column.Classify(r.Cell(width), t.Req).Kind == column.Number && t.Columns[width-1].Kind != column.Text:
		return decode.Refuse("there are %d fields, but the table has %s", r.Filled(), decode.Plural(int64(width), "column"))
	case t.Req.Live && r.Filled() > max(width, t.body.usual) && bytes.ContainsAny(r.Cells[r.Filled()-1], "0123456789") && t.Columns[width-1].Kind != column.Text && !t.body.ragged:
		return decode.Refuse("the line has %d fields, and not %d", r.Filled(), width)
	case r.Unended && (short || t.endsTooSoon(r)):
		return decode.Refuse("the line is cut short")
	case short && t.Req.Live && !t.body.ragged && t.dialect.delimiter != 0 && t.blocks == nil:
		return decode.Refuse("the line has %d of its %d fields", len(r.Cells), reach)
	case short && t.dialect.delimiter == ' ':
		// Padding does not show which field is gone, so none can be trusted.
		t.tally("with too few fields counted as missing", r.Line, 1)
		t.lose()
		return nil
	}
	for c, col := range t.Channels {
		var fault *decode.Error
		if t.sample[c], fault = col.Parse(r.Cell(col.Number-1), t.Req); fault != nil {
			return fault
		}
	}
	if t.Clock != nil {
		var fault *decode.Error
		if t.time, fault = t.Clock.Read(r, t.Req); fault != nil {
			return fault
		}
		if !decode.IsFinite(t.time) {
			t.tally("without a time skipped", r.Line, 1)
			return nil
		}
	}
	if short && t.dialect.delimiter != 0 {
		t.tally("with too few fields read as lacking the last ones", r.Line, 1)
	}
	t.filter()
	t.ready = true
	return nil
}

// endsTooSoon reports whether a row's last field is in use, and has fewer
// decimals or less of an exponent than it has in every one of the first rows.
func (t *Table) endsTooSoon(r *column.Row) bool {
	c := len(r.Cells) - 1
	if len(t.Rows) < decode.EnoughRows || t.dialect.delimiter == 0 || c >= len(t.Columns) || t.Columns[c].Kind != column.Number ||
		t.Columns[c].Role != decode.RoleTime && !slices.Contains(t.Channels, t.Columns[c]) {
		return false
	}
	shape := func(field []byte) (decimals, exponent int) {
		if at := bytes.IndexAny(field, "eEdD"); at >= 0 {
			field, exponent = field[:at], len(field)-at
		}
		if at := bytes.IndexByte(field, t.Columns[c].Mark); at >= 0 {
			decimals = len(field) - at
		}
		return decimals, exponent
	}
	if _, plain := cell.Plain(r.Cells[c], t.Columns[c].Mark); !plain {
		return false
	}
	decimals, exponent := shape(r.Cells[c])
	usual, _ := shape(t.Rows[0].Cell(c))
	fixed, longer := decimals < usual, true
	for _, other := range t.Rows[:len(t.Rows)-1] {
		d, e := shape(other.Cell(c))
		fixed, longer = fixed && d == usual, longer && e > exponent
	}
	return fixed || longer
}

// lose gives up a row. Times will show the hole; without them it must be kept.
func (t *Table) lose() {
	if t.Clock == nil {
		for c := range t.sample {
			t.sample[c] = math.NaN()
		}
		t.ready = true
	}
}

// reject reports a broken row: at once, or if it may be a footer, when data follow it.
func (t *Table) reject(r *column.Row, fault *decode.Error, mayBeFooter bool) error {
	mayBeFooter = mayBeFooter && !t.Req.Message
	if fault.Line = r.Line; fault.Fix == "" {
		fault.Fix = column.SkipAdvice
	}
	switch {
	case t.forgives() && (t.Req.SkipBadLines || !r.Unended):
		return t.passOver(r, fault)
	case t.held == nil:
		t.held, t.pending = fault, true
	}
	if t.heldRows++; !mayBeFooter || t.heldRows > maxFooter {
		return t.held
	}
	return nil
}

// resume settles what the irregular rows meant, now that data follow them.
func (t *Table) resume() error {
	if t.held != nil {
		return t.held
	}
	// An empty row may be a missing sample or mere spacing, and the wrong guess
	// puts a jump in every phase. A new run is right either way; only where such
	// rows keep coming are they surely samples.
	if t.blanks > 0 && t.count > 0 && t.blankBreaks < maxBlankBreaks {
		t.breaks, t.goesOn, t.blankBreaks = true, true, t.blankBreaks+1
		t.tally("left empty taken to end a run", t.blankAt, t.blanks)
	} else if t.blanks > 0 && t.count > 0 {
		t.holes = t.blanks
		t.tally("left empty counted as missing", t.blankAt, t.blanks)
	}
	t.holes += t.lost
	// Several messages in a row are a device that starts again, after an unknown time.
	if t.Clock == nil && t.forgives() && t.messages > 2 && t.count > 0 && t.restated == nil {
		t.breaks, t.goesOn, t.holes = true, true, 0
	}
	t.broken, t.messages = 0, 0
	step, restates := timestamp.FirstSetting(t.restated, timestamp.StatesStep)
	switch {
	case !t.repeated || t.count == 0:
	case t.Clock != nil:
		// A restart goes back a little; a new recording goes back to the start.
		t.breaks = t.time <= t.firstTime && !t.Req.Join
	case restates && t.Req.Step == 0 && math.Abs(step.Value-t.Understood.Step) > 1e-6*step.Value:
		return decode.Refuse("the step changes from %g to %g", t.Understood.Step, step.Value).At(step.Line).
			Advise("cut the file here, and read the parts separately")
	case restates:
		t.breaks, t.holes = !t.Req.Join && !t.followsOn(step.Value), 0
		t.segment, t.segmentAt = t.restated, t.count
	}
	t.pending, t.repeated, t.blanks, t.lost, t.restated = false, false, 0, 0, nil
	return nil
}

// followsOn reports whether a new segment states that it begins where the last ended.
func (t *Table) followsOn(step float64) bool {
	length := float64(t.count-t.segmentAt) * step
	for _, what := range []timestamp.SettingKind{timestamp.StatesStart, timestamp.StatesClock} {
		var before, now float64
		for _, s := range t.segment {
			if s.What == what {
				before = s.Value
			}
		}
		for _, s := range t.restated {
			if s.What == what {
				now = s.Value
			}
		}
		if math.Abs(now-before-length) <= step/2+1e-3*length { // a header rounds its step
			return true
		}
	}
	return false
}
