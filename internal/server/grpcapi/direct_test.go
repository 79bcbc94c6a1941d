package grpcapi

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"testing"

	"google.golang.org/grpc"

	"github.com/koopstream/koopstream/internal/server/auth"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/stream"
	"github.com/koopstream/koopstream/sdk"
)

// BenchmarkTransport shows what Direct saves a command that feeds its own process.
// The pipe remains for callers that must pass the server's interceptors.
func BenchmarkTransport(b *testing.B) {
	logger := slog.New(slog.DiscardHandler)
	for name, connect := range map[string]func(*Service) grpc.ClientConnInterface{
		"direct": (*Service).Direct,
		"pipe": func(service *Service) grpc.ClientConnInterface {
			server := NewServer(service, Options{Logger: logger, Authenticate: func(ctx context.Context) (context.Context, error) {
				return auth.NewContext(ctx, auth.Grant{Level: auth.Write}), nil
			}})
			b.Cleanup(server.Stop)
			conn, err := ServeInProcess(server)
			st.Must(b, err)
			return conn
		},
	} {
		b.Run(name, func(b *testing.B) {
			sessions := stream.NewManager(stream.Config{})
			defer sessions.Close()
			client := sdk.New(connect(NewService(sessions, logger)))
			_, err := client.CreateSession(b.Context(), "a", &sdk.Settings{Channels: []string{"x"}, Step: new(1.0), Method: sdk.MethodExact, Delays: []uint32{8}})
			st.Must(b, err)
			writer, err := client.NewWriter(b.Context(), "a", sdk.WriterOptions{Solving: sdk.SolvingAtEnd, NoRetry: true})
			st.Must(b, err)
			defer writer.Abort()
			values, random := make([]float64, 1<<20), rand.New(rand.NewPCG(1, 2))
			for i := range values {
				values[i] = random.NormFloat64()
			}
			b.SetBytes(8 * int64(len(values)))
			for b.Loop() {
				st.Must(b, writer.Write(b.Context(), values...))
				st.Must(b, writer.Drain(b.Context()))
			}
		})
	}
}
