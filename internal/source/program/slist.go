package program

import (
	"bytes"
	"regexp"

	"github.com/koopstream/koopstream/internal/source/decode"
)

var slistHeader = regexp.MustCompile(`^TIMESERIES ([^,]*), *\d+ samples, *([\d.eE+-]+) sps,[^\n]*SLIST`)

func isSLIST(head []byte) bool { return slistHeader.Match(head) }

// slist reads the sample lists of seismology, which have several samples of one channel
// a line, and a header for each stretch.
type slist struct{ channel string }

func (s *slist) Translate(line []byte, emit func(string)) error {
	header := slistHeader.FindSubmatch(line)
	switch {
	case header == nil:
		for field := range bytes.FieldsSeq(line) {
			emit(string(field))
		}
		return nil
	case s.channel != "" && s.channel != string(header[1]):
		return decode.Refuse("%s follows %s, and they are different channels", decode.Quote(header[1]), decode.Quote([]byte(s.channel))).
			Advise("cut the file here, and give the pieces with --beside")
	}
	s.channel = string(header[1])
	emit("# sample rate = " + string(header[2]) + " Hz")
	emit(s.channel)
	return nil
}

func (s *slist) Forget() { s.channel = "" }
