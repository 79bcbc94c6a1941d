package program

import (
	"slices"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/column"
)

// graceLegends reads the axes and legends of a Grace plot, as GROMACS writes them.
func graceLegends(above []Line, width int) Declared {
	var legends []string
	var xLabel, yLabel string
	for _, line := range above {
		switch words := line.Words; {
		case !line.Comment || len(words) < 3:
		case words[0] == "xaxis" && words[1] == "label":
			xLabel = words[2]
		case words[0] == "yaxis" && words[1] == "label":
			yLabel = words[2]
		case words[1] == "legend" && words[0] == "s"+strconv.Itoa(len(legends)):
			legends = append(legends, words[2])
		}
	}
	var d Declared
	if xLabel == "" {
		return d
	}
	if legends == nil && width == 2 {
		legends = []string{yLabel}
	} else if unit, ok := column.Unbracket(yLabel); ok && !strings.Contains(unit, ",") {
		d.Units = append([]string{""}, slices.Repeat([]string{unit}, width-1)...)
	}
	d.Names = slices.Concat([]string{xLabel}, legends, make([]string, width))[:width]
	return d
}
