package timestamp

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// part is the share of a column in the time of a row.
type part int

const (
	partNumber  part = iota // the whole of it
	partStamp               // a date, a time of day or both, as text
	partCompact             // yyyymmdd, perhaps with hh, mm and ss
	partYear
	partQuarter
	partMonth
	partMonthName
	partDay
	partDayOfYear
	partHour
	partMinute
	partSecond
	partMilli
	partMicro
	partNano
	partHHMM
	partHHMMSS
	partSuffix // AM, PM or a zone, parted from the clock by a delimiter
)

type piece struct {
	*column.Column
	part part
}

// Timeline reads the time of each row from one column or several.
type Timeline struct {
	pieces         []piece
	scale          cell.Scale
	offset         float64
	seconds, dated bool
	monthly        bool // count months as equal, so that the step is one
	backward       bool // the newest row comes first; values and pace are then of the negated times
	Local          bool // dates with no zone, which summer time may move
	Counts         bool // a solver's steps, which start again only in another run
	calendar       calendar
	remark         string
	doubt          *decode.Error // why it cannot be used as it stands

	lastClock, turns float64 // a time of day with no date goes round, and so does a year with no century
	joined           []byte

	values []float64 // of the first rows
	pace   column.Pace
}

const (
	day   = 86400
	month = 365.2425 * day / 12
)

func (l *Timeline) name() string {
	names := make([]string, len(l.pieces))
	for i, p := range l.pieces {
		names[i] = p.Name
	}
	return strings.Join(names, " + ")
}

func (l *Timeline) isNumber() bool { return l.pieces[0].part == partNumber }

// Convert turns a number of the time column into a time.
func (l *Timeline) Convert(value float64) float64 { return l.scale.Of(value + l.offset) }

// Read returns the time of a row, or NaN if the row has none.
func (l *Timeline) Read(r *column.Row, req *decode.Request) (float64, *decode.Error) {
	if first := l.pieces[0]; first.part == partNumber {
		value, err := first.Parse(r.Cell(first.Number-1), req)
		if err != nil && first.Written != "" {
			err.Fix = column.SkipAdvice
		}
		return l.Convert(value), err
	}
	stamp, ok, err := l.stamp(r, req)
	if !ok {
		return math.NaN(), err
	}
	clock := stamp.Clock - float64(stamp.Zone)
	if !stamp.HasDate {
		turn := float64(day)
		if stamp.Groups == -2 {
			turn = 3600
		}
		if l.lastClock-clock > turn*0.75 && l.lastClock <= turn {
			l.turns += turn
		}
		l.lastClock = clock
		return l.scale.Of(clock + l.turns), nil
	}
	days, err := l.calendar.days(stamp.Date)
	now, century := float64(days)*day+clock, 36525.0*day
	if l.monthly {
		year, inYear, _ := stamp.Date.Civil(l.calendar.orders[0])
		now, century = float64(12*(year-1970)+inYear-1)*month, 1200*month
	}
	if stamp.ShortYear && err == nil {
		if leap := l.lastClock - now; math.Abs(leap) > 0.9*century { // from 49 to 50
			l.turns += math.Copysign(century, leap)
		}
		l.lastClock = now
	}
	return l.scale.Of(now + l.turns), err
}

// stamp gathers a row's date and time of day from all the pieces.
func (l *Timeline) stamp(r *column.Row, req *decode.Request) (cell.Stamp, bool, *decode.Error) {
	var s cell.Stamp
	for i, p := range l.pieces {
		field := r.Cell(p.Number - 1)
		if p.part == partSuffix {
			continue
		}
		if p.part == partStamp {
			if i+1 < len(l.pieces) && l.pieces[i+1].part == partSuffix {
				l.joined = append(append(append(l.joined[:0], field...), ' '), r.Cell(l.pieces[i+1].Number-1)...)
				field = l.joined
			}
			one, ok := cell.ParseStamp(field)
			switch {
			case !ok && req.IsMissing(decode.String(field)):
				return s, false, nil
			case !ok || one.HasDate != (l.dated && i == 0):
				return s, false, decode.Refuse("%s in %s is not a date or time like those above it", decode.Quote(field), p.Title()).Advise(column.SkipAdvice)
			case i == 0:
				s = one
			default:
				s.HasZone = one.HasZone
				s.Clock, s.Zone, s.Groups = one.Clock, one.Zone, one.Groups
			}
			continue
		}
		if p.part == partMonthName {
			s.Date.Numbers[1] = cell.Month(decode.String(field))
			continue
		}
		value, err := p.Parse(field, req)
		if err != nil || !(math.Abs(value) < 1e15) {
			return s, false, err
		}
		p.part.apply(&s, value)
	}
	return s, true, nil
}

// apply adds a number to a stamp.
func (p part) apply(s *cell.Stamp, value float64) {
	whole := int(value)
	switch p {
	case partCompact:
		for _, unit := range []float64{1, 60, 3600}[max(0, min(3, 3-(int(math.Log10(max(value, 1)))-7)/2)):] {
			s.Clock, whole = s.Clock+unit*float64(whole%100), whole/100
		}
		if s.Clock += value - math.Trunc(value); whole < 1e6 {
			whole = 100*whole + 1
		}
		s.HasDate, s.Date = true, cell.Date{Numbers: [3]int{whole / 10000, whole / 100 % 100, whole % 100}, Known: true}
	case partYear:
		s.HasDate, s.ShortYear, s.Date = true, whole < 100, cell.Date{Numbers: [3]int{cell.FullYear(whole), 1, 1}, Known: true}
	case partQuarter:
		s.Date.Numbers[1] = 3*whole - 2
	case partMonth:
		s.Date.Numbers[1] = whole
	case partDay:
		s.Date.Numbers[2], s.Clock = whole, s.Clock+day*(value-math.Trunc(value))
	case partDayOfYear:
		s.Clock += day * (value - 1)
	case partHour:
		s.Clock += 3600 * value
	case partMinute:
		s.Clock += 60 * value
	case partSecond:
		s.Clock += value
	case partMilli:
		s.Clock += value / 1000
	case partMicro:
		s.Clock += value / 1e6
	case partNano:
		s.Clock += value / 1e9
	case partHHMM:
		s.Clock += float64(3600*(whole/100)) + 60*math.Mod(value, 100)
	case partHHMMSS:
		s.Clock += float64(3600*(whole/10000)+60*(whole/100%100)) + math.Mod(value, 100)
	}
}

// try reads the first rows on a copy, to see how the time advances.
func (l *Timeline) try(rows []*column.Row, req *decode.Request) {
	if l.isNumber() {
		l.values = make([]float64, len(l.pieces[0].Values))
		for i, value := range l.pieces[0].Values {
			l.values[i] = l.Convert(value)
		}
	} else {
		trial := *l
		l.values = make([]float64, len(rows))
		for i, r := range rows {
			var err *decode.Error
			if l.values[i], err = trial.Read(r, req); err != nil {
				l.values[i] = math.NaN()
			}
		}
	}
	l.pace = column.PaceOf(l.values)
	plainly := l.dated || l.isNumber() && (l.pieces[0].Time == column.SurelyTime || req.Time != "")
	if l.backward = plainly && !req.Growing && l.pace.Steps > 1 && l.pace.IsBackward(); l.backward {
		for i := range l.values {
			l.values[i] = -l.values[i]
		}
		l.pace = column.PaceOf(l.values)
	}
}

// isCoarse reports whether times repeat only because they come in ticks, of their last
// digit or of a host's clock: they keep to a straight line, or have about as many rows to
// each. The receiver can then fit the step.
func (l *Timeline) isCoarse() bool {
	var lengths []int // of the stretches of equal times, but for the first and the last
	from := -1
	for i := 1; i < len(l.values); i++ {
		if l.values[i] != l.values[i-1] {
			if from >= 0 {
				lengths = append(lengths, i-from)
			}
			from = i
		}
	}
	if l.doubt != nil || l.pace.Falls > 0 || len(lengths) < decode.EnoughRows {
		return false
	}
	return l.pace.Ramp > 0 || slices.Max(lengths)-slices.Min(lengths) <= 2 // a tie may round either way
}

// Advance returns the usual time from row to row among the first ones, or 0.
func (l *Timeline) Advance() float64 {
	if l.pace.Same > 0.1 {
		return cmp.Or(l.pace.Ramp, l.pace.Mean*l.pace.Rises)
	}
	return l.pace.Mean
}

// InSeconds reports whether the times are known to be seconds.
func (l *Timeline) InSeconds() bool { return l.seconds }

// pacing says in words how fast the times advance.
func (l *Timeline) pacing() string {
	unit := "unit of time"
	if l.seconds {
		unit = "second"
	}
	return fmt.Sprintf("%s advances by about %.6g a row, which is %.4g rows a %s", l.name(), l.Advance(), 1/l.Advance(), unit)
}

// isShuffled reports whether the times are those of an even clock, in another order.
func (l *Timeline) isShuffled() bool {
	sorted := column.PaceOf(slices.Sorted(slices.Values(l.values)))
	return l.dated || sorted.Steps >= decode.EnoughRows && sorted.Exact
}

// IsPutOnOrBack reports whether the step between two times is an hour off, in the
// small hours of a Sunday of spring or autumn.
func (l *Timeline) IsPutOnOrBack(before, now float64) bool {
	step := l.pace.Median
	if !l.dated || l.backward || step > 3600 || math.Abs(math.Abs(now-before-step)-3600) > step/2 {
		return false
	}
	at := time.Unix(int64(before), 0).UTC()
	return at.Weekday() == time.Sunday && at.Hour() < 4 &&
		slices.Contains([]time.Month{time.March, time.April, time.September, time.October, time.November}, at.Month())
}

// numberTimeline takes a column of numbers as the time, in the unit that its
// name states or that its size betrays.
func numberTimeline(col *column.Column, req *decode.Request) *Timeline {
	l := &Timeline{pieces: []piece{{col, partNumber}}, scale: cell.Scale{Times: 1, Over: 1}}
	unit, name := cmp.Or(req.TimeUnit, col.TimeUnit, col.Suffix), column.Words(col.Written)
	first := math.NaN()
	for _, value := range col.Values {
		if first = value; decode.IsFinite(value) {
			break
		}
	}
	if scale, ok := cell.TimeUnit(unit); ok {
		l.scale, l.seconds = scale, true
		l.dated = scale.Of(first) >= 6e8 && scale.Of(first) < 4e9 && scale.Times == 1
	} else if len(name) > 0 && column.Among(name[0], "date datetime timestamp datum when fecha") &&
		first > 20000 && first < 70000 && (!col.Whole || name[0] != "timestamp") {
		l.scale.Times, l.offset, l.seconds, l.dated = day, -spreadsheetEpoch, true, true
		l.remark = "the numbers in " + col.Title() + " were taken as a spreadsheet's dates, in days since 1900; --time-unit overrides that"
	}
	if !l.seconds && first > 36526 && first < 55000 && !col.Whole { // the years 2000 to 2050
		l.remark = col.Title() + " has no unit; if it holds a spreadsheet's dates, frequencies are per day unless --time-unit days is given"
	} else if !l.seconds && len(col.Unit) > 1 && col.Time != column.NotTime {
		l.remark = "the unit of " + col.Title() + " is not known, so frequencies are per that unit; --time-unit names it"
	}
	for i, over := range []float64{1, 1e3, 1e6, 1e9} {
		if !l.seconds && first/over >= 6e8 && first/over < 2.5e9 {
			l.scale.Over, l.seconds, l.dated, l.remark = over, true, true, ""
			if i > 0 {
				l.remark = "the numbers in " + col.Title() + " were taken as " + []string{1: "milli", "micro", "nano"}[i] + "seconds since 1970; --time-unit overrides that"
			}
		}
	}
	l.try(nil, req)
	return l
}

// spreadsheetEpoch is 1970-01-01 as spreadsheets number their days.
const spreadsheetEpoch = 25569

// Column returns the index of the first column that the time is read from.
func (l *Timeline) Column() int { return l.pieces[0].Number - 1 }
