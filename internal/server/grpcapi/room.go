package grpcapi

import (
	"context"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/server/transit"
	"github.com/koopstream/koopstream/internal/stream"
)

// openWithRoom opens a session for reading, once there is room for a response that
// takes so many bytes to make. It keeps no session in memory while it waits.
func (v *Service) openWithRoom(ctx context.Context, name string, bytes func(analysis.Settings) int64) (*stream.Session, error) {
	session, err := v.open(ctx, name, auth.Read)
	c := callOf(ctx)
	if err != nil || c == nil {
		return session, err
	}
	c.keep(&c.response, nil)
	need, pool := bytes(session.Info().Settings), c.options.Transit.Responses
	if need <= transit.Small {
		return session, nil
	}
	hold := pool.Try(need)
	if hold != nil {
		c.keep(&c.response, hold)
		return session, nil
	}
	session.Release()
	if hold, err = pool.Take(ctx, need, 0); err != nil {
		return nil, err
	}
	c.keep(&c.response, hold)
	return v.open(ctx, name, auth.Read)
}

// resizeRoom says what the response that openWithRoom made room for does take.
func resizeRoom(ctx context.Context, bytes int) {
	if c := callOf(ctx); c != nil {
		c.response.Resize(int64(bytes))
	}
}

// usualModes is how many complex shapes an answer is expected to have.
const usualModes = 8

// queryBytes returns about what the answer to a question takes: a few series as long
// as the retained history, and any shapes, once as numbers and once encoded.
func queryBytes(request any) func(analysis.Settings) int64 {
	if request, ok := request.(withModes); ok {
		return shapeBytes(request)
	}
	series := int64(3)
	if pod, ok := request.(interface {
		GetBasis() bool
		GetCount() uint32
	}); ok && pod.GetBasis() {
		series = max(int64(pod.GetCount()), analysis.DefaultPODCount)
	}
	var shapes int64
	if _, ok := request.(interface{ GetModes() []*pb.ModeChoice }); ok {
		shapes = usualModes
	}
	return func(s analysis.Settings) int64 {
		return 2 * 8 * min(series*int64(s.History)+2*shapes*int64(s.Width()), analysis.MaxValues)
	}
}

// recentBytes returns what so many retained samples take, as numbers and encoded.
func recentBytes(count int) func(analysis.Settings) int64 {
	return func(s analysis.Settings) int64 { return 2 * 8 * int64(min(count, s.History)) * int64(len(s.Channels)) }
}
