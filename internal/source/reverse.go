package source

import (
	"errors"
	"io"
	"os"

	"github.com/koopstream/koopstream/internal/source/binary"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// reversed reads a file that has its newest row first. The samples go to a
// temporary file, and are read back from its end.
type reversed struct {
	decode.Decoder
	spool  *os.File
	width  int   // numbers a sample, its time included
	left   int64 // samples in the spool
	filled bool
}

func (v *reversed) fill() error {
	channels := v.Understanding().Width()
	for {
		b, err := v.Decoder.Read(max(1, min(decode.WindowRows, maxBatchValues/channels)))
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		var numbers []float64
		for i := range len(b.Values) / channels {
			if numbers = append(numbers, b.Values[i*channels:][:channels]...); b.Times != nil {
				numbers = append(numbers, b.Times[i])
			}
		}
		if _, err := v.spool.Write(binary.BytesOf(numbers)); err != nil {
			return err
		}
		v.left += int64(len(b.Values) / channels)
	}
}

func (v *reversed) Read(limit int) (Batch, error) {
	var b Batch
	if !v.filled {
		if err := v.fill(); err != nil {
			return b, err
		}
		v.filled = true
	}
	n := min(int64(limit), v.left)
	if v.left -= n; n == 0 {
		return b, io.EOF
	}
	numbers, size := make([]float64, int(n)*v.width), int64(8*v.width)
	if _, err := v.spool.ReadAt(binary.BytesOf(numbers), v.left*size); err != nil {
		return b, err
	}
	channels := v.Understanding().Width()
	for at := len(numbers) - v.width; at >= 0; at -= v.width {
		b.Values = append(b.Values, numbers[at:at+channels]...)
		b.Times = append(b.Times, numbers[at+channels:at+v.width]...)
	}
	return b, nil
}

// reverse makes the file's decoder give the oldest sample first.
func (f *file) reverse() error {
	u := f.Understanding()
	if u.HasRuns {
		return decode.Refuse("it has several runs, and their times run backwards").Advise("sort the rows with the oldest first")
	}
	spool, err := f.temporary()
	v := &reversed{Decoder: f.Decoder, spool: spool, width: u.Width()}
	if f.Decoder = v; u.HasTimes {
		v.width++
	}
	return err
}
