package sdk_test

import (
	"context"
	"slices"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/sdk"
)

// A tracer keeps each message that is sent, beside a copy of it.
type tracer struct {
	grpc.ClientStream
	sent, copies []proto.Message
}

func (r *tracer) SendMsg(m any) error {
	r.sent, r.copies = append(r.sent, m.(proto.Message)), append(r.copies, proto.Clone(m.(proto.Message)))
	return r.ClientStream.SendMsg(m)
}

func TestAMessageDoesNotChangeOnceSent(t *testing.T) {
	var traced tracer
	trace := grpc.WithStreamInterceptor(func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn,
		method string, start grpc.Streamer, options ...grpc.CallOption,
	) (_ grpc.ClientStream, err error) {
		traced.ClientStream, err = start(ctx, desc, conn, method, options...)
		return &traced, err
	})
	client := dial(t, startServer(t, server.Config{}).GRPCAddr(), sdk.Options{DialOptions: []grpc.DialOption{trace}})
	create(t, client, "s")
	w := open(t, client, "s", sdk.WriterOptions{})
	for batch := range slices.Chunk(tone(40_000), 4000) {
		check(t, w.Write(t.Context(), batch...))
		check(t, w.Flush(t.Context()))
	}
	must(w.Close(t.Context()))
	if len(traced.sent) < 10 || !slices.EqualFunc(traced.sent, traced.copies, proto.Equal) {
		t.Errorf("some of the %d messages have changed", len(traced.sent))
	}
}
