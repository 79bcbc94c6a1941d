package column

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// How strongly a name says that its column is the time.
const (
	NotTime    = iota
	MayBeTime  // T, x-axis: only if it advances steadily
	LikelyTime // flow-time, seconds: if it advances
	SurelyTime // time, t, date: and it is a fault if it does not advance
)

// Meaning is what a column's name says of it.
type Meaning struct {
	Time     int
	TimeUnit string // of time, if the name gives one
	Counter  bool
	Iterates bool // it counts a solver's iterations
	Flag     bool
	Run      bool
	Overhead bool // a solver's step size, or its clock on the wall
}

// Unbracket removes the round or square brackets around text, if it has them.
func Unbracket(text string) (string, bool) {
	if n := len(text); n >= 2 && (text[0] == '(' && text[n-1] == ')' || text[0] == '[' && text[n-1] == ']') {
		return strings.TrimSpace(text[1 : n-1]), true
	}
	return text, false
}

// CutUnit parts "Force (N)", "p[Pa]" or "t/s" into a name and a unit. Cd(f) has none.
func CutUnit(name string) (base, unit string) {
	if open := strings.LastIndexAny(name, "(["); open > 0 {
		if inner, ok := Unbracket(name[open:]); ok && (name[open] == '[' || name[open-1] == ' ' || cell.IsUnit(inner)) {
			return strings.TrimRight(name[:open], " _"), inner
		}
	}
	if unit, ok := strings.CutPrefix(name, "in "); ok && cell.IsUnit(unit) {
		return name, unit
	}
	for _, mark := range []string{"/", ",", " in "} {
		if base, unit, ok := strings.Cut(name, mark); ok && base != "" && cell.IsUnit(strings.TrimSpace(unit)) {
			return strings.TrimSpace(base), strings.TrimSpace(unit)
		}
	}
	return name, ""
}

// Words splits a name at anything but letters and digits, and inside camelCase.
func Words(name string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		if previous = r; !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			r = ' '
		}
		spaced.WriteRune(unicode.ToLower(r))
	}
	return strings.Fields(spaced.String())
}

// CutLastWord parts a name into the words before its last, and that one.
func CutLastWord(name string) (stem, last string) {
	parts := Words(name)
	if len(parts) == 0 {
		return "", ""
	}
	return strings.Join(parts[:len(parts)-1], " "), parts[len(parts)-1]
}

// Among reports whether word is one of a list parted by blanks.
func Among(word, list string) bool {
	for entry := range strings.SplitSeq(list, " ") {
		if entry == word {
			return true
		}
	}
	return false
}

const (
	TimeWords = "time times timestamp timestamps datetime date when zeit zeitstempel uhrzeit datum temps horodatage " +
		"tiempo fecha tempo tijd tid czas aika время дата 时间 時間 時刻 日時 日期 시간"
	clockWords   = "elapsed utc gmt unix unixtime epoch uptime mjd jd bjd hjd ts"
	counterWords = "step steps timestep iter iteration iterations index idx sample samples sequence seq frame row " +
		"record scan counter no nr num number n i k unnamed"
	flagWords = "flag flags quality qc qa qf status valid id code converged ndays"
)

// MeaningOf says what a name and a unit tell of a column.
func MeaningOf(name, unit string) Meaning {
	base, own := CutUnit(name)
	if unit == "" {
		unit = own
	}
	parts := Words(base)
	whole := strings.Join(parts, "")
	has := func(list string) bool {
		return slices.ContainsFunc(parts, func(word string) bool { return Among(word, list) })
	}
	var m Meaning
	unit, _, _ = strings.Cut(strings.Replace(unit, `\xm\f{}`, "µ", 1), " since ") // as Grace and NetCDF write them
	if _, timed := cell.TimeUnit(unit); timed {
		m.TimeUnit = unit
	} else if rest, ok := strings.CutPrefix(whole, "time"); ok && Among(rest, "ms us ns sec") {
		parts = []string{"time", rest}
	}
	named := has(TimeWords) || has(clockWords) || Among(whole, TimeWords) || len(parts) > 0 && parts[0] == "t"
	onlyUnits := len(parts) > 0
	for _, word := range parts {
		_, timed := cell.TimeUnit(word)
		if timed && m.TimeUnit == "" && (named && len(parts) > 1 || Among(word, "second seconds sec secs ms msec millis milliseconds us micros microseconds minutes hours days")) {
			m.TimeUnit = word
		}
		onlyUnits = onlyUnits && (timed || Among(word, "decimal frac"))
	}
	rest := slices.DeleteFunc(slices.Clone(parts), func(word string) bool { return word == m.TimeUnit })
	bare := strings.Join(rest, "")

	m.Run = Among(whole, "run runid runno trial trajectory traj episode experiment")
	m.Overhead = Among(bare, "dt deltat timedelta deltatime") || has("cpu wall execution") && has("time") || Among(whole, "walltime cputime")
	m.Counter = name == "#" || len(parts) > 0 && (Among(whole, counterWords) || has("iter iteration unnamed") ||
		len(parts) == 2 && Among(parts[1], counterWords) && Among(parts[0], "time "+counterWords)) || Among(strings.ToLower(unit), counterWords) && named
	m.Iterates = has("iter iters iteration iterations subiter")
	m.Flag = has(flagWords) || strings.HasPrefix(whole, "numberof")
	switch foreign := unit != "" && m.TimeUnit == "" && cell.IsUnit(unit); {
	case m.Counter || m.Overhead || foreign && !has(TimeWords) || has("zone per"):
	case bare == "t" && strings.Contains(base, "T") && m.TimeUnit == "", Among(whole, "xvalue xaxis"), whole == "epoch":
		m.Time = MayBeTime
	case bare == "t" || Among(bare, TimeWords):
		m.Time = SurelyTime
	case has(TimeWords) || has(clockWords) || onlyUnits && len(whole) > 1:
		m.Time = LikelyTime
	case m.TimeUnit != "" || strings.HasSuffix(whole, "time") || strings.HasPrefix(whole, "time"):
		m.Time = MayBeTime
	}
	return m
}

// Says reports whether the column's name has one of a list of words.
func (col *Column) Says(list string) bool {
	return slices.ContainsFunc(Words(col.Written), func(word string) bool { return Among(word, list) })
}

// LooksLikeUnit reports whether a field of a header holds only a unit.
func LooksLikeUnit(text string) bool {
	_, bracketed := Unbracket(text)
	return bracketed || cell.IsUnit(strings.TrimPrefix(text, "in "))
}

// sourceWords name a column that says which source a row is from.
const sourceWords = "sensor channel chan id device topic variable var field name node probe station site tag type " +
	"parameter metric measurement series symbol"

// NamesSource reports whether the column's name is that of one that says which source a row is from.
func (col *Column) NamesSource() bool {
	_, last := CutLastWord(col.Written)
	return Among(last, sourceWords)
}

// Where returns the flag that picks the rows with a value in the column.
func (col *Column) Where(value []byte) string {
	return "--where " + decode.Quote([]byte(cmp.Or(col.Written, strconv.Itoa(col.Number))+"="+decode.String(value)))
}
