package binary

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// spelt gives the numbers that a text spells as float64, for formats that have an array in
// either form. Blanks and parentheses part them, and so does a sign after a digit.
type spelt struct {
	text  *bufio.Reader
	left  int64 // numbers to go
	word  []byte
	ready bytes.Buffer
	// skip, unless 0, says that of so many numbers the first is an index, to be left out.
	skip, count int64
}

func (s *spelt) Read(p []byte) (int, error) {
	// Waiting for more text would hold back what a live source has given.
	for s.left > 0 && s.ready.Len() < len(p) && (s.ready.Len() == 0 || s.text.Buffered() > 0) {
		c, err := s.text.ReadByte()
		if errors.Is(err, io.EOF) && len(s.word) > 0 {
			c = ' '
		} else if err != nil {
			return 0, err
		}
		runsOn := c == '-' && len(s.word) > 0 && s.word[len(s.word)-1]-'0' <= 9
		switch {
		case c == 0: // half of a character in UTF-16
		case c > ' ' && c != '(' && c != ')' && len(s.word) < 64 && !runsOn:
			s.word = append(s.word, c)
		case len(s.word) > 0:
			if err := s.take(); err != nil {
				return 0, err
			}
			if runsOn {
				s.word = append(s.word, c)
			}
		}
	}
	return s.ready.Read(p)
}

func (s *spelt) take() error {
	value, ok := cell.Plain(s.word, '.')
	if !ok && !cell.IsMissing(string(s.word)) {
		return decode.Refuse("%s among the values is not a number", decode.Quote(s.word))
	} else if !ok {
		value = math.NaN()
	}
	if s.skip == 0 || s.count%s.skip != 0 {
		s.ready.Write(binary.LittleEndian.AppendUint64(s.ready.AvailableBuffer(), math.Float64bits(value)))
		s.left--
	}
	s.word, s.count = s.word[:0], s.count+1
	return nil
}
