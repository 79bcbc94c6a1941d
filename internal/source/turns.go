package source

import (
	"bytes"
	"cmp"
	"fmt"
	"strconv"
)

// sourceWords name a column that says which source a row is from.
const sourceWords = "sensor channel chan id device topic variable var field name node probe station site tag type " +
	"parameter metric measurement series symbol"

// checkTurns refuses a table in which several sources take turns at the rows,
// which would otherwise pass for one signal at a higher rate. l may be nil.
func (p *plan) checkTurns(l *timeline) error {
	if len(p.rows) < enoughRows || p.req.Where == "none" {
		return nil
	}
	for _, col := range p.columns {
		if col.Role != RoleSignal || col.iterates || col.kind != isText && (col.kind != isNumber || !col.bare) {
			continue
		}
		label := func(r int) []byte { return p.rows[r].cell(col.Number - 1) }
		labels, changes := map[string]bool{}, 0
		for r := 1; r < len(p.rows) && 4*len(labels) <= len(p.rows); r++ {
			if labels[string(label(r))] = true; !bytes.Equal(label(r), label(r-1)) {
				changes++
			}
		}
		if 4*len(labels) > len(p.rows) || 2*changes < len(p.rows) || labels[""] || col.kind == isNumber && len(labels) > 32 {
			continue
		}
		returns := 0 // rows at which the round of labels has come full circle
		for r := len(labels); r < len(p.rows); r++ {
			if bytes.Equal(label(r), label(r-len(labels))) {
				returns++
			}
		}
		circles := 10*returns >= 9*(len(p.rows)-len(labels))
		shared := l != nil && l.pace.same > 0.3
		parts := words(col.written)
		named := len(parts) > 0 && among(parts[len(parts)-1], sourceWords) && (col.kind == isText || shared && col.says("id") || circles)
		seasons := l != nil && l.dated && !shared && l.pace.even && l.pace.median >= day/4
		name := cmp.Or(col.written, strconv.Itoa(col.Number))
		advice := fmt.Sprintf("pick one with --where %s", quote([]byte(name+"="+toString(label(0)))))
		switch {
		case col.Number == p.picker:
			return refuse("no row has that value in %s, among the first %d", col.title(), len(p.rows)).fix("%s", advice)
		case seasons:
		case named || shared && circles:
			return refuse("the rows are of %d sources in turn, told apart by %s", len(labels), col.title()).at(p.rows[0].line).
				fix("%s, or give --where none if they are one signal", advice)
		case circles && col.kind == isText:
			p.note("%s goes round %d labels; if they are different sources, %s", col.title(), len(labels), advice)
		}
	}
	return nil
}
