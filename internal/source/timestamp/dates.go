package timestamp

import (
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// dateTimelines returns the ways in which columns of dates, times of day and
// their parts could tell the time.
func (f *finder) dateTimelines() []*Timeline {
	if f.Rows == nil {
		return nil
	}
	var found []*Timeline
	add := func(dated bool, pieces []piece) *Timeline {
		l := f.newDateTimeline(dated, pieces)
		found = append(found, l)
		return l
	}
	clock := f.clockPieces()
	for _, col := range f.Columns {
		if len(found) > 8 {
			break
		}
		dates, clocks, _ := f.stampsIn(col)
		switch pieces := []piece{{col, partStamp}}; {
		case dates && clocks:
			add(true, f.withMillis(append(pieces, f.suffixOf(col)...)))
		case dates:
			add(true, append(pieces, clock...))
		case isCompactDate(col):
			if pieces[0].part = partCompact; col.Within(0, 1e8) {
				pieces = append(pieces, clock...)
			}
			add(true, pieces)
		}
	}
	if parts := f.namedDate(); parts != nil && len(parts)+len(clock) > 1 {
		add(true, append(parts, clock...))
	} else if parts := f.unnamedDate(); parts != nil {
		// Take no more columns than it needs, lest a signal be taken for the hour.
		for n := 2; n <= len(parts) && add(true, parts[:n]).pace.Rises < 0.9; n++ {
			found = found[:len(found)-1]
		}
	}
	if found != nil {
		return found
	}
	if pieces := f.splitSeconds(); pieces != nil {
		add(pieces[0].Within(6e8, 4e9), pieces)
	} else if len(clock) > 1 || len(clock) == 1 && clock[0].part != partHour {
		l := add(false, clock)
		if _, _, short := f.stampsIn(clock[0].Column); short && clock[0].Says("mm min") && clock[0].Says("ss sec") {
			l.scale.Over = 60
			l.try(f.Rows, f.Req)
		} else if short {
			l.remark = "the times in " + clock[0].Title() + " were read as hours and minutes; if they are minutes and seconds, give --dt"
		}
	}
	return found
}

func (f *finder) newDateTimeline(dated bool, pieces []piece) *Timeline {
	l := &Timeline{pieces: pieces, scale: cell.Scale{Times: 1, Over: 1}, seconds: true, dated: dated}
	l.settleDates(f.Rows, f.Req)
	l.try(f.Rows, f.Req)
	return l
}

// stampsIn says whether a column has dates, times of day other than midnight,
// and whether those have only two groups of digits.
func (f *finder) stampsIn(col *column.Column) (dates, clocks, short bool) {
	for r := 0; col.Kind == column.Stamp && r < len(f.Rows); r++ {
		if s, ok := cell.ParseStamp(f.Rows[r].Cell(col.Number - 1)); ok {
			dates, clocks, short = dates || s.HasDate, clocks || s.Clock != 0, s.Groups == 2
		}
	}
	return dates, clocks, short
}

// named returns the first column after the given number with one of the names
// and values in range.
func (f *finder) named(after int, names string, low, high float64) *column.Column {
	for _, col := range f.Columns[after:] {
		if base, _ := column.CutUnit(col.Written); base != "" && column.Among(strings.Join(column.Words(base), ""), names) && col.Within(low, high) {
			return col
		}
	}
	return nil
}

func (f *finder) namedDate() []piece {
	year := f.named(0, "year yr yy yyyy jahr année año", 0, 3000)
	if year == nil || slices.ContainsFunc(year.Values, func(value float64) bool { return value > math.Trunc(value) }) {
		return nil
	}
	pieces := []piece{{year, partYear}}
	if inYear := f.monthPiece(); inYear.Column != nil {
		pieces = append(pieces, inYear)
		if inMonth := f.named(0, "day dy dd da tag jour día", 1, 32); inMonth != nil {
			pieces = append(pieces, piece{inMonth, partDay})
		}
	} else if inYear := f.named(0, "doy dayofyear yday jday julianday day", 1, 367); inYear != nil {
		pieces = append(pieces, piece{inYear, partDayOfYear})
	} else if inYear := f.named(0, "quarter qtr quartal trimestre", 1, 4); inYear != nil && inYear.Whole {
		pieces = append(pieces, piece{inYear, partQuarter})
	}
	return pieces
}

// monthPiece finds the column of months, by number or by name.
func (f *finder) monthPiece() piece {
	const names = "month mon mo mm mn monat mois mes"
	for _, col := range f.Columns {
		if col.Kind == column.Text && col.Says(names) && cell.Month(decode.String(f.Rows[0].Cell(col.Number-1))) > 0 {
			return piece{col, partMonthName}
		}
	}
	return piece{f.named(0, names, 1, 12), partMonth}
}

// unnamedDate finds a year followed by a month, and what could be the rest.
func (f *finder) unnamedDate() []piece {
	for c, col := range f.Columns {
		if col.Written != "" || !col.Whole || !col.Within(1700, 2200) || column.PaceOf(col.Values).Falls > 0.01 {
			continue
		}
		pieces := []piece{{col, partYear}}
		for i, next := range []struct {
			part      part
			low, high float64
		}{{partMonth, 1, 12}, {partDay, 1, 31}, {partHour, 0, 24}, {partMinute, 0, 60}, {partSecond, 0, 61}} {
			if c+1+i == len(f.Columns) || !f.Columns[c+1+i].Within(next.low, next.high) || i < 2 && !f.Columns[c+1+i].Whole {
				break
			}
			pieces = append(pieces, piece{f.Columns[c+1+i], next.part})
		}
		return pieces
	}
	return nil
}

// clockPieces finds the time of day where it stands apart from the date.
func (f *finder) clockPieces() []piece {
	for _, col := range f.Columns {
		if dates, _, _ := f.stampsIn(col); col.Kind == column.Stamp && !dates {
			return f.withMillis(append([]piece{{col, partStamp}}, f.suffixOf(col)...))
		}
	}
	if hour := f.named(0, "hour hr hh stunde heure hora", 0, 24); hour != nil {
		pieces := []piece{{hour, partHour}}
		if minute := f.named(hour.Number, "minute min mn mm mi", 0, 60); minute != nil && minute.Whole {
			pieces = append(pieces, piece{minute, partMinute})
			if second := f.named(minute.Number, "second seconds sec ss", 0, 61); second != nil {
				pieces = append(pieces, piece{second, partSecond})
			}
		}
		return f.withMillis(pieces)
	}
	if packed := f.named(0, "time utc timeutc utctime hour hhmm hrmn hhmmss uhrzeit", 0, 240000); packed != nil && isPackedClock(packed) {
		if packed.Within(0, 2400) && !strings.Contains(packed.Written, "ss") && packed.Whole {
			return []piece{{packed, partHHMM}}
		}
		return []piece{{packed, partHHMMSS}}
	}
	return nil
}

// withMillis adds a column of milliseconds that follows a clock in whole seconds.
func (f *finder) withMillis(pieces []piece) []piece {
	last := pieces[len(pieces)-1]
	if milli := f.named(last.Number, "ms msec millis millisecond milliseconds millitm", 0, 999); milli != nil &&
		milli.Number == last.Number+1 && column.PaceOf(milli.Values).Falls > 0 {
		return append(pieces, piece{milli, partMilli})
	}
	return pieces
}

// splitSeconds finds whole seconds and their fraction, in columns whose names differ
// in the last word alone, as ROS and C's timespec have them.
func (f *finder) splitSeconds() []piece {
	seconds := map[string]*column.Column{}
	for _, col := range f.Columns {
		if stem, unit := column.CutLastWord(col.Written); column.Among(unit, "sec secs seconds") && col.Whole && col.Within(0, 4e9) && column.PaceOf(col.Values).Falls <= 0.1 {
			seconds[stem] = col
		}
	}
	for _, col := range f.Columns {
		switch stem, unit := column.CutLastWord(col.Written); {
		case seconds[stem] == nil || !col.Whole:
		case column.Among(unit, "nanosec nanosecs nanos nsec nsecs nanoseconds") && col.Within(0, 1e9-1):
			return []piece{{seconds[stem], partSecond}, {col, partNano}}
		case column.Among(unit, "usec usecs micros microseconds") && col.Within(0, 1e6-1) && column.PaceOf(col.Values).Falls > 0:
			return []piece{{seconds[stem], partSecond}, {col, partMicro}}
		}
	}
	return nil
}

// suffixOf returns the column of AM and PM, or of zones, that follows a clock.
func (f *finder) suffixOf(clock *column.Column) []piece {
	if clock.Number == len(f.Columns) || f.Columns[clock.Number].Kind != column.Text {
		return nil
	}
	for _, r := range f.Rows {
		suffix := r.Cell(clock.Number)
		if _, ok := cell.ParseStamp(slices.Concat(r.Cell(clock.Number-1), []byte(" "), suffix)); !ok || len(suffix) < 2 || len(suffix) > 4 {
			return nil
		}
	}
	return []piece{{f.Columns[clock.Number], partSuffix}}
}

// isPackedClock reports whether the numbers go 58, 59, 100, as hhmm and hhmmss do.
func isPackedClock(col *column.Column) bool {
	step, crossings, leaps := math.Inf(1), 0, 0
	for i, value := range col.Values {
		if math.Mod(value, 100) >= 60 {
			return false
		}
		if i > 0 && value > col.Values[i-1] {
			step = min(step, value-col.Values[i-1])
		}
	}
	for i := 1; i < len(col.Values); i++ {
		if now, before := col.Values[i], col.Values[i-1]; now > before && math.Floor(now/100) > math.Floor(before/100) {
			if crossings++; math.Abs(now-before-step-40) <= step/2 && step <= 30 {
				leaps++
			}
		}
	}
	hourly := math.Mod(step, 100) == 0 && col.Within(0, 2400) && column.PaceOf(col.Values).Falls > 0
	return hourly || 2*leaps > crossings
}

// isCompactDate reports whether the numbers are dates such as 20240131 or 202401311200.
func isCompactDate(col *column.Column) bool {
	if !col.Within(180001, 2.2e13) || col.Time == column.NotTime && !col.Whole {
		return false
	}
	months := strings.Contains(strings.ToLower(col.Written), "date") // six digits need more to show for them
	for i := 1; i < len(col.Values); i++ {
		months = months || col.Values[i]-col.Values[i-1] == 200101-200012 && math.Mod(col.Values[i], 100) == 1
	}
	if !col.Within(1e7, 1e14) && !months {
		return false
	}
	for _, value := range col.Values {
		if !decode.IsFinite(value) {
			continue
		}
		var s cell.Stamp
		partCompact.apply(&s, value)
		digits := int(math.Log10(value)) + 1
		if _, exists := s.Date.Days(cell.YMD); !exists || digits%2 == 1 || s.Clock > day || digits > 10 && math.Mod(value, 100) >= 60 ||
			s.Date.Numbers[0] < 1850 || s.Date.Numbers[0] > 2100 {
			return false
		}
	}
	return col.Time != column.NotTime || column.PaceOf(col.Values).Falls < 0.1
}
