package timestamp

import (
	"bytes"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// checkTurns refuses a table in which several sources take turns at the rows,
// which would otherwise pass for one signal at a higher rate. l may be nil.
func (f *finder) checkTurns(l *Timeline) error {
	if len(f.Rows) < decode.EnoughRows || f.Req.Where == "none" {
		return nil
	}
	for _, col := range f.Columns {
		if col.Role != decode.RoleSignal || col.Iterates || col.Kind != column.Text && (col.Kind != column.Number || !col.Bare) {
			continue
		}
		label := func(r int) []byte { return f.Rows[r].Cell(col.Number - 1) }
		labels, changes := map[string]bool{}, 0
		for r := 1; r < len(f.Rows) && 4*len(labels) <= len(f.Rows); r++ {
			if labels[string(label(r))] = true; !bytes.Equal(label(r), label(r-1)) {
				changes++
			}
		}
		if 4*len(labels) > len(f.Rows) || 2*changes < len(f.Rows) || labels[""] || col.Kind == column.Number && len(labels) > 32 {
			continue
		}
		returns := 0 // rows at which the round of labels has come full circle
		for r := len(labels); r < len(f.Rows); r++ {
			if bytes.Equal(label(r), label(r-len(labels))) {
				returns++
			}
		}
		circles := 10*returns >= 9*(len(f.Rows)-len(labels))
		shared := l != nil && l.pace.Same > 0.3
		named := col.NamesSource() && (col.Kind == column.Text || shared && col.Says("id") || circles)
		seasons := l != nil && l.dated && !shared && l.pace.Even && l.pace.Median >= day/4
		advice := "pick one with " + col.Where(label(0))
		switch {
		case col.Number == f.Picker:
			return decode.Refuse("no row has that value in %s, among the first %d", col.Title(), len(f.Rows)).Advise("%s", advice)
		case seasons:
		case named || shared && circles:
			return decode.Refuse("the rows are of %d sources in turn, told apart by %s", len(labels), col.Title()).At(f.Rows[0].Line).
				Advise("%s, or give --where none if they are one signal", advice)
		case circles && col.Kind == column.Text:
			f.Note("%s goes round %d labels; if they are different sources, %s", col.Title(), len(labels), advice)
		}
	}
	return nil
}
