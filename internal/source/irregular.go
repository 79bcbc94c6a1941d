package source

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// irregular is a table's memory of the rows that were not plain data.
type irregular struct {
	pending     bool   // some have come since the last sample
	blanks      int    // empty rows, which are missing samples if data follow
	blankBreaks int    // runs ended by such rows
	blankAt     int    // the line of the first
	held        *Error // a fault that is only a footer if no data follow
	heldRows    int
	lost        int       // broken rows, which are missing samples if data follow
	repeated    bool      // a header has come again
	restated    []setting // with these settings
	tallies     []tally

	segment   []setting // the settings of the data being read,
	segmentAt int64     // and the count at which they began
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

func (t *table) tally(what string, line int, count int) {
	at := slices.IndexFunc(t.tallies, func(other tally) bool { return other.what == what })
	if at < 0 {
		at, t.tallies = len(t.tallies), append(t.tallies, tally{what: what, line: line})
	}
	t.tallies[at].count += int64(count)
}

// examine deals with any row that is not plain data. It sets ready if the row
// gives a sample after all.
func (t *table) examine(r *row) error {
	if r.fault != nil {
		return t.reject(r, r.fault, r.unended)
	}
	if r.filled() == 0 || r.isRule() && bytes.Contains(r.text, []byte("---")) {
		// Without times, an empty row holds a sample's place if it has the table's delimiters.
		if t.clock == nil && !r.comment && (len(r.cells) >= t.body.usual || t.body.usual == 1 && !t.isDoubleSpaced()) {
			if t.blanks++; t.blanks == 1 {
				t.pending, t.blankAt = true, r.line
			}
		}
		return nil
	}
	if t.isHeaderAgain(r) {
		return nil
	}
	if t.isReordered(r) {
		return refuse("the header comes again with its columns in another order").at(r.line).
			fix("cut the file here, and give the pieces with --join")
	}
	if r.comment {
		return nil
	}
	dense := len(t.body.dense)
	switch n := t.body.count(r, t.req); {
	case n.values == 0 && n.texts == dense && dense > 1 && len(r.cells) == t.body.usual:
		return t.reject(r, refuse("%s is text, or the header of another table", quote(r.cell(t.body.dense[0]))), true)
	case n.labelled && dense > 1 && (n.values == 0 || t.clock != nil) && !strings.ContainsAny(r.key(), "0123456789"),
		n.values == 0 && n.texts == 0 && len(r.cells) < t.body.usual && classify([]byte(r.key()), t.req).kind == isText:
		if t.clock != nil { // it may head another recording, as Grace's & does
			t.pending, t.repeated = true, true
		}
		if len(r.key()) > 1 {
			t.tally("of text skipped among the data", r.line, 1)
		}
		return nil
	case n.labelled && (n.values == 0 || !strings.ContainsAny(r.key(), "0123456789")):
		_, fault := t.columns[t.body.dense[0]].number(r.cell(t.body.dense[0]), t.req)
		if fault == nil || dense > 1 {
			fault = refuse("%s is not a value", quote(r.cell(t.body.dense[0])))
		}
		return t.reject(r, fault, true)
	}
	if fault := t.parse(r); fault != nil {
		return t.reject(r, fault, r.unended)
	}
	return nil
}

// isDoubleSpaced reports whether empty lines part all the first rows, as they
// do when line ends have been converted twice.
func (t *table) isDoubleSpaced() bool {
	return len(t.rows) > 2 && t.rows[1].line-t.rows[0].line > 1 && t.rows[2].line-t.rows[1].line > 1
}

func (t *table) isHeaderAgain(r *row) bool {
	if !t.preamble[r.key()] || t.isReordered(r) || t.body.looks[0].kind == isText && t.body.count(r, t.req).isData() && len(r.cells) == t.body.usual {
		return false
	}
	if len(t.restated) < 64 {
		t.restated = append(t.restated, readSettings([]row{*r}, t.mark)...)
	}
	t.pending, t.repeated, t.blanks = true, true, 0
	if !r.comment {
		t.tally("of a repeated header skipped", r.line, 1)
	}
	return true
}

// isReordered reports whether a row has the table's names in other places.
func (t *table) isReordered(r *row) bool {
	if r.filled() < 2 || !t.understood.named || classify(r.cell(t.body.dense[0]), t.req).kind != isText {
		return false
	}
	places := map[string]int{}
	for c, name := range t.names {
		places[strings.ToLower(name)] = c
	}
	moved, known := false, 0
	for c, name := range texts(r.cells) {
		if _, ok := places[strings.ToLower(name)]; ok && name != "" {
			known++
			moved = moved || c >= len(t.names) || !strings.EqualFold(t.names[c], name)
		}
	}
	return moved && known >= len(t.body.dense) && len(r.cells) <= len(t.names)+1
}

// parse reads a row of data in any spelling.
func (t *table) parse(r *row) *Error {
	width, reach := len(t.columns), t.body.dense[len(t.body.dense)-1]+1
	short := len(r.cells) < reach
	switch {
	case classify(r.cell(width), t.req).kind == isNumber && t.columns[width-1].kind != isText:
		return refuse("there are %d fields, but the table has %s", r.filled(), plural(int64(width), "column"))
	case r.unended && (short || t.endsTooSoon(r)):
		return refuse("the line is cut short")
	case short && t.dialect.delimiter == ' ':
		// Padding does not show which field is gone, so none can be trusted.
		t.tally("with too few fields counted as missing", r.line, 1)
		t.lose()
		return nil
	}
	for c, col := range t.channels {
		var fault *Error
		if t.sample[c], fault = col.number(r.cell(col.Number-1), t.req); fault != nil {
			return fault
		}
	}
	if t.clock != nil {
		var fault *Error
		if t.time, fault = t.clock.read(r, t.req); fault != nil {
			return fault
		}
		if !isFinite(t.time) {
			t.tally("without a time skipped", r.line, 1)
			return nil
		}
	}
	if short && t.dialect.delimiter != 0 {
		t.tally("with too few fields read as lacking the last ones", r.line, 1)
	}
	t.filter()
	t.ready = true
	return nil
}

// endsTooSoon reports whether a row's last field is in use, and has fewer
// decimals or less of an exponent than it has in every one of the first rows.
func (t *table) endsTooSoon(r *row) bool {
	c := len(r.cells) - 1
	if len(t.rows) < enoughRows || t.dialect.delimiter == 0 || c >= len(t.columns) || t.columns[c].kind != isNumber ||
		t.columns[c].Role != RoleTime && !slices.Contains(t.channels, t.columns[c]) {
		return false
	}
	shape := func(field []byte) (decimals, exponent int) {
		if at := bytes.IndexAny(field, "eEdD"); at >= 0 {
			field, exponent = field[:at], len(field)-at
		}
		if at := bytes.IndexByte(field, t.columns[c].mark); at >= 0 {
			decimals = len(field) - at
		}
		return decimals, exponent
	}
	if _, plain := cell.Plain(r.cells[c], t.columns[c].mark); !plain {
		return false
	}
	decimals, exponent := shape(r.cells[c])
	usual, _ := shape(t.rows[0].cell(c))
	fixed, longer := decimals < usual, true
	for _, other := range t.rows[:len(t.rows)-1] {
		d, e := shape(other.cell(c))
		fixed, longer = fixed && d == usual, longer && e > exponent
	}
	return fixed || longer
}

// lose gives up a row. Times will show the hole; without them it must be kept.
func (t *table) lose() {
	if t.clock == nil {
		for c := range t.sample {
			t.sample[c] = math.NaN()
		}
		t.ready = true
	}
}

// reject reports a broken row: at once, or if it may be a footer, when data follow it.
func (t *table) reject(r *row, fault *Error, mayBeFooter bool) error {
	if fault.Line = r.line; fault.Fix == "" {
		fault.Fix = skipAdvice
	}
	switch {
	case t.req.SkipBadLines && mayBeFooter:
		t.tally("skipped as broken", r.line, 1)
		if t.clock == nil && len(r.cells) == t.body.usual {
			t.pending, t.lost = true, t.lost+1
		}
		return nil
	case t.req.SkipBadLines:
		t.tally("skipped as broken", r.line, 1)
		t.lose()
		return nil
	case t.held == nil:
		t.held, t.pending = fault, true
	}
	if t.heldRows++; !mayBeFooter || t.heldRows > maxFooter {
		return t.held
	}
	return nil
}

// resume settles what the irregular rows meant, now that data follow them.
func (t *table) resume() error {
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
	step, restates := firstSetting(t.restated, statesStep)
	switch {
	case !t.repeated || t.count == 0:
	case t.clock != nil:
		// A restart goes back a little; a new recording goes back to the start.
		t.breaks = t.time <= t.firstTime && !t.req.Join
	case restates && t.req.Step == 0 && math.Abs(step.value-t.understood.Step) > 1e-6*step.value:
		return refuse("the step changes from %g to %g", t.understood.Step, step.value).at(step.line).
			fix("cut the file here, and read the parts separately")
	case restates:
		t.breaks, t.holes = !t.req.Join && !t.followsOn(step.value), 0
		t.segment, t.segmentAt = t.restated, t.count
	}
	t.pending, t.repeated, t.blanks, t.lost, t.restated = false, false, 0, 0, nil
	return nil
}

// followsOn reports whether a new segment states that it begins where the last ended.
func (t *table) followsOn(step float64) bool {
	length := float64(t.count-t.segmentAt) * step
	for _, what := range []settingKind{statesStart, statesClock} {
		var before, now float64
		for _, s := range t.segment {
			if s.what == what {
				before = s.value
			}
		}
		for _, s := range t.restated {
			if s.what == what {
				now = s.value
			}
		}
		if math.Abs(now-before-length) <= step/2+1e-3*length { // a header rounds its step
			return true
		}
	}
	return false
}
