package source

import (
	"math"
	"slices"
	"strings"
)

// chooseTimeline returns the best source of times, or nil, and marks the
// columns that tell the time.
func (p *plan) chooseTimeline(asked []*column, step float64) (*timeline, error) {
	dates := p.dateTimelines()
	for _, l := range dates {
		for _, piece := range l.pieces {
			piece.Role = RoleDatePart
		}
	}
	name := p.req.Time
	if like := p.req.like; name == "" && like != nil && !p.understood.named && like.timeColumn > 0 && like.timeColumn <= len(p.columns) {
		name = p.columns[like.timeColumn-1].Name
	}
	var l *timeline
	switch {
	case strings.EqualFold(name, "none"):
		return nil, nil
	case name != "":
		var err error
		if l, err = p.askedTimeline(name, dates); err != nil {
			return nil, err
		}
	default:
		l = p.bestTimeline(dates, asked, step)
	}
	if l == nil {
		return nil, nil
	}
	if len(l.pieces) == 1 || l.pieces[0].part == partStamp {
		for _, piece := range l.pieces {
			piece.Role = RoleTime
		}
	}
	for _, other := range dates { // the dates beside a bare number may show that it is seconds
		l.seconds = l.seconds || l.pace.steps > 0 && math.Abs(other.pace.median-l.pace.median) < 1e-6*l.pace.median
	}
	return l, nil
}

func (p *plan) askedTimeline(name string, dates []*timeline) (*timeline, error) {
	found, err := p.find("--time", name)
	if err != nil {
		return nil, err
	}
	col := found[0]
	for _, l := range dates {
		if slices.ContainsFunc(l.pieces, func(piece piece) bool { return piece.column == col }) {
			return l, nil
		}
	}
	if dated, _, _ := p.stampsIn(col); col.kind == isStamp && !dated {
		return p.newDateTimeline(false, []piece{{col, partStamp}}), nil
	}
	if !slices.ContainsFunc(col.values, isFinite) {
		return nil, p.unreadableTime(col)
	}
	return numberTimeline(col, p.req), nil
}

func (p *plan) unreadableTime(col *column) *Error {
	fault := refuse("%s holds no times", col.title())
	if p.rows != nil {
		fault = refuse("%s in %s is not a number, a date or a time of day", quote(p.rows[0].cell(col.Number-1)), col.title()).at(p.rows[0].line)
	}
	return fault.fix("name another column with --time, or %s", stepAdvice)
}

// bestTimeline ranks the candidates by how plainly they are the time, and takes
// the first that advances about as well as any.
func (p *plan) bestTimeline(dates []*timeline, asked []*column, step float64) *timeline {
	var named []*timeline
	for _, col := range p.columns {
		if col.time == notTime || col.Role != RoleSignal || col.kind != isNumber || !col.isFull() || len(p.columns) == 1 || len(named) > 32 {
			continue
		}
		l := numberTimeline(col, p.req)
		advances := l.pace.falls < 0.1 && l.pace.rises > 0 && !slices.Contains(asked, col)
		if col.time == surelyTime || advances && (col.time == likelyTime || l.pace.even) {
			named = append(named, l)
		}
	}
	rank := func(l *timeline) int {
		switch {
		case l.monthly:
			return 8
		case !l.isNumber():
			return 3
		case l.seconds && l.pieces[0].time > mayBeTime:
			return surelyTime - l.pieces[0].time
		}
		return 4 + surelyTime - l.pieces[0].time
	}
	candidates := slices.Concat(named, dates)
	slices.SortStableFunc(candidates, func(a, b *timeline) int { return rank(a) - rank(b) })
	best := 0.0
	for _, l := range candidates {
		best = max(best, l.pace.rises)
	}
	if best < 0.5 {
		if l := p.behavingTimeline(asked, step); l != nil && (candidates == nil || l.pace.even) {
			return l
		}
	}
	for _, l := range candidates {
		if l.pace.rises >= 0.98*best {
			return l
		}
	}
	return nil
}

// behavingTimeline finds a column that advances as only a clock does. Whole
// numbers at one stride may as well count steps, and are not taken.
func (p *plan) behavingTimeline(asked []*column, step float64) *timeline {
	var first *timeline
	for _, col := range p.columns {
		if len(p.columns) == 1 || col.Role != RoleSignal || col.kind != isNumber || col.counter || col.overhead || col.flag ||
			slices.Contains(asked, col) || !col.isFull() {
			continue
		}
		own := paceOf(col.values)
		if own.steps < 2 || own.rises < 0.9 {
			continue
		}
		l := numberTimeline(col, p.req)
		if l.remark == "" {
			l.remark = col.title() + " advances like a clock and was taken as the time; --time overrides that"
		}
		switch counts := own.counts && (col.bare || own.median == 1); {
		case l.dated, own.even && !counts && (step == 0 || math.Abs(l.pace.mean-step) < 0.01*step):
			return l
		case col.Number == 1 && !counts && step == 0 && col.written == "" && own.steady:
			first = l
		}
	}
	return first
}

// setWallClocksAside keeps a solver's running time from being taken for the
// time of its flow. SU2 writes it beside the iterations, under these names.
func (p *plan) setWallClocksAside() {
	if p.req.Time != "" || !slices.ContainsFunc(p.columns, func(col *column) bool { return col.iterates }) {
		return
	}
	for _, col := range p.columns {
		if among(col.written, "Time(min) Time(sec)") && !paceOf(col.values).exact {
			col.time, col.overhead = notTime, true
			p.note("%s was taken as the time that the solver ran for; --time overrides that", col.title())
		}
	}
}
