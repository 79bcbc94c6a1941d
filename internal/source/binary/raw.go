package binary

import (
	"math"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/plan"
)

// OpenRaw reads bare little-endian numbers.
func OpenRaw(f decode.File, req *decode.Request) (decode.Decoder, error) {
	e, ok := map[string]element{
		"float32": {kind: 'f', size: 4}, "float64": {kind: 'f', size: 8}, "int16": {kind: 'i', size: 2}, "int32": {kind: 'i', size: 4},
	}[req.RawType]
	if !ok {
		return nil, decode.Refuse("raw numbers do not say what type they are").Advise("give --raw-type float32, float64, int16 or int32")
	}
	channels := max(1, req.RawChannels)
	if req.Complex {
		channels = max(2, channels)
	}
	if req.Snapshot {
		return openRawSnapshot(f, e, channels, req)
	}
	a := &array{Plan: plan.New(req), stream: f.Bytes, length: -1}
	a.interleave(e, channels)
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

// openRawSnapshot reads a whole file as one snapshot, with some channels a point.
func openRawSnapshot(f decode.File, e element, channels int, req *decode.Request) (decode.Decoder, error) {
	whole, err := f.Seekable(0)
	if err != nil {
		return nil, err
	}
	point := int64(channels * e.size)
	if whole.Size()%point != 0 {
		return nil, decode.Refuse("its %d bytes are not whole points of %d", whole.Size(), point).Advise("check --raw-type and --raw-channels")
	}
	t := tensor{shape: []int64{whole.Size() / point, int64(channels)}, element: e, open: func() (values, error) {
		return values{stream: f.Bytes.Sibling(whole)}, nil
	}}
	return t.decoder(req, "raw", nil, nil)
}
