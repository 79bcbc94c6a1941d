package sdk

import (
	"context"
	"slices"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Statistics are a channel's averages after its start-up.
type Statistics = pb.Statistics

// The states of a mean.
const (
	MeanSettling  = pb.MeanState_MEAN_STATE_SETTLING
	MeanSettled   = pb.MeanState_MEAN_STATE_SETTLED
	MeanTrending  = pb.MeanState_MEAN_STATE_TRENDING
	MeanDiverging = pb.MeanState_MEAN_STATE_DIVERGING
)

// The kinds of mode.
const (
	KindLine      = pb.ModeKind_MODE_KIND_LINE
	KindTransient = pb.ModeKind_MODE_KIND_TRANSIENT
	KindResonance = pb.ModeKind_MODE_KIND_RESONANCE
)

// Settled reports whether the mean of every channel has settled.
func Settled(s *Spectrum) bool {
	return len(s.GetStatistics()) > 0 && !slices.ContainsFunc(s.GetStatistics(), func(c *Statistics) bool { return c.GetState() != MeanSettled })
}

// Density returns a channel's power spectral density over the whole stream, with its
// band and the fitted model.
func (c *Client) Density(ctx context.Context, request *pb.GetDensityRequest) (*pb.GetDensityResponse, error) {
	return call(ctx, c, c.api.GetDensity, request)
}

// Overview returns a channel's whole record in blocks, with its running mean.
func (c *Client) Overview(ctx context.Context, request *pb.GetOverviewRequest) (*pb.GetOverviewResponse, error) {
	return call(ctx, c, c.api.GetOverview, request)
}

// ModeTrack returns the oscillations against time.
func (c *Client) ModeTrack(ctx context.Context, request *pb.GetModeTrackRequest) (*pb.GetModeTrackResponse, error) {
	return call(ctx, c, c.api.GetModeTrack, request)
}
