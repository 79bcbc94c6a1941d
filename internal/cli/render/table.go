package render

import (
	"slices"
	"strings"
)

// Column is one column of a Table.
type Column struct {
	Title string
	Cells []string
	Left  bool // aligned to the left, as words are
	// Spare marks a column that a narrow terminal can do without. The lowest
	// gets its room first, and 0 never goes.
	Spare int
}

// Table lays columns out in lines of at most cells, if it can; 0 means no
// limit. A column whose cells are all empty is left out.
func Table(columns []Column, cells int) []string {
	type sized struct {
		Column
		width   int
		dropped bool
	}
	var kept []sized
	total := -2
	for _, column := range columns {
		if !slices.ContainsFunc(column.Cells, func(cell string) bool { return cell != "" }) {
			continue
		}
		c := sized{Column: column}
		c.Cells = append([]string{c.Title}, c.Cells...)
		for i, cell := range c.Cells {
			c.Cells[i] = Plain(cell)
			c.width = max(c.width, Width(c.Cells[i]))
		}
		kept, total = append(kept, c), total+c.width+2
	}
	if cells > 0 && total > cells {
		wanted := make([]*sized, len(kept))
		for i := range kept {
			wanted[i] = &kept[i]
		}
		slices.SortStableFunc(wanted, func(a, b *sized) int { return a.Spare - b.Spare })
		room := cells + 2
		for _, c := range wanted {
			if c.dropped = c.Spare > 0 && c.width+2 > room; !c.dropped {
				room -= c.width + 2
			}
		}
		kept = slices.DeleteFunc(kept, func(c sized) bool { return c.dropped })
	}
	if len(kept) == 0 {
		return nil
	}
	lines := make([]string, len(kept[0].Cells))
	for row := range lines {
		var line strings.Builder
		for _, c := range kept {
			cell := c.Cells[row]
			if pad := strings.Repeat(" ", c.width-Width(cell)); c.Left {
				line.WriteString(cell + pad + "  ")
			} else {
				line.WriteString(pad + cell + "  ")
			}
		}
		lines[row] = strings.TrimRight(line.String(), " ")
	}
	return lines
}

// Cells makes a column's cells from a list.
func Cells[T any](items []T, cell func(T) string) []string {
	cells := make([]string, len(items))
	for i, item := range items {
		cells[i] = cell(item)
	}
	return cells
}

// onPoint pads numbers on the right so that, set flush right, their decimal
// points line up.
func onPoint(cells []string) []string {
	tail := func(cell string) int {
		if at := strings.IndexAny(cell, ".e% "); at >= 0 {
			return Width(cell[at:])
		}
		return 0
	}
	longest := 0
	for _, cell := range cells {
		longest = max(longest, tail(cell))
	}
	for i, cell := range cells {
		if cell != "" {
			cells[i] += strings.Repeat(" ", longest-tail(cell))
		}
	}
	return cells
}
