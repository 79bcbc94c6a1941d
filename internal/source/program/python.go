package program

import (
	"bytes"
	"slices"
)

// UnwrapBytes returns what was received, of a line in which Python printed it as bytes:
// b'1.5,2\r\n'. What stands before that, such as a stamp, is kept.
func UnwrapBytes(line []byte) ([]byte, bool) {
	before, inner, opens := bytes.Cut(line, []byte("b'"))
	inner, closes := bytes.CutSuffix(bytes.TrimRight(inner, " "), []byte("'"))
	if !opens || !closes {
		return line, false
	}
	for _, end := range []string{`\x00`, `\n`, `\r`, `\x00`} {
		inner = bytes.TrimSuffix(inner, []byte(end))
	}
	return slices.Concat(before, bytes.ReplaceAll(inner, []byte(`\t`), []byte("\t"))), true
}
