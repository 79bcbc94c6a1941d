package timestamp

import (
	"fmt"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

var orderNames = []string{cell.DMY: "dmy", cell.MDY: "mdy", cell.YMD: "ymd"}

const orderAdvice = "give --date-order dmy, mdy or ymd"

// calendar counts days while the order of day, month and year may still be
// open. It keeps every order that explains the dates so far, and stops when
// those would give different steps.
type calendar struct {
	orders []cell.Order // the first is in use; never changed in place
	last   cell.Date
	count  int
	begun  bool
}

func (c *calendar) days(date cell.Date) (int, *decode.Error) {
	if c.begun && date == c.last {
		return c.count, nil
	}
	var valid, next []cell.Order
	steps := map[int]bool{}
	step := func(order cell.Order) int {
		now, _ := date.Days(order)
		before, _ := c.last.Days(order)
		if !c.begun {
			return now
		}
		return now - before
	}
	for _, order := range c.orders {
		if _, exists := date.Days(order); exists {
			valid, steps[step(order)] = append(valid, order), true
			if step(order) == 1 || step(order) == -1 {
				next = append(next, order)
			}
		}
	}
	written := fmt.Sprintf("%02d/%02d/%02d", date.Numbers[0], date.Numbers[1], date.Numbers[2])
	switch {
	case valid == nil && date.Known:
		return 0, decode.Refuse("there is no such date as %s", written).Advise(column.SkipAdvice)
	case valid == nil:
		return 0, decode.Refuse("there is no such date as %s in the order %s", written, orderNames[c.orders[0]]).Advise("mend it, or %s", orderAdvice)
	case len(steps) > 1 && c.begun && next == nil:
		return 0, decode.Refuse("day and month cannot be told apart in %s", written).Advise(orderAdvice)
	case len(steps) > 1 && c.begun:
		valid = next
	}
	c.count += step(valid[0])
	c.orders, c.last, c.begun = valid, date, true
	return c.count, nil
}

// settleDates narrows the orders by the first rows: to those under which the
// dates exist, and then to those under which they follow on without leaps.
func (l *Timeline) settleDates(rows []*column.Row, req *decode.Request) {
	l.calendar.orders = []cell.Order{cell.DMY, cell.MDY, cell.YMD}
	var stamps []cell.Stamp
	var open *column.Row
	dotted := false
	for _, r := range rows {
		if s, ok, _ := l.stamp(r, req); ok && s.HasDate {
			if stamps, dotted = append(stamps, s), dotted || s.Date.Dotted; !s.Date.Known && open == nil {
				open = r
			}
		}
	}
	l.Local = len(stamps) > 0 && !stamps[0].HasZone && l.pieces[0].part == partStamp &&
		!slices.ContainsFunc(l.pieces, func(p piece) bool { return p.Says("utc gmt") })
	asked := req.DateOrder
	if asked == "" && req.Like != nil {
		asked = req.Like.DateOrder
	}
	if at := slices.Index(orderNames, asked); at >= 0 {
		l.calendar.orders = l.calendar.orders[at : at+1]
	} else if open != nil {
		l.narrow(stamps, open, dotted)
	}
	if len(stamps) > 1 && mayBeDays(stamps) {
		l.doubt = decode.Refuse("the number in %s may be a day or a year", decode.Quote(rows[0].Cell(l.pieces[0].Number-1))).At(rows[0].Line).
			Advise("write the dates in full, or %s", stepAdvice)
	}
	l.monthly = isMonthly(stamps, l.calendar.orders[0]) && l.doubt == nil
}

func (l *Timeline) narrow(stamps []cell.Stamp, open *column.Row, dotted bool) {
	var faults, leaps, spans [3]float64
	for order := range faults {
		times := make([]float64, len(stamps))
		for i, s := range stamps {
			days, exists := s.Date.Days(cell.Order(order))
			if times[i] = float64(days)*day + s.Clock; !exists {
				faults[order]++
			} else if i > 0 {
				leaps[order] = max(leaps[order], math.Abs(times[i]-times[i-1]))
			}
		}
		spans[order] = times[len(times)-1] - times[0]
		if column.PaceOf(times).IsBackward() {
			slices.Reverse(times)
		}
		leaps[order] /= max(column.PaceOf(times).Median, 1e-9)
	}
	keep := func(test func(cell.Order) bool) {
		if kept := slices.DeleteFunc(slices.Clone(l.calendar.orders), func(o cell.Order) bool { return !test(o) }); len(kept) > 0 {
			l.calendar.orders = kept
		}
	}
	keep(func(o cell.Order) bool { return faults[o] == slices.Min(faults[:]) })
	existing := len(l.calendar.orders)
	smallest := math.Inf(1)
	for _, order := range l.calendar.orders {
		smallest = min(smallest, leaps[order])
	}
	keep(func(o cell.Order) bool { return leaps[o] <= 5*smallest })
	if dotted {
		keep(func(o cell.Order) bool { return o != cell.MDY })
	}
	first, example := l.calendar.orders[0], decode.Quote(open.Cell(l.pieces[0].Number-1))
	switch {
	case slices.ContainsFunc(l.calendar.orders, func(o cell.Order) bool { return spans[o] != spans[first] && (!dotted || o != cell.YMD) }):
		l.doubt = decode.Refuse("day and month cannot be told apart in %s", example).At(open.Line).Advise(orderAdvice)
	case len(l.calendar.orders) > 1:
		l.remark = fmt.Sprintf("day and month cannot be told apart in %s, which was read as %s; the steps are the same either way, "+
			"but for the right dates %s", example, orderNames[first], orderAdvice)
	case existing > 1 && !dotted:
		l.remark = fmt.Sprintf("day and month cannot be told apart in %s alone; the dates were read as %s, the only order "+
			"in which they follow on, and --date-order overrides that", example, orderNames[first])
	}
}

// isMonthly reports whether the dates are one a month or fewer, each on the same
// day of its month, in its middle or at its end.
func isMonthly(stamps []cell.Stamp, order cell.Order) bool {
	if len(stamps) < 2 {
		return false
	}
	_, _, first := stamps[0].Date.Civil(order)
	previous := 0
	for i, s := range stamps {
		year, inYear, inMonth := s.Date.Civil(order)
		near := inMonth == first || min(inMonth, first) >= 28 || min(inMonth, first) >= 14 && max(inMonth, first) <= 17
		if !near || s.Clock >= day || i > 0 && 12*year+inYear == previous {
			return false
		}
		previous = 12*year + inYear
	}
	return true
}

// mayBeDays reports whether dates such as Mar-12 could be days of a month. As
// years, they would keep their number while the month changes.
func mayBeDays(stamps []cell.Stamp) bool {
	kept := 0
	for i, s := range stamps {
		if !s.YearOrDay {
			return false
		}
		if before := stamps[max(i-1, 0)].Date.Numbers; s.Date.Numbers[0] == before[0] && s.Date.Numbers[1] != before[1] {
			kept++
		}
	}
	return 3*kept < len(stamps)
}
