package timestamp

import (
	"bytes"
	"cmp"
	"math"
	"regexp"
	"strings"
	"sync"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// Setting is a statement about the clock, made above or beside the data.
type Setting struct {
	What    SettingKind
	Value   float64
	Seconds bool
	unit    string
	Line    int
}

// SettingKind is what a Setting states.
type SettingKind int

const (
	StatesStep  SettingKind = iota
	StatesStart             // the time of the first sample
	StatesClock             // the time of day at which a segment began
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

// ReadSettings finds the statements in some rows: a name and then a value, in
// one row or with the value beneath the name.
func ReadSettings(rows []column.Row, mark byte) []Setting {
	var found []Setting
	statedAt := -2
	for i, r := range rows {
		text := bytes.Join(r.Cells, []byte("\t"))
		if r.Text != nil && (r.Comment || !bytes.ContainsAny(r.Text, ",;")) {
			text = r.Text
		}
		if len(text) > 4096 {
			continue
		}
		if m := unitPattern().FindStringSubmatch(decode.String(text)); m != nil {
			// An oscilloscope may state the unit of its screen, and write seconds.
			if scale, ok := cell.TimeUnit(m[2]); ok && (scale.Of(1) == 1 || strings.EqualFold(m[1], "time")) {
				found = append(found, Setting{What: statesUnit, Value: scale.Of(1), unit: m[2], Line: r.Line})
			}
		}
		if !bytes.ContainsAny(text, "0123456789") {
			continue
		}
		if stamp, ok := cell.ParseStamp(r.Cell(1)); ok && r.Key() == "time" {
			found = append(found, Setting{What: StatesClock, Value: stamp.Clock, Line: r.Line})
		}
		stated := statements(decode.String(text), mark, r.Line)
		for c := 0; i > 0 && stated == nil && statedAt < i-1 && c < min(len(r.Cells), 16); c++ {
			if _, number := cell.Plain(r.Cells[c], mark); number {
				found = append(found, statements(decode.String(rows[i-1].Cell(c))+" "+string(r.Cells[c]), mark, r.Line)...)
			}
		}
		for c := 2; r.Key() == "delta_x" && c < r.Filled(); c++ {
			// LabVIEW gives each channel its own, and 1 to a channel that has none.
			if own, _ := cell.Plain(r.Cells[c], mark); own != 1 {
				stated = append(stated, statements("delta_x "+string(r.Cells[c]), mark, r.Line)...)
			}
		}
		if found = append(found, stated...); stated != nil {
			statedAt = i
		}
	}
	return found
}

func statements(text string, mark byte, line int) []Setting {
	var found []Setting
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
		s := Setting{What: StatesStep, Value: value, Line: line, Seconds: unit != "" || strings.EqualFold(m[1], "delta_x")}
		scale, timed := cell.TimeUnit(unit)
		switch perSecond := rateUnit(unit); {
		case timed: // even a "sample rate" of 10 ms is a step
			s.Value = scale.Of(value)
		case m[2] != "" && perSecond > 0:
			s.Value, s.Seconds = 1/(value*perSecond), true
		case unit != "" && unit == m[7] && strings.HasSuffix(m[5], ","): // the next clause begins
			s.Seconds = false
		case unit != "":
			ok = false
		}
		if m[3] != "" {
			s.What = StatesStart
		}
		if ok && !math.IsInf(s.Value, 0) && (s.Value > 0 || s.What == StatesStart && !math.IsNaN(s.Value)) {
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

// FirstSetting returns the first statement of a kind.
func FirstSetting(settings []Setting, what SettingKind) (Setting, bool) {
	for _, s := range settings {
		if s.What == what {
			return s, true
		}
	}
	return Setting{}, false
}

// statedStep returns the step that the settings agree on, or the zero setting.
func statedStep(settings []Setting) (Setting, error) {
	step, _ := FirstSetting(settings, StatesStep)
	for _, s := range settings {
		if s.What == StatesStep && math.Abs(s.Value-step.Value) > 1e-2*step.Value {
			if s.Line == step.Line {
				return Setting{}, decode.Refuse("the step is stated as both %g and %g", step.Value, s.Value).
					At(s.Line).Advise("pick channels of one step with --columns, and give it with --dt")
			}
			return Setting{}, decode.Refuse("the step is stated as %g here, but as %g on line %d", s.Value, step.Value, step.Line).
				At(s.Line).Advise("give the right one with --dt")
		}
	}
	return step, nil
}
