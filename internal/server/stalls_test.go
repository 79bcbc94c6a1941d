package server

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil"
)

func TestAStalledPeerIsCutOffAndItsMemoryFreed(t *testing.T) {
	t.Parallel()
	const history = 1 << 18
	var log logBuffer
	s := start(t, Config{HTTP: loopback, Patience: 3 * time.Second, Logger: log.logger()})
	c := dial(t, s.GRPCAddr(), grpc.WithStaticStreamWindowSize(1<<16))
	settings := small()
	settings.History = history
	c.create("a", settings)
	f := c.open("a", pb.Solving_SOLVING_AT_END)
	f.send(0, tone(0, history), history)
	f.until(history, history)

	export, err := c.ExportSession(c.ctx, &pb.ExportSessionRequest{Session: "a"})
	st.Must(t, err)
	upload, err := c.ImportSession(c.ctx)
	st.Must(t, err)
	answer, err := dial(t, s.GRPCAddr(), grpc.WithStaticStreamWindowSize(1<<16)).conn.NewStream(c.ctx,
		&grpc.StreamDesc{ServerStreams: true}, pb.KoopstreamService_GetRecentSamples_FullMethodName)
	st.Must(t, err)
	st.Must(t, answer.SendMsg(&pb.GetRecentSamplesRequest{Session: "a", Count: history}))
	download, err := net.Dial("tcp", s.HTTPAddr())
	st.Must(t, err)
	defer download.Close()
	st.Must(t, errOf(fmt.Fprint(download, "GET /api/v1/sessions/a/eigenfunction.csv HTTP/1.1\r\nHost: localhost\r\n\r\n")))

	testutil.Eventually(t, "all four are cut off", func() bool { return strings.Count(log.String(), "cut off a stalled peer") == 4 })
	refused(t, errOf(drain(export)), codes.DeadlineExceeded, "no byte")
	refused(t, errOf(upload.CloseAndRecv()), codes.DeadlineExceeded, "no byte")
	refused(t, answer.RecvMsg(new(pb.GetRecentSamplesResponse)), codes.Unavailable, "")
	if text, _ := io.ReadAll(download); strings.Count(string(text), "\n") > history/4*3 {
		t.Error("the download went on")
	}
	// The writer has been silent for as long, on the export's connection.
	f.send(history, tone(history, 10), 10)
	f.close()
	testutil.Eventually(t, "nothing is held", func() bool { return s.transit.Held() == 0 })
}
