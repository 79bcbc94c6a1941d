package cell

import (
	"bytes"
	"regexp"
	"strconv"
	"time"
)

// Order is the order of the three numbers of a date.
type Order int

// The orders in use.
const (
	DMY Order = iota
	MDY
	YMD
)

// Date is a date as written, which may not say which number is the day.
type Date struct {
	Numbers [3]int
	Known   bool // Numbers are year, month and day, whatever the Order
	Dotted  bool // written 01.02.2024, which is day first by custom
}

// Civil returns the year, month and day under the given order.
func (d Date) Civil(order Order) (year, month, day int) {
	year, month, day = d.Numbers[0], d.Numbers[1], d.Numbers[2]
	switch {
	case d.Known:
		return year, month, day
	case order == DMY:
		year, day = day, year
	case order == MDY:
		year, month, day = day, year, month
	}
	return FullYear(year), month, day
}

// FullYear takes a year of two digits to lie between 1950 and 2049.
func FullYear(year int) int {
	switch {
	case year < 50:
		return year + 2000
	case year < 100:
		return year + 1900
	}
	return year
}

// Days returns the days since 1970-01-01, if the date exists under that order.
func (d Date) Days(order Order) (int, bool) {
	year, month, day := d.Civil(order)
	at := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return int(at.Unix() / 86400), month >= 1 && month <= 12 && at.Day() == day && day <= 31
}

var period = regexp.MustCompile(`^(?:(\d{4})[-: ]?(?:[Qq]([1-4])|M(0?[1-9]|1[0-2]))|[Qq]([1-4])[-/ ](\d{4}))$`)

// parsePeriod reads 1990Q2, Q2 1990 and 1990M04 as the day on which they begin.
func parsePeriod(text []byte) (Date, bool) {
	if len(text) > len("1990-M04") || !bytes.ContainsAny(text, "QqM") { // times of day are as short, and come on every row
		return Date{}, false
	}
	m := period.FindStringSubmatch(string(text))
	if m == nil {
		return Date{}, false
	}
	year, _ := strconv.Atoi(m[1] + m[5])
	month, _ := strconv.Atoi(m[3])
	if quarter, err := strconv.Atoi(m[2] + m[4]); err == nil {
		month = 3*quarter - 2
	}
	return Date{Numbers: [3]int{year, month, 1}, Known: true}, true
}
