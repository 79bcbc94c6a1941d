package cell

import (
	"strings"
	"unicode"
)

// Number is a field read under both conventions, since "1,234" alone does not
// say which it follows.
type Number struct {
	Point, Comma     float64 // the value if the decimal mark is that one
	IsPoint, IsComma bool    // the field is well formed under that mark
	Label            string  // the name in "x=1.5" or "x:1.5"
	Unit             string  // the unit in "1.5 V", "12%" or "$3"
	Prefix           Scale   // what Unit stands for if it is an SI prefix, as in "1.5k"; or zero
}

// Under returns the value under the given decimal mark.
func (n Number) Under(mark byte) (float64, bool) {
	if mark == ',' {
		return n.Comma, n.IsComma
	}
	return n.Point, n.IsPoint
}

// Ambiguous reports whether the two conventions give different values.
func (n Number) Ambiguous() bool { return n.IsPoint && n.IsComma && n.Point != n.Comma }

// ParseNumber reads a number as people and spreadsheets write it: with grouped
// thousands, a typographic or trailing minus, an accountant's parentheses, a
// currency, a unit or a label.
func ParseNumber(text string) (Number, bool) {
	var n Number
	if len(text) > 400 || !strings.ContainsFunc(text, unicode.IsDigit) {
		return n, false
	}
	text, _, _ = strings.Cut(text, " #")
	text = strings.TrimFunc(strings.Map(plainRune, text), func(r rune) bool {
		return r == ' ' || r == '\'' || r == '"' || r == '=' || r == ';'
	})
	if strings.Contains(text, ":") {
		text = strings.TrimPrefix(text, ">") // as for a serial plotter
	}
	if at := strings.IndexAny(text, ":="); at > 0 && isLabel(text[:at]) {
		n.Label, text = strings.TrimSpace(text[:at]), strings.TrimSpace(text[at+1:])
	}
	sign := ""
	if len(text) > 2 && text[0] == '(' && text[len(text)-1] == ')' {
		sign, text = "-", text[1:len(text)-1]
	} else if rest, ok := strings.CutSuffix(text, "-"); ok {
		sign, text = "-", rest
	} else if rest, ok := strings.CutPrefix(text, "-"); ok {
		sign, text = "-", rest
	}
	bare := strings.TrimLeftFunc(text, isCurrency)
	n.Unit, text = text[:len(text)-len(bare)], strings.TrimSpace(bare)
	end := strings.LastIndexAny(text, "0123456789") + 1
	if tail := strings.TrimSpace(text[end:]); tail != "" && tail != "." {
		if tail == text[end:] {
			n.Prefix = prefixes[tail]
		}
		if n.Prefix.Over == 0 && !IsUnit(tail) && strings.TrimFunc(tail, isCurrency) != "" {
			return Number{}, false
		}
		n.Unit, text = tail, text[:end]
	}
	// Fortran drops the letter from an exponent of three digits: 1.5-100.
	if at := len(text) - 4; at > 1 && (text[at] == '-' || text[at] == '+') &&
		text[at-1]-'0' <= 9 && strings.Contains(text[:at], ".") {
		text = text[:at] + "e" + text[at:]
	}
	n.Point, n.IsPoint = grouped(sign+text, '.', ',')
	n.Comma, n.IsComma = grouped(sign+text, ',', '.')
	return n, n.IsPoint || n.IsComma
}

// prefixes leaves out M and G, which also flag doubtful readings.
var prefixes = map[string]Scale{"p": {1, 1e12}, "n": {1, 1e9}, "u": {1, 1e6}, "µ": {1, 1e6}, "m": {1, 1e3}, "k": {1e3, 1}}

func plainRune(r rune) rune {
	switch {
	case r == '−' || r == '–' || r == '‑':
		return '-'
	case r == '’':
		return '\''
	case r >= '！' && r <= '～': // full-width forms
		return r - '！' + '!'
	case unicode.IsSpace(r):
		return ' '
	case unicode.Is(unicode.Cf, r):
		return -1
	}
	return r
}

func isCurrency(r rune) bool { return unicode.Is(unicode.Sc, r) }

func isLabel(text string) bool {
	return text[0]|0x20-'a' < 26 && !strings.ContainsAny(text, " ,;|")
}

// grouped reads a number whose whole part may be in groups: threes, or as in
// India twos before the last three.
func grouped(text string, mark, other byte) (float64, bool) {
	if value, ok := Plain([]byte(text), mark); ok {
		return value, true
	}
	whole, _, _ := strings.Cut(text, string(mark))
	at := strings.IndexAny(whole, " '"+string(other))
	if at < 0 {
		return 0, false
	}
	groups := strings.Split(strings.TrimLeft(whole, "+-"), whole[at:at+1])
	for g, group := range groups {
		fits := len(group) == 3 || len(group) == 2 && g < len(groups)-1 && whole[at] == ','
		if g == 0 {
			fits = len(group) >= 1 && len(group) <= 3 && group[0] != '0'
		}
		if !fits || strings.Trim(group, "0123456789") != "" {
			return 0, false
		}
	}
	return Plain([]byte(strings.ReplaceAll(whole, whole[at:at+1], "")+text[len(whole):]), mark)
}
