package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"google.golang.org/grpc"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/wire"
)

// A discarder decodes batches and drops them: the most that the transport carries,
// with the server's own settings and no interceptor.
type discarder struct {
	pb.UnimplementedKoopstreamServiceServer
}

func (discarder) Stream(call pb.KoopstreamService_StreamServer) error {
	var received uint64
	for request := new(pb.StreamRequest); ; received += uint64(len(request.GetBatch().GetValues())) {
		if err := call.RecvMsg(request); errors.Is(err, io.EOF) {
			return call.Send(&pb.StreamResponse{Message: &pb.StreamResponse_Ack{Ack: &pb.Ack{ReceivedOffset: received}}})
		} else if err != nil {
			return err
		}
	}
}

// serveDiscarder prints its address, and serves until standard input closes.
func serveDiscarder() error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	server := grpc.NewServer(wire.ServerOptions()...)
	pb.RegisterKoopstreamServiceServer(server, discarder{})
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // an error ends it too
		server.Stop()
	}()
	fmt.Println(listener.Addr())
	return server.Serve(listener)
}
