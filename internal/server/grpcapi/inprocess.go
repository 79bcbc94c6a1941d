package grpcapi

import (
	"context"
	"net"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	"github.com/koopstream/koopstream/wire"
)

const pipeBytes = 256 << 10

// ServeInProcess serves on a pipe in memory, until the server is stopped, and
// returns a connection to it.
func ServeInProcess(server *grpc.Server, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	listener := bufconn.Listen(pipeBytes)
	conn, err := grpc.NewClient("passthrough:///koopstream", slices.Concat(wire.DialOptions(), options, []grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }),
	})...)
	if err != nil {
		return nil, err
	}
	go func() { _ = server.Serve(listener) }() // a pipe cannot fail to accept
	return conn, nil
}
