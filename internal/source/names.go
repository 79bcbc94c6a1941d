package source

import (
	"slices"
	"strings"
	"unicode"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// How strongly a name says that its column is the time.
const (
	notTime    = iota
	mayBeTime  // T, x-axis: only if it advances steadily
	likelyTime // flow-time, seconds: if it advances
	surelyTime // time, t, date: and it is a fault if it does not advance
)

// meaning is what a column's name says of it.
type meaning struct {
	time     int
	unit     string // of time, if the name gives one
	counter  bool
	iterates bool // it counts a solver's iterations
	flag     bool
	run      bool
	overhead bool // a solver's step size, or its clock on the wall
}

func unbracket(text string) (string, bool) {
	if n := len(text); n >= 2 && (text[0] == '(' && text[n-1] == ')' || text[0] == '[' && text[n-1] == ']') {
		return strings.TrimSpace(text[1 : n-1]), true
	}
	return text, false
}

// cutUnit parts "Force (N)", "p[Pa]" or "t/s" into a name and a unit. Cd(f) has none.
func cutUnit(name string) (base, unit string) {
	if open := strings.LastIndexAny(name, "(["); open > 0 {
		if inner, ok := unbracket(name[open:]); ok && (name[open] == '[' || name[open-1] == ' ' || cell.IsUnit(inner)) {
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

// words splits a name at anything but letters and digits, and inside camelCase.
func words(name string) []string {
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

// cutLastWord parts a name into the words before its last, and that one.
func cutLastWord(name string) (stem, last string) {
	parts := words(name)
	if len(parts) == 0 {
		return "", ""
	}
	return strings.Join(parts[:len(parts)-1], " "), parts[len(parts)-1]
}

// among reports whether word is one of a list parted by blanks.
func among(word, list string) bool {
	for entry := range strings.SplitSeq(list, " ") {
		if entry == word {
			return true
		}
	}
	return false
}

const (
	timeWords = "time times timestamp timestamps datetime date when zeit zeitstempel uhrzeit datum temps horodatage " +
		"tiempo fecha tempo tijd tid czas aika время дата 时间 時間 時刻 日時 日期 시간"
	clockWords   = "elapsed utc gmt unix unixtime epoch uptime mjd jd bjd hjd ts"
	counterWords = "step steps timestep iter iteration iterations index idx sample samples sequence seq frame row " +
		"record scan counter no nr num number n i k unnamed"
	flagWords = "flag flags quality qc qa qf status valid id code converged ndays"
)

func meaningOf(name, unit string) meaning {
	base, own := cutUnit(name)
	if unit == "" {
		unit = own
	}
	parts := words(base)
	whole := strings.Join(parts, "")
	has := func(list string) bool {
		return slices.ContainsFunc(parts, func(word string) bool { return among(word, list) })
	}
	var m meaning
	unit, _, _ = strings.Cut(strings.Replace(unit, `\xm\f{}`, "µ", 1), " since ") // as Grace and NetCDF write them
	if _, timed := cell.TimeUnit(unit); timed {
		m.unit = unit
	} else if rest, ok := strings.CutPrefix(whole, "time"); ok && among(rest, "ms us ns sec") {
		parts = []string{"time", rest}
	}
	named := has(timeWords) || has(clockWords) || among(whole, timeWords) || len(parts) > 0 && parts[0] == "t"
	onlyUnits := len(parts) > 0
	for _, word := range parts {
		_, timed := cell.TimeUnit(word)
		if timed && m.unit == "" && (named && len(parts) > 1 || among(word, "second seconds sec secs ms msec millis milliseconds us micros microseconds minutes hours days")) {
			m.unit = word
		}
		onlyUnits = onlyUnits && (timed || among(word, "decimal frac"))
	}
	rest := slices.DeleteFunc(slices.Clone(parts), func(word string) bool { return word == m.unit })
	bare := strings.Join(rest, "")

	m.run = among(whole, "run runid runno trial trajectory traj episode experiment")
	m.overhead = among(bare, "dt deltat timedelta deltatime") || has("cpu wall execution") && has("time") || among(whole, "walltime cputime")
	m.counter = name == "#" || len(parts) > 0 && (among(whole, counterWords) || has("iter iteration unnamed") ||
		len(parts) == 2 && among(parts[1], counterWords) && among(parts[0], "time "+counterWords)) || among(strings.ToLower(unit), counterWords) && named
	m.iterates = has("iter iters iteration iterations subiter")
	m.flag = has(flagWords) || strings.HasPrefix(whole, "numberof")
	switch foreign := unit != "" && m.unit == "" && cell.IsUnit(unit); {
	case m.counter || m.overhead || foreign && !has(timeWords) || has("zone per"):
	case bare == "t" && strings.Contains(base, "T") && m.unit == "", among(whole, "xvalue xaxis"), whole == "epoch":
		m.time = mayBeTime
	case bare == "t" || among(bare, timeWords):
		m.time = surelyTime
	case has(timeWords) || has(clockWords) || onlyUnits && len(whole) > 1:
		m.time = likelyTime
	case m.unit != "" || strings.HasSuffix(whole, "time") || strings.HasPrefix(whole, "time"):
		m.time = mayBeTime
	}
	return m
}

// says reports whether the column's name has one of a list of words.
func (col *column) says(list string) bool {
	return slices.ContainsFunc(words(col.written), func(word string) bool { return among(word, list) })
}

// looksLikeUnit reports whether a field of a header holds only a unit.
func looksLikeUnit(text string) bool {
	_, bracketed := unbracket(text)
	return bracketed || cell.IsUnit(strings.TrimPrefix(text, "in "))
}
