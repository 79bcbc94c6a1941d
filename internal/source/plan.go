package source

import (
	"fmt"
	"slices"
	"strings"
)

// plan says which columns are read, and where time comes from. Tables and
// arrays make it alike, from their first rows.
type plan struct {
	understood understanding
	req        *request
	columns    []*column
	rows       []*row // nil for an array
	channels   []*column
	clock      *timeline // nil where there is only a step
	run        *column   // says which run a row belongs to, if any does
	remarks    []string
}

func (p *plan) understanding() *understanding { return &p.understood }

func (p *plan) note(format string, args ...any) {
	p.remarks = append(p.remarks, fmt.Sprintf(format, args...))
}

func (p *plan) notes() []string {
	notes := slices.Clone(p.remarks)
	for _, col := range p.channels {
		if m := col.markers; m.count > 0 && len(notes) < maxNotes {
			notes = append(notes, fmt.Sprintf("%s in %s was taken to mean no value (%s); give --missing none if it is data",
				strings.Trim(fmt.Sprintf("%.7g", m.found), "[]"), col.title(), plural(m.count, "time")))
		}
	}
	return notes
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// decide fills in the plan, given columns with their first values.
func (p *plan) decide(settings []setting) error {
	u := &p.understood
	u.named = slices.ContainsFunc(p.columns, func(col *column) bool { return col.written != "" })
	asked, err := p.askedColumns()
	if err != nil {
		return err
	}
	if err := p.findTime(settings, asked); err != nil {
		return err
	}
	var doubts []string
	for _, col := range p.columns {
		if col.kind == isNumber || col.kind == isMissing {
			col.markers = newMarkers(col.values, p.req)
		}
	}
	var others company
	for _, col := range p.columns {
		if col.Role == RoleSignal && col.kind == isNumber && col.time == notTime && col.isFull() && !paceOf(col.values).even {
			others.full, others.measured = true, others.measured || !col.whole
		}
	}
	for _, col := range p.columns {
		if col.Role == RoleSignal {
			var doubt string
			if col.Role, doubt = p.roleOf(col, others); doubt != "" {
				doubts = append(doubts, col.title()+" "+doubt)
			}
		}
	}
	if p.channels = asked; asked == nil {
		if err := p.defaultChannels(doubts); err != nil {
			return err
		}
	}
	for _, col := range p.channels {
		if col.kind == isText && !slices.ContainsFunc(col.values, isFinite) || col.kind == isStamp {
			return refuse("%s holds no numbers but text such as %s", col.title(), quote(p.rows[0].cell(col.Number-1))).
				at(p.rows[0].line).fix("choose among %s with --columns", p.listing())
		}
		u.Channels = append(u.Channels, col.Column)
	}
	for _, col := range p.columns {
		u.Columns = append(u.Columns, col.Column)
	}
	u.hasRuns = p.run != nil
	return nil
}

func isFinite(value float64) bool { return value-value == 0 }

// company says what a table's possible signals offer, since a poor column is
// left out only where there is a better one.
type company struct {
	full     bool // one has most of its values
	measured bool // and is not whole numbers
}

// roleOf judges a column that is not the time. It gives its reason where a
// user might have wanted the column as a channel.
func (p *plan) roleOf(col *column, others company) (role Role, doubt string) {
	present, levels := 0, map[float64]bool{}
	for _, value := range col.values {
		if isFinite(value) {
			if present++; len(levels) < 5 {
				levels[value] = true
			}
		}
	}
	pace := paceOf(col.values)
	judged := len(col.values) >= enoughRows
	switch {
	case col.kind == isStamp:
		return RoleTime, ""
	case col.kind == isText && present > len(col.values)/10:
		return RoleText, "is mostly text"
	case col.kind == isText:
		return RoleText, ""
	case len(p.columns) == 1:
		return RoleSignal, ""
	case present == 0 && (judged || col.written == "" || p.rows != nil && col.Number > len(p.rows[0].cells)):
		if col.written != "" && !among(strings.ToLower(col.written), "comment comments note notes") {
			doubt = "has no values in the first rows"
		}
		return RoleEmpty, doubt
	case col.meaning.run && col.whole && pace.same > 0.7:
		p.run = col
		p.note("each change in %s begins a new run", col.title())
		return RoleCounter, ""
	case col.overhead || col.time >= likelyTime && pace.falls < 0.1 && (pace.rises > 0 || col.time == surelyTime) || col.time == mayBeTime && pace.even && judged:
		return RoleTime, ""
	case col.counter && (pace.falls < 0.1 && (col.whole || len(levels) == 1) || col.whole && len(col.written) > 2 && pace.counts):
		return RoleCounter, ""
	case col.whole && pace.counts && pace.median == 1 && (judged || col.Number == 1 && pace.steps > 1):
		return RoleCounter, ""
	case judged && (col.whole && pace.counts || pace.even && pace.falls < 0.1):
		if p.clock == nil {
			doubt = "only rises, evenly"
		}
		return RoleCounter, doubt
	case col.flag && (col.whole || len(levels) < 5):
		return RoleFlag, ""
	case judged && others.full && !col.isFull():
		return RoleEmpty, "is mostly empty"
	case judged && others.measured && col.bare && len(levels) < 5 && (len(levels) > 1 || !levels[0] || col.written == ""):
		return RoleFlag, "looks like a flag or a label"
	}
	return RoleSignal, ""
}

// isFull reports whether most of the column's first values are there.
func (col *column) isFull() bool {
	present := 0
	for _, value := range col.values {
		if isFinite(value) {
			present++
		}
	}
	return 2*present >= len(col.values)
}

func (p *plan) defaultChannels(doubts []string) error {
	for _, col := range p.columns {
		if col.Role == RoleSignal {
			p.channels = append(p.channels, col)
		}
	}
	if p.channels == nil {
		return refuse("no column looks like a signal").fix("choose among %s with --columns", p.listing())
	}
	if len(doubts) > 4 {
		doubts = append(doubts[:3], fmt.Sprintf("%d more are like them", len(doubts)-3))
	}
	if doubts != nil {
		p.note("not used: %s; --columns chooses the channels", strings.Join(doubts, ", "))
	}
	return nil
}
