package source

import (
	"bytes"
	"math"
	"regexp"
	"strings"
	"sync"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// setting is a statement about the clock, made above or beside the data.
type setting struct {
	what    settingKind
	value   float64
	seconds bool
	line    int
}

type settingKind int

const (
	statesStep  settingKind = iota
	statesStart             // the time of the first sample
	statesClock             // the time of day at which a segment began
)

var settingPattern = sync.OnceValue(func() *regexp.Regexp {
	const (
		gap   = `[ _-]?`
		steps = `delta` + gap + `[xt]|dt|Δt|time` + gap + `(?:step|interval|increment)(?: size)?|(?:x|wf)` + gap + `incr(?:ement)?|` +
			`(?:sampl(?:e|ing)|scan|log(?:ging)?)` + gap + `(?:interval|period|time)|^\W*(?:interval|increment)`
		rates  = `(?:sampl(?:e|ing)|scan|acquisition|data|frame)` + gap + `(?:rate|freq(?:uency)?)|sampled at|abtastrate|fs|^\W*rate`
		starts = `^\W*(?:x0|t0|start)`
		unit   = `([\pL/]*)`
	)
	return regexp.MustCompile(`(?i)(?:^|[^\pL\d])(?:(` + steps + `)|(` + rates + `)|(` + starts + `))` +
		`(?:(?:\s*[\[(]|_| in )` + unit + `[\])]?)?[\s:=,;"]*([-+]?\.?\d[\d.,]*(?:e[-+]?\d+)?)(?:/(\d+))?[ \t]*[\[(]?` + unit + `(\s*[:=])?`)
})

// readSettings finds the statements in some rows: a name and then a value, in
// one row or with the value beneath the name.
func readSettings(rows []row, mark byte) []setting {
	var found []setting
	for i, r := range rows {
		text := bytes.Join(r.cells, []byte("\t"))
		if r.text != nil && (r.comment || !bytes.ContainsAny(r.text, ",;")) {
			text = r.text
		}
		if !bytes.ContainsAny(text, "0123456789") || len(text) > 4096 {
			continue
		}
		if stamp, ok := cell.ParseStamp(r.cell(1)); ok && r.key() == "time" {
			found = append(found, setting{statesClock, stamp.Clock, true, r.line})
		}
		stated := statements(toString(text), mark, r.line)
		for c := 0; i > 0 && stated == nil && c < min(len(r.cells), 16); c++ {
			if _, number := cell.Plain(r.cells[c], mark); number {
				found = append(found, statements(toString(rows[i-1].cell(c))+" "+string(r.cells[c]), mark, r.line)...)
			}
		}
		found = append(found, stated...)
	}
	return found
}

func statements(text string, mark byte, line int) []setting {
	var found []setting
	for _, m := range settingPattern().FindAllStringSubmatch(text, -1) {
		number, _ := cell.ParseNumber(strings.TrimRight(m[5], ".,"))
		value, ok := number.Under(mark)
		if !ok {
			value, ok = number.Under('.' + ',' - mark)
		}
		if over, fraction := cell.Plain([]byte(m[6]), '.'); fraction {
			value /= over
		}
		unit := m[4]
		if unit == "" && m[8] == "" { // a word before a colon is the next setting's name
			unit = m[7]
		}
		s := setting{what: statesStep, value: value, line: line, seconds: unit != "" || strings.EqualFold(m[1], "delta_x")}
		scale, timed := cell.TimeUnit(unit)
		switch perSecond := rateUnit(unit); {
		case timed: // even a "sample rate" of 10 ms is a step
			s.value = scale.Of(value)
		case m[2] != "" && perSecond > 0:
			s.value, s.seconds = 1/(value*perSecond), true
		case unit != "":
			ok = false
		}
		if m[3] != "" {
			s.what = statesStart
		}
		if ok && !math.IsInf(s.value, 0) && (s.value > 0 || s.what == statesStart && !math.IsNaN(s.value)) {
			found = append(found, s)
		}
	}
	return found
}

// rateUnit returns a unit of rate in hertz, or 0. No unit means hertz.
func rateUnit(unit string) float64 {
	for prefix, size := range map[string]float64{"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9} {
		if base, ok := strings.CutPrefix(unit, prefix); ok {
			switch strings.ToLower(base) {
			case "", "hz", "s/s", "sa/s", "sps", "fps", "samples/s", "samples/sec", "samples/second":
				return size
			}
		}
	}
	return 0
}

// firstSetting returns the first statement of a kind.
func firstSetting(settings []setting, what settingKind) (setting, bool) {
	for _, s := range settings {
		if s.what == what {
			return s, true
		}
	}
	return setting{}, false
}

// statedStep returns the step that the settings agree on, or the zero setting.
func statedStep(settings []setting) (setting, error) {
	step, _ := firstSetting(settings, statesStep)
	for _, s := range settings {
		if s.what == statesStep && math.Abs(s.value-step.value) > 1e-2*step.value {
			return setting{}, refuse("the step is stated as %g here, but as %g on line %d", s.value, step.value, step.line).
				at(s.line).fix("give the right one with --dt")
		}
	}
	return step, nil
}
