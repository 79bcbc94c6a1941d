package server

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

const (
	loopback        = "127.0.0.1:0"
	step, frequency = 0.01, 3
)

func start(t testing.TB, config Config) *Server {
	t.Helper()
	config.Listen = loopback
	s, err := Start(config)
	st.Must(t, err)
	t.Cleanup(func() { _ = s.Stop() })
	return s
}

// A client is the generated one, with gRPC's own codec unless told otherwise.
type client struct {
	pb.KoopstreamServiceClient
	conn *grpc.ClientConn
	t    testing.TB
	ctx  context.Context
}

func dial(t testing.TB, address string, options ...grpc.DialOption) client {
	t.Helper()
	conn, err := grpc.NewClient(address, append([]grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}, options...)...)
	st.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return client{pb.NewKoopstreamServiceClient(conn), conn, t, t.Context()}
}

func serve(t testing.TB, config Config) client { return dial(t, start(t, config).GRPCAddr()) }

// small are settings whose solve takes well under a millisecond.
func small() *pb.Settings {
	return &pb.Settings{Channels: []string{"x"}, Step: new(step), Method: pb.Method_METHOD_EXACT, Delays: []uint32{8}}
}

// tone returns count samples of a cosine, from sample number from.
func tone(from, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = math.Cos(2 * math.Pi * frequency * step * float64(from+i))
	}
	return values
}

func (c client) tryCreate(name string, settings *pb.Settings) error {
	_, err := c.CreateSession(c.ctx, &pb.CreateSessionRequest{Session: name, Settings: settings})
	return err
}

func (c client) create(name string, settings *pb.Settings) {
	c.t.Helper()
	st.Must(c.t, c.tryCreate(name, settings))
}

func (c client) session(name string) *pb.Session {
	c.t.Helper()
	response, err := c.GetSession(c.ctx, &pb.GetSessionRequest{Session: name})
	st.Must(c.t, err)
	return response.GetSession()
}

// A feed is an open Stream call.
type feed struct {
	pb.KoopstreamService_StreamClient
	t      testing.TB
	opened *pb.Session
}

func openMessage(open *pb.Open) *pb.StreamRequest {
	return &pb.StreamRequest{Message: &pb.StreamRequest_Open{Open: open}}
}

func batchMessage(batch *pb.Batch) *pb.StreamRequest {
	return &pb.StreamRequest{Message: &pb.StreamRequest_Batch{Batch: batch}}
}

func (c client) tryOpen(open *pb.Open) (feed, error) {
	call, err := c.Stream(c.ctx)
	if err != nil {
		return feed{}, err
	}
	_ = call.Send(openMessage(open)) // a failure shows in Recv
	response, err := call.Recv()
	return feed{call, c.t, response.GetOpened()}, err
}

func (c client) open(name string, solving pb.Solving) feed {
	c.t.Helper()
	f, err := c.tryOpen(&pb.Open{Session: name, WriterId: "writer", Solving: solving})
	st.Must(c.t, err)
	return f
}

// send sends values from the offset on, in batches of the given size.
func (f feed) send(offset int, values []float64, size int) {
	f.t.Helper()
	channels := len(f.opened.GetSettings().GetChannels())
	for batch := range slices.Chunk(values, size*channels) {
		st.Must(f.t, f.Send(batchMessage(&pb.Batch{Offset: uint64(offset), Values: batch})))
		offset += size
	}
}

// until reads until an acknowledgement reaches both offsets.
func (f feed) until(received, durable uint64) {
	f.t.Helper()
	for {
		response, err := f.Recv()
		st.Must(f.t, err)
		if ack := response.GetAck(); ack != nil && ack.GetReceivedOffset() >= received && ack.GetDurableOffset() >= durable {
			return
		}
	}
}

// drain reads to the end of the call, and returns nil if that was a clean one.
func drain[T any](call interface{ Recv() (T, error) }) (responses []T, err error) {
	for {
		response, err := call.Recv()
		if errors.Is(err, io.EOF) {
			return responses, nil
		} else if err != nil {
			return responses, err
		}
		responses = append(responses, response)
	}
}

// close ends the call, and returns the spectrum of its last message, which must
// follow an acknowledgement that all is durable.
func (f feed) close() *pb.Spectrum {
	f.t.Helper()
	st.Must(f.t, f.CloseSend())
	responses, err := drain(f)
	st.Must(f.t, err)
	ack, spectrum := responses[len(responses)-2].GetAck(), responses[len(responses)-1].GetSpectrum()
	if ack == nil || spectrum == nil || ack.GetDurableOffset() != spectrum.GetOffset() || ack.GetReceivedOffset() != spectrum.GetOffset() {
		f.t.Fatalf("the call ended with %v and %v", ack, spectrum)
	}
	return spectrum
}

// fill creates a session that holds count samples of the tone.
func (c client) fill(name string, count int) *pb.Spectrum {
	c.t.Helper()
	c.create(name, small())
	f := c.open(name, pb.Solving_SOLVING_AT_END)
	f.send(0, tone(0, count), 4096)
	return f.close()
}

func (c client) export(name string) (file []byte, err error) {
	call, err := c.ExportSession(c.ctx, &pb.ExportSessionRequest{Session: name})
	if err != nil {
		return nil, err
	}
	pieces, err := drain(call)
	for _, piece := range pieces {
		file = append(file, piece.GetData()...)
	}
	return file, err
}

func (c client) importFile(name string, file []byte) error {
	call, err := c.ImportSession(c.ctx)
	if err != nil {
		return err
	}
	for piece := range slices.Chunk(file, 1<<16) {
		_ = call.Send(&pb.ImportSessionRequest{Session: name, Data: piece}) // a failure shows below
	}
	_, err = call.CloseAndRecv()
	return err
}

func (c client) watch(name string) (pb.KoopstreamService_WatchSpectrumClient, error) {
	call, err := c.WatchSpectrum(c.ctx, &pb.WatchSpectrumRequest{Session: name})
	if err == nil {
		_, err = call.Recv()
	}
	return call, err
}

func errOf[T any](_ T, err error) error { return err }

// refused checks an error's code, and that its message has the advice.
func refused(t testing.TB, err error, code codes.Code, advice string) {
	t.Helper()
	if s := status.Convert(err); s.Code() != code || !strings.Contains(s.Message(), advice) {
		t.Errorf("got %v, want %v with %q", err, code, advice)
	}
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, want %.12g within %g", what, got, want, tolerance)
	}
}
