package cell

import "strings"

// IsMissing reports whether a field is empty or one of the words that programs
// and people write for no value. Infinities count: they cannot be used either.
func IsMissing(text string) bool {
	word := strings.ToLower(strings.Trim(text, " -+?*._–—−\u00a0"))
	switch word {
	case "", "nan", "na", "n/a", "n.a", "<na>", "nat", "null", "\\n", "nil", "none", "missing", "undefined",
		"nd", "n.d", "no data", "nodata", "inf", "infinity", "∞", "nan(ind)", "nan(snan)", "nanq", "qnan",
		"err", "error", "ovf", "overflow", "ovld", "#n/a", "#na", "#nv", "#n/d", "#n/b":
		return true
	}
	switch {
	case text == "MM": // NOAA's buoys
		return true
	case strings.HasPrefix(word, "1.#"), strings.HasPrefix(word, "err:5"): // old Windows, LibreOffice
		return true
	case word[0] == '#': // a spreadsheet's error in any language, or a column too narrow
		last := text[len(text)-1]
		return !strings.Contains(word, " ") && (last == '!' || last == '?') && text == strings.ToUpper(text) ||
			len(word) > 3 && strings.Trim(word, "#") == ""
	}
	return false
}

// Scale converts a unit of time to seconds. Dividing by 1000, and not
// multiplying by 0.001, keeps the result correctly rounded.
type Scale struct{ Times, Over float64 }

// Of returns value in seconds.
func (s Scale) Of(value float64) float64 { return value * s.Times / s.Over }

// TimeUnit recognises a unit of time. A year is 365.25 days.
func TimeUnit(unit string) (Scale, bool) {
	switch strings.ToLower(strings.Trim(unit, " .")) {
	case "s", "sec", "secs", "second", "seconds", "sek", "sekunden", "seg", "с", "сек", "秒":
		return Scale{1, 1}, true
	case "ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds", "мс", "毫秒":
		return Scale{1, 1e3}, true
	case "us", "µs", "μs", "usec", "µsec", "micros", "microsecond", "microseconds", "мкс":
		return Scale{1, 1e6}, true
	case "ns", "nsec", "nanos", "nanosecond", "nanoseconds":
		return Scale{1, 1e9}, true
	case "ps", "picosecond", "picoseconds":
		return Scale{1, 1e12}, true
	case "fs", "femtosecond", "femtoseconds":
		return Scale{1, 1e15}, true
	case "min", "mins", "minute", "minutes":
		return Scale{60, 1}, true
	case "h", "hr", "hrs", "hour", "hours":
		return Scale{3600, 1}, true
	case "d", "day", "days":
		return Scale{86400, 1}, true
	case "week", "weeks":
		return Scale{7 * 86400, 1}, true
	case "yr", "yrs", "year", "years":
		return Scale{365.25 * 86400, 1}, true
	}
	return Scale{}, false
}

// IsUnit reports whether text looks like a physical unit.
func IsUnit(text string) bool {
	if _, ok := TimeUnit(text); ok {
		return true
	}
	first, _, _ := strings.Cut(strings.TrimRight(text, "^23²³"), "/")
	switch strings.ToLower(first) {
	case "%", "°", "°c", "°f", "deg", "degc", "degf", "degt", "degrees", "rad", "rpm", "db", "ppm", "psi", "bar", "mbar",
		"hpa", "volt", "volts", "amp", "amps", "ampere", "meters", "metres", "feet", "ft", "in", "cm", "nmi", "knots",
		"lb", "lbf", "ohm", "counts", "celsius", "strain", "µε":
		return true
	}
	for _, prefix := range []string{"", "m", "k", "M", "µ", "μ", "u", "n"} {
		if base, ok := strings.CutPrefix(first, prefix); ok {
			switch base {
			case "V", "A", "N", "Nm", "Pa", "W", "J", "K", "C", "F", "T", "Hz", "m", "g", "L", "Ω":
				return true
			}
		}
	}
	return false
}
