package grpcapi

import (
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/wire"
)

// withRuns is a request that brings samples of its own.
type withRuns interface {
	proto.Message
	GetRuns() []*pb.Run
}

// guardedCodec stops decoding a request at the first run past maxRuns, for its
// handler to refuse. An empty run takes two bytes to send and a hundred to hold.
type guardedCodec struct{ wire.Codec }

// Unmarshal decodes a request.
func (c guardedCodec) Unmarshal(data mem.BufferSlice, v any) error {
	request, ok := v.(withRuns)
	if !ok {
		return c.Codec.Unmarshal(data, v)
	}
	runsField := request.ProtoReflect().Descriptor().Fields().ByName("runs").Number()
	whole := data.Materialize()
	for end, runs := 0, 0; end < len(whole); {
		field, kind, size := protowire.ConsumeField(whole[end:])
		if size < 0 {
			break
		}
		if end += size; field == runsField && kind == protowire.BytesType {
			if runs++; runs > maxRuns {
				whole = whole[:end]
			}
		}
	}
	return proto.Unmarshal(whole, request)
}
