package crash

import (
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

// peakMiB returns the most memory that the server has had resident.
func peakMiB(t *testing.T, server *daemon.Server) (mebibytes int) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.Process.Pid))
	must(t, err)
	_, peak, _ := strings.Cut(string(text), "VmHWM:")
	_, err = fmt.Sscan(peak, &mebibytes)
	must(t, err)
	return mebibytes >> 10
}

// narrow returns a connection that takes in 64 KiB of a response that nobody reads.
func narrow(t *testing.T, address string) *grpc.ClientConn {
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithStaticStreamWindowSize(1<<16))
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// emptyNames returns a CreateSession request of 16 MB that names 8 million channels.
func emptyNames() *pb.CreateSessionRequest {
	request := &pb.CreateSessionRequest{Session: "wide", Settings: new(pb.Settings)}
	name := protowire.AppendString(protowire.AppendTag(nil, 1, protowire.BytesType), "")
	request.Settings.ProtoReflect().SetUnknown([]byte(strings.Repeat(string(name), 8_000_000)))
	return request
}

func TestARequestWithNoTokenIsNotRead(t *testing.T) {
	server := serve(t, newLog(t), "--no-store", "--tokens-file", tokensFile(t))
	before := peakMiB(t, server)
	_, err := dial(t, server.GRPC).API().CreateSession(t.Context(), emptyNames())
	cost := peakMiB(t, server) - before
	t.Logf("it cost %d MiB", cost)
	if status.Code(err) != codes.Unauthenticated || cost >= 15 {
		t.Errorf("got %v, at a cost of %d MiB", err, cost)
	}
}

func TestStalledReadersAndOversizedRequestsStayWithinMemory(t *testing.T) {
	t.Parallel()
	const history = 1 << 20
	output := newLog(t)
	server := serve(t, output, "--data-dir", t.TempDir(), "--max-memory", "256MiB", "--tokens-file", tokensFile(t), "--commit-interval", "500ms")
	client := dialWith(t, server.GRPC, sdk.Options{Token: writeToken})
	// A full run has more sessions than memory holds.
	names := make([]string, max(1, min(*faults, 20)))
	for i := range names {
		names[i] = fmt.Sprint("long", i)
		_, err := openWriter(t, client, names[i], quick(history), history, sdk.WriterOptions{Solving: pb.Solving_SOLVING_AT_END}).Close(t.Context())
		must(t, err)
	}

	reading := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+readToken)
	stall := func(method string, request proto.Message) {
		call, err := narrow(t, server.GRPC).NewStream(reading, &grpc.StreamDesc{ServerStreams: true}, method)
		must(t, err)
		must(t, call.SendMsg(request))
	}
	for i := range 10 {
		stall(pb.KoopstreamService_GetEigenfunction_FullMethodName, &pb.GetEigenfunctionRequest{Session: names[i%len(names)]})
		for j := range 2 {
			name := names[(2*i+j)%len(names)]
			stall(pb.KoopstreamService_ExportSession_FullMethodName, &pb.ExportSessionRequest{Session: name})
			download, err := net.Dial("tcp", server.HTTP)
			must(t, err)
			t.Cleanup(func() { download.Close() })
			_, err = fmt.Fprintf(download, "GET /api/v1/sessions/%s/eigenfunction.csv HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n\r\n", name, readToken)
			must(t, err)
		}
	}
	var senders sync.WaitGroup
	wide, long := emptyNames(), &pb.GetHarmonicAverageRequest{Session: names[0], Runs: []*pb.Run{{Values: make([]float64, 17<<17)}}}
	for range max(2, min(*faults, 25)) {
		senders.Go(func() {
			_, wideErr := client.API().CreateSession(t.Context(), wide)
			_, longErr := client.API().GetHarmonicAverage(t.Context(), long)
			if status.Code(wideErr) != codes.ResourceExhausted || status.Code(longErr) != codes.ResourceExhausted {
				t.Errorf("the oversized requests gave %v and %v", wideErr, longErr)
			}
		})
	}
	senders.Wait()
	t.Logf("at first, at most %d MiB were resident", peakMiB(t, server))

	writer, at := openWriter(t, client, "live", quick(history), 100, sdk.WriterOptions{NoRetry: true}), uint64(100)
	// The readers take turns, and each loses its room to the next, or is refused after a long wait.
	for cut := 1; cut <= max(4, min(*faults, 47)); cut++ {
		testutil.Eventually(t, "another reader is cut off", func() bool {
			time.Sleep(50 * time.Millisecond)
			text := output.String()
			return strings.Count(text, "cut off a stalled peer")+strings.Count(text, "too many large messages") >= cut
		})
		must(t, writer.WriteBatch(t.Context(), kinds[0].batch(at, at+1000)))
		must(t, writer.Flush(t.Context()))
		at += 1000
	}
	peak := peakMiB(t, server)
	t.Logf("in all, at most %d MiB were resident", peak)
	if peak >= 400 {
		t.Errorf("%d MiB were resident", peak)
	}
}
