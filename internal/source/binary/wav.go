package binary

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// OpenWAV reads integer or floating-point sound. Integers become fractions of full scale.
func OpenWAV(stream *feed.Buffer, req *decode.Request) (decode.Decoder, error) {
	riff, err := take(stream, 12)
	if err != nil {
		return nil, err
	}
	if string(riff[8:]) != "WAVE" {
		return nil, decode.Refuse("this is not a WAV file")
	}
	req.NoMarkers, req.Time = true, cmp.Or(req.Time, "none")
	a := &array{Plan: plan.New(req), stream: stream, length: -1, sound: true}
	var rate uint32
	var long int64 // the size of the data, where 32 bits cannot hold it
	for {
		head, err := take(stream, 8)
		if err != nil {
			return nil, err
		}
		name, size := string(head[:4]), int64(binary.LittleEndian.Uint32(head[4:]))
		switch {
		case name == "data" && rate == 0:
			return nil, decode.Refuse("the WAV file has data before any format")
		case name == "data":
			// A recorder that is still writing, or writes to a pipe, cannot know the size.
			if unknown := size == 0 || size == 0xffffffff || size>>16 == 0x7fff || size == 1<<31; !unknown && !req.Growing {
				a.length = size / int64(a.stride)
			} else if long > 0 && !req.Growing {
				a.length = long / int64(a.stride)
			}
			names := make([]string, len(a.elements))
			for c := range names {
				names[c] = fmt.Sprintf("channel %d", c+1)
			}
			a.Understood.Format, a.Understood.Detail = "wav", fmt.Sprintf("%s at %d Hz", a.elements[0], rate)
			return a, a.understand(names, []timestamp.Setting{{What: timestamp.StatesStep, Value: 1 / float64(rate), Seconds: true}})
		case (name == "fmt " && rate == 0 || name == "ds64") && size >= 16 && size <= 4096:
			chunk, err := take(stream, int(size+size&1))
			if err != nil {
				return nil, err
			}
			if name == "ds64" {
				long = int64(binary.LittleEndian.Uint64(chunk[8:]))
			} else if rate, err = a.describeSound(chunk); err != nil {
				return nil, err
			}
		default:
			if _, err := io.CopyN(io.Discard, stream, size+size&1); errors.Is(err, io.EOF) {
				return nil, decode.Refuse("the WAV file ends before its data")
			} else if err != nil {
				return nil, err
			}
		}
	}
}

// describeSound reads the format chunk, and returns the rate.
func (a *array) describeSound(chunk []byte) (uint32, error) {
	const pcm, float, extensible = 1, 3, 0xfffe
	word := func(at int) int { return int(binary.LittleEndian.Uint16(chunk[at:])) }
	coding, channels, rate, block := word(0), word(2), binary.LittleEndian.Uint32(chunk[4:]), word(12)
	if coding == extensible && len(chunk) >= 26 {
		coding = word(24)
	}
	if coding != pcm && coding != float {
		return 0, decode.Refuse("the WAV file is compressed, with coding %d", coding).Advise("convert it to PCM or floats")
	}
	e := element{kind: 'i', size: block / max(channels, 1)}
	if coding == float {
		e.kind = 'f'
	} else if e.size == 1 {
		e.kind = 'u'
	}
	if channels == 0 || channels > decode.MaxColumns || rate == 0 || e.size*channels != block || !e.isKnown() || word(14) > 8*e.size {
		return 0, decode.Refuse("the WAV header is damaged: %d channels of %d bits at %d Hz, in blocks of %d bytes", channels, word(14), rate, block)
	}
	a.interleave(e, channels)
	return rate, nil
}
