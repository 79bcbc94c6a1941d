package source

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/source/cell"
)

const stepAdvice = "give the step with --dt or --rate"

// findTime decides where time comes from: a column, --dt or a statement in the
// header. Columns that were asked for as channels are not taken for it by their
// behaviour.
func (p *plan) findTime(settings []setting, asked []*column) error {
	stated, conflict := statedStep(settings)
	step := p.req.Step
	if unit, ok := cell.TimeUnit(p.req.TimeUnit); ok && !stated.seconds {
		stated.value = unit.Of(stated.value)
	}
	u := &p.understood
	p.setWallClocksAside()
	l, err := p.chooseTimeline(asked, cmp.Or(step, stated.value))
	if err != nil {
		return err
	}
	unit, _ := firstSetting(settings, statesUnit)
	if l != nil && l.isNumber() && !l.seconds && unit.unit != "" {
		col, remark := l.pieces[0].column, l.remark
		col.unit = unit.unit
		l = numberTimeline(col, p.req)
		l.remark = remark
	}
	if err := p.checkTurns(l); err != nil {
		return err
	}
	if l != nil {
		if u.backward = l.backward; l.backward {
			p.note("the newest row comes first, so the rows were read from the last to the first")
		}
		if l, err = p.accept(l, step > 0 || stated.value > 0); err != nil {
			return err
		}
	}
	if l != nil && step > 0 {
		l = p.reconcile(l)
	}
	if l == nil && step > 0 && p.req.Time == "" && !u.backward {
		l = p.counterTimeline(step)
	}
	if l != nil {
		p.adoptTimeline(l, stated)
		return nil
	}
	stated.seconds = stated.seconds || unit.value == 1
	return p.adoptStep(settings, stated, conflict)
}

// accept returns the timeline if it can be used, or nil if a step can stand in for it.
func (p *plan) accept(l *timeline, hasStep bool) (*timeline, error) {
	fault, col := p.checkTimeline(l), l.pieces[0]
	switch {
	case fault == nil:
		return l, nil
	case !hasStep && l.isCoarse() && !slices.ContainsFunc(p.columns, func(col *column) bool { return col.iterates }):
		p.understood.coarse = true
		return l, nil
	case !hasStep || l.pace.isBackward():
		return nil, fault
	case l.isNumber() && l.pace.falls > 0.2 && p.req.Time == "": // a signal with the name of a clock
		col.Role, col.time = RoleSignal, notTime
	}
	p.note("%s, so the rows were taken as evenly spaced", fault.Cause)
	return nil, nil
}

// adoptTimeline makes the rows' own times the clock.
func (p *plan) adoptTimeline(l *timeline, stated setting) {
	u := &p.understood
	p.clock, u.HasTimes, u.Time, u.Dated = l, true, l.name(), l.dated
	agrees := math.Abs(l.pace.mean-stated.value) <= 0.01*stated.value
	if u.Seconds = l.seconds || agrees && stated.seconds; stated.value > 0 && !agrees && p.req.Step == 0 && l.pace.steps > 0 {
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
}

// adoptStep settles the step of rows that have no times.
func (p *plan) adoptStep(settings []setting, stated setting, conflict error) error {
	u, step := &p.understood, p.req.Step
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
		if col, stride := p.stepCounter(); stride > 1 {
			return refuse("the step is stated as %g, but %s advances by %g from row to row", stated.value, col.title(), stride).
				at(stated.line).fix("give --dt %.12g if that counts such steps, or else --dt %.12g", stated.value*stride, stated.value)
		}
		if u.Step, u.Seconds, u.Start = stated.value, stated.seconds, start.value; stated.line > 0 {
			u.Detail += fmt.Sprintf(", step from line %d", stated.line)
		}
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
	case pace.isBackward():
		return refuse("the times in %s run backwards", l.name()).at(line(back)).fix("sort the rows with the oldest first")
	case pace.falls > 0.2 && pace.steps >= 10:
		return refuse("the times in %s are not in order", l.name()).at(line(back)).
			fix("sort the rows by time, name another column with --time, or %s", stepAdvice)
	case pace.steps >= 4 && pace.same-float64(copies)/float64(pace.steps) > 0.3:
		return refuse("different rows have the same time in %s", l.name()).at(line(repeat)).
			fix("if the times are only printed too coarsely, %s; if the rows are of several sources, pick one with --where", stepAdvice)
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
// after a restart is not counted twice. Only joined pieces keep their origins.
func (p *plan) counterTimeline(step float64) *timeline {
	col, stride := p.stepCounter()
	if col == nil {
		return nil
	}
	l := &timeline{pieces: []piece{{col, partNumber}}, scale: cell.Scale{Times: step, Over: stride}}
	if l.counts = !p.req.Join; l.counts {
		l.offset = -col.values[slices.IndexFunc(col.values, isFinite)]
	}
	l.try(nil, p.req)
	return l
}

// stepCounter returns the column that counts a solver's steps, if there is one,
// and by how many it advances from row to row.
func (p *plan) stepCounter() (*column, float64) {
	for _, col := range p.columns {
		if !col.counter || !col.says("step timestep iter iteration") {
			continue
		}
		if pace := paceOf(col.values); pace.counts {
			return col, pace.median
		}
	}
	return nil, 0
}
