package cli

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The API reads zero as "the default", so a flag's value refuses a zero that
// the user gave where that would quietly mean something else.

// number is a flag's finite value, or nil until it is given.
type number struct {
	value       *float64
	zeroAllowed bool
	signed      bool
}

func (n *number) Set(text string) error {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if top, bottom, ok := strings.Cut(text, "/"); ok { // such as 1/12
		a, errA := strconv.ParseFloat(top, 64)
		b, errB := strconv.ParseFloat(bottom, 64)
		x, err = a/b, errors.Join(errA, errB)
	}
	switch {
	case err != nil || math.IsNaN(x) || math.IsInf(x, 0):
		return errors.New("give a finite number with no unit, such as 0.01, 1e-3 or 1/12")
	case n.signed:
	case x < 0 && n.zeroAllowed:
		return errors.New("it cannot be negative")
	case x <= 0 && !n.zeroAllowed:
		return errors.New("it must be above zero")
	}
	n.value = &x
	return nil
}

func (n *number) String() string { return "" }
func (n *number) Type() string   { return "X" }

// get returns the value, or 0 if none was given.
func (n *number) get() float64 {
	if n.value == nil {
		return 0
	}
	return *n.value
}

// count is a flag's whole number above zero, or 0 until it is given.
type count[T uint32 | int64] struct{ value T }

func (c *count[T]) Set(text string) error {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64) // so that 1e6 will do
	switch {
	case err != nil || x != math.Floor(x) || x < 1:
		return errors.New("give a whole number above zero")
	case x > 1<<53 || int64(T(int64(x))) != int64(x):
		return errors.New("it is too large")
	}
	c.value = T(int64(x))
	return nil
}

func (c *count[T]) String() string { return strconv.FormatInt(int64(c.value), 10) }
func (c *count[T]) Type() string   { return "N" }

// counts is a flag's list of whole numbers above zero.
type counts []uint32

func (c *counts) Set(text string) error {
	*c = nil
	for part := range strings.SplitSeq(text, ",") {
		var one count[uint32]
		if err := one.Set(part); err != nil {
			return err
		}
		*c = append(*c, one.value)
	}
	return nil
}

func (c *counts) String() string { return "" }
func (c *counts) Type() string   { return "N[,N...]" }

// choice is one of a flag's words. Its index is from 1, as in the API's enums,
// and 0 until one is given.
type choice struct {
	words []string
	index int32
}

func (c *choice) Set(text string) error {
	for i, word := range c.words {
		if strings.EqualFold(word, text) {
			c.index = int32(i + 1)
			return nil
		}
	}
	return fmt.Errorf("give one of %s", strings.Join(c.words, ", "))
}

func (c *choice) String() string { return "" }
func (c *choice) Type() string   { return "NAME" }

// names is a flag's list of columns. Commas part them, except within brackets
// or double quotes, which column names often have.
type names []string

func (n *names) Set(text string) error {
	depth, quoted, start := 0, false, 0
	for at, r := range text + "," {
		switch {
		case r == ',' && (depth == 0 && !quoted || at == len(text)):
			name := strings.TrimSpace(text[start:at])
			if len(name) > 1 && name[0] == '"' && name[len(name)-1] == '"' {
				name = name[1 : len(name)-1]
			}
			if name == "" {
				return errors.New("a name in the list is empty")
			}
			*n, start = append(*n, name), at+1
		case r == '"':
			quoted = !quoted
		case r == '(' || r == '[':
			depth++
		case (r == ')' || r == ']') && depth > 0:
			depth--
		}
	}
	return nil
}

func (n *names) String() string { return "" }
func (n *names) Type() string   { return "A,B" }
