package source

import (
	"bytes"
	"cmp"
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
	unit    string
	line    int
}

type settingKind int

const (
	statesStep  settingKind = iota
	statesStart             // the time of the first sample
	statesClock             // the time of day at which a segment began
	statesUnit              // of the time column; value is its length in seconds
)

var settingPattern = sync.OnceValue(func() *regexp.Regexp {
	const (
		gap   = `[ \t_-]?`
		steps = `delta` + gap + `[xt]|dt|Δt|time` + gap + `(?:step|interval|increment)(?: size)?|(?:x|t|wf)` + gap + `inc(?:r|rement)?|` +
			`(?:sampl(?:e|ing)|scan|log(?:ging)?)` + gap + `(?:interval|period|time)|^\W*(?:interval|increment)`
		rates  = `(?:sampl(?:e|ing)|scan|acquisition|data|frame)` + gap + `(?:rate|freq(?:uency)?)|sampled at|abtastrate|fs|^\W*rate`
		starts = `^\W*(?:x0|xorg|t0|start)|t0`
		// Groups of digits belong to a number if they cannot be numbers of their own.
		number = `[-+]?(?:\d{1,3}(?:[ \t'\x{a0}\x{202f}]0\d\d)+\b|\d{1,3}[ \t'\x{a0}\x{202f}]\d{3} ?Hz|\.?\d[\d.,]*(?:e[-+]?\d+)?)`
		unit   = `([\pL/]*)`
	)
	return regexp.MustCompile(`(?i)(?:^-?|[^\pL\d-]|\S-)(?:(` + steps + `)|(` + rates + `)|(` + starts + `))` +
		`(?:(?:\s*[\[(]|_| in )` + unit + `[\])]?)?[\s:=,;"]*(` + number + `)(?:/(\d+))?[ \t]*[\[(]?` + unit + `(\s*[:=])?`)
})

var unitPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)(?:^|\PL)(time|horizontal|x)[ \t_]?units?[\s:=,;"]+(\pL+)`)
})

// readSettings finds the statements in some rows: a name and then a value, in
// one row or with the value beneath the name.
func readSettings(rows []row, mark byte) []setting {
	var found []setting
	statedAt := -2
	for i, r := range rows {
		text := bytes.Join(r.cells, []byte("\t"))
		if r.text != nil && (r.comment || !bytes.ContainsAny(r.text, ",;")) {
			text = r.text
		}
		if len(text) > 4096 {
			continue
		}
		if m := unitPattern().FindStringSubmatch(toString(text)); m != nil {
			// An oscilloscope may state the unit of its screen, and write seconds.
			if scale, ok := cell.TimeUnit(m[2]); ok && (scale.Of(1) == 1 || strings.EqualFold(m[1], "time")) {
				found = append(found, setting{what: statesUnit, value: scale.Of(1), unit: m[2], line: r.line})
			}
		}
		if !bytes.ContainsAny(text, "0123456789") {
			continue
		}
		if stamp, ok := cell.ParseStamp(r.cell(1)); ok && r.key() == "time" {
			found = append(found, setting{what: statesClock, value: stamp.Clock, line: r.line})
		}
		stated := statements(toString(text), mark, r.line)
		for c := 0; i > 0 && stated == nil && statedAt < i-1 && c < min(len(r.cells), 16); c++ {
			if _, number := cell.Plain(r.cells[c], mark); number {
				found = append(found, statements(toString(rows[i-1].cell(c))+" "+string(r.cells[c]), mark, r.line)...)
			}
		}
		for c := 2; r.key() == "delta_x" && c < r.filled(); c++ {
			// LabVIEW gives each channel its own, and 1 to a channel that has none.
			if own, _ := cell.Plain(r.cells[c], mark); own != 1 {
				stated = append(stated, statements("delta_x "+string(r.cells[c]), mark, r.line)...)
			}
		}
		if found = append(found, stated...); stated != nil {
			statedAt = i
		}
	}
	return found
}

func statements(text string, mark byte, line int) []setting {
	var found []setting
	for m := settingPattern().FindStringSubmatch(text); m != nil; m = settingPattern().FindStringSubmatch(text) {
		if _, text, _ = strings.Cut(text, m[0]); m[8] != "" { // a word before a colon is the next setting's name
			text, m[7] = " "+m[7]+m[8]+text, ""
		}
		number, _ := cell.ParseNumber(strings.TrimRight(m[5], ".,"))
		value, ok := number.Under(mark)
		if !ok {
			value, ok = number.Under('.' + ',' - mark)
		}
		if over, fraction := cell.Plain([]byte(m[6]), '.'); fraction {
			value /= over
		}
		unit := cmp.Or(number.Unit, m[4], m[7])
		s := setting{what: statesStep, value: value, line: line, seconds: unit != "" || strings.EqualFold(m[1], "delta_x")}
		scale, timed := cell.TimeUnit(unit)
		switch perSecond := rateUnit(unit); {
		case timed: // even a "sample rate" of 10 ms is a step
			s.value = scale.Of(value)
		case m[2] != "" && perSecond > 0:
			s.value, s.seconds = 1/(value*perSecond), true
		case unit != "" && unit == m[7] && strings.HasSuffix(m[5], ","): // the next clause begins
			s.seconds = false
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
			if s.line == step.line {
				return setting{}, refuse("the step is stated as both %g and %g", step.value, s.value).
					at(s.line).fix("pick channels of one step with --columns, and give it with --dt")
			}
			return setting{}, refuse("the step is stated as %g here, but as %g on line %d", s.value, step.value, step.line).
				at(s.line).fix("give the right one with --dt")
		}
	}
	return step, nil
}
