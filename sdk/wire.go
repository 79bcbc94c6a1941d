package sdk

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"sync"
	"unsafe"

	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// digest is the API's InputDigest.
type digest struct{ values, times, runs uint32 }

func digestOf(d *pb.InputDigest) digest {
	return digest{d.GetValues(), d.GetTimes(), d.GetRuns()}
}

// message is one encoded StreamRequest. It is encoded once, and the same bytes
// are hashed, sent, and kept for resending. gRPC counts its own references to
// them, so they return to the pool only when no connection is reading them.
type message struct {
	wire          mem.Buffer
	values, times []byte // within wire
	start, end    uint64 // offsets
	newRun        bool
	before        digest // of the samples before start
}

// Field numbers of StreamRequest and Batch.
const (
	fieldBatch  = 2
	fieldOffset = 1
	fieldValues = 2
	fieldTimes  = 3
	fieldNewRun = 4
)

// encode makes the message for the samples from start up to end.
func encode(pool mem.BufferPool, b Batch, start, end uint64, before digest) message {
	size := 1 + protowire.SizeVarint(start) + 1 + protowire.SizeBytes(8*len(b.Values))
	if len(b.Times) > 0 {
		size += 1 + protowire.SizeBytes(8*len(b.Times))
	}
	if b.NewRun {
		size += 2
	}
	m := message{start: start, end: end, newRun: b.NewRun, before: before}
	buffer := pool.Get(1 + protowire.SizeBytes(size))
	out := protowire.AppendVarint(protowire.AppendTag((*buffer)[:0], fieldBatch, protowire.BytesType), uint64(size))
	out = protowire.AppendVarint(protowire.AppendTag(out, fieldOffset, protowire.VarintType), start)
	out, m.values = appendDoubles(out, fieldValues, b.Values)
	if len(b.Times) > 0 {
		out, m.times = appendDoubles(out, fieldTimes, b.Times)
	}
	if b.NewRun {
		out = protowire.AppendVarint(protowire.AppendTag(out, fieldNewRun, protowire.VarintType), 1)
	}
	*buffer = out
	m.wire = mem.NewBuffer(buffer, pool)
	return m
}

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// appendDoubles appends a packed field, and also returns its payload.
func appendDoubles(out []byte, field protowire.Number, x []float64) (all, payload []byte) {
	out = protowire.AppendVarint(protowire.AppendTag(out, field, protowire.BytesType), uint64(8*len(x)))
	at := len(out)
	if littleEndian {
		out = append(out, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))...)
	} else {
		for _, v := range x {
			out = protowire.AppendFixed64(out, math.Float64bits(v))
		}
	}
	return out, out[at:]
}

// digestAt returns the digest of the samples before offset, which must lie from
// m.start to m.end.
func (m *message) digestAt(offset uint64) digest {
	d, n, all := m.before, int(offset-m.start), int(m.end-m.start)
	d.values = crc32.Update(d.values, crc32.IEEETable, m.values[:len(m.values)/all*n])
	d.times = crc32.Update(d.times, crc32.IEEETable, m.times[:len(m.times)/all*n])
	if m.newRun && m.start > 0 && n > 0 {
		d.runs = crc32.Update(d.runs, crc32.IEEETable, binary.LittleEndian.AppendUint64(nil, m.start))
	}
	return d
}

// cost is the memory that keeping m takes, bookkeeping included.
func (m *message) cost() int { return len(m.values) + len(m.times) + 192 }

// wireCodec is the protobuf codec, but passes on a message that is already
// encoded, and with it the caller's reference.
type wireCodec struct{ encoding.CodecV2 }

func newWireCodec() wireCodec { return wireCodec{encoding.GetCodecV2(proto.Name)} }

func (c wireCodec) Marshal(v any) (mem.BufferSlice, error) {
	if wire, ok := v.(mem.Buffer); ok {
		return mem.BufferSlice{wire}, nil
	}
	return c.CodecV2.Marshal(v)
}

// bufferPool recycles one writer's messages, which are mostly of one size.
// gRPC's own pool would clear each, and round 32 KiB and a header far up.
type bufferPool struct{ free sync.Pool }

func (p *bufferPool) Get(length int) *[]byte {
	const slack = 16 // the offset's varint lengthens as a stream goes on
	if buffer, ok := p.free.Get().(*[]byte); ok && cap(*buffer) >= length && cap(*buffer) <= length+length/4+slack {
		*buffer = (*buffer)[:length]
		return buffer
	}
	buffer := make([]byte, length, length+slack)
	return &buffer
}

func (p *bufferPool) Put(buffer *[]byte) { p.free.Put(buffer) }
