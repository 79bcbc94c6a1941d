package wire

import (
	"encoding/binary"
	"slices"

	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// The one-byte tags of StreamRequest.batch and of Batch's fields.
const (
	batchTag  = 2<<3 | byte(protowire.BytesType)
	offsetTag = 1<<3 | byte(protowire.VarintType)
	valuesTag = 2<<3 | byte(protowire.BytesType)
	timesTag  = 3<<3 | byte(protowire.BytesType)
	newRunTag = 4<<3 | byte(protowire.VarintType)
)

var standard = encoding.GetCodecV2(grpcproto.Name)

// Codec is gRPC's protobuf codec, with a fast path for batches. Sending copies
// the samples, so their slices are free again when Send returns. Receiving into
// a StreamRequest that holds a batch reuses that batch and its slices.
type Codec struct{}

// Name returns "proto".
func (Codec) Name() string { return grpcproto.Name }

// Marshal encodes a protobuf message.
func (Codec) Marshal(v any) (mem.BufferSlice, error) {
	request, _ := v.(*pb.StreamRequest)
	batch := request.GetBatch()
	if batch == nil || len(request.ProtoReflect().GetUnknown())+len(batch.ProtoReflect().GetUnknown()) > 0 {
		return standard.Marshal(v)
	}
	size := packedSize(batch.Values) + packedSize(batch.Times)
	if batch.Offset != 0 {
		size += 1 + protowire.SizeVarint(batch.Offset)
	}
	if batch.NewRun {
		size += 2
	}
	buffer := buffers.Get(1 + protowire.SizeBytes(size))
	data := protowire.AppendVarint(append((*buffer)[:0], batchTag), uint64(size))
	if batch.Offset != 0 {
		data = protowire.AppendVarint(append(data, offsetTag), batch.Offset)
	}
	data = appendPacked(appendPacked(data, valuesTag, batch.Values), timesTag, batch.Times)
	if batch.NewRun {
		data = append(data, newRunTag, 1)
	}
	*buffer = data
	return mem.BufferSlice{mem.NewBuffer(buffer, &buffers)}, nil
}

func packedSize(values []float64) int {
	if len(values) == 0 {
		return 0
	}
	return 1 + protowire.SizeBytes(8*len(values))
}

func appendPacked(data []byte, tag byte, values []float64) []byte {
	if len(values) == 0 {
		return data
	}
	return AppendFloats(protowire.AppendVarint(append(data, tag), uint64(8*len(values))), values)
}

// Unmarshal decodes a protobuf message.
func (Codec) Unmarshal(data mem.BufferSlice, v any) error {
	if request, ok := v.(*pb.StreamRequest); ok && readBatch(data, request) {
		return nil
	}
	return standard.Unmarshal(data, v)
}

// readBatch decodes a request that is one batch with packed fields, straight
// from the transport's frames. It reports false for any other bytes.
func readBatch(data mem.BufferSlice, request *pb.StreamRequest) bool {
	r := data.Reader()
	defer r.Close()
	if tag, err := r.ReadByte(); err != nil || tag != batchTag {
		return false
	}
	if size, err := binary.ReadUvarint(r); err != nil || size != uint64(r.Remaining()) {
		return false
	}
	batch := request.GetBatch()
	if batch == nil {
		batch = new(pb.Batch)
		request.Message = &pb.StreamRequest_Batch{Batch: batch}
	}
	request.ProtoReflect().SetUnknown(nil)
	*batch = pb.Batch{Values: batch.Values[:0], Times: batch.Times[:0]}
	for r.Remaining() > 0 {
		tag, _ := r.ReadByte()
		number, err := binary.ReadUvarint(r)
		ok := err == nil
		switch {
		case !ok:
		case tag == offsetTag:
			batch.Offset = number
		case tag == newRunTag:
			batch.NewRun = number != 0
		case tag == valuesTag:
			ok = readPacked(r, number, &batch.Values)
		case tag == timesTag:
			ok = readPacked(r, number, &batch.Times)
		default:
			ok = false
		}
		if !ok {
			return false
		}
	}
	return true
}

// readPacked appends the doubles in the next size bytes to values.
func readPacked(r *mem.Reader, size uint64, values *[]float64) bool {
	if size%8 != 0 || size > uint64(r.Remaining()) {
		return false
	}
	start, count := len(*values), int(size/8)
	*values = slices.Grow(*values, count)[:start+count]
	data := memory((*values)[start:])
	read, _ := r.Read(data)
	swap(data)
	return read == len(data)
}
