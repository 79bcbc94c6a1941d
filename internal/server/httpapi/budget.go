package httpapi

import (
	"context"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc/status"
)

// A budget keeps figures from taking the processor away from samples and
// solves. However many pages are open, two figures are made at a time, and over
// any long span they get a quarter of one core.
type budget struct {
	slots chan struct{}
	time  *rate.Limiter // of microseconds
}

const (
	budgetShare = 0.25
	budgetBurst = 2_000_000
	// mostCharged bounds the cost of one figure, whose time may have gone in
	// waiting for a solve.
	mostCharged = 2 * time.Second
)

func newBudget() *budget {
	return &budget{make(chan struct{}, 2), rate.NewLimiter(budgetShare*1e6, budgetBurst)}
}

// spend runs work when its turn comes, and charges the time that it took.
func (b *budget) spend(ctx context.Context, work func() error) error {
	select {
	case b.slots <- struct{}{}:
		defer func() { <-b.slots }()
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
	if err := b.time.Wait(ctx); err != nil {
		return status.FromContextError(err).Err()
	}
	start := time.Now()
	defer func() { b.time.ReserveN(time.Now(), int(min(time.Since(start), mostCharged).Microseconds())) }()
	return work()
}
