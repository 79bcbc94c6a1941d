package source

import "strings"

// company says what a table's possible signals offer, since a poor column is
// left out only where there is a better one.
type company struct {
	full     bool // one has most of its values
	measured bool // and is not whole numbers
}

// roleOf judges a column that is not the time. It gives its reason where a
// user might have wanted the column as a channel.
func (p *plan) roleOf(col *column, others company) (role Role, doubt string) {
	present, levels := 0, map[float64]bool{}
	for _, value := range col.values {
		if isFinite(value) {
			if present++; len(levels) < 5 {
				levels[value] = true
			}
		}
	}
	pace := paceOf(col.values)
	judged := len(col.values) >= enoughRows
	switch {
	case col.kind == isStamp:
		return RoleTime, ""
	case col.Number == p.picker && col.kind == isNumber:
		return RoleFlag, ""
	case col.kind == isText && present > len(col.values)/10:
		return RoleText, "is mostly text"
	case col.kind == isText:
		return RoleText, ""
	case len(p.columns) == 1:
		return RoleSignal, ""
	case present == 0 && (judged || col.written == "" || p.rows != nil && col.Number > len(p.rows[0].cells)):
		if col.mayFill() {
			doubt = "has no values in the first rows"
		}
		return RoleEmpty, doubt
	case col.run && col.whole && pace.same > 0.7:
		p.run = col
		p.note("each change in %s begins a new run", col.title())
		return RoleCounter, ""
	case col.overhead || col.time >= likelyTime && pace.falls < 0.1 && (pace.rises > 0 || col.time == surelyTime) || col.time == mayBeTime && pace.even && judged:
		return RoleTime, ""
	case col.iterates && col.whole, col.counter && (pace.falls < 0.1 && (col.whole || len(levels) == 1) || col.whole && len(col.written) > 2 && pace.counts):
		return RoleCounter, ""
	case col.whole && pace.counts && pace.median == 1 && (judged || col.Number == 1 && pace.steps > 1):
		return RoleCounter, ""
	case judged && (col.whole && pace.counts || pace.straight && pace.falls < 0.1 && others.full):
		if p.clock == nil || col.written != "" && (!col.whole || !pace.counts) {
			doubt = "only rises, evenly"
		}
		return RoleCounter, doubt
	case col.flag && (col.whole || len(levels) < 5):
		return RoleFlag, ""
	case judged && others.full && !col.isFull():
		return RoleEmpty, "is mostly empty"
	case judged && others.measured && col.bare && len(levels) < 5 && (len(levels) > 1 || !levels[0] || col.written == ""):
		return RoleFlag, "looks like a flag or a label"
	}
	return RoleSignal, ""
}

// isFull reports whether most of the column's first values are there.
func (col *column) isFull() bool {
	present := 0
	for _, value := range col.values {
		if isFinite(value) {
			present++
		}
	}
	return 2*present >= len(col.values)
}

// mayFill reports whether an empty column is named as a signal would be, and
// not as a clock, a remark or a setting that stands in the header.
func (col *column) mayFill() bool {
	return col.written != "" && col.time == notTime && !strings.Contains(col.written, "=") &&
		!among(strings.ToLower(col.written), "comment comments note notes start increment")
}
