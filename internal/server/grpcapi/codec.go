package grpcapi

import (
	"strings"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/koopstream/koopstream/wire"
)

// guardedCodec refuses a request with too long a list before decoding it: an
// empty run takes two bytes to send and a hundred to hold.
type guardedCodec struct{ wire.Codec }

// An encoded response passes through the codec as it is.
type encoded mem.BufferSlice

// Marshal encodes a message.
func (c guardedCodec) Marshal(v any) (mem.BufferSlice, error) {
	if data, ok := v.(encoded); ok {
		return mem.BufferSlice(data), nil
	}
	return c.Codec.Marshal(v)
}

// Unmarshal decodes a message.
func (c guardedCodec) Unmarshal(data mem.BufferSlice, v any) error {
	message, ok := v.(proto.Message)
	if !ok || data.Len() <= maxItems || !needsCounting(message.ProtoReflect().Descriptor()) {
		return c.Codec.Unmarshal(data, v)
	}
	whole := data.Materialize()
	if err := (tally{}).count(whole, message.ProtoReflect().Descriptor()); err != nil {
		return err
	}
	return proto.Unmarshal(whole, message)
}

var counted sync.Map // of message descriptors, to what needsCounting returns

// needsCounting reports whether a message is a request that can hold a list.
func needsCounting(message protoreflect.MessageDescriptor) bool {
	needs, ok := counted.Load(message)
	if !ok {
		needs = strings.HasSuffix(string(message.Name()), "Request") && holdsLists(message)
		counted.Store(message, needs)
	}
	return needs == true
}

func holdsLists(message protoreflect.MessageDescriptor) bool {
	for i := range message.Fields().Len() {
		field := message.Fields().Get(i)
		if isList(field) || field.Message() != nil && holdsLists(field.Message()) {
			return true
		}
	}
	return false
}

// isList leaves out samples, which take as much memory as they do bytes.
func isList(field protoreflect.FieldDescriptor) bool {
	return field.Cardinality() == protoreflect.Repeated && field.Kind() != protoreflect.DoubleKind
}

// A tally is the number of items of each list in a request.
type tally map[protoreflect.FieldDescriptor]int

// count adds an encoded message. What is malformed is left for the decoder.
func (t tally) count(data []byte, message protoreflect.MessageDescriptor) error {
	for len(data) > 0 {
		number, kind, size := protowire.ConsumeField(data)
		if size < 0 {
			return nil
		}
		var content []byte
		if kind == protowire.BytesType {
			_, _, tag := protowire.ConsumeTag(data)
			content, _ = protowire.ConsumeBytes(data[tag:])
		}
		data = data[size:]
		field := message.Fields().ByNumber(number)
		if field == nil {
			continue
		}
		if isList(field) {
			t[field] += items(field, content)
		}
		if t[field] > maxItems {
			return status.Errorf(codes.ResourceExhausted, "a request may bring at most %d %s; send fewer", maxItems, field.Name())
		}
		if field.Message() != nil {
			if err := t.count(content, field.Message()); err != nil {
				return err
			}
		}
	}
	return nil
}

// items returns how many items one occurrence of a list's field holds.
func items(field protoreflect.FieldDescriptor, content []byte) int {
	if !field.IsPacked() {
		return 1
	}
	varints := 0
	for _, b := range content {
		if b < 0x80 {
			varints++
		}
	}
	return max(varints, 1)
}
