package source

import (
	"math"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// openRaw reads bare little-endian numbers.
func openRaw(stream *feed.Buffer, req *request) (decoder, error) {
	e, ok := map[string]element{
		"float32": {kind: 'f', size: 4}, "float64": {kind: 'f', size: 8}, "int16": {kind: 'i', size: 2}, "int32": {kind: 'i', size: 4},
	}[req.RawType]
	if !ok {
		return nil, refuse("raw numbers do not say what type they are").fix("give --raw-type float32, float64, int16 or int32")
	}
	a := &array{plan: plan{req: req}, stream: stream, length: -1}
	a.interleave(e, max(1, req.RawChannels))
	a.understood.Format, a.understood.Detail = "raw", e.String()+", little-endian"
	if err := a.understand(nil, nil); err != nil {
		return nil, err
	}
	// Bytes of another type read as floats of every size that there is.
	wild, all := 0, 0
	for _, col := range a.channels {
		for _, value := range col.values {
			if all++; math.Abs(value) > 1e25 {
				wild++
			}
		}
	}
	if wild*50 > all && all >= 100 {
		return nil, refuse("read as %s, %d of the first %d values are beyond 1e25", e, wild, all).fix("check --raw-type")
	}
	return a, nil
}
