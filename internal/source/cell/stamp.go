package cell

import (
	"strings"
	"unicode"
)

// Stamp is a date, a time of day or elapsed time, or both.
type Stamp struct {
	Date              Date
	HasDate, HasClock bool
	HasZone           bool
	Clock             float64 // seconds after midnight
	Zone              int     // seconds east of UTC
	Groups            int     // 2 for hh:mm, 3 for hh:mm:ss, -2 for mm:ss.f
	ShortYear         bool    // the year has no century
	YearOrDay         bool    // Mar-12, taken as March 2012
}

// ParseStamp reads dates and times of day in the usual spellings: ISO 8601,
// numbers between slashes, dots or dashes, names of months, quarters, AM and PM,
// fractions of a second, and zones as offsets or common abbreviations.
func ParseStamp(text []byte) (Stamp, bool) {
	if len(text) < 4 || len(text) > 80 {
		return Stamp{}, false
	}
	if date, ok := parsePeriod(text); ok {
		return Stamp{Date: date, HasDate: true}, true
	}
	p := stampParser{text: text}
	for p.at < len(text) {
		ok := true
		switch c := text[p.at]; {
		case c-'0' <= 9:
			ok = p.numeric()
		case p.HasClock && !p.zoned && (c == '+' || c == '-' && (p.count > 0 || p.month > 0)):
			ok = p.offset()
		case c == '-' && p.at == 0:
			p.negative = true
			p.at++
		case strings.IndexByte(" ,/.-_'", c) >= 0:
			if p.count > 0 && !p.HasClock && p.separator == 0 {
				p.separator = c
			}
			p.at++
		case (c == '(' || c == '[') && p.zoned: // the zone's name after its offset
			p.at = len(text)
		default:
			ok = p.word()
		}
		if !ok {
			return Stamp{}, false
		}
	}
	ok := p.finish()
	return p.Stamp, ok
}

type stampParser struct {
	Stamp
	text            []byte
	at              int
	numbers, widths [3]int
	count, month    int
	separator       byte
	zoned, negative bool
	elapsedDays     int
}

func (p *stampParser) digits() (value, width int) {
	for ; p.at < len(p.text) && p.text[p.at]-'0' <= 9 && width < 14; p.at++ {
		value, width = 10*value+int(p.text[p.at]-'0'), width+1
	}
	return value, width
}

// skip passes over one of the marks, if a digit follows it.
func (p *stampParser) skip(marks string) bool {
	if p.at+1 < len(p.text) && p.text[p.at+1]-'0' <= 9 && strings.IndexByte(marks, p.text[p.at]) >= 0 {
		p.at++
		return true
	}
	return false
}

func (p *stampParser) numeric() bool {
	spaced := p.at > 0 && (p.text[p.at-1] == ' ' || p.text[p.at-1] == 'T' || p.text[p.at-1] == '_')
	value, width := p.digits()
	switch {
	case p.count == 3 && !p.HasClock && spaced && (width == 4 || width == 6): // 20240102T030405
		if width == 4 {
			value *= 100
		}
		return p.setClock(value/10000, value/100%100, value%100, 3)
	case !p.HasClock && (p.count == 0 && p.skip(":") || p.count > 0 && p.dated() && p.skip(":.-")):
		minute, _ := p.digits()
		if p.count == 0 && p.skip(":") || p.count > 0 && p.skip(":.-") {
			second, _ := p.digits()
			return p.setClock(value, minute, second, 3)
		}
		if p.count == 0 && p.at < len(p.text) && (p.text[p.at] == '.' || p.text[p.at] == ',') {
			return p.setClock(value/60, value%60, minute, -2)
		}
		return p.setClock(value, minute, 0, 2)
	case p.count == 3 && !p.HasClock && spaced && width <= 2: // a bare hour
		return p.setClock(value, 0, 0, 2)
	case p.count == 0 && width == 8:
		p.numbers, p.widths, p.count = [3]int{value / 10000, value / 100 % 100, value % 100}, [3]int{4, 2, 2}, 3
		return p.at < len(p.text)
	case p.count == 3 || width > 4:
		return false
	}
	p.numbers[p.count], p.widths[p.count] = value, width
	p.count++
	return true
}

// dated reports whether a number that comes next can only begin the clock.
func (p *stampParser) dated() bool {
	return p.count == 3 || p.month > 0 && (p.count == 2 || p.at < len(p.text) && p.text[p.at] == ':')
}

func (p *stampParser) setClock(hour, minute, second, groups int) bool {
	p.Clock, p.HasClock, p.Groups = float64(3600*hour+60*minute+second), true, groups
	if groups != 2 && p.skip(".,:") {
		fraction, width := p.digits()
		p.Clock += float64(fraction) / powers10[width]
		p.digits() // past 1e-14 s
	}
	return minute < 60 && second <= 60 && (p.count == 0 || hour <= 24)
}

func (p *stampParser) offset() bool {
	sign := 1
	if p.text[p.at] == '-' {
		sign = -1
	}
	p.at++
	hours, width := p.digits()
	minutes := 0
	if width > 2 {
		hours, minutes = hours/100, hours%100
	} else if p.skip(":") {
		minutes, _ = p.digits()
	}
	p.Zone, p.HasZone, p.zoned = sign*(3600*hours+60*minutes), true, true
	return width > 0 && hours <= 14 && minutes < 60
}

func (p *stampParser) word() bool {
	start := p.at
	for p.at < len(p.text) && (p.text[p.at]|0x20-'a' < 26 || p.text[p.at] >= 0x80) {
		p.at++
	}
	if p.at == start+1 && (p.text[start] == 'T' && p.count == 3 || p.text[start] == 'Z' && p.HasClock) {
		p.HasZone = p.HasClock
		return true
	}
	word := strings.ToLower(strings.TrimFunc(string(p.text[start:p.at]), unicode.IsSpace))
	switch word {
	case "":
		return p.at > start
	case "am", "pm", "a", "p":
		if !p.HasClock || p.Clock >= 13*3600 {
			return p.HasClock && word[0] == 'p'
		}
		if p.Clock >= 12*3600 {
			p.Clock -= 12 * 3600
		}
		if word[0] == 'p' {
			p.Clock += 12 * 3600
		}
		return true
	case "day", "days":
		p.elapsedDays, p.count = p.numbers[0], p.count-1
		return p.count == 0
	case "年", "月", "日", "년", "월", "일":
		p.separator = '-'
		return p.count > 0
	case "t", "z", "m", "at", "of", "de", "st", "nd", "rd", "th", "uhr":
		return p.count > 0 || p.HasClock
	}
	if hours, ok := zones[word]; ok {
		if !p.zoned {
			p.Zone, p.HasZone = 3600*hours, true
		}
		return p.HasClock
	}
	if month := nameIn(monthNames, word); month > 0 && p.month == 0 {
		p.month = month
		return true
	}
	return nameIn(dayNames, word) > 0
}

func (p *stampParser) finish() bool {
	n, w := p.numbers, p.widths
	p.HasDate, p.Date.Known = true, true
	switch {
	case p.count == 0 && p.month == 0:
		p.HasDate = false
		if p.Clock += 86400 * float64(p.elapsedDays); p.negative {
			p.Clock = -p.Clock
		}
		return p.HasClock
	case p.month > 0 && p.count == 2 && w[0] == 4:
		n = [3]int{n[0], p.month, n[1]}
	case p.month > 0 && p.count == 2:
		n, p.ShortYear = [3]int{FullYear(n[1]), p.month, n[0]}, w[1] <= 2
	case p.month > 0 && p.count == 1 && w[0] == 4:
		n = [3]int{n[0], p.month, 1}
	case p.month > 0 && p.count == 1 && w[0] == 2 && !p.HasClock:
		n, p.ShortYear, p.YearOrDay = [3]int{FullYear(n[0]), p.month, 1}, true, n[0] >= 1 && n[0] <= 31
	case p.month > 0 || p.count == 1 || p.separator == ',' || p.separator == ' ' || p.separator == '\'':
		return false
	case p.count == 2 && p.separator != '.' && w[0] == 4 && w[1] <= 2:
		n[2] = 1
	case p.count == 2 && p.separator != '.' && w[1] == 4 && w[0] <= 2:
		n = [3]int{n[1], n[0], 1}
	case p.count == 2 || w[1] > 2 || w[0] == 3 || w[2] == 3:
		return false
	case w[0] < 4:
		p.Date.Known, p.Date.Dotted, p.ShortYear = false, p.separator == '.', w[2] <= 2
	}
	p.Date.Numbers = n
	return !p.negative
}

// Months in English, German, French, Spanish, Italian and Dutch.
var monthNames = []string{
	"january januar janvier enero gennaio januari", "february februar février febrero febbraio februari",
	"march märz mrz mars marzo maart mrt", "april avril abril aprile", "may mai mayo maggio mei",
	"june juni juin junio giugno", "july juli juillet julio luglio", "august août agosto augustus",
	"september septembre septiembre settembre", "october oktober octobre octubre ottobre",
	"november novembre noviembre", "december dezember décembre diciembre dicembre",
}

// Month returns the number of the month that name abbreviates, or 0.
func Month(name string) int { return nameIn(monthNames, strings.ToLower(name)) }

var dayNames = []string{"monday tuesday wednesday thursday friday saturday sunday"}

// nameIn returns, from 1, the first entry with a name that word abbreviates.
func nameIn(entries []string, word string) int {
	for e, names := range entries {
		for name := range strings.SplitSeq(names, " ") {
			if len(word) >= 3 && strings.HasPrefix(name, word) {
				return e + 1
			}
		}
	}
	return 0
}

// zones need only be right against each other within one file: a change to or
// from summer time must not move the clock.
var zones = map[string]int{
	"utc": 0, "gmt": 0, "ut": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2,
	"eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
	"ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
	"akst": -9, "akdt": -8, "hst": -10,
}
