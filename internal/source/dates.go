package source

import (
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// dateTimelines returns the ways in which columns of dates, times of day and
// their parts could tell the time.
func (p *plan) dateTimelines() []*timeline {
	if p.rows == nil {
		return nil
	}
	var found []*timeline
	add := func(dated bool, pieces []piece) *timeline {
		l := p.newDateTimeline(dated, pieces)
		found = append(found, l)
		return l
	}
	clock := p.clockPieces()
	for _, col := range p.columns {
		if len(found) > 8 {
			break
		}
		dates, clocks, _ := p.stampsIn(col)
		switch pieces := []piece{{col, partStamp}}; {
		case dates && clocks:
			add(true, p.withMillis(append(pieces, p.suffixOf(col)...)))
		case dates:
			add(true, append(pieces, clock...))
		case col.isCompactDate():
			if pieces[0].part = partCompact; col.within(0, 1e8) {
				pieces = append(pieces, clock...)
			}
			add(true, pieces)
		}
	}
	if parts := p.namedDate(); parts != nil && len(parts)+len(clock) > 1 {
		add(true, append(parts, clock...))
	} else if parts := p.unnamedDate(); parts != nil {
		// Take no more columns than it needs, lest a signal be taken for the hour.
		for n := 2; n <= len(parts) && add(true, parts[:n]).pace.rises < 0.9; n++ {
			found = found[:len(found)-1]
		}
	}
	if found != nil {
		return found
	}
	if pieces := p.splitSeconds(); pieces != nil {
		add(pieces[0].within(6e8, 4e9), pieces)
	} else if len(clock) > 1 || len(clock) == 1 && clock[0].part != partHour {
		l := add(false, clock)
		if _, _, short := p.stampsIn(clock[0].column); short && clock[0].says("mm min") && clock[0].says("ss sec") {
			l.scale.Over = 60
			l.try(p.rows, p.req)
		} else if short {
			l.remark = "the times in " + clock[0].title() + " were read as hours and minutes; if they are minutes and seconds, give --dt"
		}
	}
	return found
}

func (p *plan) newDateTimeline(dated bool, pieces []piece) *timeline {
	l := &timeline{pieces: pieces, scale: cell.Scale{Times: 1, Over: 1}, seconds: true, dated: dated}
	l.settleDates(p.rows, p.req)
	l.try(p.rows, p.req)
	return l
}

// stampsIn says whether a column has dates, times of day other than midnight,
// and whether those have only two groups of digits.
func (p *plan) stampsIn(col *column) (dates, clocks, short bool) {
	for r := 0; col.kind == isStamp && r < len(p.rows); r++ {
		if s, ok := cell.ParseStamp(p.rows[r].cell(col.Number - 1)); ok {
			dates, clocks, short = dates || s.HasDate, clocks || s.Clock != 0, s.Groups == 2
		}
	}
	return dates, clocks, short
}

// within reports whether the column has numbers, and all lie in [low, high].
func (col *column) within(low, high float64) bool {
	return col.kind == isNumber && slices.ContainsFunc(col.values, isFinite) &&
		!slices.ContainsFunc(col.values, func(value float64) bool { return value < low || value > high })
}

// named returns the first column after the given number with one of the names
// and values in range.
func (p *plan) named(after int, names string, low, high float64) *column {
	for _, col := range p.columns[after:] {
		if base, _ := cutUnit(col.written); base != "" && among(strings.Join(words(base), ""), names) && col.within(low, high) {
			return col
		}
	}
	return nil
}

func (p *plan) namedDate() []piece {
	year := p.named(0, "year yr yy yyyy jahr année año", 0, 3000)
	if year == nil || slices.ContainsFunc(year.values, func(value float64) bool { return value > math.Trunc(value) }) {
		return nil
	}
	pieces := []piece{{year, partYear}}
	if inYear := p.monthPiece(); inYear.column != nil {
		pieces = append(pieces, inYear)
		if inMonth := p.named(0, "day dy dd da tag jour día", 1, 32); inMonth != nil {
			pieces = append(pieces, piece{inMonth, partDay})
		}
	} else if inYear := p.named(0, "doy dayofyear yday jday julianday day", 1, 367); inYear != nil {
		pieces = append(pieces, piece{inYear, partDayOfYear})
	} else if inYear := p.named(0, "quarter qtr quartal trimestre", 1, 4); inYear != nil && inYear.whole {
		pieces = append(pieces, piece{inYear, partQuarter})
	}
	return pieces
}

// monthPiece finds the column of months, by number or by name.
func (p *plan) monthPiece() piece {
	const names = "month mon mo mm mn monat mois mes"
	for _, col := range p.columns {
		if col.kind == isText && col.says(names) && cell.Month(toString(p.rows[0].cell(col.Number-1))) > 0 {
			return piece{col, partMonthName}
		}
	}
	return piece{p.named(0, names, 1, 12), partMonth}
}

// unnamedDate finds a year followed by a month, and what could be the rest.
func (p *plan) unnamedDate() []piece {
	for c, col := range p.columns {
		if col.written != "" || !col.whole || !col.within(1700, 2200) || paceOf(col.values).falls > 0.01 {
			continue
		}
		pieces := []piece{{col, partYear}}
		for i, next := range []struct {
			part      part
			low, high float64
		}{{partMonth, 1, 12}, {partDay, 1, 31}, {partHour, 0, 24}, {partMinute, 0, 60}, {partSecond, 0, 61}} {
			if c+1+i == len(p.columns) || !p.columns[c+1+i].within(next.low, next.high) || i < 2 && !p.columns[c+1+i].whole {
				break
			}
			pieces = append(pieces, piece{p.columns[c+1+i], next.part})
		}
		return pieces
	}
	return nil
}

// clockPieces finds the time of day where it stands apart from the date.
func (p *plan) clockPieces() []piece {
	for _, col := range p.columns {
		if dates, _, _ := p.stampsIn(col); col.kind == isStamp && !dates {
			return p.withMillis(append([]piece{{col, partStamp}}, p.suffixOf(col)...))
		}
	}
	if hour := p.named(0, "hour hr hh stunde heure hora", 0, 24); hour != nil {
		pieces := []piece{{hour, partHour}}
		if minute := p.named(hour.Number, "minute min mn mm mi", 0, 60); minute != nil && minute.whole {
			pieces = append(pieces, piece{minute, partMinute})
			if second := p.named(minute.Number, "second seconds sec ss", 0, 61); second != nil {
				pieces = append(pieces, piece{second, partSecond})
			}
		}
		return p.withMillis(pieces)
	}
	if packed := p.named(0, "time utc timeutc utctime hour hhmm hrmn hhmmss uhrzeit", 0, 240000); packed != nil && packed.isPackedClock() {
		if packed.within(0, 2400) && !strings.Contains(packed.written, "ss") && packed.whole {
			return []piece{{packed, partHHMM}}
		}
		return []piece{{packed, partHHMMSS}}
	}
	return nil
}

// withMillis adds a column of milliseconds that follows a clock in whole seconds.
func (p *plan) withMillis(pieces []piece) []piece {
	last := pieces[len(pieces)-1]
	if milli := p.named(last.Number, "ms msec millis millisecond milliseconds millitm", 0, 999); milli != nil &&
		milli.Number == last.Number+1 && paceOf(milli.values).falls > 0 {
		return append(pieces, piece{milli, partMilli})
	}
	return pieces
}

// splitSeconds finds whole seconds and their fraction, in columns whose names differ
// in the last word alone, as ROS and C's timespec have them.
func (p *plan) splitSeconds() []piece {
	seconds := map[string]*column{}
	for _, col := range p.columns {
		if stem, unit := cutLastWord(col.written); among(unit, "sec secs seconds") && col.whole && col.within(0, 4e9) && paceOf(col.values).falls <= 0.1 {
			seconds[stem] = col
		}
	}
	for _, col := range p.columns {
		switch stem, unit := cutLastWord(col.written); {
		case seconds[stem] == nil || !col.whole:
		case among(unit, "nanosec nanosecs nanos nsec nsecs nanoseconds") && col.within(0, 1e9-1):
			return []piece{{seconds[stem], partSecond}, {col, partNano}}
		case among(unit, "usec usecs micros microseconds") && col.within(0, 1e6-1) && paceOf(col.values).falls > 0:
			return []piece{{seconds[stem], partSecond}, {col, partMicro}}
		}
	}
	return nil
}

// suffixOf returns the column of AM and PM, or of zones, that follows a clock.
func (p *plan) suffixOf(clock *column) []piece {
	if clock.Number == len(p.columns) || p.columns[clock.Number].kind != isText {
		return nil
	}
	for _, r := range p.rows {
		suffix := r.cell(clock.Number)
		if _, ok := cell.ParseStamp(slices.Concat(r.cell(clock.Number-1), []byte(" "), suffix)); !ok || len(suffix) < 2 || len(suffix) > 4 {
			return nil
		}
	}
	return []piece{{p.columns[clock.Number], partSuffix}}
}

// isPackedClock reports whether the numbers go 58, 59, 100, as hhmm and hhmmss do.
func (col *column) isPackedClock() bool {
	step, crossings, leaps := math.Inf(1), 0, 0
	for i, value := range col.values {
		if math.Mod(value, 100) >= 60 {
			return false
		}
		if i > 0 && value > col.values[i-1] {
			step = min(step, value-col.values[i-1])
		}
	}
	for i := 1; i < len(col.values); i++ {
		if now, before := col.values[i], col.values[i-1]; now > before && math.Floor(now/100) > math.Floor(before/100) {
			if crossings++; math.Abs(now-before-step-40) <= step/2 && step <= 30 {
				leaps++
			}
		}
	}
	hourly := math.Mod(step, 100) == 0 && col.within(0, 2400) && paceOf(col.values).falls > 0
	return hourly || 2*leaps > crossings
}

// isCompactDate reports whether the numbers are dates such as 20240131 or 202401311200.
func (col *column) isCompactDate() bool {
	if !col.within(180001, 2.2e13) || col.time == notTime && !col.whole {
		return false
	}
	months := strings.Contains(strings.ToLower(col.written), "date") // six digits need more to show for them
	for i := 1; i < len(col.values); i++ {
		months = months || col.values[i]-col.values[i-1] == 200101-200012 && math.Mod(col.values[i], 100) == 1
	}
	if !col.within(1e7, 1e14) && !months {
		return false
	}
	for _, value := range col.values {
		if !isFinite(value) {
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
	return col.time != notTime || paceOf(col.values).falls < 0.1
}
