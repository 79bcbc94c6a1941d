package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// A size is a flag that counts bytes, written as 512MiB, 1.5GB or 8G.
type size int64

var units = map[string]float64{
	"": 1, "b": 1,
	"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
	"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
}

// Set parses a size.
func (s *size) Set(text string) error {
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	bytes := number * units[strings.ToLower(text[len(digits):])]
	if err != nil || !(bytes >= 1<<20 && bytes <= 1<<56) {
		return errors.New("write a size of 1MiB or more, such as 512MiB or 8GiB")
	}
	*s = size(bytes)
	return nil
}

// String returns the size in whole MiB, or "0" for none.
func (s size) String() string {
	if s == 0 {
		return "0"
	}
	return fmt.Sprintf("%dMiB", s>>20)
}

// Type names the kind of value in the help.
func (size) Type() string { return "size" }
