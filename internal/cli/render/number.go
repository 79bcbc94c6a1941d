package render

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/phrase"
)

// Count writes a whole number with commas between thousands.
func Count(n uint64) string { return phrase.Number(int64(n)) }

// Counted writes a count and its noun, which takes an s unless there is one.
func Counted(n uint64, noun string) string { return phrase.Count(int64(n), noun) }

func decade(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)))) }

// Digits writes x to that many significant digits, with an exponent only where
// it is very large or small.
func Digits(x float64, digits int) string {
	if x == 0 || math.IsInf(x, 0) || math.IsNaN(x) {
		return strconv.FormatFloat(cmp.Or(x, 0), 'g', -1, 64) // never -0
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
	digits := min(max(decade(x)-decade(err)+1, least), most)
	rounded, _ := strconv.ParseFloat(Digits(x, digits), 64)
	if decade(rounded) > decade(x) { // 0.9996 has become 1.00, and is owed a decimal
		return Digits(rounded, digits+1)
	}
	return Digits(x, digits)
}

// Short writes x to at most six digits, with no trailing zeros.
func Short(x float64) string { return strconv.FormatFloat(x, 'g', 6, 64) }

// Timed writes a span of time with its unit, where that is known.
func Timed(x float64, unit string) string { return strings.TrimSpace(Short(x) + " " + Plain(unit)) }

// Moment writes a time to twelve digits.
func Moment(t float64) string { return strconv.FormatFloat(t, 'g', 12, 64) }

// Span writes two times, as finely as the step needs: as dates in UTC if they
// are dated, and otherwise with their unit.
func Span(from, to, step float64, unit string, dated bool) string {
	if dated = dated && max(math.Abs(from), math.Abs(to)) < lastDate; dated {
		unit = "UTC"
	}
	return strings.TrimSpace(moment(from, step, dated) + " to " + moment(to, step, dated) + " " + Plain(unit))
}

// lastDate bounds the seconds that are written as dates.
const lastDate = 1e11

// moment writes one time of a Span.
func moment(t, step float64, dated bool) string {
	if dated && math.Abs(t) < lastDate {
		layout, grain := "2006-01-02 15:04:05.999", time.Millisecond
		if step >= 60 {
			layout, grain = "2006-01-02 15:04", time.Minute
		}
		return time.UnixMilli(int64(math.Round(1000 * t))).UTC().Round(grain).Format(layout)
	}
	if t == 0 || !(step > 0) {
		return Moment(t)
	}
	scale := math.Pow10(1 - decade(step))
	return Moment(cmp.Or(math.Round(t*scale)/scale, 0))
}

// errorOf writes a standard error to one digit, or nothing if it is unknown.
func errorOf(err float64) string {
	if !(err > 0) {
		return ""
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(err, 'e', 0, 64), 64)
	return Short(rounded)
}

// percentDecimals is how many decimals of a percentage its error warrants.
func percentDecimals(err float64) int {
	if err > 0 && !math.IsInf(err, 0) {
		return min(max(-decade(100*err), 1), 3)
	}
	return 3
}

// percent writes a fraction down to the first digit of its error.
func percent(x, err float64) string {
	text := strconv.FormatFloat(100*x, 'f', percentDecimals(err), 64)
	if strings.Trim(text, "-0.") == "" {
		text = strings.TrimPrefix(text, "-")
	}
	return text + "%"
}

// percentError writes that error to the same decimals, and never as zero.
func percentError(err float64) string {
	if !(err > 0) {
		return ""
	}
	return percent(max(err, 1e-5), err)
}
