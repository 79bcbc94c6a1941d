package grpcapi

import (
	"context"
	"log/slog"
	"runtime"
	"slices"
	"strings"
	"testing"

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

func TestALongListIsRefusedBeforeItIsDecoded(t *testing.T) {
	for name, request := range map[string]func(n int) proto.Message{
		"runs": func(n int) proto.Message { return &pb.GetEigenfunctionRequest{Runs: slices.Repeat([]*pb.Run{{}}, n)} },
		"channels": func(n int) proto.Message {
			return &pb.CreateSessionRequest{Settings: &pb.Settings{Channels: make([]string, n)}}
		},
		"delays": func(n int) proto.Message {
			return &pb.CreateSessionRequest{Settings: &pb.Settings{Delays: slices.Repeat([]uint32{300}, n)}}
		},
	} {
		decode := func(sent proto.Message) (proto.Message, error) {
			data, err := proto.Marshal(sent)
			st.Must(t, err)
			got := sent.ProtoReflect().New().Interface()
			return got, guardedCodec{}.Unmarshal(mem.BufferSlice{mem.SliceBuffer(data)}, got)
		}
		if got, err := decode(request(maxItems)); err != nil || !proto.Equal(got, request(maxItems)) {
			t.Errorf("the most %s did not arrive: %v", name, err)
		}
		got, err := decode(request(maxItems + 1))
		if status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), name) || proto.Size(got) > 0 {
			t.Errorf("one more of the %s gave %v, with %d bytes decoded", name, err, proto.Size(got))
		}
	}
}

type oversized struct {
	pb.UnimplementedKoopstreamServiceServer
}

// GetPod answers with 512 MiB, of which only one is in memory.
func (oversized) GetPod(context.Context, *pb.GetPodRequest) (*pb.GetPodResponse, error) {
	return &pb.GetPodResponse{Coordinates: slices.Repeat([]*pb.Vector{{Values: make([]float64, 1<<17)}}, 512)}, nil
}

func TestAResponseOverTheLimitIsNotEncoded(t *testing.T) {
	server := NewServer(oversized{}, Options{
		Logger:       slog.New(slog.DiscardHandler),
		Authenticate: func(ctx context.Context) (context.Context, error) { return ctx, nil },
	})
	defer server.Stop()
	conn, err := ServeInProcess(server)
	st.Must(t, err)
	defer func() { st.Must(t, conn.Close()) }()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err = pb.NewKoopstreamServiceClient(conn).GetPod(t.Context(), new(pb.GetPodRequest))
	runtime.ReadMemStats(&after)
	if status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), "268435456") || wire.FullNow(err) {
		t.Errorf("got %v", err)
	}
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 64<<20 {
		t.Errorf("the refusal took %d bytes", allocated)
	}
}
