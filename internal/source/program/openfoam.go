package program

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
)

// foamProbes reads the probes that OpenFOAM lists in comments. Early versions give only
// their places, in a line for each coordinate.
func foamProbes(above []Line, _ int) Declared {
	endsInTime := slices.ContainsFunc(above, func(line Line) bool { return len(line.Words) == 1 && strings.EqualFold(line.Words[0], "time") })
	names := []string{"Time"}
	for _, line := range above {
		switch words := line.Words; {
		case !line.Comment || len(words) < 2:
		case words[0] == "x" && endsInTime:
			for probe := range len(words) - 1 {
				names = append(names, "probe"+strconv.Itoa(probe))
			}
		case words[0] == "Probe" && len(words) >= 5 && bytes.ContainsRune(line.Text, '('):
			names = append(names, "probe"+words[1])
		}
	}
	if len(names) == 1 {
		return Declared{}
	}
	return Declared{Names: names, OfVectors: true}
}
