package render

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// Count writes a whole number with commas between thousands.
func Count(n uint64) string {
	text := strconv.FormatUint(n, 10)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

// Counted writes a count and its noun, which takes an s unless there is one.
func Counted(n uint64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

func decade(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)))) }

// Digits writes x to that many significant digits, with an exponent only where
// it is very large or small.
func Digits(x float64, digits int) string {
	if x == 0 || math.IsInf(x, 0) || math.IsNaN(x) {
		return strconv.FormatFloat(math.Abs(x), 'g', -1, 64)
	}
	text := strconv.FormatFloat(x, 'e', digits-1, 64)
	if power, _ := strconv.Atoi(text[strings.IndexByte(text, 'e')+1:]); -4 <= power && power < 7 {
		return strconv.FormatFloat(x, 'f', max(digits-1-power, 0), 64)
	}
	return text
}

// Matched writes x down to the first digit of its standard error, but with from
// least to most digits. An error of 0 is unknown, and gets the middle of these.
func Matched(x, err float64, least, most int) string {
	if x == 0 || !(err > 0) || math.IsInf(x, 0) || math.IsInf(err, 0) {
		return Digits(x, (least+most+1)/2)
	}
	return Digits(x, min(max(decade(x)-decade(err)+1, least), most))
}

// Short writes x to at most six digits, with no trailing zeros.
func Short(x float64) string { return strconv.FormatFloat(x, 'g', 6, 64) }

// Timed writes a span of time with its unit, where that is known.
func Timed(x float64, unit string) string { return strings.TrimSpace(Short(x) + " " + Plain(unit)) }

// Moment writes a time to twelve digits or, if dated, as a date in UTC.
func Moment(t float64, dated bool) string {
	if dated && math.Abs(t) < 1e11 {
		return time.UnixMilli(int64(math.Round(1000 * t))).UTC().Format("2006-01-02 15:04:05.999 UTC")
	}
	return strconv.FormatFloat(t, 'g', 12, 64)
}

// percent writes a fraction down to the first digit of its error.
func percent(x, err float64) string {
	decimals := 3
	if err > 0 && !math.IsInf(err, 0) {
		decimals = min(max(-decade(100*err), 1), 4)
	}
	text := strconv.FormatFloat(100*x, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		text = strings.TrimPrefix(text, "-")
	}
	return text + "%"
}
