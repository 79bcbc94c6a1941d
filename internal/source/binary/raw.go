package binary

import (
	"math"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
)

// OpenRaw reads bare little-endian numbers.
func OpenRaw(stream *feed.Buffer, req *decode.Request) (decode.Decoder, error) {
	e, ok := map[string]element{
		"float32": {kind: 'f', size: 4}, "float64": {kind: 'f', size: 8}, "int16": {kind: 'i', size: 2}, "int32": {kind: 'i', size: 4},
	}[req.RawType]
	if !ok {
		return nil, decode.Refuse("raw numbers do not say what type they are").Advise("give --raw-type float32, float64, int16 or int32")
	}
	a := &array{Plan: plan.New(req), stream: stream, length: -1}
	a.interleave(e, max(1, req.RawChannels))
	a.Understood.Format, a.Understood.Detail = "raw", e.String()+", little-endian"
	if err := a.understand(nil, nil); err != nil {
		return nil, err
	}
	// Bytes of another type read as floats of every size that there is.
	wild, all := 0, 0
	for _, col := range a.Channels {
		for _, value := range col.Values {
			if all++; math.Abs(value) > 1e25 {
				wild++
			}
		}
	}
	if wild*50 > all && all >= 100 {
		return nil, decode.Refuse("read as %s, %d of the first %d values are beyond 1e25", e, wild, all).Advise("check --raw-type")
	}
	return a, nil
}
