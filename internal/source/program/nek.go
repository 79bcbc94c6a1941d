package program

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
)

// isNek recognises a count of probes, a line of coordinates for each, and then as many
// lines that begin with one time, in Fortran's E format.
func isNek(head []byte) bool {
	first, rest, _ := bytes.Cut(head, []byte("\n"))
	probes := nekCount(first)
	if probes == 0 {
		return false
	}
	var time []byte
	for i := range 2*probes + 1 {
		line, after, whole := bytes.Cut(rest, []byte("\n"))
		fields := bytes.Fields(line)
		switch {
		case !whole:
			return i > probes
		case len(fields) < 2 || i < probes && len(fields) > 3 || i >= probes && !bytes.Contains(fields[0], []byte("E")):
			return false
		case i == probes:
			time = fields[0]
		case i > probes && bytes.Equal(fields[0], time) != (i < 2*probes):
			return false
		}
		rest = after
	}
	return true
}

func nekCount(line []byte) int {
	line, _, _ = bytes.Cut(line, []byte("!"))
	probes, err := strconv.Atoi(string(bytes.TrimSpace(line)))
	if err != nil || probes < 0 || probes > 1<<20 {
		return 0
	}
	return probes
}

// nek puts the lines that Nek5000's history points take in turn side by side.
type nek struct {
	probes, lines int
	named         bool
	row           []string // the time and the values so far
	taken         int      // the probes in row
}

func (n *nek) Translate(line []byte, emit func(string)) error {
	if n.lines++; n.lines == 1 {
		n.probes = nekCount(line)
	}
	fields := strings.Fields(string(line))
	if n.lines <= 1+n.probes || len(fields) < 2 {
		return nil
	}
	if !n.named {
		n.named = true
		emit(nekNames(n.probes, len(fields)-1))
	}
	if n.taken == 0 || fields[0] != n.row[0] { // a step that was cut short is left out
		n.row, n.taken = append(n.row[:0], fields[0]), 0
	}
	n.row = append(n.row, fields[1:]...)
	if n.taken++; n.taken == n.probes {
		n.taken = 0
		emit(strings.Join(n.row, " "))
	}
	return nil
}

func nekNames(probes, values int) string {
	names := []string{"time"}
	for i := range min(probes*values, 1<<16) {
		name := fmt.Sprintf("probe%d", i/values+1)
		if values > 1 {
			name += fmt.Sprintf(".%d", i%values+1)
		}
		names = append(names, name)
	}
	return strings.Join(names, " ")
}

func (n *nek) Forget() { n.named = false }
