package program

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
)

var (
	lammpsCommand = regexp.MustCompile(`(?m)^[ \t]*thermo(?:_style)?[ \t]+\S`)
	lammpsHeader  = regexp.MustCompile(`(?m)^[ \t]*Step[ \t]+[A-Za-z]`)
)

func isLAMMPS(head []byte) bool {
	return bytes.HasPrefix(head, []byte("LAMMPS (")) || bytes.Contains(head, []byte("thermo")) && lammpsCommand.Match(head) && lammpsHeader.Match(head)
}

// lammps keeps the thermodynamic output of a LAMMPS log, which stands among echoed
// commands and timings. It adds the time, by the timestep that is in force in each run.
type lammps struct {
	timestep   float64
	minimizing bool
	names      []string // of the runs so far
	running    bool
	timed      bool // a column of times is added

	begun      bool
	step, time float64 // of the last row
	// The present run's times count from these.
	fromStep, fromTime float64
}

func (l *lammps) Translate(line []byte, emit func(string)) error {
	words := strings.Fields(string(line))
	switch {
	case len(words) < 2:
	case l.running && words[0] == "Loop":
		l.running = false
	case l.running:
		l.row(words, emit)
	case words[0] == "timestep":
		if value, ok := cell.Plain([]byte(words[1]), '.'); ok { // a line with a variable is echoed again with its value
			l.timestep = value
		}
	case words[0] == "minimize" || words[0] == "run":
		l.minimizing = words[0] == "minimize"
	case words[0] == "Step" && !l.minimizing:
		return l.header(words, emit)
	}
	return nil
}

func (l *lammps) header(names []string, emit func(string)) error {
	l.running, l.fromStep, l.fromTime = true, l.step, l.time
	switch {
	case l.names == nil:
		l.names, l.timed = names, l.timestep > 0 && !slices.Contains(names, "Time")
		l.emit(names, "Time", emit)
	case !slices.Equal(names, l.names):
		return decode.Refuse("this run has other columns than the one before").Advise("pass the earlier runs with --skip-lines")
	}
	return nil
}

func (l *lammps) row(words []string, emit func(string)) {
	step, ok := cell.Plain([]byte(words[0]), '.')
	switch {
	case !ok || l.begun && step == l.step: // a warning, or the row with which a run repeats the last
		return
	case step < l.step: // after reset_timestep
		l.fromStep, l.fromTime = 0, 0
		l.emit(l.names, "Time", emit)
	}
	l.begun, l.step, l.time = true, step, l.fromTime+(step-l.fromStep)*l.timestep
	l.emit(words, strconv.FormatFloat(l.time, 'g', 14, 64), emit)
}

func (l *lammps) emit(words []string, time string, emit func(string)) {
	line := strings.Join(words, " ")
	if l.timed {
		line += " " + time
	}
	emit(line)
}

func (l *lammps) Forget() { l.names, l.running, l.begun, l.step, l.time = nil, false, false, 0, 0 }
