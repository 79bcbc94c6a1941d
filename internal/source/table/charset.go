package table

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
)

const byteOrderMark = "\xef\xbb\xbf"

// findCharset returns the encoding to decode from, or nil for any in which
// digits are ASCII and which was not asked for by name.
func findCharset(b *feed.Buffer, asked string) (encoding.Encoding, string, error) {
	little, big := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	switch {
	case decode.Begins(b, "\xff\xfe\x00\x00") || decode.Begins(b, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32", nil
	case decode.Begins(b, "\xff\xfe") || decode.Begins(b, "\xfe\xff"):
		return little, "UTF-16", nil
	case asked != "":
		charset, err := htmlindex.Get(asked)
		if err != nil {
			return nil, "", decode.Refuse("--encoding %q is not known", asked).Advise("give a name such as utf-8, utf-16le, windows-1251 or shift_jis")
		}
		return charset, asked, nil
	}
	_ = b.Need(2, feed.Forever) // whatever ended the input is met again by the next read
	head := b.Bytes()[:min(len(b.Bytes()), 256)]
	var wide [2]int // characters that would be printable ASCII, by byte order
	for i := 0; i+1 < len(head); i += 2 {
		for order := range wide {
			if c := head[i+order]; head[i+1-order] == 0 && c < 0x7f && (c >= ' ' || c == '\t' || c == '\n' || c == '\r') {
				wide[order]++
			}
		}
	}
	switch most := max(1, len(head)*3/8); {
	case wide[0] >= most:
		return little, "UTF-16", nil
	case wide[1] >= most:
		return big, "UTF-16", nil
	}
	return nil, "", nil
}

// guessCodePage returns the code page in which the first lines speak of time and
// its units, or nil if none does that better than Windows-1252.
func guessCodePage(window []column.Row) (page encoding.Encoding, name string) {
	var text []byte
	for _, r := range window[:min(len(window), 100)] {
		if !utf8.Valid(r.Text) && len(text) < 4096 {
			text = append(append(text, r.Text[:min(len(r.Text), 4096)]...), '\n')
		}
	}
	sense := func(page encoding.Encoding) (known int) {
		for _, word := range column.Words(string(decode.Recode(text, page))) {
			if _, timed := cell.TimeUnit(word); (timed || column.Among(word, column.TimeWords)) && len(word) > utf8.RuneCountInString(word) {
				known++
			}
		}
		return known
	}
	best := sense(charmap.Windows1252)
	for _, other := range []struct {
		page encoding.Encoding
		name string
	}{
		{charmap.Windows1251, "windows-1251"}, {charmap.CodePage850, "DOS code page 850"},
		{japanese.ShiftJIS, "shift_jis"}, {simplifiedchinese.GBK, "gbk"}, {korean.EUCKR, "euc-kr"},
	} {
		if known := sense(other.page); known > best {
			best, page, name = known, other.page, other.name
		}
	}
	return page, name
}

// isBinary reports whether the bytes begin with what is not text, and do not go on as
// text after a device's noise. The NUL that ends a C string is text.
func isBinary(b *feed.Buffer) bool {
	const maxNoise = 16 << 10
	head := bytes.TrimRight(b.Bytes()[:min(len(b.Bytes()), 1024)], "\x00")
	controls := 0
	for i, c := range head {
		ends := c == 0 && (head[i+1] == '\n' || head[i+1] == '\r' || i > 0 && head[i-1] == '\n')
		if isControl(c) && !ends {
			controls++
		}
	}
	if controls <= 2 || controls*32 <= len(head) {
		return false
	}
	for !endsInText(b.Bytes()) {
		if len(b.Bytes()) > maxNoise || b.Fill(feed.Forever) != nil {
			return true
		}
	}
	return false
}
