package grpcapi

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/wire"
)

func TestAPanicIsLoggedAndItsStackKeptFromTheClient(t *testing.T) {
	var log strings.Builder
	logger := slog.New(slog.NewTextHandler(&log, nil))
	server := NewServer(NewService(nil, logger), Options{
		Logger:       logger,
		Authenticate: func(context.Context) (context.Context, error) { panic("secret") },
	})
	conn, err := ServeInProcess(server)
	st.Must(t, err)
	client := pb.NewKoopstreamServiceClient(conn)
	_, unaryErr := client.GetSession(t.Context(), new(pb.GetSessionRequest))
	call, err := client.Stream(t.Context())
	st.Must(t, err)
	_, streamErr := call.Recv()
	st.Must(t, conn.Close())
	server.GracefulStop()

	for _, err := range []error{unaryErr, streamErr} {
		if status.Code(err) != codes.Internal || strings.Contains(err.Error(), "secret") || strings.Contains(err.Error(), ".go") {
			t.Errorf("the client got %v", err)
		}
	}
	if !strings.Contains(log.String(), "secret") || !strings.Contains(log.String(), "rpc_test.go") {
		t.Errorf("the log is %s", log.String())
	}
}

func TestDecodingStopsAtTheFirstRunTooMany(t *testing.T) {
	for sent, want := range map[int]int{maxRuns: maxRuns, 4 * maxRuns: maxRuns + 1} {
		data, err := proto.Marshal(&pb.GetEigenfunctionRequest{Runs: slices.Repeat([]*pb.Run{{}}, sent), Exact: true})
		st.Must(t, err)
		got := new(pb.GetEigenfunctionRequest)
		st.Must(t, guardedCodec{}.Unmarshal(mem.BufferSlice{mem.SliceBuffer(data)}, got))
		if len(got.GetRuns()) != want || got.GetExact() != (sent == want) {
			t.Errorf("of %d runs, %d were decoded", sent, len(got.GetRuns()))
		}
	}
}

type oversized struct {
	pb.UnimplementedKoopstreamServiceServer
}

func (oversized) ExportSession(_ *pb.ExportSessionRequest, call pb.KoopstreamService_ExportSessionServer) error {
	return call.Send(&pb.ExportSessionResponse{Data: make([]byte, 256<<20)})
}

func TestAResponseOverTheLimitIsNotSent(t *testing.T) {
	if testing.Short() {
		t.Skip("too large for the race detector")
	}
	server := grpc.NewServer(wire.ServerOptions()...)
	defer server.Stop()
	pb.RegisterKoopstreamServiceServer(server, oversized{})
	conn, err := ServeInProcess(server)
	st.Must(t, err)
	defer func() { st.Must(t, conn.Close()) }()
	call, err := pb.NewKoopstreamServiceClient(conn).ExportSession(t.Context(), new(pb.ExportSessionRequest), grpc.MaxCallRecvMsgSize(1<<30))
	st.Must(t, err)
	if _, err := call.Recv(); status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), "268435456") {
		t.Errorf("got %v", err)
	}
}
