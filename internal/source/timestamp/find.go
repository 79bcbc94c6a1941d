// Package timestamp finds where a file's time comes from, which is columns of numbers or
// dates or a step in the header, and reads the time of each row.
package timestamp

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

const stepAdvice = "give the step with --dt or --rate"

// A finder looks for the time among a file's columns.
type finder struct {
	*column.Set
	clock *Timeline
}

// Find decides where time comes from: a column, --dt or a statement in the
// header. It returns nil where there is only a step. Columns that were asked for as
// channels are not taken for the time by their behaviour.
func Find(columns *column.Set, settings []Setting, asked []*column.Column) (*Timeline, error) {
	f := finder{Set: columns}
	err := f.findTime(settings, asked)
	return f.clock, err
}

func (f *finder) findTime(settings []Setting, asked []*column.Column) error {
	stated, conflict := statedStep(settings)
	step := f.Req.Step
	if unit, ok := cell.TimeUnit(f.Req.TimeUnit); ok && !stated.Seconds {
		stated.Value = unit.Of(stated.Value)
	}
	u := &f.Understood
	f.setWallClocksAside()
	l, err := f.chooseTimeline(asked, cmp.Or(step, stated.Value))
	if err != nil {
		return err
	}
	unit, _ := FirstSetting(settings, statesUnit)
	if l != nil && l.isNumber() && !l.seconds && unit.unit != "" {
		col, remark := l.pieces[0].Column, l.remark
		col.TimeUnit = unit.unit
		l = numberTimeline(col, f.Req)
		l.remark = remark
	}
	if err := f.checkTurns(l); err != nil {
		return err
	}
	if l != nil {
		if u.Backward = l.backward; l.backward {
			f.Note("the newest row comes first, so the rows were read from the last to the first")
		}
		if l, err = f.accept(l, cmp.Or(step, stated.Value)); err != nil {
			return err
		}
	}
	if l != nil && step > 0 {
		l = f.reconcile(l)
	}
	if l == nil && step > 0 && f.Req.Time == "" && !u.Backward {
		l = f.counterTimeline(step)
	}
	if l != nil {
		f.adoptTimeline(l, stated)
		return nil
	}
	stated.Seconds = stated.Seconds || unit.Value == 1
	return f.adoptStep(settings, stated, conflict)
}

// accept returns the timeline if it can be used, or nil if a step can stand in for it.
func (f *finder) accept(l *Timeline, step float64) (*Timeline, error) {
	fault, col, hasStep := f.checkTimeline(l), l.pieces[0], step > 0
	switch {
	case fault == nil:
		return l, nil
	case !hasStep && l.isCoarse() && !slices.ContainsFunc(f.Columns, func(col *column.Column) bool { return col.Iterates }):
		f.Understood.Coarse = true
		return l, nil
	case !hasStep || l.pace.IsBackward() || l.pace.Falls > 0.2 && l.doubt == nil && l.isShuffled():
		return nil, fault
	case l.isNumber() && l.pace.Falls > 0.2 && f.Req.Time == "": // a signal with the name of a clock
		col.Role, col.Time = decode.RoleSignal, column.NotTime
	}
	f.Note("%s, so the rows were taken as evenly spaced", fault.Cause)
	if own := l.Advance(); l.pace.Falls == 0 && l.doubt == nil && own > 0 && math.Abs(own-step) > 0.05*step {
		f.Note("%s, and not the %.4g that were stated; if the times are right, leave out --dt and --rate", l.pacing(), 1/step)
	}
	return nil, nil
}

// adoptTimeline makes the rows' own times the clock.
func (f *finder) adoptTimeline(l *Timeline, stated Setting) {
	u := &f.Understood
	f.clock, u.HasTimes, u.Time, u.Dated = l, true, l.name(), l.dated
	agrees := math.Abs(l.pace.Mean-stated.Value) <= 0.01*stated.Value
	if u.Seconds = l.seconds || agrees && stated.Seconds; stated.Value > 0 && !agrees && f.Req.Step == 0 && l.pace.Steps > 0 {
		f.Note("line %d states a step of %g, but %s advances by %.6g and was used; --dt overrides both", stated.Line, stated.Value, l.name(), l.pace.Mean)
	}
	if u.Doubtful = len(l.calendar.orders) > 1 && l.remark != ""; len(l.calendar.orders) == 1 {
		u.DateOrder = orderNames[l.calendar.orders[0]]
	}
	if l.pieces[0].Role == decode.RoleTime && len(l.pieces) == 1 {
		u.TimeColumn = l.pieces[0].Number
	}
	if l.remark != "" {
		f.Note("%s", l.remark)
	}
}

// adoptStep settles the step of rows that have no times.
func (f *finder) adoptStep(settings []Setting, stated Setting, conflict error) error {
	u, step := &f.Understood, f.Req.Step
	start, _ := FirstSetting(settings, StatesStart)
	switch like := f.Req.Like; {
	case step > 0:
		if u.Step = step; stated.Value > 0 && math.Abs(step-stated.Value) > 1e-3*step {
			f.Note("the file states a step of %g; the step given, %g, was used", stated.Value, step)
		} else {
			u.Seconds, u.Start = stated.Seconds, start.Value
		}
	case conflict != nil:
		if fault, ok := errors.AsType[*decode.Error](conflict); ok {
			fault.Fix += f.strideAdvice()
		}
		return conflict
	case stated.Value > 0:
		if col, stride := f.stepCounter(); stride > 1 {
			return decode.Refuse("the step is stated as %g, but %s advances by %g from row to row", stated.Value, col.Title(), stride).
				At(stated.Line).Advise("give --dt %.12g if that counts such steps, or else --dt %.12g", stated.Value*stride, stated.Value)
		}
		if u.Step, u.Seconds, u.Start = stated.Value, stated.Seconds, start.Value; stated.Line > 0 {
			u.Detail += fmt.Sprintf(", step from line %d", stated.Line)
		}
	case like != nil && !like.HasTimes:
		u.Step = like.Step
	case !f.Req.StepOptional:
		for _, col := range f.Columns {
			if col.Time == column.SurelyTime && col.Kind == column.Text {
				return f.unreadableTime(col)
			}
			if pace := column.PaceOf(col.Values); len(f.Columns) > 1 && col.Kind == column.Number && pace.Rises > 0.9 && pace.Steps > 1 {
				return decode.Refuse("there is no time column, unless it is %s, which may just count the rows", col.Title()).
					Advise("%s%s, or give --time %d", stepAdvice, f.strideAdvice(), col.Number)
			}
		}
		if len(f.Columns) == 0 {
			return decode.Refuse("the snapshots have no times, and no step is stated").Advise(stepAdvice)
		}
		return decode.Refuse("there is no time column and no step is stated").Advise("%s, or name the column with --time", stepAdvice)
	}
	return nil
}

// checkTimeline says why the times cannot be used, if they cannot.
func (f *finder) checkTimeline(l *Timeline) *decode.Error {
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
		case f.Rows != nil && slices.EqualFunc(f.Rows[i].Cells, f.Rows[i-1].Cells, bytes.Equal):
			copies++
		default:
			repeat = i
		}
	}
	line := func(i int) int {
		if f.Rows == nil {
			return 0
		}
		return f.Rows[i].Line
	}
	switch pace := l.pace; {
	case pace.IsBackward():
		return decode.Refuse("the times in %s run backwards", l.name()).At(line(back)).Advise("sort the rows with the oldest first")
	case pace.Falls > 0.2 && pace.Steps >= 10:
		return decode.Refuse("the times in %s are not in order", l.name()).At(line(back)).
			Advise("sort the rows by time, or if that column is no time, name another with --time or give --time none")
	case pace.Steps >= 4 && pace.Same-float64(copies)/float64(pace.Steps) > 0.3:
		fault := decode.Refuse("different rows have the same time in %s", l.name()).At(line(repeat)).
			Advise("if the times are only printed too coarsely, %s; if the rows are of several sources, pick one with --where, or give --layout turns", stepAdvice)
		fault.Err = decode.ErrFewRows
		return fault
	}
	return nil
}

// reconcile settles between times and a step that was given as well. The step
// always holds; the times are kept where they can still show holes and restarts.
func (f *finder) reconcile(l *Timeline) *Timeline {
	step, own := f.Req.Step, l.Advance()
	switch miss := math.Abs(own-step) / step; {
	case l.pace.Steps == 0 || miss <= 1e-9 || !l.pace.Exact && miss <= 1e-3:
		return l
	case l.pace.Exact:
		if miss > 1e-3 {
			f.Note("%s, and was rescaled to the step given, %g", l.pacing(), step)
			l.seconds, l.dated = false, false
		}
		if !l.dated {
			l.scale.Times, l.scale.Over = l.scale.Times*step, l.scale.Over*own
		}
		return l
	}
	f.Note("%s, but was set aside for the step given, %g", l.pacing(), step)
	return nil
}

// counterTimeline makes times of a solver's step counter, so that the overlap
// after a restart is not counted twice. Only joined pieces keep their origins.
func (f *finder) counterTimeline(step float64) *Timeline {
	col, stride := f.stepCounter()
	if col == nil {
		return nil
	}
	l := &Timeline{pieces: []piece{{col, partNumber}}, scale: cell.Scale{Times: step, Over: stride}}
	if l.Counts = !f.Req.Join; l.Counts {
		l.offset = -col.Values[slices.IndexFunc(col.Values, decode.IsFinite)]
	}
	l.try(nil, f.Req)
	return l
}

// stepCounter returns the column that counts a solver's steps, if there is one,
// and by how many it advances from row to row.
func (f *finder) stepCounter() (*column.Column, float64) {
	for _, col := range f.Columns {
		if !col.Counter || !col.Says("step timestep iter iteration") {
			continue
		}
		if pace := column.PaceOf(col.Values); pace.Counts {
			return col, pace.Median
		}
	}
	return nil, 0
}

// strideAdvice warns against giving a solver's own step, where it writes only every so many.
func (f *finder) strideAdvice() string {
	if col, stride := f.stepCounter(); stride > 1 {
		return fmt.Sprintf(" (from row to row, which is %g of the steps that %s counts)", stride, col.Title())
	}
	return ""
}
