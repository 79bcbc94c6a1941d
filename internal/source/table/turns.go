package table

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// This file puts side by side the channels that take turns at the lines.

// labelsInTurn returns the labels of lines that each have one labelled value in their
// last field, as for a serial plotter, if there are several that come round.
func labelsInTurn(window []column.Row, b *body, req *decode.Request) []string {
	if b.usual > 2 || b.looks[b.usual-1].Label == "" || b.usual == 2 && b.looks[0].Label != "" {
		return nil
	}
	var labels []string
	counts := map[string]int{}
	for r := range window {
		if seen := column.Classify(window[r].Cell(b.usual-1), req); seen.Label != "" && len(window[r].Cells) == b.usual {
			if counts[seen.Label]++; counts[seen.Label] == 1 {
				labels = append(labels, seen.Label)
			}
		}
	}
	usual := counts[b.looks[b.usual-1].Label]
	if labels = slices.DeleteFunc(labels, func(label string) bool { return 2*counts[label] <= usual }); len(labels) < 2 || usual < 2 {
		return nil
	}
	return labels
}

// byLabel makes a row of one value with each label, after the stamp of the first if there is one.
type byLabel struct {
	src    rowReader
	req    *decode.Request
	labels []string
	stamps int // 0 or 1
	line   column.Row
	held   column.Row
	filled int
}

func (l *byLabel) Next(r *column.Row, patience time.Duration) error {
	for {
		if err := l.src.Next(&l.line, patience); err != nil {
			return err
		}
		at := slices.Index(l.labels, column.Classify(l.line.Cell(l.stamps), l.req).Label)
		if at < 0 || len(l.line.Cells) != l.stamps+1 {
			continue // if it was a sample, that shows as a label that comes again too soon
		}
		early := l.filled > 0 && l.held.Cells[l.stamps+at] != nil
		if early {
			*r, l.filled = l.held, 0
		}
		if l.filled == 0 {
			l.held = column.Row{Line: l.line.Line, Cells: make([][]byte, l.stamps+len(l.labels))}
			copy(l.held.Cells[:l.stamps], l.line.Clone().Cells)
		}
		l.held.Cells[l.stamps+at] = bytes.Clone(l.line.Cells[l.stamps])
		l.filled++
		if early {
			return nil
		}
		if l.filled == len(l.labels) {
			*r, l.filled = l.held, 0
			return nil
		}
	}
}

// probesInTurn returns the index of the time column and the number of rows that share each
// time, if those are different signals with nothing but their order to tell them apart.
func (t *Table) probesInTurn() (key, probes int, err error) {
	key = max(0, slices.IndexFunc(t.Columns, func(col *column.Column) bool { return col.Time >= column.LikelyTime }))
	if key+1 < t.body.usual && t.body.looks[key].Kind == column.Stamp && t.body.looks[key+1].Kind == column.Stamp {
		key++ // the time of day after a date
	}
	if t.Req.Where != "" || t.Req.Time == "none" || t.Req.Layout == "columns" || t.body.usual < 2 || key >= t.body.usual || !t.mayBeClock(key) {
		return 0, 0, nil
	}
	var starts []int
	for r := 1; r < len(t.Rows); r++ {
		if !bytes.Equal(t.Rows[r].Cell(key), t.Rows[r-1].Cell(key)) {
			starts = append(starts, r)
		}
	}
	if len(starts) < 3 || t.Req.Layout != "turns" && len(starts) < settledRun {
		return 0, 0, nil
	}
	probes = starts[1] - starts[0]
	for i := range len(starts) - 1 {
		if probes < 2 || starts[i+1]-starts[i] != probes {
			return 0, 0, nil
		}
	}
	if t.Req.Layout == "turns" {
		return key, probes, nil
	}
	verdict := oneSignal
	for c := range t.body.usual {
		values := numbersIn(t.Rows[starts[0]:starts[len(starts)-1]], c)
		switch {
		case c == key:
		case isLabel(t.Rows[starts[0]:], c, probes):
			return 0, 0, nil // for --where
		case values != nil:
			verdict = max(verdict, judgeTurns(values, probes))
		}
	}
	switch verdict {
	case oneSignal:
		return 0, 0, nil
	case maybeTurns:
		return 0, 0, decode.Refuse("each time comes %d times over, with values that differ by their turn", probes).At(t.Rows[starts[0]].Line).
			Advise("give --layout turns if the rows are of %d probes, or --layout columns if they are one signal whose times are too coarse", probes)
	}
	return key, probes, nil
}

// mayBeClock tells a column of times from one that numbers trials or groups.
func (t *Table) mayBeClock(c int) bool {
	col := t.Columns[c]
	return col.Time != column.NotTime || t.body.looks[c].Kind == column.Stamp || !col.Run && !col.Counter && slices.ContainsFunc(t.Rows, func(r *column.Row) bool {
		value, ok := cell.Plain(r.Cell(c), '.')
		return ok && (value != math.Trunc(value) || value > 6e8)
	})
}

// numbersIn returns a column's values, if they are all plain numbers.
func numbersIn(rows []*column.Row, c int) []float64 {
	values := make([]float64, len(rows))
	for i, r := range rows {
		var ok bool
		if values[i], ok = cell.Plain(r.Cell(c), '.'); !ok {
			if values[i], ok = cell.Plain(r.Cell(c), ','); !ok {
				return nil
			}
		}
	}
	return values
}

// isLabel reports whether a column names each turn, with a word or a whole number.
func isLabel(rows []*column.Row, c, probes int) bool {
	for r := probes; r < len(rows); r++ {
		if !bytes.Equal(rows[r].Cell(c), rows[r-probes].Cell(c)) {
			return false
		}
	}
	_, number := cell.Plain(rows[0].Cell(c), '.')
	return !bytes.Equal(rows[0].Cell(c), rows[1].Cell(c)) && (!number || !bytes.Contains(rows[0].Cell(c), []byte(".")))
}

// What values that share their times are.
const (
	oneSignal = iota
	maybeTurns
	surelyTurns
)

// judgeTurns compares values in rounds of k. Those of one signal are alike whatever their
// place in the round, unless it has a line at the rate of the rounds, and then it is smooth.
func judgeTurns(values []float64, k int) int {
	rounds := len(values) / k
	next, round := slices.Max(movesByPlace(values, 1, 1)), movesByPlace(values, k, k)
	alike := 1.15 + 6/math.Sqrt(float64(rounds))
	steps := movesByPlace(values, k, 1)
	var bend float64
	for i := 2; i < len(values); i++ {
		bend += math.Abs(values[i]-2*values[i-1]+values[i-2]) / float64(len(values)-2)
	}
	far := movesByPlace(values, k, k*(rounds/3)) // about the spread of the values at each place
	differ := func(moves []float64) bool { return slices.Max(moves) > alike*slices.Min(moves) }
	switch slow := mean(round) < 0.5*next; {
	case slices.Min(steps[1:]) == 0 && slices.Max(steps[1:]) == 0: // each row is sent again
		return oneSignal
	case slow && bend > next:
		return surelyTurns
	case slow && slices.Max(steps) > 2.5*mean(steps), !slow && (differ(round) || differ(steps) || differ(far)):
		return maybeTurns
	}
	return oneSignal
}

// movesByPlace returns, for each place in rounds of k, the mean size of the change that
// leads to it from lag values before.
func movesByPlace(values []float64, k, lag int) []float64 {
	sums, counts := make([]float64, k), make([]float64, k)
	for i := lag; i < len(values); i++ {
		if move := math.Abs(values[i] - values[i-lag]); decode.IsFinite(move) {
			sums[i%k] += move
			counts[i%k]++
		}
	}
	for place := range sums {
		sums[place] /= max(counts[place], 1)
	}
	return sums
}

func mean(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}

// headerInTurn returns the header of the rows that byTime makes, whose first columns are
// the clock's.
func headerInTurn(columns []*column.Column, clock []int, probes int) header {
	var h header
	for _, c := range clock {
		h.names, h.units = append(h.names, cmp.Or(columns[c].Written, "time")), append(h.units, cmp.Or(columns[c].Unit, columns[c].TimeUnit))
	}
	for probe := range probes {
		for c, col := range columns {
			switch {
			case slices.Contains(clock, c):
			case len(columns) == len(clock)+1 && col.Written == "":
				h.names = append(h.names, fmt.Sprintf("probe%d", probe+1))
			default:
				h.names = append(h.names, fmt.Sprintf("probe%d.%s", probe+1, col.Name))
			}
		}
	}
	return h
}

// byTime makes one row of those that share a time, if they are as many as there are probes.
type byTime struct {
	src           rowReader
	clock         []int // the columns of the time, which stand together
	width, probes int
	line, held    column.Row
}

func (b *byTime) Next(r *column.Row, patience time.Duration) error {
	for {
		if err := b.src.Next(&b.line, patience); err != nil {
			return err
		}
		if b.line.Comment || b.line.Fault != nil || len(b.line.Cells) != b.width {
			continue
		}
		line := b.line.Clone()
		from, n := b.clock[0], len(b.clock)
		if b.held.Cells == nil || !slices.EqualFunc(b.held.Cells[:n], line.Cells[from:from+n], bytes.Equal) {
			b.held = column.Row{Line: line.Line, Cells: slices.Clone(line.Cells[from : from+n])}
		}
		b.held.Cells = append(b.held.Cells, slices.Delete(line.Cells, from, from+n)...)
		if len(b.held.Cells) == n+b.probes*(b.width-n) {
			*r, b.held = b.held, column.Row{}
			r.Unended = line.Unended
			return nil
		}
	}
}

// A stint follows the columns that might name a row's source, to see another one begin.
type stint struct {
	column *column.Column
	label  []byte
}

// findStints returns the columns that hold a word or are named for a source, and that
// seldom change.
func (t *Table) findStints() []stint {
	if t.Clock == nil || t.Run != nil || t.Req.Where == "none" {
		return nil
	}
	var stints []stint
	for _, col := range t.Columns {
		changes := 0
		for r := 1; r < len(t.Rows); r++ {
			if !bytes.Equal(t.Rows[r].Cell(col.Number-1), t.Rows[r-1].Cell(col.Number-1)) {
				changes++
			}
		}
		first := t.Rows[0].Cell(col.Number - 1)
		if (col.Kind == column.Text || col.NamesSource()) && col.Number != t.Picker && len(first) > 0 && 8*changes < len(t.Rows) && len(stints) < 8 {
			stints = append(stints, stint{col, first})
		}
	}
	return stints
}

// checkStints refuses a row whose time goes back as its source changes.
func (t *Table) checkStints(r *column.Row) error {
	for _, s := range t.stints {
		if label := r.Cell(s.column.Number - 1); len(label) > 0 && !bytes.Equal(label, s.label) {
			return decode.Refuse("the times start again with %s in %s, after %s, so the rows are of several sources",
				decode.Quote(label), s.column.Title(), decode.Quote(s.label)).At(r.Line).
				Advise("pick one with %s, or give --where none if they are runs of one signal", s.column.Where(s.label))
		}
	}
	return nil
}
