// Package cell reads one field of a table: a number in its many spellings, a
// word for a missing value, a date or a time of day.
package cell

import (
	"math"
	"math/bits"
	"strconv"
)

// powers10 and powers5 hold the powers that float64 and uint64 hold exactly.
var powers10, powers5 = func() (tens [23]float64, fives [28]uint64) {
	tens[0], fives[0] = 1, 1
	for k := 1; k < len(fives); k++ {
		if fives[k] = 5 * fives[k-1]; k < len(tens) {
			tens[k] = 10 * tens[k-1]
		}
	}
	return tens, fives
}()

// Plain reads a number that is only a sign, digits, the given decimal mark and
// an exponent after e or Fortran's d. The result is correctly rounded.
func Plain(text []byte, mark byte) (float64, bool) {
	if len(text) == 0 {
		return 0, false
	}
	i, negative := 0, text[0] == '-'
	if negative || text[0] == '+' {
		i++
	}
	const full = 1e18 // one more digit still fits in a uint64
	var mantissa uint64
	first, long, exponent := i, false, 0
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		long = long || mantissa >= full
		mantissa = 10*mantissa + uint64(text[i]-'0')
	}
	digits := i - first
	if i < len(text) && text[i] == mark {
		i++
		for first = i; i < len(text) && text[i]-'0' <= 9; i++ {
			long = long || mantissa >= full
			mantissa = 10*mantissa + uint64(text[i]-'0')
		}
		exponent = first - i
		digits -= exponent
	}
	if digits == 0 {
		return 0, false
	}
	if i < len(text) {
		power, ok := readExponent(text[i:])
		if !ok {
			return 0, false
		}
		exponent += power
	}

	var value float64
	switch small := mantissa < 1<<53; {
	case long || exponent < -27 || exponent > 22 || exponent > 0 && !small:
		return viaStrconv(text, mark), true
	case exponent >= 0:
		value = float64(mantissa) * powers10[exponent]
	case small && exponent >= -22:
		value = float64(mantissa) / powers10[-exponent]
	case mantissa != 0:
		value = divide(mantissa, -exponent)
	}
	if negative {
		value = -value
	}
	return value, true
}

func readExponent(text []byte) (int, bool) {
	if letter := text[0] | 0x20; letter != 'e' && letter != 'd' || len(text) < 2 {
		return 0, false
	}
	sign, digits := 1, text[1:]
	switch digits[0] {
	case '-':
		sign, digits = -1, digits[1:]
	case '+':
		digits = digits[1:]
	}
	power := 0
	for _, c := range digits {
		if c-'0' > 9 {
			return 0, false
		}
		power = min(10*power+int(c-'0'), 1<<24)
	}
	return sign * power, len(digits) > 0
}

// divide returns m/10^k for m > 0 and k ≤ 27. The quotient by 5^k is taken to
// 64 bits, with its last bit set if anything remains, and so rounds only once.
func divide(m uint64, k int) float64 {
	up, down := bits.LeadingZeros64(m), bits.LeadingZeros64(powers5[k])
	m <<= up
	quotient, remainder := bits.Div64(m>>1, m<<63, powers5[k]<<down)
	if remainder != 0 {
		quotient |= 1
	}
	return float64(quotient) * math.Float64frombits(uint64(1023+down-up-63-k)<<52)
}

// viaStrconv converts text that Plain has already found well formed.
func viaStrconv(text []byte, mark byte) float64 {
	var room [32]byte
	usual := append(room[:0], text...)
	for i, c := range usual {
		if c == mark {
			usual[i] = '.'
		} else if c|0x20 == 'd' {
			usual[i] = 'e'
		}
	}
	value, _ := strconv.ParseFloat(string(usual), 64) // out of range gives ±Inf
	return value
}
