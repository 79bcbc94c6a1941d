package source

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"
)

const stepAdvice = "give the step with --dt or --rate"

// findTime decides where time comes from: a column, --dt or a statement in the
// header. Columns that were asked for as channels are not taken for it by their
// behaviour.
func (p *plan) findTime(settings []setting, asked []*column) error {
	stated, conflict := statedStep(settings)
	step := p.req.Step
	l, err := p.chooseTimeline(asked, cmp.Or(step, stated.value))
	if err != nil {
		return err
	}
	if l != nil {
		if fault := p.checkTimeline(l); fault != nil {
			if step == 0 && stated.value == 0 || l.pace.falls > 0.5 && l.pace.rises < 0.1 {
				return fault
			}
			p.note("%s, so the rows were taken as evenly spaced", fault.Cause)
			l = nil
		}
	}
	if l != nil && step > 0 {
		l = p.reconcile(l)
	}
	if l == nil && step > 0 && p.req.Join && p.req.Time == "" {
		l = p.counterTimeline(step)
	}
	u := &p.understood
	if p.clock = l; l != nil {
		u.HasTimes, u.Time, u.Dated = true, l.name(), l.dated
		agrees := math.Abs(l.pace.mean-stated.value) <= 0.01*stated.value
		if u.Seconds = l.seconds || agrees && stated.seconds; stated.value > 0 && !agrees && step == 0 && l.pace.steps > 0 {
			p.note("line %d states a step of %g, but %s advances by %.6g and was used; --dt overrides both", stated.line, stated.value, l.name(), l.pace.mean)
		}
		if u.doubtful = len(l.calendar.orders) > 1 && l.remark != ""; len(l.calendar.orders) == 1 {
			u.dateOrder = orderNames[l.calendar.orders[0]]
		}
		if l.pieces[0].Role == RoleTime && len(l.pieces) == 1 {
			u.timeColumn = l.pieces[0].Number
		}
		if l.remark != "" {
			p.note("%s", l.remark)
		}
		return nil
	}

	start, _ := firstSetting(settings, statesStart)
	switch like := p.req.like; {
	case step > 0:
		if u.Step = step; stated.value > 0 && math.Abs(step-stated.value) > 1e-3*step {
			p.note("the file states a step of %g; the step given, %g, was used", stated.value, step)
		} else {
			u.Seconds, u.Start = stated.seconds, start.value
		}
	case conflict != nil:
		return conflict
	case stated.value > 0:
		u.Step, u.Seconds, u.Start = stated.value, stated.seconds, start.value
	case like != nil && !like.HasTimes:
		u.Step = like.Step
	case !p.req.StepOptional:
		for _, col := range p.columns {
			if col.time == surelyTime && col.kind == isText {
				return p.unreadableTime(col)
			}
			if pace := paceOf(col.values); len(p.columns) > 1 && col.kind == isNumber && pace.rises > 0.9 && pace.steps > 1 {
				return refuse("there is no time column, unless it is %s, which may just count the rows", col.title()).
					fix("%s, or give --time %d", stepAdvice, col.Number)
			}
		}
		return refuse("there is no time column and no step is stated").fix("%s, or name the column with --time", stepAdvice)
	}
	return nil
}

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

// checkTimeline says why the times cannot be used, if they cannot.
func (p *plan) checkTimeline(l *timeline) *Error {
	if l.doubt != nil {
		return l.doubt
	}
	var back, repeat int // the first rows to show each fault
	copies := 0
	for i := len(l.values) - 1; i > 0; i-- {
		switch {
		case l.values[i] < l.values[i-1]:
			back = i
		case l.values[i] != l.values[i-1]:
		case p.rows != nil && slices.EqualFunc(p.rows[i].cells, p.rows[i-1].cells, bytes.Equal):
			copies++
		default:
			repeat = i
		}
	}
	line := func(i int) int {
		if p.rows == nil {
			return 0
		}
		return p.rows[i].line
	}
	switch pace := l.pace; {
	case pace.falls > 0.5 && pace.rises < 0.1:
		return refuse("the times in %s run backwards", l.name()).at(line(back)).fix("sort the rows with the oldest first")
	case pace.falls > 0.2 && pace.steps >= 10:
		return refuse("the times in %s are not in order", l.name()).at(line(back)).
			fix("sort the rows by time, name another column with --time, or %s", stepAdvice)
	case pace.steps >= 4 && pace.same-float64(copies)/float64(pace.steps) > 0.3:
		return refuse("different rows have the same time in %s", l.name()).at(line(repeat)).
			fix("if the times are only printed too coarsely, %s; otherwise write one row a time, with a column for each channel", stepAdvice)
	}
	return nil
}

// reconcile settles between times and a step that was given as well. The step
// always holds; the times are kept where they can still show holes and restarts.
func (p *plan) reconcile(l *timeline) *timeline {
	step, own := p.req.Step, l.pace.mean
	switch miss := math.Abs(own-step) / step; {
	case l.pace.steps == 0 || miss <= 1e-9 || !l.pace.exact && miss <= 1e-3:
		return l
	case l.pace.exact:
		if miss > 1e-3 {
			p.note("%s advances by %.6g, and was rescaled to the step given, %g", l.name(), own, step)
			l.seconds, l.dated = false, false
		}
		if !l.dated {
			l.scale.Times, l.scale.Over = l.scale.Times*step, l.scale.Over*own
		}
		return l
	}
	p.note("%s advances by about %.6g, but was set aside for the step given, %g", l.name(), own, step)
	return nil
}

// counterTimeline makes times of a solver's step counter, so that the overlap
// of joined pieces is not counted twice.
func (p *plan) counterTimeline(step float64) *timeline {
	for _, col := range p.columns {
		solver := slices.ContainsFunc(words(col.written), func(word string) bool { return among(word, "step timestep iter iteration") })
		if pace := paceOf(col.values); solver && col.counter && pace.counts {
			l := &timeline{pieces: []piece{{col, partNumber}}, pace: pace}
			l.scale.Times, l.scale.Over = step, pace.median
			return l
		}
	}
	return nil
}
