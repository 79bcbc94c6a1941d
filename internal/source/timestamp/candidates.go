package timestamp

import (
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// chooseTimeline returns the best source of times, or nil, and marks the
// columns that tell the time.
func (f *finder) chooseTimeline(asked []*column.Column, step float64) (*Timeline, error) {
	dates := f.dateTimelines()
	for _, l := range dates {
		for _, piece := range l.pieces {
			piece.Role = decode.RoleDatePart
		}
	}
	name := f.Req.Time
	if like := f.Req.Like; name == "" && like != nil && !f.Understood.Named && like.TimeColumn > 0 && like.TimeColumn <= len(f.Columns) {
		name = f.Columns[like.TimeColumn-1].Name
	}
	var l *Timeline
	switch {
	case strings.EqualFold(name, "none"):
		return nil, nil
	case name != "":
		var err error
		if l, err = f.askedTimeline(name, dates); err != nil {
			return nil, err
		}
	default:
		l = f.bestTimeline(dates, asked, step)
	}
	if l == nil {
		return nil, nil
	}
	if len(l.pieces) == 1 || l.pieces[0].part == partStamp {
		for _, piece := range l.pieces {
			piece.Role = decode.RoleTime
		}
	}
	for _, other := range dates { // the dates beside a bare number may show that it is seconds
		l.seconds = l.seconds || l.pace.Steps > 0 && math.Abs(other.pace.Median-l.pace.Median) < 1e-6*l.pace.Median
	}
	return l, nil
}

func (f *finder) askedTimeline(name string, dates []*Timeline) (*Timeline, error) {
	found, err := f.Find("--time", name)
	if err != nil {
		return nil, err
	}
	col := found[0]
	for _, l := range dates {
		if slices.ContainsFunc(l.pieces, func(piece piece) bool { return piece.Column == col }) {
			return l, nil
		}
	}
	if dated, _, _ := f.stampsIn(col); col.Kind == column.Stamp && !dated {
		return f.newDateTimeline(false, []piece{{col, partStamp}}), nil
	}
	if !slices.ContainsFunc(col.Values, decode.IsFinite) {
		return nil, f.unreadableTime(col)
	}
	return numberTimeline(col, f.Req), nil
}

func (f *finder) unreadableTime(col *column.Column) *decode.Error {
	fault := decode.Refuse("%s holds no times", col.Title())
	if f.Rows != nil {
		fault = decode.Refuse("%s in %s is not a number, a date or a time of day", decode.Quote(f.Rows[0].Cell(col.Number-1)), col.Title()).At(f.Rows[0].Line)
	}
	return fault.Advise("name another column with --time, or %s", stepAdvice)
}

// bestTimeline ranks the candidates by how plainly they are the time, and takes
// the first that advances about as well as any.
func (f *finder) bestTimeline(dates []*Timeline, asked []*column.Column, step float64) *Timeline {
	var named []*Timeline
	for _, col := range f.Columns {
		if col.Time == column.NotTime || col.Role != decode.RoleSignal || col.Kind != column.Number || !col.IsFull() || len(f.Columns) == 1 || len(named) > 32 {
			continue
		}
		l := numberTimeline(col, f.Req)
		advances := l.pace.Falls < 0.1 && l.pace.Rises > 0 && !slices.Contains(asked, col)
		if col.Time == column.SurelyTime || advances && (col.Time == column.LikelyTime || l.pace.Even || l.pace.Ramp > 0 && l.seconds) {
			named = append(named, l)
		}
	}
	rank := func(l *Timeline) int {
		switch {
		case l.monthly:
			return 8
		case !l.isNumber():
			return 3
		case l.seconds && l.pieces[0].Time > column.MayBeTime:
			return column.SurelyTime - l.pieces[0].Time
		}
		return 4 + column.SurelyTime - l.pieces[0].Time
	}
	candidates := slices.Concat(named, dates)
	slices.SortStableFunc(candidates, func(a, b *Timeline) int { return rank(a) - rank(b) })
	best := 0.0
	for _, l := range candidates {
		best = max(best, l.pace.Rises)
	}
	if best < 0.5 {
		if l := f.behavingTimeline(asked, step); l != nil && (candidates == nil || l.pace.Even) {
			return l
		}
	}
	for _, l := range candidates {
		if l.pace.Rises >= 0.98*best {
			return l
		}
	}
	return nil
}

// behavingTimeline finds a column that advances as only a clock does. Whole
// numbers at one stride may as well count steps, and are not taken.
func (f *finder) behavingTimeline(asked []*column.Column, step float64) *Timeline {
	var first *Timeline
	for _, col := range f.Columns {
		if len(f.Columns) == 1 || col.Role != decode.RoleSignal || col.Kind != column.Number || col.Counter || col.Overhead || col.Flag ||
			slices.Contains(asked, col) || !col.IsFull() {
			continue
		}
		own := column.PaceOf(col.Values)
		if own.Steps < 2 || own.Rises < 0.9 && own.Ramp == 0 {
			continue
		}
		l := numberTimeline(col, f.Req)
		if l.remark == "" {
			l.remark = col.Title() + " advances like a clock and was taken as the time; --time overrides that"
		}
		switch counts := own.Counts && (col.Bare || own.Median == 1); {
		case l.dated:
			return l
		case own.Rises < 0.9:
		case own.Even && !counts && (step == 0 || math.Abs(l.pace.Mean-step) < 0.01*step):
			return l
		case col.Number == 1 && !counts && step == 0 && col.Written == "" && own.Steady:
			first = l
		}
	}
	return first
}

// setWallClocksAside keeps a solver's running time from being taken for the
// time of its flow. SU2 writes it beside the iterations, under these names.
func (f *finder) setWallClocksAside() {
	if f.Req.Time != "" || !slices.ContainsFunc(f.Columns, func(col *column.Column) bool { return col.Iterates }) {
		return
	}
	for _, col := range f.Columns {
		if column.Among(col.Written, "Time(min) Time(sec)") && !column.PaceOf(col.Values).Exact {
			col.Time, col.Overhead = column.NotTime, true
			f.Note("%s was taken as the time that the solver ran for; --time overrides that", col.Title())
		}
	}
}
