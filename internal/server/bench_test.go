package server

import (
	"math/rand/v2"
	"net"
	"testing"
	"time"

	"google.golang.org/grpc"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/wire"
)

const benchBatch = 4096

func noisyTone(count int) []float64 {
	values, r := tone(0, count), rand.New(rand.NewPCG(1, 2))
	for i := range values {
		values[i] += 0.1 * r.NormFloat64()
	}
	return values
}

// A discarder decodes batches and drops them: the most that the transport, with
// the same settings and no interceptor, can carry.
type discarder struct {
	pb.UnimplementedKoopstreamServiceServer
}

func (discarder) Stream(call pb.KoopstreamService_StreamServer) error {
	for request := new(pb.StreamRequest); call.RecvMsg(request) == nil; {
		response := &pb.StreamResponse{Message: &pb.StreamResponse_Ack{Ack: &pb.Ack{ReceivedOffset: 1 << 62}}}
		if request.GetBatch() == nil && call.Send(response) != nil {
			break
		}
	}
	return nil
}

func startDiscarder(b *testing.B) client {
	listener, err := net.Listen("tcp", loopback)
	st.Must(b, err)
	server := grpc.NewServer(wire.ServerOptions()...)
	pb.RegisterKoopstreamServiceServer(server, discarder{})
	go func() { _ = server.Serve(listener) }()
	b.Cleanup(server.Stop)
	return dial(b, listener.Addr().String(), wire.DialOptions()...)
}

// pusher returns a function that sends batches and waits until they are received.
func pusher(f feed, values []float64, discarded bool) func(batches int) {
	batch := new(pb.Batch)
	request := batchMessage(batch)
	return func(batches int) {
		for range batches {
			batch.Values = values[batch.Offset%uint64(len(values)):][:benchBatch]
			st.Must(f.t, f.Send(request))
			batch.Offset += benchBatch
		}
		if discarded {
			st.Must(f.t, f.Send(new(pb.StreamRequest))) // which the discarder answers
		}
		f.until(batch.Offset, 0)
	}
}

// BenchmarkIngest sends one session's samples over loopback gRPC, in batches of
// 4,096. By turns with that it sends the same stream to a server that discards
// it, and appends the same samples to a bare estimator.
func BenchmarkIngest(b *testing.B) {
	const batches = 1024
	values := noisyTone(100 * benchBatch)
	for _, kind := range []struct {
		name    string
		method  analysis.Method
		stored  bool
		solving pb.Solving
	}{
		{"exact", analysis.Exact, false, pb.Solving_SOLVING_AT_END},
		{"exact-stored-solving", analysis.Exact, true, pb.Solving_SOLVING_BACKGROUND},
		{"default-stored-solving", 0, true, pb.Solving_SOLVING_BACKGROUND},
	} {
		b.Run(kind.name, func(b *testing.B) {
			var config Config
			if kind.stored {
				config.DataDir = b.TempDir()
			}
			c := dial(b, start(b, config).GRPCAddr(), wire.DialOptions()...)
			c.create("a", &pb.Settings{Channels: []string{"x"}, Step: new(step), Method: pb.Method(kind.method)})
			session := pusher(c.open("a", kind.solving), values, false)
			discard := pusher(startDiscarder(b).open("a", kind.solving), values, true)
			state, err := analysis.New(analysis.Settings{Channels: []string{"x"}, Step: new(step), Method: kind.method})
			st.Must(b, err)
			bare := func(batches int) {
				for i := range batches {
					state.Append(analysis.Batch{Values: values[i*benchBatch%len(values):][:benchBatch]})
				}
			}
			var took [3]time.Duration
			for b.Loop() {
				for i, run := range []func(int){session, discard, bare} {
					began := time.Now()
					run(batches)
					took[i] += time.Since(began)
				}
			}
			for i, name := range []string{"session", "discarded", "estimator"} {
				b.ReportMetric(float64(b.N*batches*benchBatch)/took[i].Seconds()/1e6, name+"-Msamples/s")
			}
			b.ReportMetric(100*took[1].Seconds()/took[0].Seconds(), "%-of-discarded")
			b.ReportMetric(100*max(took[1], took[2]).Seconds()/took[0].Seconds(), "%-of-slower")
			b.ReportMetric(0, "ns/op")
		})
	}
}
