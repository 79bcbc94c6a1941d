package cell

import "bytes"

// Complex reads a number with an imaginary part, as harminv, Python, MATLAB and
// Julia write it: 1.5-2i, 1.5+-2i, (1.5-2j), 1.5 - 2im or 2j.
func Complex(text []byte) (re, im float64, ok bool) {
	if n := len(text); n > 2 && text[0] == '(' && text[n-1] == ')' {
		text = bytes.TrimSpace(text[1 : n-1])
	}
	n := len(text)
	if n > 2 && text[n-1] == 'm' && text[n-2] == 'i' {
		n--
	}
	if n < 2 || text[n-1]|0x20 != 'i' && text[n-1] != 'j' {
		return 0, 0, false
	}
	text, letter := text[:n-1], text[n-1]
	for at := 1; at < len(text); at++ {
		if c := text[at]; c != '+' && c != '-' || text[at-1]|0x20 == 'e' || text[at-1]|0x20 == 'd' {
			continue
		}
		re, okRe := Plain(bytes.TrimRight(text[:at], " "), '.')
		im, okIm := Plain(bytes.TrimLeft(text[at+1:], " "), '.')
		if text[at] == '-' {
			im = -im
		}
		return re, im, okRe && okIm
	}
	im, ok = Plain(text, '.')
	return 0, im, ok && (letter == 'j' || bytes.ContainsAny(text, ".eE")) // 12i is how InfluxDB writes an integer
}
