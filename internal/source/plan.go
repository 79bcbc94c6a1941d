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
	picker     int       // the number of the column that --where looks at, or 0
	remarks    []string
}

func (p *plan) understanding() *understanding { return &p.understood }

func (p *plan) note(format string, args ...any) {
	if len(p.remarks) < maxNotes {
		p.remarks = append(p.remarks, fmt.Sprintf(format, args...))
	}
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
	u.Seconds = u.Seconds || p.req.TimeUnit != ""
	var doubts []string
	for _, col := range p.columns {
		if u.backward {
			slices.Reverse(col.values)
		}
		if col.kind == isNumber || col.kind == isMissing {
			col.markers = newMarkers(col.values, p.req)
		}
	}
	var others company
	for _, col := range p.columns {
		if col.Role == RoleSignal && col.kind == isNumber && col.time == notTime && col.isFull() && !paceOf(col.values).straight {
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
	p.noteMonths()
	p.noteBareSettings()
	p.noteExtras()
	return nil
}

func isFinite(value float64) bool { return value-value == 0 }

func (p *plan) defaultChannels(doubts []string) error {
	for _, col := range p.columns {
		if col.Role == RoleSignal {
			p.channels = append(p.channels, col)
		}
	}
	if p.channels == nil { // a sensor that starts late
		at := slices.IndexFunc(p.columns, func(col *column) bool { return col.Role == RoleEmpty && (col.kind == isNumber || col.mayFill()) })
		if at >= 0 {
			p.columns[at].Role, p.channels = RoleSignal, p.columns[at:at+1]
			doubts = slices.DeleteFunc(doubts, func(doubt string) bool { return strings.HasPrefix(doubt, p.columns[at].title()+" ") })
		}
	}
	if p.channels == nil {
		return refuse("no column looks like a signal").fix("choose among %s with --columns", p.listing())
	}
	if len(doubts) > 4 {
		doubts = append(doubts[:3], fmt.Sprintf("%d more are like them", len(doubts)-3))
	}
	if len(doubts) > 0 {
		p.note("not used: %s; --columns chooses the channels", strings.Join(doubts, ", "))
	}
	return nil
}

// noteMonths speaks up for a table with a year in each row and a month in each column.
func (p *plan) noteMonths() {
	year := p.columns[0]
	if pace := paceOf(year.values); len(p.channels) >= 12 && year.within(1600, 2200) && pace.counts && pace.median == 1 {
		p.note("each row is read as one sample a year; if the columns are months, write one row a month")
	}
}

// noteBareSettings speaks up for a count or a rate that stands unlabelled above a
// lone column, where nothing but its size tells it from a sample.
func (p *plan) noteBareSettings() {
	const most = 4
	values := p.columns[0].values
	if len(p.columns) > 1 || len(p.rows) < most+enoughRows {
		return
	}
	rest := slices.DeleteFunc(slices.Clone(values[most:]), func(value float64) bool { return !isFinite(value) })
	if len(rest) < enoughRows {
		return
	}
	low, high := slices.Min(rest), slices.Max(rest)
	for i, value := range slices.Backward(values[:most]) {
		if high > low && max(value-high, low-value) > 10*(high-low) {
			p.note("%g in line %d is far from the numbers below it, and was read as a sample; if it is a count or a setting, "+
				"give --skip-lines with the number of lines above the data", value, p.rows[i].line)
			return
		}
	}
}

// noteExtras names the signals of a later file that the first file's channels leave out.
func (p *plan) noteExtras() {
	if p.req.like == nil || len(p.req.Columns) > 0 {
		return
	}
	for _, col := range p.columns {
		if col.Role == RoleSignal && !slices.Contains(p.channels, col) {
			p.note("not used: %s, which is not a channel of the first file", col.title())
		}
	}
}
