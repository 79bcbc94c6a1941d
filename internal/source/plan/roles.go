package plan

import (
	"math"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// company says what a table's possible signals offer, since a poor column is
// left out only where there is a better one.
type company struct {
	full     bool // one has most of its values
	measured bool // and is not whole numbers
}

// roleOf judges a column that is not the time. It gives its reason where a
// user might have wanted the column as a channel.
func (p *Plan) roleOf(col *column.Column, others company) (role decode.Role, doubt string) {
	present, levels := 0, map[float64]bool{}
	for _, value := range col.Values {
		if decode.IsFinite(value) {
			if present++; len(levels) < 5 {
				levels[value] = true
			}
		}
	}
	pace := column.PaceOf(col.Values)
	judged := len(col.Values) >= decode.EnoughRows
	switch {
	case col.Kind == column.Stamp:
		return decode.RoleTime, ""
	case col.Number == p.Picker && col.Kind == column.Number:
		return decode.RoleFlag, ""
	case col.Kind == column.Text && present > len(col.Values)/10:
		return decode.RoleText, "is mostly text"
	case col.Kind == column.Text:
		return decode.RoleText, ""
	case p.Req.Snapshot:
		return roleAmongPoints(col), ""
	case len(p.Columns) == 1:
		return decode.RoleSignal, ""
	case present == 0 && (judged || col.Written == "" || p.Rows != nil && col.Number > len(p.Rows[0].Cells)):
		if col.MayFill() {
			doubt = "has no values in the first rows"
		}
		return decode.RoleEmpty, doubt
	case col.Run && col.Whole && pace.Same > 0.7:
		p.Run = col
		p.Note("each change in %s begins a new run", col.Title())
		return decode.RoleCounter, ""
	case col.Overhead || col.Time >= column.LikelyTime && pace.Falls < 0.1 && (pace.Rises > 0 || col.Time == column.SurelyTime) || col.Time == column.MayBeTime && pace.Even && judged,
		pace.Ramp > 0 && pace.Same > 0 && (col.Time == column.MayBeTime && col.Written != "T" || math.Abs(pace.Ramp-p.Req.Step) < 0.02*p.Req.Step && others.full):
		return decode.RoleTime, ""
	case col.Iterates && col.Whole, col.Counter && (pace.Falls < 0.1 && (col.Whole || len(levels) == 1) || col.Whole && len(col.Written) > 2 && pace.Counts):
		return decode.RoleCounter, ""
	case col.Whole && pace.Counts && pace.Median == 1 && (judged || col.Number == 1 && pace.Steps > 1):
		return decode.RoleCounter, ""
	case judged && (col.Whole && pace.Counts || pace.Straight && pace.Falls < 0.1 && others.full):
		if p.Clock == nil || col.Written != "" && (!col.Whole || !pace.Counts) {
			doubt = "only rises, evenly"
		}
		return decode.RoleCounter, doubt
	case col.Flag && (col.Whole || len(levels) < 5):
		return decode.RoleFlag, ""
	case judged && others.full && !col.IsFull():
		return decode.RoleEmpty, "is mostly empty"
	case judged && others.measured && col.Bare && len(levels) < 5 && (len(levels) > 1 || !levels[0] || col.Written == ""):
		return decode.RoleFlag, "looks like a flag or a label"
	}
	return decode.RoleSignal, ""
}

// roleAmongPoints judges a column of a snapshot, whose rows are points. Only its
// name counts, since a field may be constant or linear in space.
func roleAmongPoints(col *column.Column) decode.Role {
	name, _ := column.CutUnit(col.Written)
	switch words := column.Words(name); {
	case col.Kind == column.Missing:
		return decode.RoleEmpty
	case col.Time == column.SurelyTime:
		return decode.RoleTime
	case col.Counter || len(words) == 1 && column.Among(words[0], "x y z id nodenumber cellnumber") || col.Says("points coordinate"):
		return decode.RoleCoordinate
	}
	return decode.RoleSignal
}
