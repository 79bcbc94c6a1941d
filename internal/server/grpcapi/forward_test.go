package grpcapi

import (
	"context"
	"io"
	"net"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// An owner takes a stream's messages, and is the store that names it.
type owner struct {
	pb.UnimplementedKoopstreamServiceServer
	store.Store
	address string
}

func (o owner) Owner(context.Context, string) (string, error) { return o.address, nil }

func (owner) Stream(call pb.KoopstreamService_StreamServer) error {
	for {
		if _, err := call.Recv(); err != nil {
			return nil
		}
	}
}

// A caller sends batches at the offsets 0 to 4, and keeps the messages that it filled.
type caller struct {
	grpc.ServerStream
	mu     sync.Mutex
	filled []*pb.StreamRequest
}

func (*caller) Context() context.Context { return context.Background() }

func (c *caller) RecvMsg(into any) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.filled) == 5 {
		return io.EOF
	}
	request := into.(*pb.StreamRequest)
	proto.Merge(request, &pb.StreamRequest{Message: &pb.StreamRequest_Batch{Batch: &pb.Batch{Offset: uint64(len(c.filled))}}})
	c.filled = append(c.filled, request)
	return nil
}

func TestAForwardedMessageDoesNotChangeOnceSent(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	st.Must(t, err)
	remote, server := owner{address: listener.Addr().String()}, grpc.NewServer()
	pb.RegisterKoopstreamServiceServer(server, remote)
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	forwarder, from := NewForwarder(remote, insecure.NewCredentials), new(caller)
	defer forwarder.Close()

	info := &grpc.StreamServerInfo{FullMethod: pb.KoopstreamService_Stream_FullMethodName, IsClientStream: true, IsServerStream: true}
	st.Must(t, forwarder.stream(nil, from, info, func(_ any, call grpc.ServerStream) error {
		st.Must(t, call.RecvMsg(new(pb.StreamRequest)))
		return &store.OwnedError{Address: remote.address}
	}))
	from.mu.Lock()
	defer from.mu.Unlock()
	for i := range 5 {
		if got := from.filled[i].GetBatch().GetOffset(); got != uint64(i) {
			t.Errorf("message %d now has the offset %d", i, got)
		}
	}
}
