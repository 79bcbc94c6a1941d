// Package plan gives each column its role, and chooses the channels.
package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// Plan says which columns are read, and where time comes from. Tables and
// arrays make it alike, from their first rows.
type Plan struct {
	column.Set
	Channels []*column.Column
	Clock    *timestamp.Timeline // nil where there is only a step
	Run      *column.Column      // says which run a row belongs to, if any does
}

// New returns a plan with no columns yet.
func New(req *decode.Request) Plan { return Plan{Set: column.Set{Req: req}} }

// Understanding implements decode.Decoder.
func (p *Plan) Understanding() *decode.Understanding { return &p.Understood }

// Notes implements decode.Decoder.
func (p *Plan) Notes() []string {
	notes := slices.Clone(p.Remarks)
	for _, col := range p.Channels {
		if m := col.Markers; m.Count > 0 && len(notes) < decode.MaxNotes {
			notes = append(notes, m.Note(col.Title()))
		}
	}
	return notes
}

// Decide fills in the plan, given columns with their first values.
func (p *Plan) Decide(settings []timestamp.Setting) error {
	u := &p.Understood
	u.Named = slices.ContainsFunc(p.Columns, func(col *column.Column) bool { return col.Written != "" })
	asked, err := p.askedColumns()
	if err != nil {
		return err
	}
	if p.Clock, err = timestamp.Find(&p.Set, settings, asked); err != nil {
		return err
	}
	u.Seconds = u.Seconds || p.Req.TimeUnit != ""
	var doubts []string
	for _, col := range p.Columns {
		if u.Backward {
			slices.Reverse(col.Values)
		}
		if col.Kind == column.Number || col.Kind == column.Missing {
			col.Markers = column.NewMarkers(col.Values, p.Req)
		}
	}
	var others company
	for _, col := range p.Columns {
		if col.Role == decode.RoleSignal && col.Kind == column.Number && col.Time == column.NotTime && col.IsFull() && !isRamp(column.PaceOf(col.Values)) {
			others.full, others.measured = true, others.measured || !col.Whole
		}
	}
	for _, col := range p.Columns {
		if col.Role == decode.RoleSignal {
			var doubt string
			if col.Role, doubt = p.roleOf(col, others); doubt != "" {
				doubts = append(doubts, col.Title()+" "+doubt)
			}
		}
	}
	if p.Channels = asked; asked == nil {
		if err := p.defaultChannels(doubts); err != nil {
			return err
		}
	}
	for _, col := range p.Channels {
		if col.Kind == column.Text && !slices.ContainsFunc(col.Values, decode.IsFinite) || col.Kind == column.Stamp {
			return decode.Refuse("%s holds no numbers but text such as %s", col.Title(), decode.Quote(p.Rows[0].Cell(col.Number-1))).
				At(p.Rows[0].Line).Advise("choose among %s with --columns", p.Listing())
		}
		u.Chosen = append(u.Chosen, col.Column)
	}
	for _, col := range p.Columns {
		u.Columns = append(u.Columns, col.Column)
	}
	u.HasRuns = p.Run != nil
	p.noteMonths()
	p.noteBareSettings()
	p.noteExtras()
	if err := p.pairChannels(); err != nil {
		return err
	}
	for _, col := range p.Channels {
		u.Channels, u.Largest = append(u.Channels, col.Column), append(u.Largest, column.Largest(col.Values))
	}
	return nil
}

func isRamp(pace column.Pace) bool { return pace.Straight || pace.Ramp > 0 && pace.Same > 0 }

func (p *Plan) defaultChannels(doubts []string) error {
	for _, col := range p.Columns {
		if col.Role == decode.RoleSignal {
			p.Channels = append(p.Channels, col)
		}
	}
	if p.Channels == nil { // a sensor that starts late
		at := slices.IndexFunc(p.Columns, func(col *column.Column) bool {
			return col.Role == decode.RoleEmpty && (col.Kind == column.Number || col.MayFill())
		})
		if at >= 0 {
			p.Columns[at].Role, p.Channels = decode.RoleSignal, p.Columns[at:at+1]
			doubts = slices.DeleteFunc(doubts, func(doubt string) bool { return strings.HasPrefix(doubt, p.Columns[at].Title()+" ") })
		}
	}
	if p.Channels == nil {
		return decode.Refuse("no column looks like a signal").Advise("choose among %s with --columns", p.Listing())
	}
	if len(doubts) > 4 {
		doubts = append(doubts[:3], fmt.Sprintf("%d more are like them", len(doubts)-3))
	}
	if len(doubts) > 0 {
		p.Note("not used: %s; --columns chooses the channels", strings.Join(doubts, ", "))
	}
	return nil
}

// noteMonths speaks up for a table with a year in each row and a month in each column.
func (p *Plan) noteMonths() {
	year := p.Columns[0]
	if pace := column.PaceOf(year.Values); len(p.Channels) >= 12 && year.Within(1600, 2200) && pace.Counts && pace.Median == 1 {
		p.Note("each row is read as one sample a year; if the columns are months, write one row a month")
	}
}

// noteBareSettings speaks up for a count or a rate that stands unlabelled above a
// lone column, where nothing but its size tells it from a sample.
func (p *Plan) noteBareSettings() {
	const limit = 4
	values := p.Columns[0].Values
	if len(p.Columns) > 1 || len(p.Rows) < limit+decode.EnoughRows {
		return
	}
	rest := slices.DeleteFunc(slices.Clone(values[limit:]), func(value float64) bool { return !decode.IsFinite(value) })
	if len(rest) < decode.EnoughRows {
		return
	}
	low, high := slices.Min(rest), slices.Max(rest)
	for i, value := range slices.Backward(values[:limit]) {
		if high > low && max(value-high, low-value) > 10*(high-low) {
			p.Note("%g in line %d is far from the numbers below it, and was read as a sample; if it is a count or a setting, "+
				"give --skip-lines with the number of lines above the data", value, p.Rows[i].Line)
			return
		}
	}
}

// noteExtras names the signals of a later file that the first file's channels leave out.
func (p *Plan) noteExtras() {
	if p.Req.Like == nil || len(p.Req.Columns) > 0 {
		return
	}
	for _, col := range p.Columns {
		if col.Role == decode.RoleSignal && !slices.Contains(p.Channels, col) {
			p.Note("not used: %s, which is not a channel of the first file", col.Title())
		}
	}
}
