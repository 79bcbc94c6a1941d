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

// ackEvery is about as many samples as koopstreamd covers with one acknowledgement.
const ackEvery = 1 << 20

func (discarder) Stream(call pb.KoopstreamService_StreamServer) error {
	var received, acknowledged uint64
	acknowledge := func() error {
		acknowledged = received
		return call.Send(&pb.StreamResponse{Message: &pb.StreamResponse_Ack{Ack: &pb.Ack{ReceivedOffset: received, DurableOffset: received}}})
	}
	for request := new(pb.StreamRequest); ; {
		err := call.RecvMsg(request)
		switch {
		case errors.Is(err, io.EOF):
			return acknowledge()
		case err != nil:
		case request.GetOpen() != nil:
			err = call.Send(&pb.StreamResponse{Message: &pb.StreamResponse_Opened{Opened: &pb.Session{Settings: oneChannel(new(pb.Settings))}}})
		default:
			if received += uint64(len(request.GetBatch().GetValues())); received-acknowledged >= ackEvery {
				err = acknowledge()
			}
		}
		if err != nil {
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
