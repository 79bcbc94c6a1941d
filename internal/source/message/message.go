// Package message reads samples from texts that each stand alone but belong to one
// feed, such as the bodies of HTTP requests and MQTT messages.
//
// The parsing is that of a file. But a message may be a single row, which is too little
// to judge a column by, so a [Layout] holds each message to the feed's channels and clock.
package message

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/koopstream/koopstream/internal/source/binary"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/table"
)

// The limits on one message.
const (
	MaxBytes = 16 << 20
	// MaxNumbers counts values and times.
	MaxNumbers = 2_000_000
)

// markerLines is how many lines it takes to tell a marker such as -999 from a value.
const markerLines = 256

// ErrTooLarge is wrapped by the error for a message that passes a limit.
var ErrTooLarge = errors.New("the message is too large")

// Samples are what a message holds.
type Samples struct {
	decode.Understanding
	Values []float64
	Times  []float64 // nil unless HasTimes
	// RunStarts numbers, from 0, the later samples that begin a run.
	RunStarts []int
}

// Len returns the number of samples.
func (s *Samples) Len() int { return len(s.Values) / max(len(s.Channels), 1) }

// TooLarge returns the error for a message of more than limit things.
func TooLarge(limit int, things string) error {
	return &decode.Error{Cause: fmt.Sprintf("it holds more than the limit of %d %s", limit, things), Fix: "send it in pieces", Err: ErrTooLarge}
}

// isRaw reports whether messages are bare binary numbers.
func isRaw(opts decode.Options) bool { return opts.RawType != "" || opts.Format == "raw" }

// IsEmpty reports whether a message has nothing to read.
func IsEmpty(data []byte, opts decode.Options) bool {
	return len(data) == 0 || !isRaw(opts) && len(bytes.Trim(data, " \t\r\n\x00")) == 0
}

// Join returns one message with the samples of several.
func Join(messages [][]byte, opts decode.Options) []byte {
	var joined []byte
	for _, data := range messages {
		if !isRaw(opts) {
			data = ended(data)
		}
		joined = append(joined, data...)
	}
	return joined
}

// ended returns text with one line end at its end, and without the NUL of a C string.
func ended(text []byte) []byte {
	rest := bytes.TrimRight(text, "\r\n\x00")
	if len(rest) < len(text) && text[len(rest)] != 0 {
		return text[:len(rest)+1]
	}
	return append(slices.Clip(rest), '\n')
}

// open starts to read a message as a file would be, though only as text or raw numbers.
func open(ctx context.Context, data []byte, opts decode.Options) (decode.Decoder, error) {
	// Growing keeps rows in their order, and Join keeps a counter's origin.
	req := &decode.Request{Options: opts, Growing: true, Message: true}
	req.Join, req.Reuse = true, false
	if err := req.Check([]string{"-"}); err != nil {
		return nil, err
	}
	req.NoMarkers = req.NoMarkers || isRaw(opts) || bytes.Count(data, []byte("\n")) < markerLines
	switch {
	case len(data) > MaxBytes:
		return nil, TooLarge(MaxBytes, "bytes")
	case isRaw(req.Options):
		return binary.OpenRaw(decode.File{Bytes: feed.Whole(ctx, data)}, req)
	case req.Format != "" && req.Format != "table" && req.Format != "jsonl":
		return nil, decode.Refuse("a message cannot be %s", req.Format).Advise("send CSV, JSON or raw numbers")
	}
	return table.OpenText(feed.Whole(ctx, ended(data)), req)
}

// drain reads all that a decoder has. The size of its message is a hint.
func drain(ctx context.Context, d decode.Decoder, size int) (*Samples, error) {
	s := &Samples{Understanding: *d.Understanding()}
	width := max(len(s.Channels), 1)
	for {
		b, err := d.Read(min(size/width/8, 1<<14/width) + 1)
		if errors.Is(err, io.EOF) {
			s.Notes = d.Notes()
			return s, nil
		} else if err != nil {
			return nil, err
		}
		if len(s.Values)+len(s.Times)+len(b.Values)+len(b.Times) > MaxNumbers {
			return nil, TooLarge(MaxNumbers, "values and times")
		}
		if !s.Blocks && s.Len()*len(s.Columns) > MaxBytes { // rows that leave columns out still cost their time
			return nil, TooLarge(MaxBytes, "fields")
		}
		if b.NewRun && len(s.Values) > 0 {
			s.RunStarts = append(s.RunStarts, s.Len())
		}
		s.Values = append(s.Values, b.Values...)
		s.Times = append(s.Times, b.Times...)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
}
